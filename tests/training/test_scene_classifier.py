"""Training the scene classifier."""

from pathlib import Path

import numpy as np
import pytest
from helpers import put, run, saved, scene, sunset

from graypoint import models
from graypoint.auto.scenes import KINDS
from graypoint.engine.sessions import open_session
from graypoint.training.demo import demo_photos


def test_the_shipped_file_is_small():
    assert models.SCENES.stat().st_size < 4_000_000


@pytest.mark.slow
def test_it_learns_the_kinds_from_their_folders():
    rng = np.random.default_rng(0)
    right = demo_photos()[1]
    for number in range(40):
        put(f"photos/{number}.png", saved("png", right[5 * number :, 9 * number :][:150, :200]))
    for number in range(3):
        put(f"scenes/indoor_cast/{number}.png", saved("png", np.roll(scene(), 20 * number, 1)))
        for kind in KINDS:
            noise = rng.integers(0, 256, (40, 40, 3), np.uint8)
            put(f"scenes/{kind}/{number}.png", saved("png", sunset(9 * number) if kind == "fire" else noise))
    run("train", "--scenes", "scenes", "--photos", "photos", "-o", "mine.onnx")
    session = open_session(Path("mine.onnx").read_bytes())
    no_metadata = {"prior": [0, 0, 0], "screenshot": [0]}
    kinds, share, _ = session.run(None, {"sample": sunset(4)} | no_metadata)
    _, ordinary, _ = session.run(None, {"sample": scene()} | no_metadata)
    assert ([*KINDS][kinds.argmax()], share.item(), ordinary.item()) == ("fire", 0, 1)


def test_a_missing_folder_is_named():
    put("photos/a.jpg")
    put("scenes/sunset/a.jpg")
    assert "night" in run("train", "--scenes", "scenes", "--photos", "photos", "-o", "m.onnx", status=2).stderr
