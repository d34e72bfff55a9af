"""What the commands do. No other code has both a reader and a store."""
