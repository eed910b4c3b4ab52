"""The note beside a shot that is set aside: where its files belong, and how far each has come."""

import json
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from graypoint.storage import content_hash, disposal, write_own

NOTE = ".note.json"


@dataclass
class Member:
    name: str
    size: int
    mtime_ns: int
    content: str | None
    """For a photo, the hash of what its output was made from."""
    target: str = ""
    """Its name in the archive."""
    receipt: disposal.Receipt | None = None
    """Once it has been read back from there."""

    def matches(self, path: Path) -> bool:
        """ctime and, on FAT, the inode change with a rename."""
        status = path.stat()
        return (status.st_size, status.st_mtime_ns) == (self.size, self.mtime_ns)


@dataclass
class Note:
    folder: str
    members: list[Member]
    started: float = field(default_factory=time.time)
    set_aside: bool = False
    delivered_at: float = 0


class NoteFile:
    def __init__(self, aside: Path) -> None:
        self._path = aside / NOTE
        self._own: list[str] = []

    def read(self) -> Note | None:
        """None if there is none, or it is damaged. OSError if the disk does not answer."""
        try:
            text = self._path.read_bytes()
        except FileNotFoundError:
            return None
        self._own = [content_hash([text])]
        try:
            facts = json.loads(text)
            members = [Member(**each) for each in facts["members"]]
            for member, stored in zip(members, facts["members"], strict=True):
                member.receipt = disposal.Receipt(**stored["receipt"]) if stored.get("receipt") else None
            return Note(**facts | {"members": members})
        except (ValueError, KeyError, TypeError):
            return None

    def write(self, note: Note) -> None:
        text = json.dumps(asdict(note)).encode()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        write_own(self._path, [text], self._own)
        self._own = [content_hash([text])]

    def remove(self) -> None:
        if self._own:
            disposal.remove_own(self._path, self._own)
            self._own = []
