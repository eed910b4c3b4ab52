"""Files on any disk, share or system: durable writes, volumes, open writers, and errors in words."""

from graypoint.storage.failures import explain
from graypoint.storage.reading import read_whole
from graypoint.storage.stamps import Stamp, is_being_written, stamp_of
from graypoint.storage.volumes import Folder, UnavailableError, long_path, plain_path
from graypoint.storage.writing import (
    Likeness,
    flush_folder,
    is_temporary,
    move_into_place,
    rename_to_free,
    save_file,
    temporary_in,
    write_atomically,
    write_durably,
)

__all__ = [
    "Folder",
    "Likeness",
    "Stamp",
    "UnavailableError",
    "explain",
    "flush_folder",
    "is_being_written",
    "is_temporary",
    "long_path",
    "move_into_place",
    "plain_path",
    "read_whole",
    "rename_to_free",
    "save_file",
    "stamp_of",
    "temporary_in",
    "write_atomically",
    "write_durably",
]
