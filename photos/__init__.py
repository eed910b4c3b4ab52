"""Photo files: pixels, colour profiles and metadata, in and out."""

from typing import TYPE_CHECKING

from graypoint.support.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.photos.formats import Options
    from graypoint.photos.pipeline import Report, correct_file, series_recipe
    from graypoint.photos.shoot import ShootPhoto, shoot_recipes

__all__ = ["Options", "Report", "ShootPhoto", "correct_file", "series_recipe", "shoot_recipes"]

# Loaded on first use: `--help` needs only the options.
__getattr__ = on_first_use(
    __name__,
    {"Options": "formats"}
    | dict.fromkeys(("Report", "correct_file", "series_recipe"), "pipeline")
    | dict.fromkeys(("ShootPhoto", "shoot_recipes"), "shoot"),
)
