"""Compare the results of two runs, number by number."""
