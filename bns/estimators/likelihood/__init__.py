"""Estimators that maximise a likelihood."""
