"""No command writes over one of its inputs, or over a file of another kind."""

import os
from pathlib import Path

import pytest
from helpers import contents, put, saved

from graypoint import models
from graypoint.cli import main


@pytest.fixture(autouse=True)
def _inputs(_own_folder):
    put("mine.onnx", models.locate("gray-world").read_bytes())
    os.link("mine.onnx", "link.onnx")
    put("pairs.csv", "before,after\nbad/a.jpg,good/a.jpg\n")
    put("bad/a.jpg"), put("good/a.jpg"), put("holiday.png", saved("png"))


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


@pytest.mark.parametrize("command", ["export -o a", "evaluate pairs.csv --no-baselines --csv a --json b --sheet c"])
def test_its_own_earlier_file_is_replaced(command):
    assert main(command.split()) == 0
    os.utime("a", (0, 0))
    assert main(command.split()) == 0
    assert Path("a").stat().st_mtime > 0
