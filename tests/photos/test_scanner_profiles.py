"""Profiles that only lead out of a scanner's colours."""

import struct

import numpy as np
import pytest
from helpers import CARD, chroma, distance, saved, scene
from PIL import Image

from graypoint import Corrector, Recipe
from graypoint.colour import to_linear
from graypoint.method import lattice
from graypoint.photos.colour import profiles
from graypoint.photos.formats import read_photo

SRGB_TO_D50 = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]])


def scanner_profile():
    """Of a scanner that swaps red and blue, with nothing but an A2B table."""
    corners = lattice(2)  # with red changing fastest, which the table takes for the last channel
    curve = np.rint(65535 * to_linear(np.linspace(0, 1, 256))).astype(">u2").tobytes()
    table = b"mft2" + bytes(4) + bytes([3, 3, 2, 0]) + (65536 * np.eye(3)).astype(">i4").tobytes()
    table += struct.pack(">HH", 256, 2) + 3 * curve + np.rint(32768 * corners @ SRGB_TO_D50.T).astype(">u2").tobytes()
    table += 3 * struct.pack(">HH", 0, 65535)
    tags = struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    header = struct.pack(">I4xI4s4s4s12x4s28x", 128 + len(tags), 0x02100000, b"scnr", b"RGB ", b"XYZ ", b"acsp")
    return (header + struct.pack(">3i", 63190, 65536, 54061)).ljust(128, b"\0") + tags


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "heic", "avif"])
def test_its_colours_are_read_through_it_and_written_in_a_usual_space(through, format):
    target, report = through(saved(format, scene()[..., ::-1].copy(), icc_profile=scanner_profile()), format)
    written = read_photo(target)
    seen = profiles.transform(written.pixels, written.profile, profiles.srgb())
    assert distance(seen, Corrector().correct(scene(), Recipe(points=(CARD,)))) < 3
    assert (chroma(seen) < 1.5, b"A2B0" in written.profile) == (True, False)
    assert any("input profile" in each for each in report.notes)


def test_a_palette_goes_through_it_too(through, tmp_path):
    Image.fromarray(scene()[..., ::-1]).quantize().save(tmp_path / "p.png", icc_profile=scanner_profile())
    written = read_photo(through((tmp_path / "p.png").read_bytes(), "png")[0])
    seen = profiles.transform(written.pixels, written.profile, profiles.srgb())
    assert distance(seen, Corrector().correct(scene(), Recipe(points=(CARD,)))) < 4
