"""The copies of a photo's companions, beside its output."""

import errno
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.inbox import Inbox, names
from graypoint.daemon.inbox.numbering import free_label, renamed_with
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.records import Copy, Record
from graypoint.daemon.work import digest
from graypoint.photos.formats import sniffing
from graypoint.storage import (
    ChangedError,
    Likeness,
    discard,
    explain,
    file_hash,
    pieces_of,
    rename_to_free,
    stamp_of,
    write_durably,
)


class CopyError(Exception):
    """Its message names the file, the cause and the cure."""


def bring(outbox: Outbox, inbox: Inbox, companion: str, photo: str, record: Record) -> str | None:
    """Gives the copy's name, or None if it was there already. `record` is that of `photo`, a path in the inbox."""
    name, source, staged = renamed_with(companion, photo, record.output), inbox.root / companion, outbox.staging_path()
    try:
        known, stamp = outbox.ledger.copy(name), stamp_of(source)
        if known and known.stamp_key == digest(stamp) and outbox.has(name):
            return None
        with source.open("rb") as file:
            write_durably(staged, pieces_of(file), Likeness.of(source))
        if stamp_of(source) != stamp:
            raise ChangedError(source)
        new = Copy(name, record.source, [file_hash(staged)], record.content.hash if record.content else "", companion)
        present, was_only_touched = outbox.hash_of(name), known and known.hashes == new.hashes
        if is_new := present not in new.hashes and not (present and was_only_touched):
            own = _make_way(outbox, known, new, present, staged) if present else []
            outbox.ledger.note_copy(replace(new, hashes=own + new.hashes))  # whichever a crash leaves is known as ours
            outbox.ledger.commit()
            outbox.place(staged, name, own)
            outbox.flush([name])
        if is_new or known:  # one that was there before is not ours, however alike
            outbox.ledger.note_copy(replace(new, stamp_key=digest(stamp)))
        return name if is_new else None
    except STORAGE_ERRORS as error:
        raise CopyError(f"{companion}: cannot be copied beside {record.output} {explain(error)}") from error
    finally:
        discard(staged)


def follow(outbox: Outbox, record: Record, new_output: str) -> None:
    """For an output that another photo has displaced. Its clip must not come to pass for that photo's."""
    for copy in outbox.ledger.copies(record.source):
        name = renamed_with(copy.output, record.output, new_output)
        if outbox.hash_of(copy.output) in copy.hashes and not outbox.has(name):
            rename_to_free(outbox.root / copy.output, outbox.root / name)


class _TakenError(OSError):
    cure = "Move it away."

    def __init__(self, name: str) -> None:
        super().__init__(errno.EEXIST, f"the outbox has another {name}")


def _make_way(outbox: Outbox, known: Copy | None, new: Copy, present: str, staged: Path) -> list[str]:
    """Gives the hash that may be replaced: of our copy of the same photo's settings, or of a clip that has grown."""
    name = new.output
    if known is None or known.source != new.source:
        raise _TakenError(name)
    if present in known.hashes:
        is_update = known.content == new.content and sniffing.ending(name) not in names.VIDEOS
        if is_update or _is_start_of(outbox.root / name, staged):
            return [present]
    label = "earlier" if present in known.hashes else "edited"
    rename_to_free(outbox.root / name, outbox.root / free_label(outbox.root, name, label))
    return []


def _is_start_of(short: Path, long: Path) -> bool:
    with short.open("rb") as start, long.open("rb") as whole:
        return all(piece == whole.read(len(piece)) for piece in pieces_of(start))
