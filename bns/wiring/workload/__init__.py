"""What the jobs of a run will take in CPU time and disk."""
