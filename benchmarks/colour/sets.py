"""The colour figures that `graypoint evaluate` does not give: python -m benchmarks.colour.sets [MODEL...]

Picks by level, harm to skin, crop disagreement, what the confidence is worth, series, and adapting to five pairs.
"""

import csv
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.common import DATA
from graypoint import Corrector, Recipe, models
from graypoint.colour import to_lab
from graypoint.training import Settings
from graypoint.training.casts.renderer import Mix
from graypoint.training.datasets import find_pairs, find_photos, photos_as_pairs, read_pair, read_srgb
from graypoint.training.evaluation.metrics import delta_e
from graypoint.training.tables.adaptation import adapt
from graypoint.training.train import sample_of_pair


def score(first, second):
    return float(delta_e(first / np.float32(255), second / np.float32(255)).mean())


def per_scene(scored):
    scenes = defaultdict(list)
    for pair, value in scored:
        scenes[pair.scene].append(value)
    return np.mean([np.mean(each) for each in scenes.values()])


def picks(corrector):
    scored = defaultdict(list)
    chromas = []
    for pair in (each for each in find_pairs(DATA / "pairs") if each.point):
        wrong, right = read_pair(pair)
        x, y = pair.point
        result = corrector.correct(wrong, Recipe(points=(pair.point,)))
        patch = np.s_[max(0, y - 2) : y + 3, max(0, x - 2) : x + 3]
        scored["bright" if wrong[patch].mean((0, 1)).max() > 0.8 * 255 else "others"].append(
            (pair, score(result, right))
        )
        chromas.append(np.hypot(*to_lab(result[patch].mean((0, 1)) / 255)[1:]))
    means = ", ".join(f"{name} {per_scene(each):.2f}" for name, each in scored.items())
    return f"{means}; the spot's chroma at most {max(chromas):.2f}"


def skin(corrector):
    faces = [read_srgb(each)[77:134, 71:121] for each in find_photos(DATA / "correct_photos" / "portraits")]
    harm = np.array(
        [score(corrector.correct(each), each) for each in sorted(faces, key=lambda f: to_lab(f / 255)[..., 0].mean())]
    )
    return f"{harm.mean():.2f}; darkest to lightest third " + ", ".join(
        f"{each.mean():.2f}" for each in np.array_split(harm, 3)
    )


def crops(corrector):
    scores = []
    for photo in map(read_srgb, find_photos(DATA / "wild")):
        quarter = photo.shape[1] // 4
        left = corrector.correct(photo[:, : 3 * quarter])
        right = corrector.correct(photo[:, quarter:])
        scores.append(score(left[:, quarter:], right[:, : 2 * quarter]))
    return f"{np.mean(scores):.2f}, at worst {max(scores):.2f}"


def confidence(corrector):
    sets = {name: find_pairs(DATA / name) for name in ("pairs", "thumbs")}
    sets |= {name: photos_as_pairs(DATA / "correct_photos" / name) for name in ("cube", "web")}
    rows = {}
    for name, pairs in sets.items():
        found = ((corrector.estimate(wrong), wrong, right) for wrong, right in map(read_pair, pairs))
        rows[name] = [
            (each.confidence, score(corrector.apply(wrong, each.matrix, map=each.map), right))
            for each, wrong, right in found
        ]
    lines = []
    rows["all"] = [row for each in rows.values() for row in each]
    for name, each in rows.items():
        sure, errors = np.array(sorted(each, key=lambda row: row[0])).T
        unsure, worst = (some[: len(errors) // 5].sum() / errors.sum() for some in (errors, np.sort(errors)[::-1]))
        lines.append(f"{name}: median {np.median(sure):.2f}, least sure fifth {unsure:.0%} (worst fifth {worst:.0%})")
    return "\n    " + "\n    ".join(lines)


def series(corrector):
    """Ten Cube+ scenes at a time, under one rendered cast."""
    rng = np.random.default_rng(0)
    photos = [*map(read_srgb, find_photos(DATA / "correct_photos" / "cube"))]
    alone = []
    pooled = []
    for group in rng.permutation(len(photos))[:200].reshape(-1, 10):
        cast = Mix().draw(rng, DATA / "camera" / "measured_casts.npy")
        pairs = [(np.rint(255 * cast(photos[n] / 255)).astype(np.uint8), photos[n]) for n in group]
        matrix = corrector.estimate_series(wrong for wrong, _ in pairs).matrix
        alone += [score(corrector.correct(wrong), right) for wrong, right in pairs]
        pooled += [score(corrector.apply(wrong, matrix), right) for wrong, right in pairs]
    return f"each alone {np.mean(alone):.2f}, pooled {np.mean(pooled):.2f}"


def adapting(name):
    """Five pairs of each camera of `thumbs/` adapt the model, and that camera's other pairs score it."""
    with (DATA / "thumbs" / "pairs.csv").open() as file:
        cameras = [row["camera"] for row in csv.DictReader(file)]
    samples = [sample_of_pair(Settings(name), each)[0] for each in enumerate(find_pairs(DATA / "thumbs"))]
    unchanged = np.eye(1, 12).repeat(3, 0)
    results = []
    for look, warmth in (("as they are", 0), ("with warmer truths", 0.25)):
        errors = []
        for camera in sorted(set(cameras)):
            own = [each for each, its in zip(samples, cameras, strict=True) if its == camera]
            own = [
                replace(each, right=each.right + each.right * (1 - each.right) * [warmth, 0, -warmth]) for each in own
            ]
            own = [own[n] for n in np.random.default_rng(0).permutation(len(own))]
            adaptation = adapt(own[:5]).adaptation
            errors += [(each.error(unchanged), each.error(adaptation)) for each in own[5:]]
        results.append("{}: {:.2f} before, {:.2f} after".format(look, *np.mean(errors, 0)))
    return "; ".join(results)


for model in sys.argv[1:] or models.WHITE_BALANCE:
    print(model)
    for measure in (picks, skin, crops, confidence, series):
        print(f"  {measure.__name__}: {measure(Corrector(model))}", flush=True)
    if model in models.NAMES:
        print(f"  adapting: {adapting(model)}")
