"""The cause and the cure of a disk's refusal."""

import errno
import os
import re
from pathlib import Path

from graypoint.storage.volumes import file_system_of

_CONNECTION = "Check the disk, or the connection to it."
_IN_USE = "Close it in the program that has it open."
_RENAME = "That disk may not allow a character of the name; rename it."
_RCLONE = "The ledger must be rewritten in place. Mount it with `rclone mount --vfs-cache-mode writes`."
_CURES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Make room on that disk."),
    **dict.fromkeys((errno.EACCES, errno.EPERM), "Check the permissions there."),
    **dict.fromkeys((errno.EINVAL, errno.EILSEQ), _RENAME),
    **dict.fromkeys((errno.ENOTDIR, errno.EEXIST, errno.EISDIR), "Something else has its or its folder's name."),
    **dict.fromkeys((errno.EBUSY, errno.ETXTBSY), _IN_USE),
    errno.EROFS: "Mount that disk writable.",
    errno.ENAMETOOLONG: "Shorten the name or its folders.",
    errno.EFBIG: "Use a disk that takes larger files.",
    errno.ENOENT: "Check that the folder is there.",
}
_WINDOWS_CURES = {
    5: "Close it in the program that has it open, or check the permissions there.",  # Windows says 5 for both
    32: _IN_USE,
    33: _IN_USE,
}
_SQLITE_ERRNOS = {"SQLITE_FULL": errno.ENOSPC, "SQLITE_READONLY": errno.EACCES, "SQLITE_CANTOPEN": errno.EACCES}


def explain(error: Exception, outbox: Path | None = None) -> str:
    """The end of a message that has named the file. `outbox` is given if the error may be its ledger's.

    >>> explain(OSError(errno.EROFS, "Read-only file system"))
    '(Read-only file system). Mount that disk writable.'
    """
    number = getattr(error, "errno", None) or _SQLITE_ERRNOS.get(getattr(error, "sqlite_errorname", ""), 0)
    name = str(getattr(error, "filename2", None) or "")
    if number == errno.ENOENT and re.search(r'[<>:"|?*]', os.path.splitdrive(name)[1]):  # exFAT's answer to such a name
        number = errno.EINVAL
    cure = getattr(error, "cure", None) or _WINDOWS_CURES.get(getattr(error, "winerror", 0))
    is_from_ledger = hasattr(error, "sqlite_errorname") and number != errno.ENOSPC
    if outbox and is_from_ledger and file_system_of(outbox) == "fuse.rclone":
        cure = _RCLONE
    return f"({getattr(error, 'strerror', None) or error}). {cure or _CURES.get(number, _CONNECTION)}"
