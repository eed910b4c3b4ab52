"""The `.error.txt` beside the place of a failed photo's output."""

from graypoint.daemon.outbox import naming
from graypoint.daemon.outbox.folder import Outbox
from graypoint.text import printable

_ENDING = ".error.txt"
_SIGNATURE = "\n(graypoint removes this file once the photo succeeds.)\n"


def write(outbox: Outbox, photo: str, error: str) -> None:
    text = printable(error) + "\n" + _SIGNATURE
    name = next((each for each in _names(photo) if not outbox.has(each) or outbox.bears(each, _SIGNATURE)), None)
    if name and not outbox.bears(name, text):
        outbox.write_text(name, text)


def remove(outbox: Outbox, photo: str) -> None:
    for name in _names(photo):
        if outbox.bears(name, _SIGNATURE):
            (outbox.root / name).unlink()


def _names(photo: str) -> list[str]:
    """The second is for when someone else's file has the first name."""
    return [naming.extended(photo, _ENDING, tagged) for tagged in (False, True)]
