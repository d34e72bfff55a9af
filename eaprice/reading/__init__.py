"""From the files that a config names to plain values."""
