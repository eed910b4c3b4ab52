"""The largest step of the output as the cast sweeps: python -m benchmarks.colour.smoothness [MODEL...]

Both log ratios run over ±0.5 in steps of 0.0025, along 11 lines each way. A step is the mean ΔE2000
between the outputs of neighbouring casts, on the colours of the demo photo.
"""

import sys

import numpy as np

from graypoint import Corrector, models
from graypoint.method import phi
from graypoint.training.demo import demo_photos
from graypoint.training.evaluation.metrics import delta_e

photo = demo_photos()[1][::12, ::12]
terms = phi(photo.reshape(-1, 3) / 255)
sweep = np.arange(-200, 201) * 0.0025
lines = [np.stack([sweep, 0 * sweep, 0 * sweep + other], 1)[:, ::way] for other in sweep[::40] for way in (1, -1)]
dither = np.random.default_rng(0).random((*photo.shape[:2], 1))
balanced = 0.6 * photo * (photo.mean() / photo.mean((0, 1)))

for name in sys.argv[1:] or models.WHITE_BALANCE:
    corrector = Corrector(name)
    largest = {}
    for how in ("pick", "auto"):
        for line in lines:
            if how == "pick":
                found = [corrector.estimate(photo, 0.5 * gains) for gains in np.exp(line)]
            else:
                found = [
                    corrector.estimate((balanced * gains + dither).clip(0, 255).astype(np.uint8))
                    for gains in np.exp(line)
                ]
            outputs = np.array([np.clip(terms @ each.matrix.T, 0, 1) for each in found], np.float32)
            largest[how] = max(largest.get(how, 0), delta_e(outputs[1:], outputs[:-1]).mean(1).max())
    print(f"{name}: pick {largest['pick']:.2f}, auto {largest['auto']:.2f}")
