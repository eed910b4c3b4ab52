"""Trains the learned estimator, with PyTorch."""

__all__ = ["examples", "loop"]
