"""Scores models and baselines on pairs."""

__all__ = ["baselines", "metrics", "reports", "scoring"]
