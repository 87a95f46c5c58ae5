"""The tables of scenarios and datasets. Each is built once, and then written as CSV, LaTeX or HTML."""
