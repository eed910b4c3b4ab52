"""Puts files that belong together into a folder of the archive, under one number."""

import errno
import logging
import os
import threading
from collections.abc import Collection, Mapping
from pathlib import Path

from graypoint.daemon.archive.notes import Member
from graypoint.daemon.inbox import unique_names
from graypoint.storage import (
    ChangedError,
    copy_attributes,
    copy_durably,
    discard,
    disposal,
    file_hash,
    flush_folder,
    holds,
    rename_to_free,
    temporary_in,
)

log = logging.getLogger(__name__)


class Delivery:
    """Copying is slow, so the names are chosen only after it, and are then given in one go.

    A name that exists never counts as delivered: a file is either renamed to a free name, or read back.
    """

    def __init__(
        self,
        place: Path,
        members: list[Member],
        hashes: Mapping[str, str],
        folder: Path,
        tag: str,
        stopping: threading.Event,
    ) -> None:
        """With the same `tag`, a second try clears the copies that a killed one left."""
        self._place = place
        self._members = members
        self._folder = folder
        self._stopping = stopping
        self._hashes = {each.name: hashes[each.name] for each in members}
        self._copies = {each.name: temporary_in(folder, f"{tag}-{number}") for number, each in enumerate(members)}
        self._renames = False

    def prepare(self, may_rename: bool) -> None:
        """Copy the files under temporary names, unless a rename will do or they are there already."""
        self.close()
        self._renames = may_rename and self._place.stat().st_dev == self._folder.stat().st_dev
        if not self._renames:
            for member in self._members:
                if not holds(self._folder / (member.target or member.name), self._hashes[member.name]):
                    self._copy(member)

    def choose_targets(self, kin: Collection[str]) -> None:
        """Those that an earlier try chose stay if they still fit, as a part of the shot may have them by now."""
        if not all(map(self._still_fits, self._members)):
            targets = unique_names.names_for(self._folder, self._hashes, kin)
            for member in self._members:
                member.target = targets[member.name]

    def complete(self) -> None:
        """FileExistsError if a name was taken at the last moment."""
        for member in self._members:
            if not holds(self._folder / member.target, self._hashes[member.name]):
                self._give_name(member)
        flush_folder(self._folder)
        for member in self._members:
            if os.path.lexists(self._place / member.name):
                member.receipt = disposal.read_back(self._folder / member.target, self._hashes[member.name])

    def close(self) -> None:
        for copy in self._copies.values():
            discard(copy)

    def _still_fits(self, member: Member) -> bool:
        target = self._folder / member.target
        return bool(member.target) and (not os.path.lexists(target) or holds(target, self._hashes[member.name]))

    def _give_name(self, member: Member) -> None:
        target = self._folder / member.target
        copy = self._copies[member.name]
        if self._renames:
            try:
                rename_to_free(self._place / member.name, target)
                return
            except OSError as error:
                if error.errno != errno.EXDEV:  # as between two mounts of one disk
                    raise
        if not copy.exists():
            self._copy(member)
        rename_to_free(copy, target)

    def _copy(self, member: Member) -> None:
        source = self._place / member.name
        copy = self._copies[member.name]
        expected = self._hashes[member.name]
        copy_durably(source, copy, self._stopping)
        if file_hash(copy) != expected:  # so that a bad copy never gets a name
            if file_hash(source) != expected:
                raise ChangedError(source)
            raise OSError(errno.EIO, "the copy differs")
        if not copy_attributes(source, copy):
            log.warning("%s: the archive's disk does not take its tags or other extended attributes.", member.name)
