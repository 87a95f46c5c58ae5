"""The filter for a hidden variance, and its likelihood."""
