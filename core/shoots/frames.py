"""What is known of each photo of a shoot, and the order in which they were taken."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from graypoint.auto.casts import to_cast
from graypoint.auto.prior import ExifFacts, Prior
from graypoint.auto.scenes import Scene
from graypoint.correction import MOSTLY_DIVE, Correction
from graypoint.method import Floats, Matrix, Pixels
from graypoint.picks import Colour

_LOOK_SIDE = 64
"""Pixels each way. More do not change so coarse a histogram."""
_NEW_SET_UP_SECONDS = 1800
"""After such a pause, the place or the daylight has probably changed."""
_PAUSE_SECONDS = 120
"""A pause of this length sets two photos as far apart as one photo between them would."""
_OTHER_DAY_SECONDS = 6 * 3600
"""Between file times, which a slow copy also spreads, only this much shows another occasion."""
_LEAST_ORDERLY_SHARE = 0.75
"""File times count only if this share of neighbours have close ones. Otherwise they tell of copying or editing."""
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)(?!\d{7})")
"""As in IMG-20240601-WA0001.jpg, whose messenger has removed the EXIF."""


@dataclass(frozen=True)
class AutoEstimate:
    """One photo's auto estimate: all that a shoot needs of it."""

    matrix: Matrix
    whole: Matrix
    """With a caution of 0."""
    confidence: float
    look: bytes
    """From `look_of`."""
    exif: ExifFacts = field(default_factory=ExifFacts)
    scene_share: float = 1
    """How much of its correction the scene allowed. `matrix` has only that much."""
    is_copied: bool = False
    """Whether `matrix` changes it too little to be applied."""
    cast: Colour = (0.5, 0.5, 0.5)
    """With this and the following, the photo can be corrected without running the model again."""
    scene: Scene | None = None
    map: Floats | None = None
    unevenness: float | None = None
    dive: float = 0

    @classmethod
    def of(cls, found: Correction, look: bytes, exif: ExifFacts, *, is_copied: bool) -> "AutoEstimate":
        """In float32, as the ledger stores it, so that a shoot comes out the same from either."""
        matrix = found.matrix.astype(np.float32)
        whole = matrix if found.whole is None else found.whole.astype(np.float32)
        share = found.scene.share if found.scene else 1
        estimate = cls(matrix, whole, found.confidence, look, exif, share, is_copied)
        return replace(
            estimate, cast=found.cast, scene=found.scene, map=found.map, unevenness=found.unevenness, dive=found.dive
        )

    def as_correction(self, prior: Prior | None) -> Correction:
        return Correction(
            self.cast,
            self.matrix,
            self.confidence,
            whole=self.whole,
            prior=prior,
            scene=self.scene,
            map=self.map,
            unevenness=self.unevenness,
            dive=self.dive,
        )

    @property
    def is_left_for_its_scene(self) -> bool:
        return self.is_copied and self.scene_share < 1

    @property
    def is_dive(self) -> bool:
        return self.dive >= MOSTLY_DIVE


@dataclass(frozen=True)
class Frame:
    name: str
    """With forward slashes. Each folder is a sequence of its own."""
    auto_estimate: AutoEstimate
    pick: Colour | None = None
    group: str = ""
    """Frames that a person has put under one light share a name here."""
    modified: float = 0
    """The file's time, in seconds."""

    @property
    def takes_part(self) -> bool:
        """Whether it gives and takes a light. Under water, the cast changes with every metre."""
        estimate = self.auto_estimate
        if estimate.is_dive:
            return False
        return self.pick is not None or not estimate.is_left_for_its_scene


def look_of(sample: Pixels) -> bytes:
    """The square roots of a coarse colour histogram of 8-bit sRGB pixels."""
    down, across = (-(-side // _LOOK_SIDE) for side in sample.shape[:2])
    colours = sample[::down, ::across].reshape(-1, 3) / np.float32(255)
    places = np.c_[to_cast(colours) * (2.5, 3) + np.array([5, 3]), 3 * colours[:, 1]].astype(int).clip(0, (9, 5, 2))
    counts = np.bincount(places @ (18, 3, 1), minlength=180)
    return bytes(np.rint(255 * np.sqrt(counts / len(colours))).astype(np.uint8))


@dataclass(frozen=True)
class Order:
    frames: list[Frame]
    """Sequence by sequence."""
    sequence: Pixels
    """[n]: each one's sequence, by number. Nothing passes from one to another."""
    position: Floats
    """[n]: one further for each photo, and more after a pause."""
    follows_soon: Pixels
    """[n]: whether EXIF says that it was taken shortly after the one before."""

    def __getitem__(self, part: slice) -> "Order":
        return Order(self.frames[part], self.sequence[part], self.position[part], self.follows_soon[part])


def in_order(frames: Sequence[Frame]) -> Order:
    """A change of folder, camera, flash or balance mode, or a long pause, starts a new sequence."""
    ordered = sorted(frames, key=lambda each: (_sequence_of(each), *in_time(each)))
    starts = [True]
    pauses = [math.inf]
    file_gaps = np.abs(np.diff([each.modified for each in ordered]))
    has_file_times = (file_gaps < _NEW_SET_UP_SECONDS).sum() >= _LEAST_ORDERLY_SHARE * len(file_gaps)
    for last, this in pairwise(ordered):
        before = last.auto_estimate.exif.seconds
        now = this.auto_estimate.exif.seconds
        pause = math.inf if before is None or now is None else abs(now - before)
        if math.isfinite(pause):
            is_new_set_up = pause > _NEW_SET_UP_SECONDS
        else:
            is_later_file = has_file_times and abs(this.modified - last.modified) > _OTHER_DAY_SECONDS
            is_new_set_up = is_later_file or _date_in_name(last) != _date_in_name(this)
        starts.append(_sequence_of(last) != _sequence_of(this) or (is_new_set_up and not this.group))
        pauses.append(pause)
    seconds = np.array(pauses)
    steps = 1 + np.where(np.isfinite(seconds), np.minimum(seconds, _NEW_SET_UP_SECONDS) / _PAUSE_SECONDS, 0)
    # A time that is the same to the letter says that the clock was not set, or that the tag was copied.
    return Order(ordered, np.cumsum(starts), np.cumsum(steps), (seconds > 0) & (seconds < _PAUSE_SECONDS))


def in_time(frame: Frame) -> tuple[float, str]:
    """By capture time, or else by name, with 9 before 10."""
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(12), frame.name.casefold())
    return frame.auto_estimate.exif.seconds or 0, padded


def _date_in_name(frame: Frame) -> tuple[str, ...]:
    found = _DATE_IN_NAME.search(frame.name.rpartition("/")[2])
    return found.groups() if found else ()


def _sequence_of(frame: Frame) -> tuple[str, str, str, bool, str, bool]:
    exif = frame.auto_estimate.exif
    if frame.group:
        return frame.group, "", "", False, "", False
    return "", frame.name.rpartition("/")[0], exif.camera, exif.flash, exif.balance, exif.seconds is None
