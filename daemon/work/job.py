"""One photo's work, as any worker does it: it ends in a staged file, never under a final name."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

import xxhash

from graypoint import models
from graypoint.corrector import Corrector
from graypoint.daemon.inbox.listing import stamp_of
from graypoint.daemon.sidecars.governing import Instructions
from graypoint.errors import IncompletePhotoError, ModelError, PhotoError, PickError
from graypoint.files import write_atomically
from graypoint.photos.formats import files as formats
from graypoint.photos.formats.files import Options
from graypoint.photos.photo import Buffer
from graypoint.photos.pipeline import Report, correct_bytes

Cause = Literal["photo", "incomplete", "surroundings", "crash"]
"""What a failure is put down to, which decides when it is tried again."""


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
    with_lut: bool = False
    made_from: str = ""
    """What the present output was made from. If that still holds, nothing is done."""


@dataclass(frozen=True)
class Outcome:
    """With neither a report nor an error, the output is current as it is."""

    report: Report | None = None
    made_from: str = ""
    output_hash: str = ""
    error: str = ""
    cause: Cause = "photo"


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def content_hash(parts: Iterable[Buffer]) -> str:
    """XXH3-128: it only has to tell files apart, and SHA-256 would add 2% to every photo."""
    hasher = xxhash.xxh3_128()
    for part in parts:
        hasher.update(part)
    return hasher.hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return content_hash(iter(lambda: file.read(2**20), b""))


def load_corrector(model: str) -> Corrector:
    """One per process, loaded again if the model's file changes."""
    return _corrector(model, stamp_of(models.locate(model)))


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
    reason = getattr(error, "strerror", None) or error
    return Outcome(
        error=f"{name}: its output cannot be written ({reason}). Make room in the outbox, or make it writable.",
        cause="surroundings",
    )


def _correct(job: Job) -> Outcome:
    if job.instructions.error:
        return Outcome(error=job.instructions.error)
    data = formats.load(job.source, job.options)
    mtime_ns = job.source.stat().st_mtime_ns
    reference = job.reference and _reference_hash(job.reference, stamp_of(job.reference))
    outcome = Outcome(made_from=digest(content_hash([data]), mtime_ns, job.instructions.key, reference))
    if outcome.made_from == job.made_from:
        return outcome
    parts, report = correct_bytes(
        load_corrector(job.model),
        data,
        job.source.name,
        job.instructions.recipe,
        job.options,
        job.reference,
        job.with_lut,
    )
    write_atomically(job.staged, *parts, mtime_ns=mtime_ns)  # a cluster may run a job twice
    return replace(outcome, report=report, output_hash=content_hash(parts))
