"""One photo's work, as any worker does it: it ends in a staged file, never under a final name."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

from graypoint import models
from graypoint.caution import Caution
from graypoint.corrector import Corrector
from graypoint.daemon.inbox import folded
from graypoint.daemon.sidecars.instructions import Card, Instructions
from graypoint.daemon.sidecars.lookup import beside_its_sidecar
from graypoint.daemon.work import old_records
from graypoint.daemon.work.digests import Content, digest
from graypoint.daemon.work.identity import Identity, Previous, identify
from graypoint.daemon.work.made_with import MadeWith, settings_key
from graypoint.engine import threads
from graypoint.errors import IncompletePhotoError, ModelError, PhotoError, PickError, is_out_of_memory
from graypoint.photos import formats
from graypoint.photos.formats import Options
from graypoint.photos.formats.fingerprint import fingerprint
from graypoint.photos.photo import Buffer
from graypoint.photos.pipeline import Report, correct_bytes, estimate_file, read_reference
from graypoint.photos.shoot import frame_of
from graypoint.picks import Measurement
from graypoint.shoots import AutoEstimate, Frame
from graypoint.storage import FileAttributes, Stamp, content_hash, explain, stamp_of, write_named

Cause = Literal["photo", "incomplete", "surroundings", "crash"]
"""What a failure is put down to, which decides when it is tried again."""
Goal = Literal["output", "report", "identity", "estimate", "frame", "nothing"]
"""Only the first stages a file. `report` is for a dry run, `estimate` for a series, and `frame` for a shoot."""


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
    goal: Goal = "output"
    threads: int = 1
    identity: Identity | None = None
    """What an earlier job found in this file."""
    is_untouched: bool = False
    """Whether the stamps say that the file is the one that `previous` was made from."""
    may_have_moved: bool = False
    may_keep_output: bool = False
    """Whether the previous output may stand, if it was made from the same input."""
    redo: bool = False
    made_with: MadeWith | None = None
    """This and the following are for the ledger."""
    stamp: Stamp | None = None
    stamp_key: str = ""
    sidecar_stamp: Stamp | None = None
    has_own_sidecar: bool = False
    warnings: tuple[str, ...] = ()
    local: bool = True
    estimate: tuple[str, AutoEstimate] | None = None
    """What a shoot's first pass found, with the hash of the file that it found it in."""

    @property
    def corrector(self) -> Corrector:
        return load_corrector(self.model, self.caution).with_local(self.local)

    @property
    def writes_lut(self) -> bool:
        """A LUT is renewed with its output, unless a person has asked for a correction that no LUT holds."""
        recipe = self.instructions.recipe
        is_uniform = recipe.local is False or (len(recipe.groups) < 2 and recipe.local is not True)
        has_lut = self.previous is not None and self.previous.has_lut
        return self.with_lut or (has_lut and is_uniform)


@dataclass(frozen=True)
class Outcome:
    """With neither a report nor an error, the output is current as it is."""

    report: Report | None = None
    input_key: str = ""
    """A digest of the content of the photo and its reference, and of the instructions."""
    identity: Identity | None = None
    output_hash: str = ""
    card: Card | None = None
    error: str = ""
    cause: Cause = "photo"
    frame: Frame | None = None
    model_key: str = ""
    settings_keys: tuple[str, ...] = ()
    output_fingerprint: str | None = None


def settings_keys(model: str, caution: Caution, options: Options, *, local: bool = True) -> tuple[str, ...]:
    """One for the model's file and, if it is a shipped one, one for its name."""
    corrector = load_corrector(model, caution)
    caution = corrector.effective_caution
    names = filter(None, (corrector.file_digest, models.shipped_name(model)))
    local = local or not corrector.has_map
    return tuple(settings_key(name, caution, options.format, options.quality, local=local) for name in names)


def load_corrector(model: str, caution: Caution = "auto") -> Corrector:
    """One per process, loaded again if the model's file changes."""
    return _corrector(model, stamp_of(models.locate(model))).with_caution(caution)


@lru_cache(2)
def _corrector(model: str, version: object) -> Corrector:
    return Corrector(model)


@lru_cache(32)
def _identify_reference(path: Path, version: object, options: Options) -> Identity:
    return identify(formats.load(path, options), path.name, None, may_skip_decoding=False)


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
    except Exception as error:  # a fault of ours must not stop the other photos
        if is_out_of_memory(error):
            words = "there is not enough memory for it. Free some, use fewer `workers`, or scale it down."
            return Outcome(error=f"{name}: {words}", cause="crash")
        return Outcome(error=f"{name}: graypoint failed on it ({error!r}). Please report this.", cause="crash")


def write_failure(name: str, error: Exception) -> Outcome:
    return Outcome(error=f"{name}: its output cannot be written {explain(error)}", cause="surroundings")


