"""One photo's work, as any worker does it: it ends in a staged file, never under a final name."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

from graypoint.daemon.inbox import folded
from graypoint.daemon.sidecars.instructions import Card, Instructions
from graypoint.daemon.sidecars.lookup import beside_its_sidecar
from graypoint.daemon.work.digests import Content, digest
from graypoint.daemon.work.identity import Identity, Previous, identify
from graypoint.daemon.work.model import Model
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
Goal = Literal["output", "changed output", "identity", "estimate", "frame", "nothing"]
"""`changed output` keeps the previous one if its input is the same. `estimate` is for a series, `frame` for a shoot."""


@dataclass(frozen=True)
class Job:
    name: str
    """The photo's name in the ledger and the outbox."""
    source: Path
    staged: Path | None
    """None in a dry run, which makes the output and drops it."""
    instructions: Instructions
    reference: Path | None
    model: Model
    options: Options
    goal: Goal = "output"
    with_lut: bool = False
    converts_gray: bool = False
    threads: int = 1
    previous: Previous | None = None
    """What the output of this name was made from, unless the file is known to be another photo."""
    likely: Previous | None = None
    """What the file is expected to hold: as an earlier job found, or as its inode suggests."""
    sidecar_stamp: Stamp | None = None
    estimate: tuple[str, AutoEstimate] | None = None
    """What a shoot's first pass found, with the hash of the file that it found it in."""

    def identify(self, data: bytes) -> "Outcome":
        return Outcome(identity=identify(data, self.source.name, self.previous, self.likely))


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
    model_digest: str = ""
    output_fingerprint: str | None = None
    previous: Previous | None = None
    """That of the job, if the worker has found out what it lacked."""


@lru_cache(32)
def _identify_reference(path: Path, version: object, options: Options) -> Identity:
    return identify(formats.load(path, options), path.name)


def run_job(job: Job) -> Outcome:
    """Never raises for a bad photo, sidecar or disk: the outcome says what went wrong."""
    name = job.source.name
    try:
        with threads.using(job.threads):
            return _correct(job)
    except PickError as error:
        return _refusal(job, error)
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


def _refusal(job: Job, error: PickError) -> Outcome:
    sidecar = job.instructions.sidecar.rpartition("/")[2]
    return Outcome(error=f"{sidecar}: {error}" if sidecar else str(error))


def _correct(job: Job) -> Outcome:
    if job.goal == "nothing":
        return Outcome(input_key=job.previous.input_key if job.previous else "")
    if job.goal == "identity":
        return job.identify(formats.load(job.source, job.options))
    if job.instructions.error:
        return Outcome(error=job.instructions.error, identity=_identity_if_readable(job))
    if job.goal == "estimate":
        estimate = estimate_file(job.model.load(), job.source, job.options)
        return Outcome(Report(format="", converted=False, correction=estimate, notes=()))
    data = formats.load(job.source, job.options)
    if job.goal == "frame":
        reference = _reference(job, card_of(job))
        frame = frame_of(job.model.load(), job.source, job.instructions.recipe, reference, job.options, data)
        return Outcome(identity=Identity(Content.of(data), None), frame=frame)
    try:
        return _output(job, data)
    except PickError as error:
        return replace(_refusal(job, error), identity=_identity_if_readable(job))


def _identity_if_readable(job: Job) -> Identity | None:
    """A file that fails on its sidecar may be a renamed photo, whose record says how that sidecar is meant."""
    if job.previous:
        return None
    try:
        return identify(formats.load(job.source, job.options), job.source.name, likely=job.likely)
    except PhotoError:
        return None


def _output(job: Job, data: bytes) -> Outcome:
    previous = job.previous
    content = Content.of(data)
    card = card_of(job)
    input_key = digest(content.hash, job.instructions.key, card.content if card else None)
    if previous and job.goal == "changed output" and previous.input_key == input_key:
        return Outcome(None, input_key, Identity(content, previous.picture, is_previous=True), card=card)

    parts, report = corrected(job, data, card)
    if job.staged:
        write_named(job.staged, parts, FileAttributes.of(job.source))  # a cluster may run a job twice
    decided_on = job.likely or previous  # a batch does not look at the file again, so it may have changed since
    is_previous = previous is not None and decided_on is not None and decided_on.content == content
    return Outcome(
        report,
        input_key,
        Identity(content, report.picture, is_previous, fingerprint([data], job.name), report.taken),
        content_hash(parts),
        card,
        model_digest=job.model.load().digest,
        output_fingerprint=fingerprint(parts, job.name),
    )


def corrected(job: Job, data: bytes, card: Card | None) -> tuple[list[Buffer], Report]:
    estimate = None
    if job.estimate and job.estimate[0] == content_hash([data]):
        estimate = job.estimate[1]
    return correct_bytes(
        job.model.load(),
        data,
        job.source.name,
        job.instructions.recipe,
        job.options,
        _reference(job, card),
        with_lut=job.with_lut,
        converts_gray=job.converts_gray,
        estimate=estimate,
    )


def _reference(job: Job, card: Card | None) -> Path | Measurement | None:
    """The file if it is as it was measured, since reading it also gives the warnings about its spots."""
    if card is None or (job.reference and not card.retagged):
        return job.reference
    return card.reading


def card_of(job: Job) -> Card | None:
    """What the spots in its reference give, as measured now or as remembered."""
    how = job.instructions
    stamp = job.sidecar_stamp
    moves_with_its_folder = how.is_for_folder and folded(beside_its_sidecar(how).reference) == folded(how.reference)
    sidecar = (stamp.inode, stamp.mtime_ns, how.key) if stamp and moves_with_its_folder else None
    if job.reference is None:
        return how.card and replace(how.card, sidecar=sidecar or how.card.sidecar)
    corrector = job.model.for_recipe(how.recipe).load()
    now = stamp_of(job.reference)
    try:
        found = _identify_reference(job.reference, now, job.options)
    except PhotoError as error:
        raise PickError(f"the reference cannot be used. {error}") from error
    picture = found.picture.hash if found.picture else ""
    last = how.last_card
    if last and last.picture == picture and last.content != found.content.hash:
        return replace(last, retagged=now, sidecar=sidecar)
    reading, _ = read_reference(corrector, job.reference, how.recipe, job.options)
    assert reading is not None
    return Card(reading, found.content.hash, picture, sidecar=sidecar)
