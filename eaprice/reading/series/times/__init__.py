"""From time cells to the stretch of time that each row stands for."""
