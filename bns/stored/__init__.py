"""A results folder as its user reads it: cubes, tidy tables and exports."""
