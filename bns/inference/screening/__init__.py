"""Checks that find errors in the data before any estimator runs."""
