"""From bytes to a table of typed cells. Knows nothing of markets."""
