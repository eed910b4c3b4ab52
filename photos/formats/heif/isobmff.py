"""The container of HEIC and AVIF (ISO/IEC 23008-12), as items that can be swapped and written back."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from graypoint.photos.photo import DamagedError, TruncatedError, UnsupportedError

_KIND = re.compile(rb"[ -~\xa9]{4}")
_MAX_META = 64 * 2**20
_MAX_BOXES = 100_000
_REBUILT = (b"pitm", b"iinf", b"iref", b"iprp", b"iloc", b"idat")
_SAMSUNG_CLIP = b"MotionPhoto_Datampv2"


@dataclass(frozen=True)
class Property:
    kind: bytes
    data: bytes
    essential: bool = False


@dataclass
class Item:
    kind: bytes
    data: bytes = b""
    properties: list[Property] = field(default_factory=list)
    naming: bytes = b"\0"
    """Its name and, for MIME items, its content type."""
    hidden: bool = False

    def find(self, kind: bytes, prefix: bytes = b"") -> bytes:
        found = (each.data for each in self.properties if each.kind == kind and each.data.startswith(prefix))
        return next(found, b"")[len(prefix) :]

    @property
    def size(self) -> tuple[int, int]:
        extent = self.find(b"ispe")
        return int.from_bytes(extent[4:8]), int.from_bytes(extent[8:12])


@dataclass
class Reference:
    kind: bytes
    source: int
    targets: list[int]


@dataclass
class Container:
    brands: bytes
    primary: int
    items: dict[int, Item]
    references: list[Reference] = field(default_factory=list)
    other_meta: list[tuple[bytes, bytes]] = field(default_factory=list)
    other_boxes: list[tuple[bytes, int, bytes]] = field(default_factory=list)
    """Top-level boxes, each with the position that its content had. A trailer comes last, with no kind."""
    spare: bytes = b""
    """What lay among the pictures' data, and belongs to no item."""

    def sources(self, kind: bytes, target: int) -> list[int]:
        found = (each.source for each in self.references if each.kind == kind and target in each.targets)
        return [source for source in found if source in self.items]

    def targets(self, kind: bytes, source: int) -> list[int]:
        found = (each.targets for each in self.references if each.kind == kind and each.source == source)
        return [target for targets in found for target in targets if target in self.items]

    def group(self, kind: bytes) -> set[int]:
        """The members of all entity groups of a kind."""
        boxes = (child for name, data in self.other_meta if name == b"grpl" for child in _children(data))
        lists = (data[12:] for name, data in boxes if name == kind)
        return {int.from_bytes(each[at : at + 4]) for each in lists for at in range(0, len(each), 4)}

    def add(self, item: Item) -> int:
        groups = [data for kind, data in self.other_meta if kind == b"grpl"]  # they share the items' numbers
        taken = [int.from_bytes(data[4:8]) for each in groups for _, data in _children(each)]
        number = max([*self.items, *(each for each in taken if each < 60_000)]) + 1
        self.items[number] = item
        return number

    def remove(self, number: int) -> None:
        self.items.pop(number, None)
        for each in self.references:
            each.targets = [target for target in each.targets if target != number]
        self.references = [each for each in self.references if each.targets and each.source != number]


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise DamagedError("a box is shorter than its content")
        return self._data[self._at - count : self._at]

    def number(self, width: int) -> int:
        return int.from_bytes(self.take(width))

    def version_and_flags(self) -> tuple[int, int]:
        return self.number(1), self.number(3)

    def rest(self) -> bytes:
        return self._data[self._at :]


