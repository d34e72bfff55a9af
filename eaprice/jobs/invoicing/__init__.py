"""From stored runs and meter files to issued documents."""
