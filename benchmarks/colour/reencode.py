"""How HEIC and AVIF files grow at strength 0, and how close they stay: python -m benchmarks.colour.reencode

It takes the public data's real files, and its `wild/` photos saved at the encoders' default and at a lower quality.
"""

import io
import statistics

import numpy as np
import pillow_heif
from PIL import Image

from benchmarks.common import DATA
from graypoint import Corrector, Recipe
from graypoint.photos import formats, pipeline
from graypoint.photos.pipeline import correct_bytes


def sources(format):
    extensions = (".heic", ".hif") if format == "heic" else (".avif",)
    for path in sorted((DATA / "formats").iterdir()):
        if path.suffix in extensions and "_pq_" not in path.name and "200mp" not in path.name:
            yield path.read_bytes()
    for number, path in enumerate(sorted((DATA / "wild").iterdir())):
        picture = Image.open(path).convert("RGB")
        file = io.BytesIO()
        if format == "heic":
            pillow_heif.from_pillow(picture).save(file, quality=(50, 40)[number % 2])
        else:
            picture.save(file, "AVIF", quality=(75, 60)[number % 2])
        yield file.getvalue()


pipeline.VISIBLE = 0  # or they would be left as they were
for format in ("heic", "avif"):
    growths = []
    decibels = []
    for data in sources(format):
        output = b"".join(correct_bytes(Corrector(), data, "a", Recipe(strength=0))[0])
        before, after = (formats.decode(each, "a") for each in (data, output))
        growths.append(len(output) / len(data))
        decibels.append(10 * np.log10(before.peak**2 / np.mean((before.pixels.astype("f") - after.pixels) ** 2)))
    print(
        f"{format}, {len(growths)} files: median {statistics.median(growths):.2f}×, most {max(growths):.2f}×;", end=" "
    )
    print(f"PSNR median {statistics.median(decibels):.1f} dB, least", *np.sort(decibels)[:3].round(1))
