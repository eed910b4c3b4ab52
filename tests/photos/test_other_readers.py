"""An output opens wherever its original did, and shows the same picture with the correction that was asked for."""

import base64
import subprocess
from pathlib import Path

import exiftool
import numpy as np
import pytest
from helpers import COMMAND, DATA, distance, needs_data, put
from other_readers import in_srgb, readers_of
from PIL import Image
from twins import TWINS

from graypoint import PhotoError, Recipe, models
from graypoint.corrector import shipped
from graypoint.photos import correct_file
from graypoint.photos.formats import is_photo

CAST = (150, 128, 100)
FORCED = Recipe(rgb=CAST)
LAST_RELEASE = "0.4"
TOLERANCE = 2.5
"""ΔE2000 on small copies. Coding, and a space that a file only names, account for that much."""
WITHOUT_PROFILE_TOLERANCE = 4
PUBLIC = sorted(path for name in ("formats", "libraries") for path in (DATA / name).rglob("*") if path.is_file())


def geometry(path):
    """ExifTool's."""
    return exiftool.output(path, "-s3", "-n", "-ImageSize", "-CleanAperture", "-Rotation", "-IFD0:Orientation")


def profile_of(path):
    found = exiftool.read(path, "-b", "-ICC_Profile")
    return b"".join(base64.b64decode(value[7:]) for tag, value in found.items() if tag.endswith(":ICC_Profile"))


def check(original, output):
    """Gives the number of pictures that were compared."""
    assert geometry(output) == geometry(original)
    profiles = [profile_of(path) for path in (original, output)]
    compared = 0
    for reader in readers_of(original):
        if (before := reader(original)) is None:
            continue
        after = reader(output)
        assert after is not None, f"{reader.__name__} cannot open it"
        assert {name: size for name, (size, _) in after.items()} == {name: size for name, (size, _) in before.items()}
        for number, name in enumerate(before):
            check_colour(before[name][1], after[name][1], profiles, may_stay=number > 0)
            compared += 1
    return compared


def reduced_distance(first, second):
    """A slide's thumbnail is smaller than the copies that are compared, so its coding noise is not yet averaged."""
    return distance(*(np.asarray(Image.fromarray(each).reduce(3)) for each in (first, second)))


def check_colour(before, after, profiles, *, may_stay):
    """`may_stay` is for a further picture, which can be a label."""
    correct = shipped(models.WEIGHTED).correct
    shown, result = (in_srgb(picture, profile) for picture, profile in zip((before, after), profiles, strict=True))
    is_gray = np.ptp(shown, axis=2).max() <= 1
    if (is_gray or may_stay) and distance(result, shown) < 0.1:
        return
    assert reduced_distance(result, correct(shown, FORCED)) < TOLERANCE
    plain, plain_result = (in_srgb(picture, b"") for picture in (before, after))
    if distance(plain, shown) < WITHOUT_PROFILE_TOLERANCE:  # a program that ignores profiles has shown it well enough
        assert reduced_distance(plain_result, correct(plain, FORCED)) < TOLERANCE, "it is off without its profile"


def by_the_last_release(original, releases):
    """Its output, if it wrote one."""
    put(Path("in", original.name), original.read_bytes())
    put("in/graypoint.json", {"rgb": CAST})
    subprocess.run([*COMMAND, "correct", "in", "-o", "out"], env=releases[LAST_RELEASE].env, capture_output=True)
    return next(Path("out").glob(original.name), None)


@pytest.mark.slow
@pytest.mark.parametrize("name", TWINS)
def test_each_twin(name):
    original = put(name, TWINS[name]())
    correct_file(original, output := Path("out", name), FORCED)
    assert check(original, output)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TWINS][:3])
def test_the_check_finds_what_the_last_release_damaged(name, releases):
    original = put(name, TWINS[name]())
    output = by_the_last_release(original, releases)
    assert output
    with pytest.raises(AssertionError):
        check(original, output)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("original", [*filter(is_photo, PUBLIC)], ids=lambda path: path.name)
def test_each_public_file(original, releases):
    try:
        correct_file(original, output := Path("ours", original.name), FORCED)
    except PhotoError:
        assert by_the_last_release(original, releases) is None, "the last release could write it"
    else:
        check(original, output)
