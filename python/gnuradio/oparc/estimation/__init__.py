"""Estimation from samples: covariance, noise, sources, directions and channel errors."""
