"""Forecasts of the variance and of the return."""
