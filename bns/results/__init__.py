"""The cubes of a whole scenario or dataset, and their checks."""
