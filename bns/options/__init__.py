"""Option prices, variance indices and the states that they imply."""
