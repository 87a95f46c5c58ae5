"""Monte Carlo experiments: scenarios, seeds, replications and performance measures."""
