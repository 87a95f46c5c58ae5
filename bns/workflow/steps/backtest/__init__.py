"""The steps of a backtest."""
