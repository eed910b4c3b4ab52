"""White paper, charts and faded prints: python -m benchmarks.colour.white_chart_faded [paper|charts|faded|speed ...]"""

import csv
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import CAMERA_JPEG, DATA, seconds
from graypoint import Corrector, Recipe
from graypoint.colour import delta_e, to_encoded, to_lab, to_linear
from graypoint.corrector import auto_for_paper
from graypoint.errors import PickError
from graypoint.measuring import chart, chart_detector
from graypoint.measuring.fitting import Upright
from graypoint.measuring.paper import find_paper
from graypoint.method import sample
from graypoint.photos import correct_file
from graypoint.training.casts.renderer import Mix
from graypoint.training.datasets import find_photos, read_srgb
from graypoint.training.restoration import fading

PAPER = {
    "charts/00.jpg": (0.8, 0.65),
    "charts/02.jpg": (0.53, 0.85),
    "charts/03.jpg": (0.5, 0.86),
    "charts/04.jpg": (0.43, 0.88),
    "charts/05.jpg": (0.47, 0.85),
    "charts/06.jpg": (0.5, 0.85),
    "charts/07.jpg": (0.5, 0.24),
    "charts/08.jpg": (0.52, 0.85),
    "charts/09.jpg": (0.5, 0.16),
    "charts/10.jpg": (0.5, 0.25),
    "charts/15.jpg": (0.92, 0.5),
    "charts/16.jpg": (0.5, 0.12),
    "charts/19.jpg": (0.8, 0.6),
    "charts/32.jpg": (0.2, 0.2),
    "charts/33.jpg": (0.65, 0.5),
    "charts/34.jpg": (0.6, 0.25),
    "charts/45.jpg": (0.5, 0.9),
}
"""Photos of pages and backdrops, each with a place on the paper. The places are model-labelled."""


def on_paper(corrector, photo, across, down):
    """L* and chroma of a place, before and after."""
    x = int(across * photo.shape[1])
    y = int(down * photo.shape[0])
    results = photo, corrector.correct(photo, Recipe(white="auto"))
    labs = [to_lab(each[y - 5 : y + 6, x - 5 : x + 6].mean((0, 1)) / 255) for each in results]
    return [number for lab in labs for number in (lab[0], np.hypot(*lab[1:]))]


def paper():
    corrector = Corrector()
    rng = np.random.default_rng(1)
    found = {"as shot": [], "under rendered casts": []}
    for name, place in PAPER.items():
        photo = read_srgb(DATA / name)
        found["as shot"].append(on_paper(corrector, photo, *place))
        print(f"  {name}: L* and chroma", *(f"{each:.1f}" for each in found["as shot"][-1]))
        for cast in (Mix().draw(rng, DATA / "camera" / "measured_casts.npy") for _ in range(10)):
            tinted = np.rint(255 * cast(photo / 255)).astype(np.uint8)
            found["under rendered casts"].append(on_paper(corrector, tinted, *place))
    for label, rows in found.items():
        reached = sum(lightness >= 92 and chroma < 2.5 for *_, lightness, chroma in rows)
        print(f"paper {label}, L* and chroma before and after:", np.mean(rows, 0).round(1), end=" ")
        print(f"white in {reached} of {len(rows)}")
    for folder in ("correct_photos/web", "scenes/measure/one_colour", "scenes/measure/sunset"):
        photos = find_photos(DATA / folder)
        with_paper = sum(find_paper(sample(read_srgb(each)), auto_for_paper) is not None for each in photos)
        print(f"  found in {with_paper} of {len(photos)} photos of {folder}")


def error_of_a_linear_fit(colours):
    """The classic 3×3 matrix in linear light, with each patch left out in turn."""
    shot = to_linear(colours)
    wanted = to_linear(chart.PUBLISHED)
    others = ~np.eye(24, dtype=bool)
    shown = [shot[~each][0] @ np.linalg.lstsq(shot[each], wanted[each], rcond=None)[0] for each in others]
    return delta_e(to_encoded(np.clip(shown, 0, 1)), chart.PUBLISHED).mean()


