"""Renders wrong white balances on well-balanced photos."""

__all__ = ["camera", "measured", "rendering"]
