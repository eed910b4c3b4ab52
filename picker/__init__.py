"""The page for reviewing a shoot and clicking gray points."""

from graypoint.picker.server import serve

__all__ = ["serve"]
