"""The models: their laws, parameters, moments and simulation."""