def _correct(job: Job) -> Outcome:
    if job.goal == "nothing":
        return Outcome(input_key=job.previous.input_key if job.previous else "", identity=job.identity)
    if job.goal == "identity":
        identity = _identify(job, formats.load(job.source, job.options))
        with suppress(PickError):  # a ledger of format 1 remembered no card, and this job may be the photo's only one
            return Outcome(identity=identity, card=_card(job) if job.is_untouched else None)
        return Outcome(identity=identity)
    if job.instructions.error:
        return Outcome(error=job.instructions.error)
    if job.goal == "output":
        return _output(job, formats.load(job.source, job.options))
    if job.goal == "report":
        return Outcome(_corrected(job, formats.load(job.source, job.options), _card(job))[1])
    corrector, recipe = job.corrector, job.instructions.recipe
    if job.goal == "estimate":
        return Outcome(Report("", False, estimate_file(corrector.for_recipe(recipe), job.source, job.options), ()))
    data = formats.load(job.source, job.options)
    frame = frame_of(corrector, job.source, recipe, _reference(job, _card(job)), job.options, data)
    return Outcome(identity=Identity(Content.of(data), None), frame=frame)


def _identify(job: Job, data: bytes) -> Identity:
    previous = job.previous
    found = identify(data, job.source.name, previous, may_skip_decoding=job.may_have_moved)
    if previous is None or previous.picture is not None:
        return found
    if previous.content is None:
        card = _identify_reference(job.reference, stamp_of(job.reference), job.options) if job.reference else None
        asked = job.instructions.key, card.content.hash if card else None
        found = old_records.by_time(found, previous, FileAttributes.of(job.source).mtime_ns, asked)
    if found.is_previous or job.is_untouched:
        return replace(found, is_previous=True)
    return old_records.by_output(found, previous, lambda: b"".join(_corrected(job, data, _card(job))[0]))


def _output(job: Job, data: bytes) -> Outcome:
    previous, content, card = job.previous, Content.of(data), _card(job)
    input_key = digest(content.hash, job.instructions.key, card.content if card else None)
    # A batch does not look at the file again, so it may have changed since it was decided on.
    decided_on = job.identity.content if job.identity else previous and previous.content
    is_previous = decided_on == content and (job.identity is None or job.identity.is_previous)
    if previous and job.may_keep_output and previous.input_key == input_key:
        return Outcome(None, input_key, Identity(content, previous.picture, is_previous=True), card=card)
    parts, report = _corrected(job, data, card)
    write_named(job.staged, parts, FileAttributes.of(job.source))  # a cluster may run a job twice
    return Outcome(
        report,
        input_key,
        Identity(content, report.picture, is_previous, fingerprint=fingerprint([data], job.name)),
        content_hash(parts),
        card,
        model_key=job.corrector.digest,
        settings_keys=settings_keys(job.model, job.caution, job.options, local=job.local),
        output_fingerprint=fingerprint(parts, job.name),
    )


def _corrected(job: Job, data: bytes, card: Card | None) -> tuple[list[Buffer], Report]:
    recipe = job.instructions.recipe
    corrector = job.corrector.for_recipe(recipe)
    estimate = None
    if job.estimate and corrector.digest == job.corrector.digest and job.estimate[0] == content_hash([data]):
        estimate = job.estimate[1]
    reference = _reference(job, card)
    return correct_bytes(
        corrector, data, job.source.name, recipe, job.options, reference, job.writes_lut, job.converts_gray, estimate
    )


def _reference(job: Job, card: Card | None) -> Path | Measurement | None:
    """The file if it is as it was measured, since reading it also gives the warnings about its spots."""
    if card is None or (job.reference and not card.retagged):
        return job.reference
    return card.reading


def _card(job: Job) -> Card | None:
    how, stamp = job.instructions, job.sidecar_stamp
    moves_with_its_folder = how.is_for_folder and folded(beside_its_sidecar(how).reference) == folded(how.reference)
    sidecar = (stamp.inode, stamp.mtime_ns, how.key) if stamp and moves_with_its_folder else None
    if job.reference is None:
        return how.card and replace(how.card, sidecar=sidecar or how.card.sidecar)
    corrector, now = job.corrector.for_recipe(how.recipe), stamp_of(job.reference)
    try:
        found = _identify_reference(job.reference, now, job.options)
    except PhotoError as error:
        raise PickError(f"the reference cannot be used. {error}") from error
    picture, last = found.picture.hash if found.picture else "", how.last_card
    if last and last.picture == picture and last.content != found.content.hash:
        return replace(last, retagged=now, sidecar=sidecar)
    reading, _ = read_reference(corrector, job.reference, how.recipe, job.options)
    assert reading is not None
    return Card(reading, found.content.hash, picture, sidecar=sidecar)
