"""The paper's dynamics: a Lévy process drives the variance, so the jumps do not depend on V."""
