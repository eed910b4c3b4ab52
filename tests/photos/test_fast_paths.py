"""The quick ways give what the plain ones do."""

import io
import time

import numpy as np
import pytest
import simplejpeg
import tifffile
from helpers import P3, PROPHOTO, encoded, levels_apart, saved, scene, shown
from PIL import Image, ImageDraw

from graypoint import Recipe
from graypoint.engine import threads, tiles
from graypoint.export import reference
from graypoint.method import phi
from graypoint.photos.colour import ColourTransform, profiles, space_of
from graypoint.photos.formats.jpeg import codec
from graypoint.photos.photo import Metadata, Photo
from graypoint.photos.pipeline import correct_bytes


def colours(depth):
    """Noise over the whole cube, with its faces and corners."""
    peak = 2**depth - 1
    values = np.random.default_rng(0).uniform(-0.1, 1.1, (301, 333, 3)).clip(0, 1) * peak
    return np.rint(values).astype(np.uint8 if depth == 8 else np.uint16)


@pytest.mark.parametrize("icc", [P3, profiles.adobe_rgb(), PROPHOTO], ids=["p3", "adobe", "prophoto"])
@pytest.mark.parametrize(("depth", "tolerance"), [(8, 1), (10, 1), (16, 16)])
@pytest.mark.parametrize("cast", [(0.7, 0.55, 0.3), (0.3, 0.5, 0.8)])
def test_the_graph_through_a_profile_is_the_numpy_statement(corrector, icc, depth, tolerance, cast):
    photo = Photo("png", colours(depth), depth=depth, metadata=Metadata(icc=icc))
    transform = ColourTransform(corrector, corrector.estimate(scene(), cast), space_of(photo))
    expected = np.rint(photo.peak * transform.map_colours(photo.pixels.reshape(-1, 3) / photo.peak))
    assert levels_apart(transform(photo.pixels, None, photo.peak).reshape(-1, 3), expected) <= tolerance


@pytest.mark.parametrize("depth", [10, 16])
def test_deep_pixels(corrector, depth):
    pixels = colours(depth)[:, ::-1]
    peak = 2**depth - 1
    matrix = corrector.estimate(scene()).matrix
    expected = np.rint(np.clip(phi(pixels / peak) @ matrix.T, 0, 1) * peak)
    assert levels_apart(corrector.apply(pixels, matrix, peak=peak), expected) <= 1


def test_the_tile_size_changes_nothing(corrector, monkeypatch):
    matrix = corrector.estimate(scene()).matrix
    results = []
    for size in (24_000, 60_000):
        monkeypatch.setattr(tiles, "tile_pixels", lambda size=size: size)
        results.append(corrector.apply(colours(8), matrix))
    assert np.array_equal(*results)
    assert levels_apart(results[0], reference.apply_matrix(colours(8), matrix)) <= 1


@pytest.mark.parametrize("sampling", ["444", "422", "420", "440", "411"])
def test_a_jpeg_in_bands_shows_what_one_in_a_piece_does(sampling):
    pixels = scene((2011, 1703))
    banded = b"".join([b"\xff\xd8", *codec.encode_body(pixels, 92, sampling, progressive=False)])
    assert b"\xff\xd1" in banded
    assert np.array_equal(*map(simplejpeg.decode_jpeg, (banded, codec.encode(pixels, 92, sampling))))


def test_threads_change_no_byte(corrector):
    data = encoded(scene((2400, 1800)))
    outputs = []
    for count in (1, 3):
        with threads.using(count):
            outputs.append(b"".join(correct_bytes(corrector, data, "a.jpg")[0]))
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_on_any_thread_is_raised(failing):
    def divide(number):
        time.sleep(0.01)
        return 1 / (number - failing)

    with threads.using(3), pytest.raises(ZeroDivisionError):
        threads.spread(divide, range(4))


def test_a_screenshot_stays_small(through):
    picture = Image.new("RGB", (1200, 900), (240, 235, 220))
    ImageDraw.Draw(picture).text((10, 10), ("The quick brown fox jumps over the lazy dog. " * 5 + "\n") * 60, "navy")
    data = saved("png", np.asarray(picture))
    assert through(data, "png", Recipe())[0].stat().st_size < 1.5 * len(data)


def test_a_plain_tiff_at_an_odd_offset(through, corrector):
    deep = scene().astype(np.uint16) * 257
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(deep, align=1, description="odd", metadata=None)
    data = bytearray(file.getvalue())
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        start = tiff.pages[0].dataoffsets[0]
        at = tiff.pages[0].tags[273].valueoffset
    data[start:start] = bytes(1 - start % 2)
    data[at : at + 4] = (start | 1).to_bytes(4, "little")
    result = tifffile.imread(through(bytes(data), "tiff", Recipe(rgb=(170, 140, 105)))[0])
    assert np.array_equal(result, corrector.correct(deep, Recipe(rgb=(170, 140, 105))))


@pytest.mark.parametrize("shape", [(1, 1, 3), (9000, 1, 3), (1, 9000, 4), (700, 900, 3)])
def test_a_png_of_noise_fits_the_encoders_buffer(through, shape):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    recipe = Recipe(rgb=(128, 128, 128))
    assert levels_apart(shown(through(saved("png", noise), "png", recipe)[0]), noise) <= 1
