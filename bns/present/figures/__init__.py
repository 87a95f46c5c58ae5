"""Figures. `scenario.draw` and `dataset.draw` make them by name."""
