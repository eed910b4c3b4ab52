"""The `.error.txt` beside the place of a failed photo's output. One that somebody has changed is theirs."""

import re

from graypoint.daemon.inbox.unique_names import extended
from graypoint.daemon.outbox import checksums
from graypoint.daemon.outbox.folder import Outbox
from graypoint.storage import content_hash
from graypoint.support.text import printable

_ENDING = ".error.txt"
_PROMISE = "\n\n(graypoint removes this file once the photo succeeds.)\n"
_UNSEALED = re.compile(b".*" + re.escape(_PROMISE.encode()))
"""As releases before 0.2 wrote it."""


def write(outbox: Outbox, photo: str, error: str) -> None:
    text = checksums.sealed(printable(error) + _PROMISE)
    for name in _names(photo):
        own = _own_hashes(outbox, name)
        if own or not outbox.has(name):
            if content_hash([text]) not in own:
                outbox.write(name, text, own)
            return


def remove(outbox: Outbox, photo: str) -> None:
    for name in _names(photo):
        if own := _own_hashes(outbox, name):
            outbox.remove(name, own)


def _own_hashes(outbox: Outbox, name: str) -> set[str]:
    content = outbox.read(name)
    is_ours = checksums.is_unbroken(content) or _UNSEALED.fullmatch(content)
    return {content_hash([content])} if is_ours else set()


def _names(photo: str) -> list[str]:
    """The second is for when someone else's file has the first name."""
    return [extended(photo, _ENDING, tagged) for tagged in (False, True)]
