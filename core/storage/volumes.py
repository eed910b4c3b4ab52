"""Which disk a folder lies on, and whether that disk is there."""

import errno
import os
import re
import sys
import time
from functools import lru_cache
from pathlib import Path

FSTAB = Path("/etc/fstab")
MOUNT_PARENTS = (Path("/Volumes"), Path("/media"), Path("/run/media"))
"""Where desktops mount removable disks and shares, directly or in a folder for each user."""
_LOCAL = re.compile(r"ext[234]|xfs|btrfs|zfs|f2fs|bcachefs|tmpfs|overlay|vfat|exfat|ntfs3|fuseblk")


class UnavailableError(OSError):
    """A folder is missing and must not be created."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(errno.ENODEV, cause)
        self.cure = cure


def long_path(path: Path) -> Path:
    """Absolute and without links; on Windows, in the form that may pass 260 characters."""
    try:
        text = os.path.realpath(path)
    except OSError:  # some Windows drivers cannot give a final path
        text = os.path.abspath(path)
    if sys.platform == "win32" and not text.startswith("\\\\?\\"):
        text = f"\\\\?\\UNC{text[1:]}" if text.startswith("\\\\") else f"\\\\?\\{text}"
    return Path(text)


def plain_path(path: Path) -> Path:
    """What `long_path` gave, as people write it."""
    return Path(str(path).replace("\\\\?\\UNC", "\\", 1).removeprefix("\\\\?\\")) if sys.platform == "win32" else path


def _table(file: Path) -> dict[Path, str]:
    """The mount points and their file systems, from fstab or the kernel's list in the same form."""
    try:
        rows = [line.split() for line in file.read_bytes().splitlines() if not line.lstrip().startswith(b"#")]
    except OSError:
        return {}
    return {
        Path(os.fsdecode(re.sub(rb"\\([0-3][0-7]{2})", lambda m: bytes([int(m[1], 8)]), row[1]))): os.fsdecode(row[2])
        for row in rows
        if len(row) >= 3 and row[1].startswith(b"/")
    }


def _mounted() -> dict[Path, str]:
    return _table(Path("/proc/self/mounts"))


def is_local(path: Path) -> bool:
    """Whether Linux sees every program that uses a file; on a share it does not."""
    try:
        return _is_local(path.parent, path.stat().st_dev)
    except OSError:
        return False


@lru_cache(64)
def _is_local(folder: Path, device: int) -> bool:
    return bool(_LOCAL.fullmatch(file_system_of(folder)))


def file_system_of(path: Path) -> str:
    """As Linux calls it. Empty on other systems."""
    mounted = _mounted()
    path = long_path(path)
    return next((mounted[folder] for folder in (path, *path.parents) if folder in mounted), "")


class Folder:
    """A folder that the user named. It is never created under a bare mount point, where a mount would hide it."""

    def __init__(self, path: Path, may_create: bool = True) -> None:
        self.path = long_path(path)
        self._may_create = may_create
        self._seen_mounted: set[Path] = set()
        self.created_at = 0.0
        """When `ensure` last had to create it."""

    def ensure(self) -> bool:
        """Make sure that it is there, and say whether it had to be created. Raises OSError."""
        lineage = (self.path, *self.path.parents)
        listed = _mounted()
        mounted = {each for each in lineage if each in listed or os.path.ismount(each)}
        expected = self._seen_mounted | {long_path(each) for each in _table(FSTAB)}.intersection(lineage)
        if absent := expected - mounted:
            raise UnavailableError(f"{max(absent)} is not mounted", "Mount it.")
        self._seen_mounted = mounted
        if self.path.is_dir():
            return False
        nearest = next((each for each in lineage if os.path.exists(each)), None)
        if nearest is None:
            raise UnavailableError("its drive is not connected", "Connect it.")
        unborn = [each for each in MOUNT_PARENTS if each in lineage and not each.exists()]
        if unborn or (nearest not in mounted and _awaits_a_mount(nearest)):
            cause = f"it would be created in {max([nearest, *unborn])}, where no disk is mounted"
            raise UnavailableError(cause, "Mount the disk, or create the folder yourself.")
        if not self._may_create:
            raise UnavailableError("it is missing, and `create_folders` is off", "Mount or create it.")
        self.path.mkdir(parents=True, exist_ok=True)
        self.created_at = time.time()
        return True


def _awaits_a_mount(folder: Path) -> bool:
    """Whether a folder is where disks get mounted, or a mount point that was left behind."""
    if folder.parent in MOUNT_PARENTS or (folder.parent.parent in MOUNT_PARENTS and not os.path.ismount(folder.parent)):
        return all(map(os.path.ismount, folder.iterdir()))
    return folder in MOUNT_PARENTS