def walk(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each box's kind, and where its content starts and ends. Bytes that form no box come as kind b""."""
    at = 0
    total = file.seek(0, io.SEEK_END)
    for _ in range(_MAX_BOXES):
        if at >= total:
            return
        file.seek(at)
        header = file.read(16)
        length = int.from_bytes(header[:4])
        kind = header[4:8]
        start = at + 8
        if length == 1:
            length = int.from_bytes(header[8:])
            start = at + 16
        end = at + length if length else total
        if not start <= end <= total:
            yield b"", at, total
            return
        yield kind, start, end
        at = end
    raise DamagedError("it has too many boxes")


def own_boxes(data: bytes) -> list[tuple[bytes, int, int]]:
    """As `walk`. Another file that is appended, such as a clip, is one trailer with no kind, as is what is no box."""
    found = list[tuple[bytes, int, int]]()
    at = 0
    for kind, start, end in walk(io.BytesIO(data)):
        is_second_file = kind == b"ftyp" and any(each[0] == kind for each in found)
        if is_second_file or not _KIND.fullmatch(kind):
            return [*found, (b"", at, len(data))]
        found.append((kind, start, end))
        at = end
    return found


def _children(data: bytes) -> list[tuple[bytes, bytes]]:
    return [(kind, data[start:end]) for kind, start, end in walk(io.BytesIO(data)) if kind]


def read_structure(file: BinaryIO) -> tuple[Container, dict[bytes, bytes]]:
    """The container without its items' data, and the boxes of its index. Only the index is read."""
    found: dict[bytes, bytes] = {}
    for kind, start, end in walk(file):
        if kind in (b"ftyp", b"meta") and end - start <= _MAX_META:
            file.seek(start)
            found.setdefault(kind, file.read(end - start))
    children = _children(found.get(b"meta", b"")[4:])
    boxes = dict(children)
    if not {b"pitm", b"iinf", b"iloc", b"iprp"} <= boxes.keys():
        raise (DamagedError if b"meta" in found else TruncatedError)("its index of pictures is missing")
    container = Container(found.get(b"ftyp", b""), int.from_bytes(boxes[b"pitm"][4:8]), _read_items(boxes[b"iinf"]))
    if container.primary not in container.items:
        raise DamagedError("its main picture is missing")
    container.other_meta = [each for each in children if each[0] not in _REBUILT]
    container.references = _read_references(boxes.get(b"iref", bytes(4)))
    _read_properties(boxes[b"iprp"], container.items)
    return container, boxes


def parse(data: bytes) -> Container:
    container, boxes = read_structure(io.BytesIO(data))
    used = _read_data(boxes[b"iloc"], (data, boxes.get(b"idat", b"")), container.items)
    for kind, start, _ in walk(io.BytesIO(data)):
        if not kind and data[start + 4 : start + 8] in (b"mdat", b"mpvd", b"moov"):
            raise TruncatedError("it ends in the middle of a box")
    for kind, start, end in own_boxes(data):
        if kind == b"mdat":
            container.spare += b"".join(each for each in _gaps(data, start, end, used) if each.strip(b"\0"))
        elif kind not in (b"ftyp", b"meta") and (kind not in (b"free", b"skip") or data[start:end].strip(b"\0")):
            container.other_boxes.append((kind, start, data[start:end]))
    return container


def _gaps(data: bytes, at: int, end: int, used: list[tuple[int, int]]) -> Iterator[bytes]:
    for start, stop in sorted(used):
        if start < end:
            yield data[at:start]
            at = max(at, stop)
    yield data[at:end]


def _read_items(iinf: bytes) -> dict[int, Item]:
    items = {}
    for _, entry in _children(iinf[8 if any(iinf[:1]) else 6 :]):
        cursor = _Cursor(entry)
        version, flags = cursor.version_and_flags()
        number = cursor.number(4 if version > 2 else 2)
        protected = cursor.number(2)
        if version < 2 or protected:
            raise UnsupportedError("it is encrypted or of an early HEIF draft. Export it again.")
        items[number] = Item(cursor.take(4), naming=cursor.rest(), hidden=bool(flags & 1))
    return items


def _read_references(iref: bytes) -> list[Reference]:
    references = []
    width = 4 if any(iref[:1]) else 2
    for kind, entry in _children(iref[4:]):
        cursor = _Cursor(entry)
        source = cursor.number(width)
        references.append(Reference(kind, source, [cursor.number(width) for _ in range(cursor.number(2))]))
    return references


def _read_properties(iprp: bytes, items: dict[int, Item]) -> None:
    children = _children(iprp)
    properties = _children(dict(children).get(b"ipco", b""))
    for cursor in (_Cursor(data) for kind, data in children if kind == b"ipma"):
        version, flags = cursor.version_and_flags()
        bits = 15 if flags & 1 else 7
        for _ in range(cursor.number(4)):
            item = items.get(cursor.number(4 if version else 2))
            for _ in range(cursor.number(1)):
                essential, index = divmod(cursor.number((bits + 1) // 8), 1 << bits)
                if item and 0 < index <= len(properties):
                    item.properties.append(Property(*properties[index - 1], bool(essential)))


def _read_data(iloc: bytes, stores: tuple[bytes, bytes], items: dict[int, Item]) -> list[tuple[int, int]]:
    """Gives the start and end of each part of the file that an item takes up."""
    cursor = _Cursor(iloc)
    used = []
    version, _ = cursor.version_and_flags()
    offset_width, length_width = divmod(cursor.number(1), 16)
    base_width, index_width = divmod(cursor.number(1), 16)
    budget = 4 * len(stores[0])  # extents may overlap, but must not multiply a small file into a huge one
    for _ in range(cursor.number(4 if version > 1 else 2)):
        item = items.get(cursor.number(4 if version > 1 else 2))
        method = cursor.number(2) & 15 if version else 0
        if cursor.number(2) or method > 1:
            raise UnsupportedError("its pictures are stored in other files or other items. Export it again.")
        base = cursor.number(base_width)
        store = stores[method]
        parts = []
        for _ in range(cursor.number(2)):
            cursor.take(index_width if version else 0)
            start = base + cursor.number(offset_width)
            end = start + cursor.number(length_width) if length_width else len(store)
            budget -= max(1, end - start)
            if end > len(store) or budget < 0:
                raise TruncatedError("it ends in the middle of its picture")
            parts.append(store[start:end])
            if method == 0:  # it lies in the file, and not in `idat`
                used.append((start, end))
        if item:
            item.data = b"".join(parts)
    return used


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), kind, *parts])


