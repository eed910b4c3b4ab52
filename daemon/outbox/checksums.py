"""Error files and LUTs carry a checksum, by which graypoint knows them as its own and unchanged without a ledger."""

import re

from graypoint.storage import content_hash

_SEAL = re.compile(rb"^# graypoint checksum ([0-9a-f]{32})\n", re.MULTILINE)


def sealed(head: str, rest: str = "") -> bytes:
    """The text, with the checksum on a line of its own between the two parts."""
    checksum = content_hash([head.encode(), rest.encode()])
    return f"{head}# graypoint checksum {checksum}\n{rest}".encode()


def is_unbroken(content: bytes) -> bool:
    seal = _SEAL.search(content)
    return seal is not None and seal[1].decode() == content_hash([content[: seal.start()], content[seal.end() :]])
