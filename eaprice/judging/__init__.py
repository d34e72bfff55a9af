"""What the meters and turbines measured, and which of it can be trusted."""
