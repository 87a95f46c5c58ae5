"""The figures, tables and findings of a backtest."""
