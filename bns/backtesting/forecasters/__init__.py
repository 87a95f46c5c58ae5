"""The models that a backtest can compare: those of bns, GARCH, HAR, and a user's own."""
