"""What is to be run: scenarios, datasets, their seeds and their estimators."""
