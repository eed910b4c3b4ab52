"""Trains `faded` on simulated fades."""
