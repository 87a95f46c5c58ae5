"""What is seen of a path: samples, and the noise in them."""
