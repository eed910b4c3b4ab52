"""Sidecars: reading them, and finding the one that governs a photo."""
