"""The likelihood: of a variance that is seen, and by a filter of one that is not."""
