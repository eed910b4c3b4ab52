"""Corrects a shoot together: neighbours steady each other's casts, and a pick teaches the photos of its light."""

from graypoint.shoots.frames import AutoEstimate, Frame, look_of
from graypoint.shoots.solver import Verdict, solve

__all__ = ["AutoEstimate", "Frame", "Verdict", "look_of", "solve"]
