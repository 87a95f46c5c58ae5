"""Simulate and estimate the replications of a scenario in batches, each of which is one job."""
