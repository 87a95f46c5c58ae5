"""What `bns run` prints: the progress bar, failures, the main findings, and a dry run's estimate."""
