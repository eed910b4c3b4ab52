"""Files on any disk, share or system: durable writes, safe removal, volumes, open writers, and errors in words."""

from graypoint.storage import disposal
from graypoint.storage.atomic_write import (
    FileAttributes,
    copy_durably,
    flush_folder,
    move_into_place,
    save_file,
    temporary_in,
    write_durably,
    write_named,
    write_own,
)
from graypoint.storage.attributes import copy_attributes
from graypoint.storage.disposal import ChangedError, discard, is_temporary, rename_to_free
from graypoint.storage.failures import explain
from graypoint.storage.hashes import content_hash, file_hash, holds, is_plain_file, pieces_of
from graypoint.storage.stamps import Stamp, birth_time_ns, is_being_written, stamp_of
from graypoint.storage.volumes import Folder, UnavailableError, long_path, plain_path

__all__ = [
    "ChangedError",
    "FileAttributes",
    "Folder",
    "Stamp",
    "UnavailableError",
    "birth_time_ns",
    "content_hash",
    "copy_attributes",
    "copy_durably",
    "discard",
    "disposal",
    "explain",
    "file_hash",
    "flush_folder",
    "holds",
    "is_being_written",
    "is_plain_file",
    "is_temporary",
    "long_path",
    "move_into_place",
    "pieces_of",
    "plain_path",
    "rename_to_free",
    "save_file",
    "stamp_of",
    "temporary_in",
    "write_durably",
    "write_named",
    "write_own",
]
