"""The checks that look for errors in the data before a fit."""
