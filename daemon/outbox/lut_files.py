"""The `.cube` beside an output."""

from graypoint.daemon.inbox.unique_names import labelled
from graypoint.daemon.outbox import checksums
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import lut_of
from graypoint.photos.colour.lut import FIRST_LINE
from graypoint.storage import content_hash

_START = FIRST_LINE.encode()


def is_ours(outbox: OutboxFiles, output: str) -> bool:
    """Whether there is a LUT that graypoint wrote, edited since or not."""
    return outbox.read(lut_of(output), len(_START)) == _START


def is_foreign(outbox: OutboxFiles, output: str) -> bool:
    return outbox.has(lut_of(output)) and not is_ours(outbox, output)


def is_unchanged(outbox: OutboxFiles, output: str) -> bool:
    return is_ours(outbox, output) and checksums.is_unbroken(outbox.read(lut_of(output)))


def write(outbox: Outbox, output: str, table: str) -> None:
    """For a new output, which without a table has no LUT. An old one that was edited, or has no checksum, is kept."""
    name = lut_of(output)
    present = outbox.read(name) if is_ours(outbox, output) else b""
    if present and not checksums.is_unbroken(present) and present != table.encode():
        outbox.move(name, next(each for each in labelled(name, "earlier") if not outbox.has(each)))
    elif present and not table:
        outbox.remove(name, [content_hash([present])])
    if table:
        outbox.write(name, checksums.sealed(FIRST_LINE, table.removeprefix(FIRST_LINE)), [content_hash([present])])
