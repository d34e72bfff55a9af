"""A priced day against what was measured on it."""
