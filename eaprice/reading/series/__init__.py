"""From a table to values over time: which column, which instant, which unit."""
