"""The stored results of a study: cubes of estimates, their summaries, and fits to data."""
