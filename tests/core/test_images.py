"""`Corrector.correct` takes what programs have, in any process."""

import io
import multiprocessing
import pickle
import shutil
import struct

import numpy as np
import pytest
from helpers import CARD, DATA, P3, distance, levels_apart, needs_data, put, rotated, saved, scene, shown
from PIL import Image

from graypoint import Corrector, Recipe, models
from graypoint.errors import ModelError
from graypoint.photos import correct_file

CORRECTOR = Corrector()
WANTED = CORRECTOR.correct(scene())


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_floats_come_back_as_floats(dtype):
    result = CORRECTOR.correct((scene() / 255).astype(dtype))
    assert (result.dtype, levels_apart(255 * result.astype(float), WANTED) < 1) == (dtype, True)


@pytest.mark.parametrize(
    "image", [scene().astype(float), np.full((4, 4, 3), np.nan), scene()[..., 0], scene().astype(int)]
)
def test_what_would_be_misread_is_refused(image):
    with pytest.raises(ValueError, match="give"):
        CORRECTOR.correct(image)


@pytest.mark.parametrize("bgr", [False, True])
def test_alpha_is_kept_and_what_it_hides_does_not_count(bgr):
    order = np.s_[..., :: -1 if bgr else 1]
    alpha = np.full((112, 160), 200, np.uint8)
    alpha[80:] = 0
    results = []
    for hidden in ((255, 0, 0), (0, 255, 0)):
        (pixels := scene())[80:] = hidden
        results.append(CORRECTOR.correct(np.dstack([pixels[order], alpha]), bgr=bgr))
    assert (results[0][..., 3] == alpha).all()
    assert (results[0][:80] == results[1][:80]).all()
    assert (CORRECTOR.correct(scene()[order], bgr=bgr)[order] == WANTED).all()


def test_a_pillow_image_is_set_upright_and_keeps_its_profile(tmp_path):
    pick = Recipe(points=(CARD,))
    turned = CORRECTOR.correct(Image.open(io.BytesIO(rotated("png"))), pick)
    assert (np.asarray(turned) == CORRECTOR.correct(scene(), pick)).all()
    assert turned.getexif().get(274, 1) == 1
    (pixels := scene())[90:] = 250, 20, 20  # beyond sRGB
    (source := tmp_path / "a.png").write_bytes(saved("png", pixels, icc_profile=P3))
    correct_file(source, tmp_path / "b.png", pick)
    wide = CORRECTOR.correct(Image.open(source), pick)
    assert (wide.info["icc_profile"], distance(np.asarray(wide), shown(tmp_path / "b.png")) < 1) == (P3, True)


@pytest.mark.parametrize(("mode", "result"), [("RGBA", "RGBA"), ("P", "RGB"), ("CMYK", "RGB"), ("L", "L")])
def test_any_mode_of_pillow_is_taken(mode, result):
    image = Image.fromarray(scene()).convert(mode)
    corrected = CORRECTOR.correct(image)
    plain = CORRECTOR.correct(np.asarray(image.convert("RGB")))
    assert corrected.mode == result
    assert levels_apart(np.asarray(corrected.convert("RGB")), plain) == 0


def test_a_corrector_works_in_a_pool_of_processes_with_its_caution():
    bold = CORRECTOR.with_caution(0)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        results = pool.map(bold.correct, [scene(), scene()[:50]])
    assert (results[0] == bold.correct(scene())).all()
    assert pickle.loads(pickle.dumps(bold)).caution == 0


def test_a_pickle_does_not_silently_take_another_model(tmp_path):
    pickled = pickle.dumps(Corrector(shutil.copy(models.locate("gray-world"), tmp_path / "a.onnx")))
    shutil.copy(models.locate("shades-of-gray"), tmp_path / "a.onnx")
    with pytest.raises(ModelError, match="changed since"):
        pickle.loads(pickled)


def test_a_turned_image_with_a_mistyped_exif_tag_agrees_with_its_file(tmp_path):
    gps = struct.pack("<HHHIII", 1, 6, 10, 1, 56, 0) + struct.pack("<ii", -12, 1)  # an altitude must not be signed
    tags = struct.pack("<H", 2) + struct.pack("<HHII", 274, 3, 1, 6) + struct.pack("<HHIII", 34853, 4, 1, 38, 0)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + tags + gps
    source = put("a.png", saved("png", np.rot90(scene()).copy(), exif=exif))
    correct_file(source, "b.png")
    result = CORRECTOR.correct(Image.open(source))
    assert levels_apart(np.asarray(result), np.rot90(Image.open("b.png"), -1)) == 0
    assert result.getexif()[274] == 1


@needs_data
@pytest.mark.parametrize("name", ["formats/pizza_cmyk_swop.jpg", "libraries/pillow_cmyk_black.tif"])
def test_cmyk_has_the_black_that_its_file_gets(name):
    warm = Recipe(rgb=(150, 128, 100))
    correct_file(DATA / name, "b.png", warm)
    assert levels_apart(np.asarray(CORRECTOR.correct(Image.open(DATA / name), warm)), shown("b.png")) <= 3


@pytest.mark.parametrize("mode", ["I;16", "I;16B", "I;16N"])
def test_a_gray_image_of_16_bits_stays(mode):
    image = Image.frombytes(mode, (16, 8), bytes(range(256)))
    assert CORRECTOR.correct(image).tobytes() == image.tobytes()
