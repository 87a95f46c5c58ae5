"""What a user gets from a likelihood."""
