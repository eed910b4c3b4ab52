"""The `.cube` beside an output."""

from graypoint.daemon.inbox.unique_names import free_label
from graypoint.daemon.outbox import checksums
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import lut_of
from graypoint.photos.colour.lut import FIRST_LINE
from graypoint.storage import content_hash, disposal, rename_to_free


def is_ours(outbox: Outbox, output: str) -> bool:
    """Whether there is a LUT that graypoint wrote, edited since or not."""
    return checksums.read(outbox.root / lut_of(output)).startswith(FIRST_LINE.encode())


def is_foreign(outbox: Outbox, output: str) -> bool:
    return outbox.has(lut_of(output)) and not is_ours(outbox, output)


def write(outbox: Outbox, output: str, table: str) -> None:
    """For a new output, which without a table has no LUT. An old one that was edited, or has no checksum, is kept."""
    name = lut_of(output)
    present = checksums.read(outbox.root / name) if is_ours(outbox, output) else b""
    if present and not checksums.is_unbroken(present) and present != table.encode():
        rename_to_free(outbox.root / name, outbox.root / free_label(outbox.root, name, "earlier"))
    elif present and not table:
        disposal.remove_own(outbox.root / name, [content_hash([present])])
    if table:
        outbox.write(name, checksums.sealed(FIRST_LINE, table.removeprefix(FIRST_LINE)), [content_hash([present])])
