"""Tells a sidecar that was deleted from one that is the first of a shoot to leave. Nothing here reads a clock."""

import posixpath
from collections.abc import Iterator
from dataclasses import dataclass

QUIET_SECONDS = 5.0
_LONGEST_QUIET = 120.0
_PAUSES = 3


@dataclass(frozen=True)
class _Burst:
    last: float
    longest_pause: float = 0

    @property
    def end(self) -> float:
        """The slower the files have been leaving, the longer a pause must be to mean that it is over."""
        return self.last + min(_LONGEST_QUIET, max(QUIET_SECONDS, _PAUSES * self.longest_pause))


class DeletionDebounce:
    """When each folder, with all below it, last lost a file."""

    def __init__(self) -> None:
        self._spells: dict[str, _Burst] = {}

    def note(self, path: str, now: float) -> None:
        for folder in folders_above(path):
            spell = self._spells.get(folder)
            goes_on = spell is not None and now <= spell.end
            self._spells[folder] = _Burst(now, max(spell.longest_pause, now - spell.last) if spell and goes_on else 0)

    def quiet_at(self, folder: str) -> float:
        return self._spells[folder].end if folder in self._spells else float("-inf")


def folders_above(path: str) -> Iterator[str]:
    """
    >>> list(folders_above("a/b/c.jpg"))
    ['a/b', 'a', '']
    """
    while path:
        path = posixpath.dirname(path)
        yield path
