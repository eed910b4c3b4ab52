"""The Python, Node and browser examples, with nothing of graypoint, give what `graypoint correct` does."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DATA,
    P3,
    ROOT,
    camera_exif,
    distance,
    dive,
    encoded,
    node_modules,
    put,
    room,
    run,
    scene,
    set_up,
    sunset,
    tool,
    with_fault,
)
from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import IFD, Base
from test_examples import on_canvas, open_the_example

from graypoint import models
from graypoint.export.exporter import export

pytestmark = pytest.mark.slow

SRGB = ImageCms.createProfile("sRGB")
WITHOUT_GRAYPOINT = "import sys\nsys.modules['graypoint'] = None\n"
REAL = {
    "dim": ("everyday/open_d015.jpg", {"light_value": 6}),
    "flash": ("everyday/open_t078.jpg", {"light_value": 7, "flash": 25}),
    "daylight": ("everyday/open_a011.jpg", {"light_value": 14}),
    "sunset": ("scenes/measure/sunset/001.jpg", {"light_value": 8}),
    "screenshot": ("everyday/open_d017.jpg", None),
    "dive": ("underwater/input/uieb_011.jpg", {"light_value": 11}),
}
"""Real photos, where the public data is there, with the EXIF of their kind."""


def pictures():
    mild = set_up((152, 140, 124), 2)[1]
    rendered = {
        "dim": mild,
        "flash": room(),
        "daylight": mild,
        "sunset": sunset(),
        "screenshot": scene(),
        "dive": dive(),
    }
    for kind, (name, tags) in REAL.items():
        picture = Image.open(DATA / name).convert("RGB") if DATA.is_dir() else Image.fromarray(rendered[kind])
        exif = camera_exif(**tags) if tags else Image.Exif()
        if not tags:
            exif.get_ifd(IFD.Exif)[Base.UserComment] = b"ASCII\0\0\0Screenshot"
        yield kind, picture.resize((900, 900 * picture.height // picture.width), Image.Resampling.BICUBIC), exif


def in_srgb(path):
    image = ImageOps.exif_transpose(Image.open(path))
    if profile := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(image, io.BytesIO(profile), SRGB)
    return np.asarray(image.convert("RGB"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It has the model, the photos in `in`, and graypoint's results in `out`. The P3 ones lie on their side.

    Colours are compared in `exact`, as PNG. Two codings of one picture as JPEG are about ΔE 1 apart already.
    """
    folder = tmp_path_factory.mktemp("examples")
    for kind, picture, exif in pictures():
        put(folder / "in" / f"{kind}.jpg", encoded(np.asarray(picture), exif=exif, subsampling=0))
        exif[Base.Orientation] = 6
        wide = np.rot90(ImageCms.profileToProfile(picture, SRGB, io.BytesIO(P3))).copy()
        put(folder / "in" / f"{kind}-p3.jpg", encoded(wide, exif=exif, icc_profile=P3, subsampling=0))
    run("correct", folder / "in", "-o", folder / "out")
    run("correct", folder / "in", "-o", folder / "exact", "--format", "png")
    export(models.DEFAULT, folder / "model.onnx")
    return folder


def photos_in(folder):
    photos = sorted((folder / "in").iterdir())
    is_copied = {photo.read_bytes() == (folder / "out" / photo.name).read_bytes() for photo in photos}
    assert is_copied == {True, False}
    return photos


@pytest.mark.parametrize("script", ["correct.py", "correct.mjs"])
def test_the_scripts(script, folder, tmp_path):
    runner = sys.executable if script.endswith(".py") else node_modules() and tool("node")
    differences = {}
    for photo in photos_in(folder):
        is_copied = (folder / "out" / photo.name).read_bytes() == photo.read_bytes()
        result = Path("result.jpg" if is_copied else "result.png")
        command = [runner, ROOT / "examples" / script, folder / "model.onnx", photo, result]
        subprocess.run(command, check=True, **with_fault(tmp_path, WITHOUT_GRAYPOINT))
        assert (result.read_bytes() == photo.read_bytes()) == is_copied, photo.name
        differences[photo.name] = distance(in_srgb(result), in_srgb(folder / "exact" / f"{photo.stem}.png"))
    print(differences)
    assert max(differences.values()) < 1


def test_the_page(folder, page, site, tmp_path):
    open_the_example(models.DEFAULT, page, site, tmp_path)
    differences = {}
    for photo in photos_in(folder):
        page.eval_on_selector("canvas", "canvas => delete canvas.dataset.cast")
        page.set_input_files("input", photo)
        page.wait_for_selector("canvas[data-cast]", timeout=120_000)
        differences[photo.name] = distance(on_canvas(page), in_srgb(folder / "exact" / f"{photo.stem}.png"))
    print(differences)
    assert max(differences.values()) < 1
