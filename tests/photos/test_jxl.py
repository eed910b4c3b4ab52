"""JPEG XL from other programs. `.ci/run` also runs these on Windows."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from helpers import CARD, P3, PROPHOTO, chroma, encoded, levels_apart, put, scene, shown

from graypoint import PhotoError, Recipe
from graypoint.photos import Options, correct_file, formats
from graypoint.photos.colour import profiles
from graypoint.photos.formats.heif.isobmff import box
from graypoint.photos.formats.jxl import libjxl
from graypoint.photos.metadata import photoshop

PICK = Recipe(points=(CARD,))
IPTC = b"\x1c\x02\x74\x00\x08(c) Anna"


def corrected(content, name="out.jxl", **options):
    return correct_file(put("in.jxl", content), name, PICK, options=Options(**options)).notes


@pytest.mark.parametrize("quality", [None, 90])
@pytest.mark.parametrize("profile", [P3, PROPHOTO], ids=["P3", "ProPhoto"])
def test_a_profile_survives_lossless_and_lossy_coding(quality, profile):
    corrected(libjxl.encode(libjxl.Picture(scene(), libjxl.Info(depth=8, orientation=1), profile), quality))
    photo = formats.read_photo(Path("out.jxl"))
    assert photo.lossless == (quality is None)
    assert levels_apart(*(profiles.transform(scene(), each, profiles.srgb()) for each in (photo.profile, profile))) <= 1
    assert chroma(photo.pixels) < 3


@pytest.mark.parametrize("depth", [8, 12, 16])
def test_a_lossy_picture_keeps_its_colours_beyond_srgb_under_a_profile_that_no_codes_state(depth):
    curve = (
        np.linspace(0, 1, 256, dtype=np.float32) ** 1.5 * 0.5 + np.linspace(0, 1, 256, dtype=np.float32) ** 2.5 * 0.5
    )
    wide = (0.68, 0.32, 1.0, 0.265, 0.69, 1.0, 0.15, 0.06, 1.0)
    icc = imagecodecs.cms_profile("rgb", whitepoint=(0.3127, 0.329, 1.0), primaries=wide, transferfunction=curve)
    colour = np.rint(np.array([0.1, 0.9, 0.15, 0.5]) * (2**depth - 1))
    samples = np.full((32, 32, 4), colour, np.uint8 if depth == 8 else np.uint16)
    picture = libjxl.decode(libjxl.encode(libjxl.Picture(samples, libjxl.Info(depth=depth, orientation=1), icc), 99))
    assert (picture.codes, picture.samples.dtype) == (None, samples.dtype)
    assert np.abs(picture.samples - colour).max() <= 0.012 * 2**depth


def test_a_repacked_jpeg_keeps_its_iptc_and_what_follows_its_picture():
    block = photoshop.PREFIX + photoshop.from_iptc(IPTC)
    gain_map = encoded(comment="a GainMap")
    jpeg = encoded()[:2] + b"\xff\xed" + (len(block) + 2).to_bytes(2) + block + encoded()[2:] + gain_map
    assert corrected(imagecodecs.jpegxl_encode_jpeg(jpeg))[0] == "kept its gain map"
    rebuilt = bytes(imagecodecs.jpegxl_decode_jpeg(Path("out.jxl").read_bytes()))
    assert (IPTC in rebuilt, rebuilt.endswith(gain_map)) == (True, True)
    assert chroma(shown("out.jxl")) < 2
    assert corrected(imagecodecs.jpegxl_encode_jpeg(jpeg), "out.jpg", format="jpeg") == (
        "removed its gain map, which cannot move to jpeg",
    )
    assert IPTC in Path("out.jpg").read_bytes()


def test_half_floats_are_read_unless_they_pass_white():
    def linear(scale):
        return imagecodecs.jpegxl_encode((scale * (scene() / 255) ** 2.2).astype(np.float16), lossless=True)

    assert corrected(linear(1))[0] == "its floating-point samples became 16-bit ones"
    assert np.ptp(shown("out.jxl")[CARD[1], CARD[0]] / 65535) < 0.01
    with pytest.raises(PhotoError, match="HDR"):
        corrected(linear(4))


def test_a_peak_brightness_is_kept_or_marks_hdr():
    def with_peak(nits):
        return libjxl.encode(
            libjxl.Picture(scene(), libjxl.Info(depth=8, orientation=1, intensity_target=nits), b""), None
        )

    corrected(with_peak(300))
    assert libjxl.info_of(Path("out.jxl").read_bytes()).intensity_target == 300
    with pytest.raises(PhotoError, match="HDR image with a peak of 1,000 nits"):
        corrected(with_peak(1000))


def test_metadata_past_the_limit_names_the_limit():
    whole = libjxl.encode(libjxl.Picture(scene(), libjxl.Info(depth=8, orientation=1), b""), None)
    packed = bytes(imagecodecs.brotli_encode(bytes(65 * 2**20), level=1))
    with pytest.raises(PhotoError, match="limit of 64 MB"):
        corrected(whole + box(b"brob", b"xml " + packed))
    with pytest.raises(PhotoError, match="corrupt"):
        corrected(whole + box(b"brob", b"xml " + b"\xff" * 40))
