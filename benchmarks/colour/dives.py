"""Real dive photos, and dry ones that are taken for a dive: python -m benchmarks.colour.dives [SHEET.png]

The sheet shows each dive, a plain white balance, a stretch of each channel, and the default.
"""

import sys

import numpy as np
from PIL import Image

from benchmarks.common import DATA
from graypoint import Corrector, models
from graypoint.auto.estimate import Auto
from graypoint.colour import delta_e
from graypoint.method import sample
from graypoint.training.datasets import find_pairs, find_photos, read_pair, read_srgb
from graypoint.training.restoration.fading import stretched

CELL = (128, 96)
DIVES_ACROSS = 3
default = Corrector()
ways = {
    "uncorrected": lambda dive: dive,
    "a plain white balance": default.with_caution(1).correct,
    "a stretch": lambda dive: np.rint(255 * stretched(dive / 255, alike=False)).astype(np.uint8),
    "the default": default.correct,
}


def share_of_dive(photo):
    return Auto(sample(photo), prior=None, screenshot=0).dive_share(default)


pairs = [*map(read_pair, find_pairs(DATA / "underwater"))]
sheet = Image.new("RGB", (CELL[0] * len(ways) * DIVES_ACROSS, CELL[1] * -(-len(pairs) // DIVES_ACROSS)))

for column, (name, correct) in enumerate([*ways.items(), ("underwater", Corrector(models.UNDERWATER).correct)]):
    results = [correct(dive) for dive, _ in pairs]
    errors = [delta_e(result / 255, truth / 255).mean() for result, (_, truth) in zip(results, pairs, strict=True)]
    print(f"{name}: {np.mean(errors):.2f}")
    for number, result in enumerate(results if name in ways else ()):
        row, place = divmod(number, DIVES_ACROSS)
        sheet.paste(Image.fromarray(result).resize(CELL), ((place * len(ways) + column) * CELL[0], row * CELL[1]))
if len(sys.argv) > 1:
    sheet.save(sys.argv[1])

shares = np.array([share_of_dive(dive) for dive, _ in pairs])
print(
    f"of {len(pairs)} dives, {(shares == 1).sum()} are corrected as one in full, and {(shares == 0).sum()} not at all"
)
for folder in ("correct_photos", "everyday", "scenes/measure", "wild"):
    taken = {path: share_of_dive(read_srgb(path)) for path in find_photos(DATA / folder)}
    found = {path.name: round(share, 2) for path, share in taken.items() if share}
    print(f"{folder}: {len(found)} of {len(taken)} get any of a dive's correction: {found}")
