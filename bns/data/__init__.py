"""Read users' data files, and fit the model to the series in them."""
