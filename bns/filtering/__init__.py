"""The filter for a hidden variance, which gives its distribution after each step and the likelihood."""
