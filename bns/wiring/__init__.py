"""What the Snakefile and its rules call: the run's settings, its files, and the needs of its jobs."""
