"""Profiles that only lead out of a scanner's colours."""

import io

import pytest
from helpers import CARD, chroma, distance, saved, scene
from PIL import Image, ImageCms
from twins import SRGB_TO_D50, a2b_table, jpeg_shared_from_an_iphone, png_with_a_table_and_another_matrix, profile_of

from graypoint import Corrector, Recipe
from graypoint.photos.colour import profiles
from graypoint.photos.formats import read_photo


def scanner_profile():
    """Of a scanner that swaps red and blue, with nothing but an A2B table."""
    return profile_of({b"A2B0": a2b_table(SRGB_TO_D50[:, ::-1])})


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


def test_an_iphones_colours_get_display_p3_under_that_name(through):
    target, report = through(jpeg_shared_from_an_iphone())
    profile = ImageCms.ImageCmsProfile(io.BytesIO(Image.open(target).info["icc_profile"]))
    assert profile.profile.profile_description == "Display P3"
    assert "its input profile can only be read, so it was converted to Display P3" in report.notes


def test_a_profile_that_is_read_by_a_table_and_written_by_another_matrix_is_replaced(through):
    target, report = through(png_with_a_table_and_another_matrix(), "png")
    written = read_photo(target)
    assert chroma(profiles.transform(written.pixels, written.profile, profiles.srgb())) < 1
    assert any("input profile" in note for note in report.notes)
