"""One job's work: a batch of replications, simulated and estimated."""
