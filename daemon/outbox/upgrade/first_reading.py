"""Recognises a photo whose record, from before format 5, lacks its picture. The record is whole from then on."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.asked import Asked, Part, compose
from graypoint.daemon.sidecars.parser import key_of
from graypoint.daemon.work import Identity, Job, Outcome, Previous, digest
from graypoint.daemon.work.identity import identify
from graypoint.daemon.work.job import card_of, corrected
from graypoint.errors import PhotoError, PickError
from graypoint.method import phi
from graypoint.photos import formats
from graypoint.photos.metadata import exif
from graypoint.photos.photo import Photo
from graypoint.storage import FileAttributes, stamp_of

_MOST_PIXELS_EACH_WAY = 700
_BLOCK = 8
"""Pixels each way, over which the noise of compression evens out."""
_LARGEST_RESIDUAL = 8 / 255
"""In any block. Whatever has moved between two frames leaves more."""


@dataclass(frozen=True, kw_only=True)
class FirstReading(Job):
    output: Path
    is_untouched: bool
    """Whether the stamps say that the file is the one that the output was made from."""

    def identify(self, data: bytes) -> Outcome:
        assert self.previous is not None
        found = identify(data, self.source.name, self.previous, self.likely)
        previous = self._by_time(found) if self.previous.content is None else self._by_content(found)
        if previous:
            card = None
            with suppress(PickError):  # format 1 remembered no card, and this job may be the photo's only one
                card = card_of(self) if self.is_untouched else None
            return Outcome(identity=replace(found, is_previous=True), card=card, previous=previous)
        previous = None if found.is_previous else self._by_output(found, data)
        return Outcome(identity=replace(found, is_previous=found.is_previous or bool(previous)), previous=previous)

    def _by_content(self, found: Identity) -> Previous | None:
        assert self.previous is not None
        return replace(self.previous, picture=found.picture) if self.previous.content == found.content else None

    def _by_time(self, found: Identity) -> Previous | None:
        """Format 1 has no hash of the content. It mixed the photo's time into the key, and the output has that time."""
        assert self.previous is not None
        time = FileAttributes.of(self.source).mtime_ns
        output = stamp_of(self.output)
        times = (time, output.mtime_ns) if output else (time,)
        reference = None
        with suppress(PickError):
            reference = card_of(self) if self.reference else None
        for request in ((self.instructions.key, reference.content if reference else None), ("{}", None)):
            if any(self.previous.input_key == digest(found.content.hash, each, *request) for each in times):
                return Previous(digest(found.content.hash, *request), found.content, found.picture)
        if self.is_untouched or (output and output.mtime_ns == time):
            return Previous(self.previous.input_key, found.content, found.picture)
        return None

    def _by_output(self, found: Identity, data: bytes) -> Previous | None:
        """For a file that has changed since. It is the same photo if correcting it gives its output's picture."""
        assert self.previous is not None
        assert found.picture is not None
        try:
            old = formats.read_photo(self.output, self.options)
            then = replace(found.picture, orientation=old.orientation)
            part = Part(text=key_of(self.instructions.recipe))
            as_turned = compose(Asked(part.after(part, then, found.picture)), self.instructions, found.picture)
            parts, _ = corrected(replace(self, instructions=as_turned), data, card_of(self))
            new = formats.decode(b"".join(parts), self.output.name)
        except (PhotoError, PickError):
            return None
        return replace(self.previous, picture=then) if _differ_only_in_colour(new, old) else None


def as_first_reading(job: Job, record: Record, outbox: Path, *, is_untouched: bool) -> Job:
    """The job as it is, unless it is to identify the photo of such a record."""
    if job.goal != "identity" or not record.output or record.picture is not None:
        return job
    model = record.made_with.model if record.made_with else None
    if model and model.exists():
        job = replace(job, model=model)
    return FirstReading(**vars(job), output=outbox / record.output, is_untouched=is_untouched)


def _differ_only_in_colour(new: Photo, old: Photo) -> bool:
    """An earlier release's model gave other colours, so one polynomial may lie between the two."""
    if new.pixels.shape != old.pixels.shape or exif.taken_at(new.exif) != exif.taken_at(old.exif):
        return False
    step = 1 + max(new.pixels.shape) // _MOST_PIXELS_EACH_WAY
    terms = phi(new.pixels[::step, ::step] / new.peak)
    wanted = old.pixels[::step, ::step] / old.peak
    matrix = np.linalg.lstsq(terms.reshape(-1, 11), wanted.reshape(-1, 3), rcond=None)[0]
    residual = (terms @ matrix).clip(0, 1) - wanted
    rows, columns = (length // _BLOCK for length in residual.shape[:2])
    blocks = residual[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK, 3).mean((1, 3))
    return bool(blocks.size and np.abs(blocks).max() < _LARGEST_RESIDUAL)
