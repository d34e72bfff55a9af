"""Going through past nights again, for `backtest` and `fit`."""
