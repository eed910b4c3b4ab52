"""Sync on shoots whose camera auto varies from frame to frame: python -m benchmarks.colour.sync [MODEL...]

Each frame of the `auto` runs gets a further cast of its own, with heavy tails, so that neighbours differ by 0.23 RMS
on each axis, as they do at real events. Each picked gray is a little off. Picked photos are left out of the scores.
"""

import csv
import sys
from dataclasses import replace

import numpy as np

from benchmarks.common import DATA
from graypoint import Corrector, Recipe, models
from graypoint.auto.prior import ExifFacts, prior_of
from graypoint.auto.visibility import shows_in
from graypoint.method import SHOULDER, TOE
from graypoint.photos.shoot import solve_shoot
from graypoint.shoots import AutoEstimate, Frame, look_of
from graypoint.training.datasets import read_srgb
from graypoint.training.evaluation.metrics import delta_e

FURTHER_CAST = 0.14
PICK_ERROR = 0.06
FIVE_PICKS = (9, 28, 47, 66, 85)
SINGLE_PICKS = range(6, 96, 12)
NEARBY = 20


def shifted(colours, logits):
    odds = (colours + TOE) / (1 + SHOULDER - colours) * np.exp([logits[0], 0, logits[1]])
    return np.clip(odds / (odds + 1) * (1 + TOE + SHOULDER) - TOE, 0, 1)


def run_scores(corrector, rows, has_exif, rng):
    """For each way, a row for each photo: its ΔE2000 as it came, on auto alone, and synced."""
    frames = []
    pairs = []
    picks = []
    for n, row in enumerate(rows):
        cast = rng.standard_t(4, 2) / 2**0.5 * FURTHER_CAST
        gray = np.array([*bytes.fromhex(row["gray"][1:])]) / 255
        wrong = np.rint(255 * shifted(read_srgb(DATA / "shoots" / row["input"]) / 255, cast)).astype(np.uint8)
        exif = (
            ExifFacts(1e9 + 20 * n, brightness=6 + rng.normal(0, 0.7), is_auto_balance=True)
            if has_exif
            else ExifFacts()
        )
        found = corrector.estimate(wrong, prior=prior_of(exif))
        estimate = AutoEstimate.of(found, look_of(wrong), exif, is_copied=not shows_in(wrong, found, corrector))
        frames.append(Frame(f"{n}", estimate))
        pairs.append((wrong, read_srgb(DATA / "shoots" / row["truth"])))
        picks.append(tuple(shifted(gray, cast + rng.normal(0, PICK_ERROR, 2))))

    def error(n, recipe=None):
        wrong, right = pairs[n]
        if recipe:
            own = frames[n].auto_estimate
            matrix = corrector.picked(recipe.cast).matrix if recipe.rgb else own.matrix
            wrong = corrector.apply(wrong, matrix, map=own.map if recipe.has_map(by_default=True) else None)
        return delta_e(wrong / np.float32(255), right / np.float32(255)).mean()

    def synced(numbers, picked, group=""):
        given = [(replace(frames[n], pick=picks[n] if n in picked else None, group=group), Recipe()) for n in numbers]
        return solve_shoot(given, corrector)

    before = [(error(n), error(n, Recipe())) for n in range(len(rows))]

    def scored(solved, picked, near):
        return [
            (*before[n], error(n, solved[f"{n}"].recipe)) for n in map(int, solved) if n not in picked and n in near
        ]

    everything = range(len(rows))
    single = []
    groups = synced(everything, ())
    for at in SINGLE_PICKS:
        members = [n for n in everything if groups[f"{n}"].group == groups[f"{at}"].group]
        single += scored(synced(members, [at], "one"), [at], range(at - NEARBY, at + NEARBY))
    return {
        "five picks, everything": scored(synced(everything, FIVE_PICKS), FIVE_PICKS, everything),
        "one pick, its group": single,
    }


with (DATA / "shoots" / "pairs.csv").open() as file:
    autos = [row for row in csv.DictReader(file) if row["kind"] == "auto"]
for model in sys.argv[1:] or (models.DEFAULT, "learned"):
    for has_exif in (False, True):
        rng = np.random.default_rng(100)
        runs = sorted({row["shoot"] for row in autos})
        found = [
            run_scores(Corrector(model), [row for row in autos if row["shoot"] == run], has_exif, rng) for run in runs
        ]
        for way in found[0]:
            original, alone, result = np.array([row for each in found for row in each[way]]).T
            worse = (result > original + 2).mean()
            print(
                f"{model}, {'dim EXIF' if has_exif else 'no EXIF'}, {way}: as they came {original.mean():.2f}, "
                f"alone {alone.mean():.2f}, synced {result.mean():.2f} "
                f"({1 - result.mean() / alone.mean():.0%} better), "
                f"{worse:.0%} worse by 2",
                flush=True,
            )
