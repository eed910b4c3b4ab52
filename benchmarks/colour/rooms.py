"""Auto in real rooms, in mixed light and on warm subjects: python -m benchmarks.colour.rooms [--sheets DIR] [MODEL...]

With --sheets, it also writes contact sheets of the largest changes and the worst results.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

from benchmarks.common import DATA, camera_exif, corrected_as_file, score_without_lightness
from graypoint import Corrector, models
from graypoint.colour import delta_e, to_lab
from graypoint.training.datasets import find_photos, read_srgb

WARM_SUBJECTS = {  # model-labelled, from a contact sheet of `correct_photos/web`
    "wood": "cid22_0052 cid22_0074 cid22_0171 cid22_0219 coco_0114",
    "fur": "cid22_0097 cid22_0134 cid22_0145 coco_0138",
    "food": "cid22_0103 cid22_0124 cid22_0208 cid22_0213 cid22_0230 coco_0072",
    "sand": "cid22_0060 cid22_0086 cid22_0108 coco_0104 coco_0123",
}
LIGHTS = {"no EXIF": b"", "dim light": camera_exif(light_value=6)}
WORSE = 2
"""In CIELAB chroma."""
TILE = (320, 240)
COLUMNS = 3
ROWS = 5


def rows_of(file):
    with file.open() as lines:
        return list(csv.DictReader(lines))


def colours_of(pixels):
    """a* and b*, [n, 2]."""
    return to_lab(pixels[::2, ::2] / np.float32(255)).reshape(-1, 3)[:, 1:]


def spread(pixels):
    return np.sqrt(colours_of(pixels).var(0).sum())


def mean_chroma(pixels):
    return np.hypot(*colours_of(pixels).T).mean()


def box_chroma(pixels, row):
    left, top, right, bottom = (int(row[side]) for side in ("left", "top", "right", "bottom"))
    return np.hypot(*to_lab(pixels[top:bottom, left:right].mean((0, 1)) / 255)[1:])


def change(before, after):
    return delta_e(before[::2, ::2] / np.float32(255), after[::2, ::2] / np.float32(255)).mean()


def everyday(corrector):
    rows = rows_of(DATA / "everyday" / "boxes.csv")
    photos = [read_srgb(DATA / "everyday" / row["photo"]) for row in rows]
    before = np.array([*map(box_chroma, photos, rows)])
    for light, exif in LIGHTS.items():
        results = [corrected_as_file(corrector, each, exif) for each in photos]
        after = np.array([*map(box_chroma, results, rows)])
        kept = np.mean([spread(result) / spread(photo) for result, photo in zip(results, photos, strict=True)])
        worse = (after > before + WORSE).sum()
        print(f"  everyday, {light}: {before.mean():.2f} to {after.mean():.2f}", end="; ")
        print(f"{worse} of {len(rows)} worse by {WORSE}; {kept:.1%} of the spread kept")
    yield "everyday-worst", photos, results, after - before
    yield "everyday-largest", photos, results, [*map(change, photos, results)]


def mixed(corrector):
    rows = rows_of(DATA / "mixed" / "pairs.csv")
    photos = [read_srgb(DATA / "mixed" / row["input"]) for row in rows]
    truths = [read_srgb(DATA / "mixed" / row["truth"]) for row in rows]
    results = [corrector.correct(each) for each in photos]
    scores = [*map(score_without_lightness, results, truths)]
    print(f"  mixed, with no click and no EXIF: {np.mean(scores):.2f}")
    yield "mixed", photos, results, scores


def warm_subjects(corrector):
    folder = DATA / "correct_photos" / "web"
    kinds = {
        kind: [read_srgb(folder / f"{name}.jpg") for name in names.split()] for kind, names in WARM_SUBJECTS.items()
    }
    kinds["fur"].append(skimage.data.chelsea())
    photos = [photo for some in kinds.values() for photo in some]
    kind_of = np.array([kind for kind, some in kinds.items() for _ in some])
    for light, exif in LIGHTS.items():
        results = [corrected_as_file(corrector, each, exif) for each in photos]
        kept = np.array([*map(mean_chroma, results)]) / np.array([*map(mean_chroma, photos)])
        by_kind = ", ".join(f"{kind} {kept[kind_of == kind].mean():.0%}" for kind in kinds)
        print(f"  chroma kept by warm subjects, {light}: {by_kind}; all {kept.mean():.0%}, the least {kept.min():.0%}")
        yield f"warm-{light.replace(' ', '-')}", photos, results, -kept


def correct_photos(corrector):
    photos = [read_srgb(each) for each in find_photos(DATA / "correct_photos" / "web")]
    results = [corrector.correct(each) for each in photos]
    changes = np.array([*map(change, photos, results)])
    print(f"  correct web photos: {(changes > 3).sum()} of {len(photos)} moved by over 3")
    yield "web-largest", photos, results, changes


def contact_sheet(photos, results, badness):
    """Before and after, the worst first."""
    width, height = TILE
    sheet = Image.new("RGB", (COLUMNS * 2 * width, ROWS * height), "#777")
    for place, number in enumerate(np.argsort(badness)[::-1][: COLUMNS * ROWS]):
        row, column = divmod(place, COLUMNS)
        pair = Image.fromarray(np.hstack([photos[number], results[number]]))
        pair.thumbnail((2 * width - 8, height - 4))
        sheet.paste(pair, (column * 2 * width, row * height))
    return sheet


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("models", nargs="*", default=(models.DEFAULT, models.WEIGHTED, "learned"))
parser.add_argument("--sheets", type=Path, metavar="DIR")
arguments = parser.parse_args()
for model in arguments.models:
    print(model)
    for measure in (everyday, mixed, warm_subjects, correct_photos):
        for title, *shown in measure(Corrector(model)):
            if arguments.sheets:
                arguments.sheets.mkdir(parents=True, exist_ok=True)
                contact_sheet(*shown).save(arguments.sheets / f"{Path(model).stem}-{title}.png")
