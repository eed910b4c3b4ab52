"""Error files and LUTs carry a checksum, by which graypoint knows them as its own and unchanged without a ledger."""

import re
from pathlib import Path

from graypoint.storage import content_hash, is_plain_file

_LARGEST = 2**21
_SEAL = re.compile(rb"^# graypoint checksum ([0-9a-f]{32})\n", re.MULTILINE)


def sealed(head: str, rest: str = "") -> bytes:
    """The text, with the checksum on a line of its own between the two parts."""
    checksum = content_hash([head.encode(), rest.encode()])
    return f"{head}# graypoint checksum {checksum}\n{rest}".encode()


def read(path: Path) -> bytes:
    """Empty for anything but a small plain file."""
    try:
        return path.read_bytes() if is_plain_file(path) and path.stat().st_size <= _LARGEST else b""
    except FileNotFoundError:  # a disk that ignores case may still list a file that left under another spelling
        return b""


def is_unbroken(content: bytes) -> bool:
    seal = _SEAL.search(content)
    return seal is not None and seal[1].decode() == content_hash([content[: seal.start()], content[seal.end() :]])
