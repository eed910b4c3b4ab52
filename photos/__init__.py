"""Photo files: pixels, colour profiles and metadata, in and out."""

from graypoint.photos.formats import Options
from graypoint.photos.pipeline import Report, correct_file, series_recipe
from graypoint.photos.shoot import ShootPhoto, shoot_recipes

__all__ = ["Options", "Report", "ShootPhoto", "correct_file", "series_recipe", "shoot_recipes"]
