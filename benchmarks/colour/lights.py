"""Mixed light: its colour on the public data, and its cost beside a single pick.

python -m benchmarks.colour.lights [CAMERA.jpg]
"""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, GRAYPOINT, camera_jpeg, measure, score_without_lightness
from graypoint import Corrector, Recipe
from graypoint.colour import to_lab
from graypoint.training.datasets import read_srgb

COPIES = 20
ROUNDS = 3
SPOTS = ("900,700", "3300,2200")


def colour():
    corrector = Corrector()
    scores = []
    chromas = []
    with (DATA / "mixed" / "pairs.csv").open() as file:
        for row in csv.DictReader(file):
            wrong, right = (read_srgb(DATA / "mixed" / row[key]) for key in ("input", "truth"))
            spots = tuple(map(tuple, json.loads(row["spots"])))
            averaged, blended = (corrector.correct(wrong, Recipe(**{key: spots})) for key in ("points", "lights"))
            scores.append([score_without_lightness(each, right) for each in (wrong, averaged, blended)])
            patches = (blended[max(0, y - 2) : y + 3, max(0, x - 2) : x + 3] for x, y in spots)
            chromas += [np.hypot(*to_lab(each.mean((0, 1)) / 255)[1:]) for each in patches]
    print("mixed: uncorrected {:.2f}, as points {:.2f}, as lights {:.2f}".format(*np.mean(scores, 0)))
    print(f"the spots' chroma: median {np.median(chromas):.2f}, worst {max(chromas):.2f}", flush=True)


def cost():
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "in")).mkdir()
        for number in range(COPIES):
            (folder / f"{number}.jpg").write_bytes(camera_jpeg().read_bytes())
        command = [*GRAYPOINT, "correct", folder, "-o", Path(scratch, "out"), "--redo", "--workers", "1"]
        flags = (["--pick", SPOTS[0]], [word for each in SPOTS for word in ("--light", each)])
        runs = np.array([[measure([command + each], 1) for each in flags] for _ in range(ROUNDS)])
    (one, one_mb), (two, two_mb) = runs.min(0)
    print(f"a pick: {1000 * one / COPIES:.0f} ms, {one_mb:.0f} MB")
    print(f"two lights: {two / one:.2f} times as long, {two_mb - one_mb:.0f} MB more")


colour()
cost()
