"""Gives the files of a photo that was renamed its new name, if they are still ours and unchanged. Others stay.

Files are renamed before the ledger is told. If the process dies between, they are found at their new names next
time, just as when the user has renamed them.
"""

import errno
import logging
import posixpath
from collections.abc import Collection
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from graypoint.daemon.inbox import folded
from graypoint.daemon.inbox.unique_names import renamed_with
from graypoint.daemon.outbox import checksums, error_files, lut_files
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import OutputNames, lut_of
from graypoint.daemon.outbox.publisher import Publisher
from graypoint.daemon.outbox.records import Copy, Record
from graypoint.storage import content_hash, disposal

log = logging.getLogger(__name__)


class _Result(Enum):
    MOVED = auto()
    """It has the new name, by our doing or the user's."""
    TAKEN = auto()
    """Somebody has taken it from the outbox."""
    STAYS = auto()


class Relocator:
    def __init__(self, outbox: Outbox, publisher: Publisher) -> None:
        self._outbox, self._publisher, self.departures = outbox, publisher, publisher.departures
        self._moved_outputs: list[str] = []

    def move(self, record: Record, occupant: Record, folder: Path, *, is_displaced: bool) -> Record:
        """Gives `record` for the name of `occupant`, whose photo lies in `folder`. Raises STORAGE_ERRORS."""
        if occupant.output:
            self._publisher.make_way(occupant, folder, newcomer=record)
        names = self._publisher.names
        moved = _relocate(self._outbox, names, record, occupant.source, with_companions=not is_displaced)
        self._moved_outputs.append(moved.output)
        if not is_displaced:
            error_files.remove(self._outbox, record.source)
        if record.source == moved.source:
            log.info("%s is back, after another photo had taken its name", moved.source)
        else:
            log.info("renamed %s -> %s", record.source, moved.source)
        return moved

    def flush(self) -> None:
        """Before the ledger is committed, so that it never knows of a rename that a power cut could undo."""
        moved, self._moved_outputs = self._moved_outputs, []
        self._outbox.flush(name for name in moved if self._outbox.has(name))


def _relocate(outbox: Outbox, names: OutputNames, record: Record, photo: str, *, with_companions: bool) -> Record:
    """The record for the photo's new name. If its output could not follow, that record asks for a new one."""
    moved = replace(record, source=photo, other_outputs={})
    for name, written in record.other_outputs.items():
        if written.uid == record.uid:
            target = names.after_rename(name, record.source, photo)
            name = target if _move_with_lut(outbox, name, target, written.hashes) is _Result.MOVED else name
        moved.other_outputs[name] = written

    moved.output = names.after_rename(record.output, record.source, photo)
    own = [] if record.found else record.hashes
    if _move_with_lut(outbox, record.output, moved.output, own) is _Result.STAYS:
        moved.other_outputs |= record.as_other_output()
        moved.hashes, moved.input_key, moved.found = [], "", None
    for copy in outbox.ledger.copies(record.source) if with_companions else ():
        _move_copy(outbox, copy, record, moved)
    _remove_empty_folders(outbox, record.output)
    return moved


def _move_with_lut(outbox: Outbox, name: str, target: str, own: Collection[str]) -> _Result:
    result = _move(outbox, name, target, own)
    table = checksums.read(outbox.root / lut_of(name)) if lut_files.is_ours(outbox, name) else b""
    if result is not _Result.STAYS and checksums.is_unbroken(table):
        _move(outbox, lut_of(name), lut_of(target), [content_hash([table])])
    return result


def _move(outbox: Outbox, name: str, target: str, own: Collection[str]) -> _Result:
    """`own` holds the hashes that the file may have."""
    present = outbox.hash_of(name)
    is_respelled = outbox.ignores_case and folded(name) == folded(target)
    if present is None:  # whatever has the new name is this file, which the user renamed too, and may have edited
        return _Result.MOVED if outbox.has(target) else _Result.TAKEN
    if is_respelled and present in own:
        disposal.replace_own(outbox.root / name, outbox.root / target, own)
        return _Result.MOVED
    if outbox.has(target):
        return _Result.MOVED if outbox.hash_of(target) in own else _Result.STAYS
    if present not in own:
        return _Result.STAYS
    try:
        outbox.move(name, target)
    except OSError as error:
        if error.errno == errno.EXDEV:  # a folder of the outbox is another disk
            return _Result.STAYS
        raise
    return _Result.MOVED


def _move_copy(outbox: Outbox, copy: Copy, old: Record, new: Record) -> None:
    target = renamed_with(copy.output, old.output, new.output)
    if copy.hashes and _move(outbox, copy.output, target, copy.hashes) is not _Result.STAYS:
        source = renamed_with(copy.source, old.source, new.source)
        outbox.ledger.forget_copy(copy.output)
        outbox.ledger.note_copy(replace(copy, output=target, photo=new.source, source=source, replaced=""))


def _remove_empty_folders(outbox: Outbox, name: str) -> None:
    while name := posixpath.dirname(name):
        disposal.remove_if_empty(outbox.root / name)
