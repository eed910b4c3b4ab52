"""What the ledger says about a photo, a companion's copy, an output that made way, and a move that is due."""

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from graypoint.daemon.sidecars.asked import Asked
from graypoint.daemon.work import Content, Model, Previous
from graypoint.photos.picture import Picture
from graypoint.photos.pipeline import Report
from graypoint.storage import Stamp


@dataclass(frozen=True, slots=True)
class MadeWith:
    """What an output was made with, and who asked for that. None stands for a fact that is not known."""

    asked: Asked
    recipe: str | None
    """Composed from those parts, as the text of a sidecar."""
    model: Model | None
    model_digest: str = ""
    """As `Corrector.digest`."""
    was_default: bool = False
    """Whether that model was the default then. Its output stays current when a later release has another."""
    format: str | None = "same"
    quality: int | None = None
    """This and the format are as `Options` had them. Here None is the default."""
    last_choice: float = 0
    """When the page had last chosen a model. Only a later choice has the output redone."""

    @lru_cache(256)  # noqa: B019 - thousands of photos share a few
    def readable(self) -> dict[str, Any] | None:
        if self.recipe is None:
            return None
        flags = self.asked.flags
        is_sidecar_overruled = flags is not None and flags.keys is None
        sidecar = None if is_sidecar_overruled else self.asked.path or None
        return {
            "recipe": json.loads(self.recipe),
            "model": self.model.name if self.model else None,
            "caution": self.model.caution if self.model else None,
            "asked_by": self.asked.flag or ("sidecar" if sidecar else "default"),
            "sidecar": sidecar,
        }


@dataclass(frozen=True, slots=True)
class Findings:
    """What correcting a photo showed, for the log, `status` and the page."""

    cast: list[int] | None = None
    """8-bit sRGB. None for a gray picture."""
    confidence: float | None = None
    size: float | None = None
    """Of the correction: how far it moves mid-gray, in 8-bit levels."""
    chart: dict[str, float] | None = None
    """As `ChartErrors`."""
    reason: str | None = None
    """As `Report.reason`."""
    taken: str = ""
    """The capture time, as EXIF writes it."""
    notes: list[str] = field(default_factory=list)
    risk: float | None = None
    doubt: str | None = None
    """This and the risk are as `Doubt` has them."""

    @classmethod
    def of(cls, report: Report) -> "Findings":
        findings = cls(reason=report.reason, taken=report.taken, notes=[*report.notes])
        correction = report.correction
        if correction is None:
            return findings
        return replace(
            findings,
            cast=correction.cast_levels,
            confidence=round(correction.confidence, 3),
            size=round(correction.size, 1),
            chart=vars(correction.chart) if correction.chart else None,
            risk=report.doubt.risk if report.doubt else None,
            doubt=report.doubt.code if report.doubt else None,
        )


@dataclass(frozen=True, slots=True)
class OtherOutput:
    """A file that was written under a photo's name before its output got another, as in another format."""

    hashes: list[str]
    uid: str
    """Of the photo that it shows."""


@dataclass(frozen=True, slots=True)
class SidecarUse:
    """A photo's own sidecar, and the photo that it was first used for."""

    key: str
    mtime_ns: int | None
    """None if it is not known."""
    uid: str

    def is_of(self, key: str, mtime_ns: int | None) -> bool:
        return self.key == key and self.mtime_ns in (None, mtime_ns)


@dataclass
class Record:
    source: str
    output: str = ""
    """The name in the outbox that this photo holds."""
    state: Literal["waiting", "done", "failed", "gone", "skipped"] = "waiting"
    """`waiting` while its output is being written. `gone` once a photo that was not done has left."""
    stamp_key: str = ""
    """A digest of the stamps and instructions that `state` is about. While it holds, no file needs reading."""
    input_key: str = ""
    """A digest of the content and instructions that the output was made from."""
    made_with: MadeWith | None = None
    """Every record with an output has it."""
    origin: str = ""
    """As `Instructions.origin`."""
    findings: Findings = Findings()
    warnings: list[str] = field(default_factory=list)
    """About its sidecar. They can end while the output stays."""
    error: str = ""
    done_at: float = 0
    """When the photo was last read, by this machine's clock."""

    hashes: list[str] = field(default_factory=list)
    """The content hash of our output; while it is being replaced, of the old and the new."""
    found: Literal["as corrected", "as original"] | None = None
    """Set if the output was there already, byte for byte, and so is not ours to overwrite."""
    is_left_out: bool = False
    """Whether `only_changed` has kept it out of the outbox. Its output would be a copy of the original."""
    other_outputs: dict[str, OtherOutput] = field(default_factory=dict)

    uid: str = ""
    """It stays with the photo through renames and tagging. A copy has another."""
    content: Content | None = None
    """Of the original that the output was made from."""
    picture: Picture | None = None
    stamp: Stamp | None = None
    """Of the file that `content` is of."""
    place: str = ""
    """That file's whole path."""
    original: str | None = None
    """Where the original lies, if not in the inbox."""
    whereabouts: Literal["present", "left", "archived"] = "present"
    left_at: float = 0
    """When it was first missed under its name."""
    sidecar_use: SidecarUse | None = None

    @property
    def previous(self) -> Previous | None:
        return Previous(self.input_key, self.content, self.picture) if self.output else None

    def without_output(self) -> "Record":
        """For one whose output did not get its name. Whatever file has that name is not ours, and a new one is due."""
        return replace(self, hashes=[], found=None, input_key="", stamp_key="")

    def as_other_output(self) -> dict[str, OtherOutput]:
        return {self.output: OtherOutput(self.hashes, self.uid)} if self.hashes and not self.found else {}

    def at(self, name: str) -> "Record":
        """The record as it was when its output had this name, if it ever did."""
        if other := self.other_outputs.get(name):
            return replace(self, output=name, hashes=other.hashes, uid=other.uid, found=None)
        return self


@dataclass
class Copy:
    """A companion's copy in the outbox."""

    output: str
    photo: str
    hashes: list[str]
    """As a `Record`'s. Empty if the file of that name is not ours."""
    content: str
    """The hash of the photo that it came with."""
    source: str
    stamp_key: str = ""
    """A digest of the companion's stamp."""
    ignored_key: str = ""
    """The same, for a later file of the companion's name that belongs to another photo."""
    replaced: str = ""
    """Where the copy that this one replaced lies now."""
    replaced_hash: str = ""
    replaced_at: float = 0


@dataclass
class Kept:
    """An output that was renamed, because another photo took its name."""

    output: str
    photo: str
    """The name that both photos had."""
    hash: str
    content: str | None
    """The hash of its original."""
    original: str | None

    def __str__(self) -> str:
        return f"{self.output} (its original is {self.original})" if self.original else self.output


@dataclass(frozen=True)
class Move:
    """A file in the outbox that is to get another name."""

    name: str
    target: str
    size: int
    mtime_ns: int
    """By this and its size, the file is known under either name after a crash."""
    photo: str = ""
    """Set if it is that photo's output."""
