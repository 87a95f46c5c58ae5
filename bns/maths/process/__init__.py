"""The model and its law: simulation, cumulants and moments."""
