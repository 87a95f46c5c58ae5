"""Backtests: models are fitted to windows of a series, and their forecasts of the following steps are scored."""
