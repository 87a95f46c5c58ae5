"""The model: its stationary laws, parameters, moments, transforms and simulation."""
