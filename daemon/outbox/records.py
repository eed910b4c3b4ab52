"""What the ledger says about a photo, a companion's copy, and an output that made way for a later photo."""

from dataclasses import dataclass, field
from typing import Literal

from graypoint.daemon.work import Content, MadeWith


@dataclass
class Record:
    source: str
    output: str = ""
    """The name in the outbox that this photo holds."""
    state: Literal["waiting", "done", "failed", "gone"] = "waiting"
    """`waiting` while its output is being written."""
    stamp_key: str = ""
    """A digest of the stamps and instructions that `state` is about. While it holds, no file needs reading."""
    input_key: str = ""
    """A digest of the content and instructions that the output was made from."""
    settings_key: str = ""
    """A digest of the model and the output options."""
    model_key: str = ""
    """A digest of the model alone."""
    made_with: MadeWith | None = None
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
    reason: str | None = None
    """As `Report.reason`."""
    error: str = ""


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
