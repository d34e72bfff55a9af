"""From arrays of history to a day's arrays. No input or output."""
