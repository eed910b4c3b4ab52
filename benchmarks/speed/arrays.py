"""A 12-megapixel array on one thread, against the NumPy statement: python -m benchmarks.speed.arrays [CAMERA.jpg]"""

import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import psutil

from benchmarks.common import camera_pixels, peak_mb, seconds
from graypoint import Corrector, models
from graypoint.export import reference
from graypoint.export.parameters import read_parameters

image = camera_pixels()
process = psutil.Process()
Path("/proc/self/clear_refs").write_text("5")  # forget the peak that decoding left
before = peak_mb(process)
corrector = Corrector(models.WEIGHTED).with_caution(0)
corrector.correct(image)
extra = peak_mb(process) - before - image.nbytes / 1e6
model = read_parameters("gray-world")
ours = []
plain = []
for _ in range(6):  # in turns, so that both meet the same moods of the machine
    ours += [seconds(lambda: corrector.correct(image)) for _ in range(3)]
    plain.append(seconds(lambda: reference.correct(model, image)))
ours = min(ours)
plain = min(plain)
print(f"graypoint {1000 * ours:.0f} ms, NumPy {1000 * plain:.0f} ms: {plain / ours:.1f} times faster")
print(f"memory beyond input and output, with loading the model: {extra:.0f} MB")
for name in models.NAMES:
    estimator = Corrector(name).with_caution(0)  # so that no step is skipped
    took = min(seconds(lambda each=estimator: each.estimate(image)) for _ in range(20))
    print(f"{name}: the estimate takes {1000 * took:.1f} ms; the file has {models.locate(name).stat().st_size:,} bytes")
