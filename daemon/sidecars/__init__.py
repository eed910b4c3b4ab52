"""Sidecars: reading them, finding the one that governs a photo, and saving them."""
