"""A photo with a cast, made from one that scikit-learn ships."""

from importlib.metadata import distribution

import numpy as np
from PIL import Image

from graypoint.method import Pixels
from graypoint.training.casts.camera import WrongBalance, calibrated_cameras

CREDIT = "china.jpg by Flickr user danielbuechele, CC BY 2.0"


def demo_photos() -> tuple[Pixels, Pixels]:
    """A daylight scene as a camera set for a warmer light would show it, and as it should be."""
    # Read as a file, since importing scikit-learn takes longer than the whole demo.
    with Image.open(str(distribution("scikit-learn").locate_file("sklearn/datasets/images/china.jpg"))) as picture:
        right: Pixels = np.asarray(picture)
    cameras = calibrated_cameras()
    cast = WrongBalance(cameras.sensors[len(cameras.sensors) // 4], cameras.look, light=1e6 / 5500, setting=1e6 / 3400)
    # Darkened a little, or the blown sky would hide most of the cast.
    right = np.rint(right * 0.88).astype(np.uint8)
    return np.rint(255 * cast(right / 255)).astype(np.uint8), right
