"""Figures, tables and reports of the results."""
