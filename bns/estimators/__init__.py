"""The estimators, which turn a sample into an estimate. methods.py lists them."""
