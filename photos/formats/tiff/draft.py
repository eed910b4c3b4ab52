"""A file being edited: the old bytes, which are not copied, with patches over them and a tail."""

from graypoint.photos.photo import Buffer


class Draft:
    """It stands in for a bytearray, as far as `graypoint.photos.metadata.ifd` uses one."""

    def __init__(self, data: bytes) -> None:
        self._data = memoryview(data)
        self._tail = bytearray()
        self._patches: dict[int, Buffer] = {}

    def __len__(self) -> int:
        return len(self._data) + len(self._tail)

    @property
    def is_edited(self) -> bool:
        return bool(self._patches or self._tail)

    def extend(self, value: Buffer) -> None:
        self._tail += value

    def __setitem__(self, where: slice, value: Buffer) -> None:
        """The value is kept, not copied."""
        if (at := where.start - len(self._data)) >= 0:
            self._tail[at : at + len(value)] = value
        else:
            self._patches[where.start] = value

    def parts(self) -> list[Buffer]:
        """Where patches overlap, as only a corrupt file makes them, the earlier one holds."""
        parts: list[Buffer] = []
        done = 0
        for start, value in sorted(self._patches.items()):
            parts += [self._data[done:start], memoryview(value)[max(0, done - start) : len(self._data) - start]]
            done = max(done, start + len(value))
        return [*parts, self._data[done:], self._tail]
