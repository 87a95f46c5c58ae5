"""The steps of a fit to data."""
