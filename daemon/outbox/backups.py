"""Gives an output that must make way another visible name. Its LUT and its companions' copies go with it."""

import posixpath
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from graypoint.daemon.inbox.unique_names import labelled, renamed_with
from graypoint.daemon.outbox import lut_files
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import lut_of
from graypoint.daemon.outbox.records import Copy, Kept, Record
from graypoint.daemon.work import digest
from graypoint.storage import stamp_of

Mover: TypeAlias = Callable[[str, str], None]
"""Gives a file a name that is free, now or once that is recorded."""
_EARLY_SECONDS = 600
"""A companion may land this long before its photo, as when a long clip is copied between them."""


def as_edited(outbox: Outbox, record: Record) -> str:
    """For an output that the user has changed. Gives its new name."""
    name = free_name(outbox, record, "edited")
    outbox.move(record.output, name)
    move_set(outbox, record, name, None, outbox.move)
    return name


def without_output(outbox: Outbox, record: Record, folder: Path) -> None:
    """For an output that another photo's replaces. Its clip must not come to pass for that photo's."""
    _move_copies(outbox, record, free_name(outbox, record, "earlier"), folder, outbox.move)


def as_earlier(outbox: Outbox, record: Record, present: str, folder: Path) -> Kept:
    """For an earlier photo's output, whose hash is `present`. The ledger is told first, so a crash cannot lose the tie.

    `folder` holds the new photo. Where the disk has hard links it also keeps its name until it is
    replaced, so readers never find that missing.
    """
    name, is_there = _place_for(outbox, record, present)
    kept = Kept(name, record.source, present, record.content.hash if record.content else None, record.original)
    outbox.ledger.keep(kept)
    outbox.ledger.commit()
    if not is_there:
        outbox.link(record.output, name)
    move_set(outbox, record, name, folder, outbox.move)
    outbox.flush([name])  # before the ledger gives its old name to the new photo
    return kept


def _place_for(outbox: Outbox, record: Record, present: str) -> tuple[str, bool]:
    """The name that an interrupted try chose, or else a free one; and whether the output has it already."""
    for kept in outbox.ledger.kept(record.source):
        if kept.hash != present:
            continue
        if not outbox.has(kept.output):
            return kept.output, False
        if outbox.hash_of(kept.output) == present:
            return kept.output, True
    return free_name(outbox, record, "earlier"), False


def free_name(outbox: Outbox, record: Record, label: str, *also: str) -> str:
    """One that is free for the output, its LUT and its companions, and for those named `also`."""
    ledger = outbox.ledger
    copies = [copy for copy in ledger.copies(record.source) if copy.hashes]

    def is_free(name: str) -> bool:
        targets = {renamed_with(copy.output, record.output, name) for copy in copies}
        targets -= {copy.replaced for copy in copies if is_early(outbox, copy)}
        targets |= {name, lut_of(name)}
        targets |= {renamed_with(other, record.output, name) for other in also}
        if any(map(outbox.has, targets)):
            return False
        return not ledger.is_kept(name) and not ledger.holders(name)

    return next(filter(is_free, labelled(record.output, label)))


def is_early(outbox: Outbox, copy: Copy) -> bool:
    """Whether a copy replaced another so lately that it may belong to a photo that comes now."""
    return bool(copy.replaced) and time.time() < copy.replaced_at + _EARLY_SECONDS and outbox.has(copy.replaced)


def move_set(outbox: Outbox, record: Record, name: str, folder: Path | None, move: Mover) -> None:
    """Gives an output's LUT and its companions' copies the names that go with `name`."""
    if lut_files.is_ours(outbox, record.output) and not outbox.has(lut_of(name)):
        move(lut_of(record.output), lut_of(name))
    _move_copies(outbox, record, name, folder, move)


def _move_copies(outbox: Outbox, record: Record, name: str, folder: Path | None, move: Mover) -> None:
    """Of a companion that landed just before the new photo in `folder`, it is the replaced copy that goes."""
    for copy in (each for each in outbox.ledger.copies(record.source) if each.hashes):
        target = renamed_with(copy.output, record.output, name)
        is_beside_new_photo = folder and digest(stamp_of(folder / posixpath.basename(copy.source))) == copy.stamp_key
        if is_beside_new_photo and is_early(outbox, copy):
            if _can_move(outbox, copy.replaced, target):
                move(copy.replaced, target)
            outbox.ledger.note_copy(replace(copy, replaced="", content=""))
        elif _can_move(outbox, copy.output, target):
            move(copy.output, target)
            outbox.ledger.note_copy(replace(copy, hashes=[], stamp_key="", ignored_key="", replaced=""))


def _can_move(outbox: Outbox, name: str, target: str) -> bool:
    return outbox.is_plain_file(name) and not outbox.has(target)
