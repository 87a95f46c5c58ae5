"""Checks of the data, which come before any search."""
