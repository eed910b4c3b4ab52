"""The names of outputs and of the files beside them."""

import posixpath
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from graypoint.daemon.inbox import folded
from graypoint.daemon.inbox.unique_names import extended, numbered
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.records import Record
from graypoint.photos.formats import file_types
from graypoint.photos.pipeline import Report


def lut_of(output: str) -> str:
    return extended(output, ".cube")


def converted_names(source: str, format: str) -> Iterator[str]:
    """For a.png as JPEG: a.jpg, a.png.jpg, a.png-2.jpg, ..."""
    suffix = file_types.SUFFIXES[format][0]
    yield extended(posixpath.splitext(source)[0], suffix)
    yield from numbered(extended(source, suffix))


class OutputNames:
    """No two photos get one name, nor two names that the outbox's disk takes for one."""

    def __init__(self, outbox: Outbox, inputs_like: Callable[[str], list[str]]) -> None:
        """`inputs_like` gives the photos of this run that have a name, in any case or Unicode form."""
        self._outbox = outbox
        self._ledger = outbox.ledger
        self._inputs_like = inputs_like

    def choose(self, photo: str, report: Report) -> str:
        names = converted_names(photo, report.format) if report.converted or report.misnamed else numbered(photo)
        return next(name for name in names if self._may_take(photo, name))

    def after_rename(self, output: str, old: str, new: str, *, has_left: bool = True) -> str:
        """The name that one of a photo's outputs takes when the photo goes from `old` to `new`."""
        format = file_types.format_of_extension(output)
        is_converted = format is not None and file_types.extension(output) != file_types.extension(old)
        names = converted_names(new, format) if format and is_converted else numbered(new)
        leaving = old if has_left else None
        return next(name for name in names if self._may_take(new, name, leaving))

    def record_for(self, photo: str) -> Record:
        """A photo's record. One whose name changed only in case or Unicode form takes over its old one."""
        record = self._ledger.get(photo)
        if record.output or record.state == "failed":  # one that has failed is no new spelling
            return record
        for old in self._ledger.holders(photo):
            respelled = folded(old.source) == folded(photo) and old.source not in self._inputs_like(photo)
            if respelled and self._is_same_place(old.output, photo):
                with suppress(OSError):
                    self._outbox.respell(old.output, photo)
                self._ledger.delete(old.source)
                record = replace(old, source=photo, output=photo, stamp_key="")
                self._ledger.put(record)
                break
        return record

    def _may_take(self, photo: str, name: str, leaving: str | None = None) -> bool:
        holders = [holder for holder in self._ledger.holders(name) if holder.source != leaving]
        if any(holder.source == photo and holder.output == name for holder in holders):
            return True
        if self._ledger.is_kept(name):
            return False
        taken = [holder.output for holder in holders]
        if name != photo:
            taken += self._inputs_like(name)
        return not any(self._is_same_place(other, name) for other in taken)

    def _is_same_place(self, first: str, second: str) -> bool:
        """For two names that fold alike. A disk that normalises Unicode shows one file under both."""
        if first == second or self._outbox.ignores_case:
            return True
        are_both_there = self._outbox.has(first) and self._outbox.has(second)
        return are_both_there and self._outbox.hash_of(first) == self._outbox.hash_of(second)
