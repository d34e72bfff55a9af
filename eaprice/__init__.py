"""Day-ahead package prices for a community of wind prosumers."""
