"""From the history that a night may see to tomorrow's demand, wind and prices."""
