"""What the ledger says about a photo, a companion's copy, and an output that made way for a later photo."""

from dataclasses import dataclass, field, replace
from typing import Literal

from graypoint.daemon.work import Content, MadeWith
from graypoint.photos.picture import Picture
from graypoint.storage import Stamp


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
    """None where an old ledger did not say."""
    uid: str

    def is_of(self, key: str, stamp: Stamp) -> bool:
        return self.key == key and self.mtime_ns in (None, stamp.mtime_ns)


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
    settings_keys: list[str] = field(default_factory=list)
    """Digests of the model and the output options, one for each way to name them. Empty if they are not known."""
    model_key: str = ""
    """A digest of the model alone."""
    made_with: MadeWith | None = None
    """Every record with an output has it."""
    content: Content | None = None
    """Of the original that the output was made from."""
    hashes: list[str] = field(default_factory=list)
    """The content hash of our output; while it is being replaced, of the old and the new."""
    found: Literal["as corrected", "as original"] | None = None
    """Set if the output was there already, byte for byte, and so is not ours to overwrite."""
    original: str | None = None
    """Where the original lies, if not in the inbox."""
    done_at: float = 0
    """When the photo was last read, by this machine's clock."""
    cast: list[int] | None = None
    confidence: float | None = None
    size: float | None = None
    """Of the correction: how far it moves mid-gray, in 8-bit levels."""
    taken: str = ""
    """The capture time, as EXIF writes it."""
    origin: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """About its sidecar. They can end while the output stays."""
    reason: str | None = None
    """As `Report.reason`."""
    chart: dict[str, float] | None = None
    """As `ChartErrors`."""
    is_left_out: bool = False
    """Whether `only_changed` has kept it out of the outbox. Its output would be a copy of the original."""
    error: str = ""
    uid: str = ""
    """It stays with the photo through renames and tagging. A copy has another."""
    picture: Picture | None = None
    stamp: Stamp | None = None
    """Of the file that `content` is of."""
    place: str = ""
    """That file's whole path."""
    whereabouts: Literal["present", "left", "archived"] = "present"
    other_outputs: dict[str, OtherOutput] = field(default_factory=dict)
    sidecar_use: SidecarUse | None = None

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
