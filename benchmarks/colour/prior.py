"""What EXIF does under `caution: auto`: python -m benchmarks.colour.prior [MODEL...]

Each photo is saved as a PNG with a camera's EXIF, and takes the path of any file.
"""

import sys

import numpy as np

from benchmarks.common import DATA, camera_exif, corrected_as_file
from graypoint import Corrector, models
from graypoint.training.casts.renderer import Mix
from graypoint.training.datasets import read_srgb
from graypoint.training.evaluation.metrics import delta_e

OUTDOORS = {  # model-labelled, from a contact sheet
    "cid22": """
        0 2 3 8 10 11 14 15 16 19 23 24 29 31 32 33 35 36 37 39 40 42 44 49 53 54 56 60 63 65 67 68 70 73 75 76 85
        86 88 89 90 94 96 97 98 99 100 104 106 107 108 114 115 119 121 122 128 129 130 131 132 133 134 145 148 165
        166 167 171 172 175 177 188 189 191 195 201 204 207 209 210 212 214 216 217 224 229 232 234 235 236 240""",
    "coco": "1 6 8 15 18 23 42 50 52 60 61 62 70 80 83 85 89 91 101 104 123 128",
}
DAYLIGHT = camera_exif(light_value=14)
GROSS = 8
"""The least ΔE2000 of a cast that counts as gross."""


def score(first, second):
    return delta_e(first[::2, ::2] / np.float32(255), second[::2, ::2] / np.float32(255)).mean()


def with_gross_cast(photo, rng):
    for _ in range(100):
        cast = Mix().draw(rng, DATA / "camera" / "measured_casts.npy")
        if score(wrong := np.rint(255 * cast(photo / 255)).astype(np.uint8), photo) >= GROSS:
            break
    return wrong


def daylight(corrector):
    names = (f"{source}_{number:0>4}.jpg" for source, numbers in OUTDOORS.items() for number in numbers.split())
    photos = [read_srgb(DATA / "correct_photos" / "web" / name) for name in names]
    rng = np.random.default_rng(0)
    wrong = [with_gross_cast(each, rng) for each in photos]
    before = np.mean([*map(score, wrong, photos)])
    for label, exif in (("no EXIF", b""), ("daylight", DAYLIGHT)):
        changes = np.array([score(corrected_as_file(corrector, each, exif), each) for each in photos])
        after = np.mean(
            [score(corrected_as_file(corrector, each, exif), right) for each, right in zip(wrong, photos, strict=True)]
        )
        print(
            f"  {len(photos)} outdoor photos, {label}: mean change {changes.mean():.2f}, {(changes > 3).sum()} over 3, "
            f"{(changes == 0).sum()} copied; gross casts {before:.1f} to {after:.1f}, {1 - after / before:.0%} removed"
        )


for model in sys.argv[1:] or (models.DEFAULT, models.WEIGHTED, "learned"):
    print(model)
    daylight(Corrector(model))
