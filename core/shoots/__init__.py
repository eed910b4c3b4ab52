"""Corrects a shoot together: neighbours steady each other's casts, and a pick teaches the photos of its light."""

from graypoint.shoots.frames import Frame, Glance, look_of
from graypoint.shoots.solving import Verdict, solve

__all__ = ["Frame", "Glance", "Verdict", "look_of", "solve"]
