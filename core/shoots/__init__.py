"""Corrects a shoot together: neighbours smooth each other's illuminant, and a pick passes to the photos of its light.

A cast here is two numbers, in logits (`frames.to_cast`). 0.1 is just visible, and tungsten under a daylight preset
is about 1. Constants called "fitted" were chosen on the runs that docs/colour.md describes.
"""

from graypoint.shoots.frames import AutoEstimate, Frame, look_of
from graypoint.shoots.solver import Verdict, solve

__all__ = ["AutoEstimate", "Frame", "Verdict", "look_of", "solve"]
