"""The estimator `implied`, which recovers the variance from a variance index or from the price of a call."""
