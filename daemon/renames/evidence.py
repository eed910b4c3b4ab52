"""What shows that a file with a recorded photo's picture is that photo, and no copy of it.

The same pixels and a missing path show nothing: a card may be unplugged, and a deleted photo dropped in elsewhere.
"""

import os
from enum import Enum, auto
from pathlib import Path

from graypoint.daemon.engine import Input
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Identity
from graypoint.storage import Stamp, birth_time_ns, long_path, plain_path


class Evidence(Enum):
    NONE = auto()
    DOUBTFUL = auto()
    """What was asked for the photo follows it. It gets a new output, and the old one stays."""
    MOVED = auto()
    """Its outputs follow too."""


def is_same_picture(record: Record, identity: Identity) -> bool:
    if record.content == identity.content:
        return True
    return record.picture is not None and identity.picture is not None and record.picture.hash == identity.picture.hash


def is_recorded_file(record: Record, photo: Input, stamp: Stamp) -> bool:
    """Whether it is the very file. Disks give a deleted file's inode to the next one, and each has its own numbers."""
    if record.stamp is None or record.stamp.inode != stamp.inode:
        return False
    try:
        if record.place and _device_of(Path(record.place)) != photo.file.stat().st_dev:
            return False
        born = birth_time_ns(photo.file)
    except OSError:
        return False
    if born is None:
        return _came_as_it_left(record, stamp)
    return born <= record.stamp.ctime_ns


def by_timing(record: Record, photo: Input, stamp: Stamp, identity: Identity) -> Evidence:
    """For another inode. The old name must have gone as the new one came, and within one inbox."""
    is_of_this_inbox = not record.place or Path(record.place).is_relative_to(plain_path(photo.inbox.root))
    if not is_of_this_inbox or not _came_as_it_left(record, stamp):
        return Evidence.NONE
    if record.stamp is None:  # nothing better can be known of it
        return Evidence.MOVED
    if record.content == identity.content:  # a move by way of another disk keeps the time, as some copies do
        return Evidence.DOUBTFUL if record.stamp.mtime_ns == stamp.mtime_ns else Evidence.NONE
    # Many programs tag a photo by writing a new file. Two frames of one picture differ in their capture times.
    return Evidence.MOVED if record.findings.taken == identity.taken else Evidence.DOUBTFUL


def _came_as_it_left(record: Record, stamp: Stamp) -> bool:
    """Whether the file came after the photo was last read, and was there when that was first missed."""
    came_later = record.stamp is None or stamp.ctime_ns >= record.stamp.ctime_ns
    was_there = record.whereabouts != "left" or stamp.ctime_ns / 1e9 <= record.left_at
    return came_later and was_there


def has_this_very_name(path: Path) -> bool:
    """Not one that differs in case, which many disks take for the same."""
    path = long_path(path.parent) / path.name
    if not os.path.lexists(path):
        return False
    swapped = path.with_name(path.name.swapcase())
    ignores_case = swapped != path and os.path.lexists(swapped)
    return not ignores_case or path.name in os.listdir(path.parent)


def _device_of(place: Path) -> int:
    """That of the nearest folder above it that is still there."""
    folders = (long_path(each) for each in place.parents)
    return next((each for each in folders if each.exists()), place).stat().st_dev
