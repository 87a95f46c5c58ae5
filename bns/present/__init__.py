"""Presentation: figures, tables and reports."""
