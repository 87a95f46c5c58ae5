"""What the Snakefile and its rules call: a run's settings, its analyses, and the machinery that executes its jobs."""