def _shorts(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}H", *numbers)


def serialise(container: Container) -> list[bytes]:
    if max(container.items) > 0xFFFF:
        raise UnsupportedError("it numbers its pictures past 65,535. Export it again.")
    brands = box(b"ftyp", container.brands)
    stored = [item.data for item in container.items.values() if not _is_derived(item)] + [container.spare]
    start = len(brands) + len(_meta(container, 0)) + 8
    parts = [brands, _meta(container, start), (8 + sum(map(len, stored))).to_bytes(4) + b"mdat", *stored]
    for kind, old_position, data in container.other_boxes:
        if (at := data.rfind(_SAMSUNG_CLIP) + len(_SAMSUNG_CLIP)) >= len(_SAMSUNG_CLIP):
            # Samsung's index finds the clip by its offset from the start of the file.
            moved = int.from_bytes(data[at : at + 4]) - old_position + sum(map(len, parts)) + (8 if kind else 0)
            data = data[:at] + (moved % 2**32).to_bytes(4) + data[at + 4 :]
        parts.append(box(kind, data) if kind else data)
    return parts


def _is_derived(item: Item) -> bool:
    """Their few bytes go inside the index, where Apple's readers look for them."""
    return item.kind in (b"grid", b"iovl")


def _meta(container: Container, start: int) -> bytes:
    items = container.items
    numbers: dict[tuple[bytes, bytes], int] = {}
    entries = []
    locations = []
    associations = []
    inline = b""
    for number, item in sorted(items.items()):
        entries.append(box(b"infe", bytes([2, 0, 0, item.hidden]), _shorts(number, 0), item.kind, item.naming))
        for each in item.properties:
            numbers.setdefault((each.kind, each.data), len(numbers) + 1)
    wide = len(numbers) > 127
    for number, item in items.items():
        derived = _is_derived(item)
        if item.data:
            extent = struct.pack(">II", len(inline) if derived else start, len(item.data))
            locations.append(_shorts(number, derived, 0, 1) + extent)
        inline, start = (inline + item.data, start) if derived else (inline, start + len(item.data))
        if item.properties:
            links = (
                (each.essential << (15 if wide else 7) | numbers[each.kind, each.data]).to_bytes(1 + wide)
                for each in item.properties
            )
            associations.append(_shorts(number) + bytes([len(item.properties)]) + b"".join(links))
    references = [box(r.kind, _shorts(r.source, len(r.targets), *r.targets)) for r in container.references]
    return box(
        b"meta",
        bytes(4),
        *(box(*each) for each in container.other_meta if each[0] != b"grpl"),
        box(b"pitm", bytes(4), _shorts(container.primary)),
        box(b"iloc", b"\1\0\0\0\x44\0", _shorts(len(locations)), *sorted(locations)),
        box(b"iinf", bytes(4), _shorts(len(entries)), *entries),
        box(b"iref", bytes(4), *references) if references else b"",
        box(
            b"iprp",
            box(b"ipco", *(box(*each) for each in numbers)),
            box(b"ipma", bytes([0, 0, 0, wide]), len(associations).to_bytes(4), *sorted(associations)),
        ),
        box(b"idat", inline) if inline else b"",
        *(box(*each) for each in container.other_meta if each[0] == b"grpl"),
    )
