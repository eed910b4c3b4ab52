"""Fits the clusters and their rectification matrices."""
