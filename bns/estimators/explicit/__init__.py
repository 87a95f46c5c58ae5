"""Estimators in closed form, and their covariances."""