def charts():
    errors = []
    detections = Counter()
    for row in csv.DictReader((DATA / "charts" / "manifest.csv").open()):
        photo = read_srgb(DATA / "charts" / row["file"])
        picture = Upright(photo, sample(photo), 255, auto_for_paper)
        corners = np.array(row["corners"].split(), float).reshape(-1, 2)
        if len(corners):
            found = chart.fit_chart(corners, picture.patch, row["file"])
            as_shot = delta_e(found.colours, chart.PUBLISHED).mean()
            errors.append([as_shot, error_of_a_linear_fit(found.colours), found.errors.mean(), found.after])
        outcome = "not detected"
        for candidate in chart_detector.candidates(photo, 255):
            try:
                chart.fit_chart(candidate, picture.patch, row["file"])
            except PickError:
                outcome = "refused"
                continue
            apart = np.linalg.norm(candidate[:, None] - corners, axis=2).min(1).max() if len(corners) else np.inf
            outcome = "found" if apart < 0.1 * np.ptp(candidate, axis=0).max() else f"accepted elsewhere: {row['file']}"
            break
        detections[outcome] += 1
    print(
        f"{len(errors)} charts: as shot, linear 3×3, M on all 24, M on the clean patches:", np.mean(errors, 0).round(2)
    )
    print(" ", dict(detections))


def faded():
    models = {"the default": Corrector(), "faded": Corrector("faded")}
    photos = [read_srgb(each)[::2, ::2] / 255 for each in find_photos(DATA / "correct_photos" / "web")]
    kinds = {"lost dye": fading.lost_dye, "washed out": fading.washed_out, "not faded": lambda colours, _: colours}
    for kind, fade in kinds.items():
        rng = np.random.default_rng(1)
        errors = {}
        for photo in photos:
            truth = fading.stretched(photo, alike=True)
            scan = np.rint(255 * fade(photo, rng)).astype(np.uint8)
            results = {"uncorrected": scan / 255, "a stretch": fading.stretched(scan / 255, alike=False)}
            results |= {name: model.correct(scan) / 255 for name, model in models.items()}
            framed = np.pad(scan, [(12, 12), (12, 12), (0, 0)], constant_values=rng.choice([4, 250]))
            results["faded, in a border"] = models["faded"].correct(framed)[12:-12, 12:-12] / 255
            for name, result in results.items():
                errors.setdefault(name, []).append([delta_e(result, each).mean() for each in (truth, photo)])
        print(f"{kind}:", ", ".join(f"{name} {np.mean(each, 0)[0]:.2f}" for name, each in errors.items()))
        worse = np.mean(np.array(errors["faded"])[:, 0] > np.array(errors["uncorrected"])[:, 0] + 2)
        print(f"  worse than uncorrected by 2: {worse:.1%}. From the unstretched photo:", end=" ")
        print(", ".join(f"{name} {np.mean(errors[name], 0)[1]:.2f}" for name in ("a stretch", "faded")))


def speed():
    """The camera's JPEG, on paper with a camera's noise, and with a chart laid over it."""
    pixels = read_srgb(CAMERA_JPEG).copy()
    pixels[:600], pixels[-600:], pixels[:, :900], pixels[:, -900:] = [(200, 190, 170)] * 4
    pixels[800:1600, 1000:2200] = (chart.PUBLISHED * (230, 210, 190)).reshape(4, 6, 3).repeat(200, 0).repeat(200, 1)
    recipes = {
        "a pick": Recipe(points=((1500, 1500),)),
        "white and black": Recipe(white=((50, 50),), black=((2100, 1500),)),
        "white auto": Recipe(white="auto"),
        "chart": Recipe(chart=((1100, 900), (2100, 900), (2100, 1500), (1100, 1500))),
        "faded": Recipe(model="faded"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "in.jpg")
        target = Path(scratch, "out.jpg")
        noisy = (pixels + np.random.default_rng(0).normal(0, 2, (*pixels.shape[:2], 1))).clip(0, 255).astype(np.uint8)
        Image.fromarray(noisy).save(source, quality=97, subsampling=1)
        rounds = [
            [seconds(lambda each=each: correct_file(source, target, each)) for each in recipes.values()]
            for _ in range(15)
        ]
    best = np.min(rounds, 0)
    print("times a pick:", ", ".join(f"{name} {each / best[0]:.2f}" for name, each in zip(recipes, best, strict=True)))


for part in sys.argv[1:] or ("paper", "charts", "faded", "speed"):
    {"paper": paper, "charts": charts, "faded": faded, "speed": speed}[part]()
