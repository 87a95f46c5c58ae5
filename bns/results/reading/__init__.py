"""Open a results folder as cubes and tidy tables, and export those tables."""
