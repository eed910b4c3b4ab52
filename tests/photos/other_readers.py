"""What other programs see in a file. Each gives pictures by name, or None if it cannot open the file."""

import io
import json
import re
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from helpers import tool
from PIL import Image, ImageCms

SIDE = 96


def said(*command):
    done = subprocess.run([tool(command[0]), *map(str, command[1:])], capture_output=True)
    return None if done.returncode else done.stdout


def loaded(file):
    """Its upright size, and a small copy."""
    with warnings.catch_warnings(action="ignore"):
        limit = Image.MAX_IMAGE_PIXELS
        Image.MAX_IMAGE_PIXELS = None
        try:
            image = Image.open(file)
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    size = image.size
    image.draft(None, (4 * SIDE, 4 * SIDE))
    if image.mode.startswith("I"):
        image = image.point(lambda level: level / 257).convert("L")
    if image.format == "BMP":  # Pillow sees the alpha of only some kinds
        image = image.convert("RGB")
    if image.mode != "CMYK":
        image = on_black(image.convert("RGBA"))
    return size, image.resize((SIDE, SIDE), Image.Resampling.BOX)


def on_black(image):
    """Each pixel is shown or hidden. A blend with black would be corrected otherwise than its colour."""
    is_shown = image.getchannel("A").point(lambda alpha: 255 if alpha > 127 else 0)
    return Image.composite(image.convert("RGB"), Image.new("RGB", image.size, "black"), is_shown)


def converted(command, ending):
    """`command` takes the path of the picture to write."""
    with tempfile.TemporaryDirectory() as folder:
        if said(*command(Path(folder, f"seen{ending}"))) is None:
            return None
        return {path.name: loaded(io.BytesIO(path.read_bytes())) for path in sorted(Path(folder).iterdir())} or None


def libheif(path):
    return converted(lambda seen: ("heif-convert", "--quiet", "-q", "98", path, seen), ".jpg")


def libavif(path):
    pictures = converted(lambda seen: ("avifdec", "--depth", "8", path, seen), ".png")
    crop = re.findall(rb"clap.*", said("avifdec", "--info", path) or b"")
    return pictures and {f"{name} {crop}": picture for name, picture in pictures.items()}


def libtiff(path):
    with tempfile.TemporaryDirectory() as folder:
        if said("tiff2rgba", "-n", path, Path(folder, "all.tif")) is None:
            return None
        said("tiffsplit", Path(folder, "all.tif"), Path(folder, "page"))
        return {page.name: loaded(io.BytesIO(page.read_bytes())) for page in sorted(Path(folder).glob("page*"))}


def openslide(path):
    facts = dict(re.findall(r"(.*): '(.*)'", (said("openslide-show-properties", path) or b"").decode()))
    pictures = {}
    for level in range(int(facts.get("openslide.level-count", 0))):
        size = [facts[f"openslide.level[{level}].{side}"] for side in ("width", "height")]
        seen = converted(lambda seen, at=level, size=size: ("openslide-write-png", path, 0, 0, at, *size, seen), ".png")
        pictures[f"level {level}"] = seen and seen["seen.png"]
    return pictures or None


def gdal(path):
    if (text := said("gdalinfo", "-json", path)) is None:
        return None
    facts = json.loads(text)
    band = facts["bands"][0]
    geometry = [facts.get("geoTransform"), band.get("noDataValue"), band.get("overviews")]
    options = ("-q", "--config", "GDAL_PAM_ENABLED", "NO", "-of", "PNG")
    seen = converted(lambda seen: ("gdal_translate", *options, path, seen), ".png")
    return seen and {str(geometry): seen["seen.png"]}


def pillow(path):
    try:
        return {"picture": loaded(path)}
    except (OSError, SyntaxError, ValueError):
        return None


READERS = {".heic": [libheif], ".hif": [libheif], ".avif": [libavif], ".jxl": []}
READERS |= {ending: [libtiff, openslide, gdal] for ending in (".tif", ".tiff", ".svs")}


def readers_of(path):
    return READERS.get(path.suffix.lower(), [pillow])


def in_srgb(picture, profile):
    """As a program shows it that heeds this ICC profile, or none."""
    if profile[16:20] == picture.mode.ljust(4).encode():
        picture = ImageCms.profileToProfile(
            picture, io.BytesIO(profile), ImageCms.createProfile("sRGB"), 1, "RGB", flags=0x2000
        )
    return np.asarray(picture.convert("RGB"))
