"""Trains `faded` on simulated fades, and `underwater` on simulated dives."""
