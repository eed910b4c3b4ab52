"""Gives an output that must make way another visible name. Its LUT and its photo's companions follow it."""

from graypoint.daemon.inbox.numbering import labelled
from graypoint.daemon.outbox import copies, lut_files
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.records import Kept, Record
from graypoint.storage import rename_to_free


def as_edited(outbox: Outbox, output: str) -> str:
    """For an output that the user has changed. Gives its new name."""
    name = _free_name(outbox, output, "edited")
    rename_to_free(outbox.root / output, outbox.root / name)
    lut_files.follow(outbox, output, name)
    return name


def as_earlier(outbox: Outbox, record: Record, present: str) -> Kept:
    """For an earlier photo's output, whose hash is `present`. The ledger is told first, so a crash cannot lose the tie.

    Where the disk has hard links it also keeps its name until it is replaced, so readers never find that missing.
    """
    name, is_there = _place_for(outbox, record, present)
    kept = Kept(name, record.source, present, record.content.hash if record.content else None, record.original)
    outbox.ledger.keep(kept)
    outbox.ledger.commit()
    if not is_there:
        old, new = outbox.root / record.output, outbox.root / name
        try:
            new.hardlink_to(old)
        except OSError:
            rename_to_free(old, new)
    lut_files.follow(outbox, record.output, name)
    copies.follow(outbox, record, name)
    outbox.flush([name])  # before the ledger gives its old name to the new photo
    return kept


def _place_for(outbox: Outbox, record: Record, present: str) -> tuple[str, bool]:
    """The name that an interrupted try chose, or else a free one; and whether the output has it already."""
    for kept in outbox.ledger.kept(record.source):
        if kept.hash == present and (found := outbox.hash_of(kept.output)) in (None, present):
            return kept.output, found is not None
    return _free_name(outbox, record.output, "earlier"), False


def _free_name(outbox: Outbox, output: str, label: str) -> str:
    ledger, names = outbox.ledger, labelled(output, label)
    return next(name for name in names if not (outbox.has(name) or ledger.is_kept(name) or ledger.holders(name)))
