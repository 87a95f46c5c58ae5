"""Fits, with their intervals, tests and diagnostics."""
