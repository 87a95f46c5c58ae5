"""What a user gets: fits, their errors and diagnostics, and labelled covariances."""
