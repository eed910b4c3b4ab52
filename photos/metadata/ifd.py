"""TIFF directories, which also hold EXIF and MPF. Values are found and patched where they lie."""

import io
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, Protocol

from graypoint.photos.photo import Buffer, DamagedError, TruncatedError

_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}
_WIDTHS[129] = 1  # EXIF 3.0's UTF-8
_INTEGERS = {1: "B", 3: "H", 4: "I", 13: "I", 16: "Q", 18: "Q"}
_MAX_DIRECTORIES = 10_000


class Editable(Protocol):
    """A bytearray, or something like one."""

    def __len__(self) -> int: ...
    def __setitem__(self, where: slice, value: Buffer, /) -> None: ...
    def extend(self, value: Buffer, /) -> None: ...


@dataclass(frozen=True)
class Entry:
    kind: int
    count: int
    position: int
    """Where the value lies."""
    raw: bytes
    """The entry as it stands in its directory."""

    @property
    def size(self) -> int:
        return self.count * _WIDTHS.get(self.kind, 0)


@dataclass(frozen=True)
class Directory:
    entries: dict[int, Entry]
    link: int
    """Where the offset of the next directory lies."""
    next: int
    position: int


class Tiff:
    """Reads a TIFF or BigTIFF structure. Every fault in it is a DamagedError."""

    def __init__(self, source: BinaryIO | Buffer) -> None:
        self._file = io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
        self._size = self._file.seek(0, io.SEEK_END)
        magic = self.read(0, 4)
        if magic not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise DamagedError("a TIFF header is missing")
        self.order = "<" if magic[:2] == b"II" else ">"
        self.big = b"+" in magic
        self._offset, self._count = ("Q", "Q") if self.big else ("I", "H")
        self.first_link = self.link_width = 8 if self.big else 4

    def read(self, position: int, size: int) -> bytes:
        if position + size > self._size:
            raise TruncatedError("a tag points past the end of the file")
        self._file.seek(position)
        return self._file.read(size)

    def first(self) -> Directory:
        return self.directory(self._number(self._offset, self.first_link))

    def directory(self, position: int) -> Directory:
        count = self._number(self._count, position)
        if position < 8 or count > 4096:
            raise DamagedError("a tag directory is corrupt")
        start = position + struct.calcsize(self.order + self._count)
        step = 4 + 2 * self.link_width
        entries = {}
        for at in range(start, start + count * step, step):
            raw = self.read(at, step)
            tag, kind, number, offset = struct.unpack(f"{self.order}HH2{self._offset}", raw)
            inline = number * _WIDTHS.get(kind, 0) <= self.link_width
            entries[tag] = Entry(kind, number, at + step - self.link_width if inline else offset, raw)
        link = start + count * step
        whole = link + self.link_width <= self._size  # some writers end the block without the last link
        return Directory(entries, link, self._number(self._offset, link) if whole else 0, position)

    def chain(self) -> Iterator[Directory]:
        """The top-level directories, each once."""
        directory = self.first()
        seen = set[int]()
        while directory.link not in seen and len(seen) < _MAX_DIRECTORIES:
            yield directory
            seen.add(directory.link)
            if not directory.next:
                return
            directory = self.directory(directory.next)

    def value(self, directory: Directory, tag: int) -> bytes:
        entry = directory.entries.get(tag)
        return self.read(entry.position, entry.size) if entry else b""

    def integers(self, directory: Directory, tag: int) -> tuple[int, ...]:
        entry = directory.entries.get(tag)
        if entry is None or entry.kind not in _INTEGERS:
            return ()
        data = self.value(directory, tag)
        return struct.unpack(f"{self.order}{entry.count}{_INTEGERS[entry.kind]}", data)

    def integer(self, directory: Directory, tag: int, default: int = 0) -> int:
        return next(iter(self.integers(directory, tag)), default)

    def pack(self, kind: int, values: Iterable[int]) -> bytes:
        return b"".join(struct.pack(self.order + _INTEGERS[kind], value) for value in values)

    def patch(self, data: Editable, directory: Directory, tag: int, value: int) -> None:
        """Overwrite an integer tag, if it is there."""
        if self.integers(directory, tag):
            entry = directory.entries[tag]
            packed = self.pack(entry.kind, [value])
            data[entry.position : entry.position + len(packed)] = packed

    def relink(self, data: Editable, link: int, target: int) -> None:
        data[link : link + self.link_width] = struct.pack(self.order + self._offset, target)

    def new_entry(self, data: Editable, tag: int, kind: int, value: bytes) -> bytes:
        """An entry for a value, which goes to the end of `data` if it does not fit inside."""
        field = value.ljust(self.link_width, b"\0")
        if len(value) > self.link_width:
            field = struct.pack(self.order + self._offset, append(data, value))
        return struct.pack(f"{self.order}HH{self._offset}", tag, kind, len(value) // _WIDTHS[kind]) + field

    def new_directory(self, data: Editable, entries: dict[int, bytes]) -> int:
        """Append a directory, which ends in an empty link, and give its position."""
        count = struct.pack(self.order + self._count, len(entries))
        return append(data, count + b"".join(entries[tag] for tag in sorted(entries)) + bytes(self.link_width))

    def _number(self, code: str, position: int) -> int:
        code = self.order + code
        number: int = struct.unpack(code, self.read(position, struct.calcsize(code)))[0]
        return number


def append(data: Editable, value: Buffer) -> int:
    """Add a value at an even offset, as TIFF wants, and give that offset."""
    data.extend(bytes(len(data) % 2))
    data.extend(value)
    return len(data) - len(value)
