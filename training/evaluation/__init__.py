"""Scores models and baselines on pairs."""
