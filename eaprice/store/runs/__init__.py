"""A priced run: its tables, and its folder on disk."""
