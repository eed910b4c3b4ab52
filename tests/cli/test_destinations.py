"""No command writes over one of its inputs, or over a file of another kind. A name gives its format."""

import os
from pathlib import Path

import imagecodecs
import pytest
from helpers import contents, encoded, levels_apart, put, run, saved, scene, shown
from PIL import Image

from graypoint import models
from graypoint.cli import main
from graypoint.colour import to_encoded
from graypoint.photos import Options, correct_file


@pytest.fixture(autouse=True)
def _inputs(_own_folder):
    put("mine.onnx", models.locate("gray-world").read_bytes())
    os.link("mine.onnx", "link.onnx")
    put("pairs.csv", "before,after\nbad/a.jpg,good/a.jpg\n")
    put("bad/a.jpg")
    put("good/a.jpg")
    put("holiday.png", saved("png"))


@pytest.mark.parametrize(
    "command",
    [
        "export --model mine.onnx --nchw -o mine.onnx",
        "export --model mine.onnx --nchw -o good/../link.onnx",
        "export -o holiday.png",
        "evaluate pairs.csv --csv pairs.csv",
        "evaluate . --csv pairs.csv",
        "evaluate pairs.csv --sheet good/a.jpg",
        "evaluate pairs.csv --sheet holiday.png",
        "evaluate pairs.csv --model mine.onnx --json mine.onnx",
        "evaluate pairs.csv --csv scores --json scores",
        "train --pairs pairs.csv -o pairs.csv",
        "train --photos good -o good/a.jpg",
        "import-authors mine.onnx -o mine.onnx",
    ],
)
def test_it_is_refused(command, capsys):
    before = contents(Path())
    assert main(command.split()) == 2
    assert f"{command.split()[-1]}: " in capsys.readouterr().err
    assert contents(Path()) == before


@pytest.mark.slow
@pytest.mark.parametrize("command", ["export -o a", "evaluate pairs.csv --no-baselines --csv a --json b --sheet c"])
def test_its_own_earlier_file_is_replaced(command):
    assert main(command.split()) == 0
    os.utime("a", (0, 0))
    assert main(command.split()) == 0
    assert Path("a").stat().st_mtime > 0


@pytest.mark.parametrize(
    ("name", "options", "format"),
    [
        ("z.png", Options(), "PNG"),
        ("z.WEBP", Options(quality=80), "WEBP"),
        ("z.png", Options(format="tiff"), "TIFF"),
        ("z.png", Options(format="same"), "JPEG"),
        ("z.tmp", Options(), "JPEG"),
    ],
)
def test_correct_file_goes_by_the_extension_unless_a_format_is_given(name, options, format):
    correct_file(put("a.jpg"), name, options=options)
    with Image.open(name) as image:
        assert image.format == format


def test_a_gray_picture_also_gets_the_format_of_its_name():
    gray = scene()[..., 1]
    put("plain.jpg", encoded(gray))
    put("linear.png", encoded(gray, "PNG", icc_profile=imagecodecs.cms_profile("gray", gamma=1.0)))
    correct_file("plain.jpg", "a.png")
    run("correct", "plain.jpg", "--to-file", "b.png")
    for name in ("a.png", "b.png"):
        assert Path(name).read_bytes().startswith(b"\x89PNG")
        assert levels_apart(shown(name), shown("plain.jpg")) <= 1
    correct_file("linear.png", "c.webp")
    assert levels_apart(shown("c.webp")[..., 0], 255 * to_encoded(gray / 255)) <= 1
