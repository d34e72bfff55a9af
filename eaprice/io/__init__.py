"""Bytes in and out, and the notes that a command gathers on the way."""
