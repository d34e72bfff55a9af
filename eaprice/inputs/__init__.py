"""From a config and its files to one checked, aligned `Market`."""
