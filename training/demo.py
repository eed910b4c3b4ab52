"""Photos to try graypoint on, made from two that scikit-learn ships. Their casts and their EXIF are made up."""

import io
from importlib.metadata import distribution

import numpy as np
from PIL import ExifTags, Image

from graypoint.method import Pixels
from graypoint.training.casts.camera import WrongBalance, calibrated_cameras

CREDITS = {
    "china": "china.jpg by Flickr user danielbuechele, CC BY 2.0",
    "flower": "flower.jpg by Flickr user vultilion, CC BY 2.0",
}
_SHOOT_SIZE = 640, 427
_SHOOT_VIEWS = (
    ("china", (0, 0, 640, 427)),
    ("china", (20, 10, 470, 310)),
    ("china", (70, 160, 370, 360)),
    ("china", (280, 140, 640, 380)),
    ("china", (330, 230, 625, 427)),
    ("flower", (0, 0, 640, 427)),
)
"""Each photo's source, and its crop as left, top, right and bottom."""
_GRAY_CARD = np.s_[300:390, 440:570]


def _sample(name: str) -> Image.Image:
    # Read as a file, since importing scikit-learn takes longer than the whole demo.
    with Image.open(str(distribution("scikit-learn").locate_file(f"sklearn/datasets/images/{name}.jpg"))) as picture:
        return picture.point(lambda level: round(level * 0.88))  # or the blown sky would hide most of a cast


def _with_cast(right: Pixels, light_kelvin: float, preset_kelvin: float) -> Pixels:
    cameras = calibrated_cameras()
    sensor = cameras.sensors[len(cameras.sensors) // 4]
    cast = WrongBalance(sensor, cameras.look, light=1e6 / light_kelvin, setting=1e6 / preset_kelvin)
    wrong: Pixels = np.rint(255 * cast(right / 255)).astype(np.uint8)
    return wrong


def demo_photos() -> tuple[Pixels, Pixels]:
    """A daylight scene as a camera set for a warmer light would show it, and as it should be."""
    right = np.array(_sample("china"))
    return _with_cast(right, 5500, 3400), right


def daylight_jpeg() -> bytes:
    """A photo that is right already, from a camera on auto white balance."""
    return as_jpeg(np.array(_sample("china")), exif=_exif(is_manual=False, minute=0))


def shoot_jpegs() -> list[bytes]:
    """Photos from a camera that was left on a preset for shade. The first shows a gray card."""
    files = []
    for number, (name, box) in enumerate(_SHOOT_VIEWS):
        right = np.array(_sample(name).resize(_SHOOT_SIZE, Image.Resampling.LANCZOS, box))
        if number == 0:
            right[_GRAY_CARD] = 130
        files.append(as_jpeg(_with_cast(right, 4300, 7500), name, _exif(is_manual=True, minute=number)))
    return files


def as_jpeg(pixels: Pixels, source: str = "china", exif: bytes = b"") -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=92, comment=CREDITS[source], exif=exif)
    return file.getvalue()


def _exif(is_manual: bool, minute: int) -> bytes:
    tag = ExifTags.Base
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {
        tag.DateTimeOriginal: f"2020:06:01 15:{minute:02}:00",
        tag.ExposureTime: 1 / 250,
        tag.FNumber: 8.0,
        tag.ISOSpeedRatings: 100,
        tag.WhiteBalance: int(is_manual),
    }
    return exif.tobytes()
