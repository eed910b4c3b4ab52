"""What the scene classifier spares, and what it costs: python -m benchmarks.colour.scenes [MODEL...]

`caution: 1` is the same model without the classifier. No picture has EXIF.
"""

import sys

import numpy as np

from benchmarks.common import CAMERA_JPEG, DATA, seconds
from graypoint import Corrector, models
from graypoint.auto import scenes
from graypoint.colour import delta_e
from graypoint.method import sample
from graypoint.training.casts.renderer import Mix
from graypoint.training.datasets import find_photos, read_srgb

MOVED = 3
"""The ΔE2000 from which a photo counts as moved."""


def score(first, second):
    return delta_e(first[::2, ::2] / np.float32(255), second[::2, ::2] / np.float32(255)).mean()


def changes(corrector, photos):
    return np.array([score(corrector.correct(each), each) for each in photos])


def photos_in(folder):
    return [read_srgb(each) for each in find_photos(DATA / folder)]


def spared(corrector):
    by_kind = {kind: photos_in(f"scenes/measure/{kind}") for kind in scenes.KINDS}
    for label, model in (("without", corrector.with_caution(1)), ("with", corrector)):
        moved = {kind: (changes(model, photos) > MOVED).mean() for kind, photos in by_kind.items()}
        kinds = ", ".join(f"{kind} {share:.0%}" for kind, share in moved.items())
        print(f"  moved {label} it: {kinds}; mean {np.mean([*moved.values()]):.1%}")


def kept(corrector):
    rng = np.random.default_rng(0)
    casts = DATA / "camera" / "measured_casts.npy"
    sets = {name: photos_in(name) for name in ("scenes/measure/indoor_cast", "everyday", "wild")}
    for folder in ("correct_photos/web", "correct_photos/portraits"):
        sets[f"rendered casts on {folder}"] = [
            np.rint(255 * Mix().draw(rng, casts)(each / 255)).astype(np.uint8) for each in photos_in(folder)
        ]
    for name, photos in sets.items():
        share = changes(corrector, photos).sum() / changes(corrector.with_caution(1), photos).sum()
        print(f"  correction kept on {name}: {share:.1%}")


def as_estimated_in(source, model, photo):
    found = model.estimate(source)
    return model.apply(photo, found.matrix, map=found.map)


def bursts(corrector):
    """The next frame is shifted by a thirtieth each way, and is 4% darker. Both corrections go on the first."""
    photos = photos_in("scenes/measure")
    later = [(0.96 * each[len(each) // 30 :, each.shape[1] // 30 :]).astype(np.uint8) for each in photos]
    for label, model in (("without", corrector.with_caution(1)), ("with", corrector)):
        apart = [
            score(as_estimated_in(first, model, first), as_estimated_in(second, model, first))
            for first, second in zip(photos, later, strict=True)
        ]
        print(f"  two frames apart, {label} it: mean {np.mean(apart):.2f}, worst {max(apart):.1f}, ", end="")
        print(f"{np.mean(np.array(apart) > MOVED):.1%} over {MOVED}")


def speed():
    seen = sample(read_srgb(CAMERA_JPEG))
    default = Corrector(models.WEIGHTED)
    ours, peer = (
        np.median([seconds(action) for _ in range(100)])
        for action in (lambda: scenes.classify(seen, None, 0), lambda: default.estimate_from_colours(seen))
    )
    size = models.SCENES.stat().st_size / 1e6
    print(f"{size:.1f} MB; {1000 * ours:.1f} ms, {ours / peer:.2f} times the small model's estimate")


speed()
for model in sys.argv[1:] or (models.DEFAULT, "learned"):
    print(model)
    for measure in (spared, kept, bursts):
        measure(Corrector(model))
