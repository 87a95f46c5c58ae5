"""European options and variance indices under the pricing measure."""
