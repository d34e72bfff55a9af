"""Finding the prices: slot by slot through OSQP, or a day at once through Clarabel."""
