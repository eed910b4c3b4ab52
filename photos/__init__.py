"""Photo files: pixels, colour profiles and metadata, in and out."""

from graypoint.photos.formats import Options
from graypoint.photos.pipeline import Report, correct_file, series_recipe

__all__ = ["Options", "Report", "correct_file", "series_recipe"]
