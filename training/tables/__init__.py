"""Fits the clusters and their rectification matrices."""

__all__ = ["adapting", "fitting", "sums"]
