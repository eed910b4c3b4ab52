"""Shoots corrected together, and mild casts: their colour on the public data, and the time that grouping takes.

python -m benchmarks.colour.shoots [MODEL...]
"""

import csv
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.common import DATA, seconds
from graypoint import Corrector, Recipe, models
from graypoint.auto.casts import to_cast
from graypoint.colour import to_lab
from graypoint.photos import Options
from graypoint.photos.shoot import frame_of, in_shoot
from graypoint.shoots import solve
from graypoint.training.datasets import read_srgb
from graypoint.training.evaluation.metrics import delta_e

KINDS = ("preset", "auto", "right")
PICKED = (10, 29, 48, 67, 86)
TUNED_ON = ("02", "03", "04", "07", "10", "11")
NEAR = 12
"""Photos each way from a pick."""
OTHER_LIGHT = 0.1
"""A cast that is just visible."""


def rows_of(file):
    with file.open() as lines:
        return list(csv.DictReader(lines))


def frames_of(corrector, paths):
    return [replace(frame_of(corrector, path, Recipe(), None, Options()), name=f"{n}") for n, path in enumerate(paths)]


def run_scores(corrector, rows, harms):
    """The mean ΔE2000 of one run, by each way of correcting it. It adds to `harms`."""
    frames = frames_of(corrector, [DATA / "shoots" / row["input"] for row in rows])
    pairs = [[read_srgb(DATA / "shoots" / row[key]) for key in ("input", "truth")] for row in rows]
    autos = [Recipe()] * len(rows)
    picks = [
        Recipe(rgb=tuple(bytes.fromhex(row["gray"][1:]))) if n in PICKED else Recipe() for n, row in enumerate(rows, 1)
    ]

    def corrected(wrong, frame, recipe):
        """As `correct --shoot` does it, without running the model again."""
        own = frame.auto_estimate
        matrix = own.matrix if recipe.is_auto else corrector.picked(recipe.cast).adjusted(recipe).matrix
        return corrector.apply(wrong, matrix, map=own.map if recipe.has_map(by_default=True) else None)

    def error(number, recipe):
        wrong, right = pairs[number]
        return delta_e(corrected(wrong, frames[number], recipe) / 255, right / 255).mean()

    def score(recipes):
        return np.mean([error(number, recipe) for number, recipe in enumerate(recipes)])

    def together(recipes, names):
        named = [
            replace(frame, name=f"{n}", pick=each.cast) for frame, n, each in zip(frames, names, recipes, strict=True)
        ]
        verdicts = solve(named, corrector)
        return [in_shoot(each, verdicts[frame.name].colour) for each, frame in zip(recipes, named, strict=True)]

    def harm_of_single_picks():
        """For each photo near a pick that was made under another light, by how much that makes it worse."""
        grays = [tuple(bytes.fromhex(row["gray"][1:])) for row in rows]
        lights = to_cast(np.array(grays) / 255)
        numbers = range(len(rows))
        without = [error(number, recipe) for number, recipe in enumerate(together(autos, numbers))]
        for picked in numbers[::6]:
            recipes = together([*autos[:picked], Recipe(rgb=grays[picked]), *autos[picked + 1 :]], numbers)
            for number in numbers[max(0, picked - NEAR) : picked + NEAR + 1]:
                if np.linalg.norm(lights[number] - lights[picked]) > OTHER_LIGHT:
                    yield error(number, recipes[number]) - without[number]

    harms.extend(harm_of_single_picks())
    return {
        "uncorrected": score([Recipe(strength=0, rgb=(128, 128, 128))] * len(rows)),
        "alone": score(autos),
        "--shoot": score(together(autos, range(len(rows)))),
        "shuffled": score(together(autos, np.random.default_rng(0).permutation(len(rows)))),
        "five picks, alone": score(picks),
        "five picks, --shoot": score(together(picks, range(len(rows)))),
    }


def shoots(corrector):
    runs = defaultdict(list)
    for row in rows_of(DATA / "shoots" / "pairs.csv"):
        runs[row["shoot"], row["kind"]].append(row)
    harms = []
    scores = {key: run_scores(corrector, rows, harms) for key, rows in runs.items()}

    def by_kind(way, wanted):
        chosen = [
            [each[way] for (run, its), each in scores.items() if its == kind and wanted(run[:2])] for kind in KINDS
        ]
        return " ".join(f"{np.mean(each):.2f}" for each in chosen)

    for way in next(iter(scores.values())):
        halves = [by_kind(way, each) for each in (bool, TUNED_ON.__contains__, lambda run: run not in TUNED_ON)]
        worst = max(each[way] / each["five picks, alone" if "picks" in way else "alone"] for each in scores.values())
        print(f"  {way:20} all {halves[0]} | tuned on {halves[1]} | held out {halves[2]} | worst run ×{worst:.3f}")
    with_picks = [
        each["five picks, --shoot"] / each["--shoot"] for (_, kind), each in scores.items() if kind == "preset"
    ]
    print(f"  the worst preset run with picks, against --shoot without: ×{max(with_picks):.3f}")
    print(f"  a pick under a neighbouring light: {np.mean(np.array(harms) > 2):.1%} of {len(harms)} photos worse by 2")


def everyday(corrector):
    rows = rows_of(DATA / "everyday" / "boxes.csv")
    paths = [DATA / "everyday" / row["photo"] for row in rows]
    frames = frames_of(corrector, paths)
    verdicts = solve(frames, corrector)
    ways = {
        "uncorrected": [Recipe(strength=0)] * len(rows),
        "auto": [Recipe()] * len(rows),
        "caution 0": [Recipe(caution=0)] * len(rows),
        "as one shoot": [in_shoot(Recipe(), verdicts[each.name].colour) for each in frames],
    }

    def chroma(row, path, recipe):
        left, top, right, bottom = (int(row[side]) for side in ("left", "top", "right", "bottom"))
        return np.hypot(
            *to_lab(corrector.correct(read_srgb(path), recipe)[top:bottom, left:right].mean((0, 1)) / 255)[1:]
        )

    print(
        "  everyday:",
        ", ".join(f"{way} {np.mean([*map(chroma, rows, paths, each)]):.2f}" for way, each in ways.items()),
    )
    return frames


def grouping(corrector, frames):
    for count in (10_000, 100_000):
        many = [
            replace(frames[n // 7 % len(frames)], name=f"{n}", pick=None if n % 50 else (0.6, 0.5, 0.4))
            for n in range(count)
        ]
        print(f"  grouping {count:,} photos: {seconds(lambda many=many: solve(many, corrector)):.2f} s")


for model in sys.argv[1:] or models.WHITE_BALANCE:
    print(model, "(preset, auto, right)")
    shoots(corrector := Corrector(model))
    grouping(corrector, everyday(corrector))
