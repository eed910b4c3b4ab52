"""One photo's work, as any worker does it: it ends in a staged file, never under a final name."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from graypoint import models
from graypoint.corrector import Corrector
from graypoint.daemon.sidecars.lookup import Card, Instructions
from graypoint.daemon.work.digests import Content, digest
from graypoint.engine import threads
from graypoint.errors import IncompletePhotoError, ModelError, PhotoError, PickError
from graypoint.photos import formats
from graypoint.photos.formats import Options
from graypoint.photos.pipeline import Report, correct_bytes, estimate_file, read_reference
from graypoint.photos.shoot import frame_of
from graypoint.prior import Caution
from graypoint.shoots import Frame
from graypoint.storage import FileAttributes, content_hash, explain, file_hash, stamp_of, write_named

Cause = Literal["photo", "incomplete", "surroundings", "crash"]
"""What a failure is put down to, which decides when it is tried again."""
_AUTO = (Instructions().key, None)


@dataclass(frozen=True)
class Previous:
    """The output that was last made under a photo's name."""

    output: Path
    input_key: str
    content: Content | None
    """Of its original. Ledger format 1 did not record it."""
    reusable: bool
    """Whether it may stand, if it was made from the same input."""
    is_kept_as_asked: bool = False
    """Whether it stands for the same photo whatever its recipe, which ledgers before format 4 did not record."""
    has_lut: bool = False

    def is_of(self, content: Content, mtime_ns: int) -> bool:
        if self.content:
            return self.content.hash == content.hash
        return (stamp := stamp_of(self.output)) is not None and stamp.mtime_ns == mtime_ns

    def was_made_from(self, content: Content, mtime_ns: int, asked: tuple[str | None, ...]) -> bool:
        """Format 1 mixed the photo's time into the key. Its output bears that time, should the photo be touched."""
        if self.content:
            return self.input_key == digest(content.hash, *asked)
        stamp = stamp_of(self.output)
        return any(self.input_key == digest(content.hash, t, *asked) for t in (mtime_ns, stamp and stamp.mtime_ns))


@dataclass(frozen=True)
class Job:
    name: str
    """The photo's name in the ledger and the outbox."""
    source: Path
    staged: Path
    instructions: Instructions
    reference: Path | None
    model: str
    options: Options
    caution: Caution = "auto"
    with_lut: bool = False
    converts_gray: bool = False
    previous: Previous | None = None
    goal: Literal["output", "estimate", "frame"] = "output"
    """The others stage nothing. They give the auto correction for a series, or the frame for a shoot."""
    threads: int = 1
    otherwise: "Job | None" = None
    """What to do if the photo is not the one that `previous` shows."""
    made_with: "MadeWith | None" = None
    """This and `stamp_key` are for the ledger."""
    stamp_key: str = ""
    redo: bool = False


@dataclass(frozen=True, slots=True)
class MadeWith:
    """What an output was made with, and who asked for that."""

    recipe: str
    """As the text of a sidecar."""
    model: str | None
    """None for an output that is older than ledger format 4."""
    caution: Caution
    flag: Literal["flag", "series", "shoot"] | None
    sidecar: str
    is_archived: bool
    sidecar_key: str
    """A digest of the sidecar that governed the photo, even if a flag overruled it."""
    last_choice: float
    """When the page had last chosen a model. Only a later choice has the output redone."""

    @classmethod
    def of(cls, job: Job, sidecar_key: str, last_choice: float) -> "MadeWith":
        how, recipe = job.instructions, job.instructions.recipe
        model, caution = recipe.model or job.model, job.caution if recipe.caution is None else recipe.caution
        return cls(how.key, model, caution, how.flag, how.sidecar, how.is_archived, sidecar_key, last_choice)

    @lru_cache(256)  # noqa: B019 - thousands of photos share a few
    def readable(self) -> dict[str, Any]:
        asked_by = self.flag or ("sidecar" if self.sidecar else "default")
        model = {"model": self.model, "caution": self.caution if self.model else None}
        return {"recipe": json.loads(self.recipe), **model, "asked_by": asked_by, "sidecar": self.sidecar or None}


@dataclass(frozen=True)
class Outcome:
    """With neither a report nor an error, the output is current as it is."""

    report: Report | None = None
    input_key: str = ""
    """A digest of the content of the photo and its reference, and of the instructions."""
    content: Content | None = None
    output_hash: str = ""
    same_shot: bool = True
    """Whether the previous output, if there is one, shows this photo and not another of its name."""
    card: Card | None = None
    error: str = ""
    cause: Cause = "photo"
    frame: Frame | None = None
    model_key: str = ""
    followed: Literal["job", "otherwise", "ledger"] = "job"
    """Whose instructions the output has."""


def load_corrector(model: str, caution: Caution = "auto") -> Corrector:
    """One per process, loaded again if the model's file changes."""
    return _corrector(model, stamp_of(models.locate(model))).with_caution(caution)


