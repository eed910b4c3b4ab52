"""Corrects a photo as graypoint does, with an exported model and nothing of graypoint."""

import argparse
import io
import os
import re
import shutil

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import IFD, Base

STRIP_ROWS = 16
SHIFTS = np.array([[0.4, 0, -0.4], [0.2, -0.15, 0.2]], np.float32)  # of R, G and B, for the map's warmth and tint


def facts_of(photo):
    """The inputs `camera` and `screenshot`."""
    exif = photo.getexif()
    tags = {**exif, **exif.get_ifd(IFD.Exif)}
    text = f"{tags.get(Base.Software)} {tags.get(Base.UserComment)} {photo.info.get('xmp')}"
    was_rebalanced = re.search('crs:WhiteBalance(="|>)(?!As Shot)[A-Z]', text)  # in Lightroom
    is_on_auto = tags.get(Base.WhiteBalance) == 0 and not was_rebalanced
    exposure = [np.ravel(tags.get(tag, 0))[0] for tag in (Base.ExposureTime, Base.FNumber, Base.ISOSpeedRatings)]
    is_screenshot = re.search("screen ?shot", text, re.IGNORECASE)
    return {"camera": [*exposure, tags.get(Base.Flash, 0), is_on_auto], "screenshot": [15 if is_screenshot else 0]}


def upright_in_srgb(photo):
    """The model knows only sRGB. Most phones write Display P3, which would look pale to it."""
    profile = photo.info.get("icc_profile")
    ImageOps.exif_transpose(photo, in_place=True)
    if profile and photo.mode in ("RGB", "RGBA"):
        ImageCms.profileToProfile(photo, io.BytesIO(profile), ImageCms.createProfile("sRGB"), inPlace=True)
    return photo if photo.mode == "RGB" else photo.convert("RGB")


def sampled(length):
    """The rows or columns that the model looks at. A copy of just these gives the same answer as the photo."""
    count = min(length, 512)
    band = np.arange(count)
    return (band * length + band * 633 % 1024 * length // 1024) // count


def small_copy(photo):
    rows = [np.asarray(photo.crop((0, y, photo.width, y + 1)))[0] for y in sampled(photo.height)]
    return np.array(rows)[:, sampled(photo.width)]


def cell_shares(length):
    """[length, 16]: the map is enlarged bilinearly."""
    places = np.clip((np.arange(length) + 0.5) * 16 / length - 0.5, 0, 15)
    return np.maximum(1 - abs(places[:, None] - np.arange(16)), 0).astype(np.float32)


def apply(photo, matrix, grid):
    """In place, strip by strip, so that a large photo needs little memory."""
    down = cell_shares(photo.height)
    shifts = np.tensordot(SHIFTS.T, grid, 1) @ cell_shares(photo.width).T
    for top in range(0, photo.height, STRIP_ROWS):
        box = (0, top, photo.width, min(top + STRIP_ROWS, photo.height))
        r, g, b = np.asarray(photo.crop(box)).transpose(2, 0, 1) / np.float32(255)
        phi = np.array([r, g, b, r * g, r * b, g * b, r * r, g * g, b * b, r * g * b, np.ones_like(r)])
        colours = np.tensordot(matrix, phi, 1).clip(0, 1)
        colours += down[top : top + STRIP_ROWS] @ shifts * colours * (1 - colours)
        photo.paste(Image.fromarray(np.rint(255 * colours).astype(np.uint8).transpose(1, 2, 0)), box)


parser = argparse.ArgumentParser(description=__doc__)
for name in ("model", "photo", "output"):
    parser.add_argument(name)
parser.add_argument("picked", nargs="*", type=float, metavar="R G B", help="a colour that should be gray, 0 to 255")
arguments = parser.parse_args()
if len(arguments.picked) not in (0, 3):
    parser.error("give all of R, G and B, or none")
for path in (arguments.model, arguments.photo):
    if not os.path.isfile(path):
        parser.error(f"{path}: there is no such file")

options = onnxruntime.SessionOptions()
options.log_severity_level = 3  # or it warns of each optional input that has a default
session = onnxruntime.InferenceSession(arguments.model, options, providers=["CPUExecutionProvider"])
inputs = [each.name for each in session.get_inputs() + session.get_overridable_initializers()]
outputs = [each.name for each in session.get_outputs() if each.name != "corrected"]

original = Image.open(arguments.photo)
numbers = facts_of(original) | {"cast": np.divide(arguments.picked or [0, 0, 0], 255)}  # all zeros is auto
given = {name: np.array(values, np.float32) for name, values in numbers.items() if name in inputs}
picture = upright_in_srgb(original)
found = dict(zip(outputs, session.run(outputs, given | {"image": small_copy(picture)}), strict=True))

has_same_ending = os.path.splitext(arguments.photo)[1].lower() == os.path.splitext(arguments.output)[1].lower()
if not found.get("needs_change", True) and has_same_ending:
    shutil.copyfile(arguments.photo, arguments.output)
    print(f"Wrote {arguments.output}, a copy: the photo needs no change.")
else:
    apply(picture, found["matrix"], found.get("map", np.zeros((2, 16, 16), np.float32)))
    picture.save(arguments.output, quality=95, subsampling=0, icc_profile=None)
    cast = np.rint(255 * found["cast_used"]).astype(np.uint8)
    print(f"Wrote {arguments.output}. The cast was #{cast.tobytes().hex()}.")
