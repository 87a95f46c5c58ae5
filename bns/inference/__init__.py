"""Fits and their results: standard errors, confidence intervals, tests and diagnostics."""
