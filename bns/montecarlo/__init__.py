"""The definitions of what is to be run: scenarios and datasets, with their seeds and estimators."""
