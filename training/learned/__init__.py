"""Trains the learned estimator, with PyTorch."""
