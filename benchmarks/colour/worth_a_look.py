"""How many of the worst results are flagged as worth a look: python -m benchmarks.colour.worth_a_look

Each set has its own measure of error, as docs/colour.md gives it. The three are pooled as they are.
"""

import csv
import io

import numpy as np
from PIL import Image

from benchmarks.common import DATA, camera_exif, score_without_lightness
from graypoint import Corrector
from graypoint.colour import delta_e, to_lab
from graypoint.photos.pipeline import correct_bytes
from graypoint.training.datasets import find_pairs, find_photos, read_pair, read_srgb

DIM_LIGHT = 6
corrector = Corrector()


def reviewed(pixels, exif=b""):
    """The result, and whether it is flagged."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", exif=exif, compress_level=0)
    parts, report = correct_bytes(corrector, file.getvalue(), "photo.png")
    result = np.asarray(Image.open(io.BytesIO(b"".join(parts))))
    return result, report.doubt is not None and report.doubt.code is not None


def everyday(exif):
    with (DATA / "everyday" / "boxes.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    for row in rows:
        result, is_flagged = reviewed(read_srgb(DATA / "everyday" / row["photo"]), exif)
        box = result[int(row["top"]) : int(row["bottom"]), int(row["left"]) : int(row["right"])]
        yield np.hypot(*to_lab(box.mean((0, 1)) / 255)[1:]), is_flagged


def pairs(name, score):
    for wrong, right in map(read_pair, find_pairs(DATA / name)):
        result, is_flagged = reviewed(wrong)
        yield score(result, right), is_flagged


def distance(result, truth):
    return delta_e(result / 255, truth / 255).mean()


def report(label, rows):
    errors, is_flagged = np.array(rows).T
    is_worst = errors >= np.quantile(errors, 0.9)
    caught = is_flagged[is_worst].mean()
    print(f"{label}: {is_flagged.mean():.1%} of {len(rows)} flagged, {caught:.0%} of the worst {is_worst.sum()} caught")


others = [*pairs("mixed", score_without_lightness), *pairs("pairs", distance)]
report("everyday, mixed and pairs", [*everyday(b""), *others])
report("the same, with everyday in dim light", [*everyday(camera_exif(DIM_LIGHT)), *others])
report("thumbs", [*pairs("thumbs", distance)])
for name in ("cube", "web"):
    flags = [reviewed(read_srgb(path))[1] for path in find_photos(DATA / "correct_photos" / name)]
    print(f"correct_photos/{name}: {np.mean(flags):.1%} of {len(flags)} flagged")