@lru_cache(2)
def _corrector(model: str, version: object) -> Corrector:
    return Corrector(model)


@lru_cache(32)
def _reference_hash(path: Path, version: object) -> str:
    return file_hash(path)


def run_job(job: Job) -> Outcome:
    """Never raises for a bad photo, sidecar or disk: the outcome says what went wrong."""
    name = job.source.name
    try:
        with threads.using(job.threads):
            return _correct(job)
    except PickError as error:
        sidecar = job.instructions.sidecar.rpartition("/")[2]
        return Outcome(error=f"{sidecar}: {error}" if sidecar else str(error))
    except IncompletePhotoError as error:
        return Outcome(error=str(error), cause="incomplete")
    except (PhotoError, ModelError) as error:
        passing = isinstance(error, ModelError) or getattr(error.__cause__, "errno", None)
        return Outcome(error=str(error), cause="surroundings" if passing else "photo")
    except OSError as error:
        return write_failure(name, error)
    except MemoryError:
        return Outcome(error=f"{name}: there is not enough memory for it. Free some, or scale it down.", cause="crash")
    except Exception as error:  # a fault of ours must not stop the other photos
        return Outcome(error=f"{name}: graypoint failed on it ({error!r}). Please report this.", cause="crash")


def write_failure(name: str, error: Exception) -> Outcome:
    return Outcome(error=f"{name}: its output cannot be written {explain(error)}", cause="surroundings")


def _correct(job: Job) -> Outcome:
    instructions, previous = job.instructions, job.previous
    if job.goal != "output":
        corrector = load_corrector(job.model, job.caution)
        if job.goal == "estimate":
            found = estimate_file(corrector.for_recipe(instructions.recipe), job.source, job.options)
            return Outcome(Report("", False, found, ()))
        reference = instructions.card.reading if instructions.card else job.reference
        return Outcome(frame=frame_of(corrector, job.source, instructions.recipe, reference, job.options))
    if instructions.error and not (job.otherwise or (previous and previous.is_kept_as_asked)):
        return Outcome(error=instructions.error)
    data = formats.load(job.source, job.options)
    if not job.otherwise or (previous and previous.content and previous.content.is_start_of(data)):
        return _output(job, data)
    with suppress(PickError):  # its metadata may be all that has changed
        if (outcome := _output(job, data)).same_shot and not outcome.error:
            return outcome
    return replace(_output(job.otherwise, data), followed="otherwise")


def _output(job: Job, data: bytes) -> Outcome:
    instructions, previous, recipe = job.instructions, job.previous, job.instructions.recipe
    configured = load_corrector(job.model, job.caution)
    corrector, attributes = configured.for_recipe(recipe), FileAttributes.of(job.source)
    content, card = Content.of(data), _card(job, corrector)
    asked = instructions.key, card.content if card else None
    outcome = Outcome(input_key=digest(content.hash, *asked), content=content, card=card)

    def was_made_with(*asked: str | None) -> bool:
        return previous is not None and previous.was_made_from(content, attributes.mtime_ns, asked)

    if previous and previous.reusable:
        if was_made_with(*asked):
            return replace(outcome, followed="ledger" if job.otherwise else "job")
        if previous.is_kept_as_asked and previous.is_of(content, attributes.mtime_ns):
            return replace(outcome, input_key=previous.input_key, followed="ledger")
    if instructions.error:
        return Outcome(error=instructions.error)
    renews_lut = previous is not None and previous.has_lut and len(recipe.groups) < 2
    reference = job.reference or (card.reading if card else None)
    parts, report = correct_bytes(
        corrector, data, job.source.name, recipe, job.options, reference, job.with_lut or renews_lut, job.converts_gray
    )
    write_named(job.staged, parts, attributes)  # a cluster may run a job twice
    same_shot = not previous or was_made_with(*asked) or was_made_with(*_AUTO) or _follows(previous, data, job)
    report = report if same_shot or job.with_lut else replace(report, lut="")
    return replace(
        outcome, report=report, output_hash=content_hash(parts), same_shot=same_shot, model_key=configured.digest
    )


def _card(job: Job, corrector: Corrector) -> Card | None:
    if job.reference is None:
        return job.instructions.card
    reading, _ = read_reference(corrector, job.reference, job.instructions.recipe, job.options)
    assert reading is not None
    return Card(reading, _reference_hash(job.reference, stamp_of(job.reference)))


def _follows(previous: Previous, data: bytes, job: Job) -> bool:
    """Whether the photo is the previous one: the same file, its finished copy, or the same pixels."""
    if previous.content and previous.content.is_start_of(data):
        return True
    try:
        old, new = (formats.read_photo(each, job.options) for each in (previous.output, job.staged))
    except PhotoError:
        return False
    return old.has_pixels_of(new)
