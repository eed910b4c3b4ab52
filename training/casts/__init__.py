"""Renders wrong white balances on well-balanced photos."""
