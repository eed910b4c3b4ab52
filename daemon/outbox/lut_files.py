"""The `.cube` beside an output."""

from contextlib import suppress

from graypoint.daemon.inbox.numbering import free_label
from graypoint.daemon.outbox import seals
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.naming import lut_of
from graypoint.photos.colour.lut import FIRST_LINE
from graypoint.storage import content_hash, rename_to_free


def is_foreign(outbox: Outbox, output: str) -> bool:
    """Whether the LUT's name belongs to a file that never was graypoint's."""
    name = lut_of(output)
    return outbox.has(name) and not seals.read(outbox.root / name).startswith(FIRST_LINE.encode())


def write(outbox: Outbox, output: str, table: str) -> None:
    """One that was edited, or that is from before LUTs had a checksum, is kept under another name if it differs."""
    name = lut_of(output)
    present = seals.read(outbox.root / name)
    if present and not seals.is_unbroken(present) and present != table.encode():
        rename_to_free(outbox.root / name, outbox.root / free_label(outbox.root, name, "earlier"))
    outbox.write(name, seals.sealed(FIRST_LINE, table.removeprefix(FIRST_LINE)), [content_hash([present])])


def follow(outbox: Outbox, output: str, new_name: str) -> None:
    """For an output that has been renamed."""
    if outbox.has(lut_of(output)) and not is_foreign(outbox, output):
        with suppress(FileExistsError):
            rename_to_free(outbox.root / lut_of(output), outbox.root / lut_of(new_name))
