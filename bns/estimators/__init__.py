"""The estimators. methods.py has the table of all of them."""
