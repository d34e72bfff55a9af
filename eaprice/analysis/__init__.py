"""Views of a run or of a backtest, as numbers and tables."""
