"""One companion's copy beside its photo's output. No version of a companion that was once copied is ever lost."""

import errno
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

from graypoint.daemon.companions.finder import owners_of
from graypoint.daemon.engine import Input
from graypoint.daemon.inbox import names
from graypoint.daemon.inbox.names import STATE_FOLDER
from graypoint.daemon.inbox.unique_names import extended, free_label, renamed_with
from graypoint.daemon.outbox import backups
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.records import Copy
from graypoint.daemon.work import digest
from graypoint.photos.formats import file_types
from graypoint.storage import (
    ChangedError,
    Stamp,
    copy_durably,
    file_hash,
    is_being_written,
    pieces_of,
    rename_to_free,
    stamp_of,
)


class _RefusedError(OSError):
    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(errno.EBUSY, cause)
        self.cure = cure


@dataclass(frozen=True)
class _Present:
    """What has a name in the outbox."""

    exists: bool
    stamp: Stamp | None
    hash: str | None
    """None unless it is a plain file."""


class CompanionCopy:
    """`stage` reads and writes whole files, and may run in a thread. `publish` is quick, and uses the ledger."""

    def __init__(self, outbox: Outbox, photo: Input, companion: str) -> None:
        self._outbox = outbox
        self.photo = photo
        self.companion = companion
        self.record = outbox.ledger.get(photo.name)
        self._source = photo.inbox.root / companion
        self.staged = outbox.staging_path()
        self._key = digest(stamp_of(self._source))
        self._is_video = file_types.extension(companion) in names.VIDEOS
        self._content = self.record.content.hash if self.record.content else ""
        self._own_name = extended(self.record.output, names.tail(companion))
        """As a.png.mov, for when the usual name is that of another photo's companion."""
        own = self._known(self._own_name)
        is_own = own is not None and own.source == companion
        self.name = self._own_name if is_own else renamed_with(companion, photo.path, self.record.output)
        self._hash = ""
        self._is_grown = False
        self._present: dict[str, _Present] = {}

    def is_current(self, *, may_be_taken: bool) -> bool:
        """`may_be_taken` counts a copy that was taken away, or an uploader would keep its shot from the archive."""
        known = self._outbox.ledger.copy(self.name)
        if known is None or not (may_be_taken or self._outbox.has(self.name)):
            return False
        if known.photo == self.photo.name:
            return self._key in (known.stamp_key, known.ignored_key)
        return known.stamp_key == self._key and not self._came_early(known)

    def check_name(self) -> None:
        """For a dry run. Raises as `publish` would, if someone else's file has the copy's name."""
        is_foreign = self._outbox.has(self.name) and self._known(self.name) is None
        if is_foreign and self._outbox.hash_of(self.name) != file_hash(self._source):
            raise self._name_is_taken()

    def _name_is_taken(self) -> _RefusedError:
        return _RefusedError(f"the outbox has another {self.name}", "Move it away.")

    def stage(self, stopping: threading.Event) -> None:
        if is_being_written(self._source):
            raise _RefusedError("a program has it open for writing", "It is copied once that ends.")
        copy_durably(self._source, self.staged, stopping)
        self._hash = file_hash(self.staged)
        root = self._outbox.root
        for name in (self.name, self._own_name):
            self._present[name] = _Present(self._outbox.has(name), stamp_of(root / name), self._outbox.hash_of(name))
        self._is_grown = self._outbox.is_plain_file(self.name) and _is_start_of(root / self.name, self.staged)

    def publish(self) -> bool:
        """Whether a new file has come. ChangedError if anything has changed since `stage` began."""
        if self._has_anything_changed():
            raise ChangedError(self._source)
        known = self._known(self.name)
        present = self._present[self.name]
        if known is None:
            return self._place(None, present)

        is_another_photos = known.photo != self.photo.name
        is_another_file = present.exists and not self._is_grown and known.hashes != [self._hash]
        if is_another_file:
            owners = owners_of(self.photo.inbox, self.companion, self.photo.path)
            is_shared = not self._is_video and known.photo in owners
            if is_another_photos and not is_shared:
                self.name = self._own_name
                return self._place(None, self._present[self._own_name])
            is_clip_of_its_namesake = self._is_video and len(owners) > 1 and known.content == self._content
            if is_clip_of_its_namesake:
                self._outbox.ledger.note_copy(replace(known, ignored_key=self._key))
                return False
        elif is_another_photos and self._came_early(known):
            self._give_back(known)
            return True
        return self._place(known, present)

    def _has_anything_changed(self) -> bool:
        """Whether the copy's names, the companion or its photo are no longer as `stage` found them."""
        for name, present in self._present.items():
            if stamp_of(self._outbox.root / name) != present.stamp:
                return True
        if digest(stamp_of(self._source)) != self._key:
            return True
        return self._outbox.ledger.get(self.photo.name).content != self.record.content

    def _place(self, known: Copy | None, present: _Present) -> bool:
        """Whether a new file has come."""
        outbox = self._outbox
        new = Copy(self.name, self.photo.name, [self._hash], self._content, self.companion, self._key)
        is_there = present.hash == self._hash
        if known and present.exists and (is_there or known.hashes == new.hashes):  # the companion was only touched
            content = known.content or new.content
            outbox.ledger.note_copy(replace(known, hashes=new.hashes, content=content, stamp_key=self._key))
            return False
        if is_there:  # one that was there before is not ours, however alike
            outbox.ledger.note_copy(replace(new, hashes=[]))
            return False

        own = self._make_way(known, present.hash, new) if present.exists else []
        # Whichever of the two a crash leaves is known as ours, and is still due.
        outbox.ledger.note_copy(replace(new, hashes=own + new.hashes, stamp_key=""))
        outbox.ledger.commit()
        outbox.place(self.staged, self.name, own)
        outbox.flush([self.name])
        outbox.ledger.note_copy(new)
        return True

    def _make_way(self, known: Copy | None, present: str | None, new: Copy) -> list[str]:
        """Gives the hash that may be replaced, which is that of the start of the new file. Any other is renamed."""
        root = self._outbox.root
        if known is None or known.source != self.companion:
            raise self._name_is_taken()
        if present and present in known.hashes and self._is_grown:
            new.replaced = known.replaced
            new.replaced_hash = known.replaced_hash
            new.replaced_at = known.replaced_at
            return [present]
        is_update = known.content in ("", new.content) and not self._is_video
        if present in known.hashes and is_update:  # out of sight, as an editor saves its settings again and again
            new.replaced = free_label(root, f"{STATE_FOLDER}/replaced/{self.name}", "earlier")
            (root / new.replaced).parent.mkdir(parents=True, exist_ok=True)
        else:
            label = "earlier" if present in known.hashes else "edited"
            output = backups.free_name(self._outbox, self.record, label, self.name)
            new.replaced = renamed_with(self.name, self.record.output, output)
        new.replaced_hash = present or ""
        new.replaced_at = time.time()
        rename_to_free(root / self.name, root / new.replaced)
        return []

    def _came_early(self, known: Copy) -> bool:
        """For another photo's copy: whether it is this photo's clip, which landed first and took that one's name."""
        return self._is_video and self.name != self._own_name and backups.is_early(self._outbox, known)

    def _give_back(self, known: Copy) -> None:
        root = self._outbox.root
        ledger = self._outbox.ledger
        self.name = self._own_name
        rename_to_free(root / known.output, root / self.name)
        ledger.note_copy(Copy(self.name, self.photo.name, known.hashes, self._content, self.companion, self._key))
        rename_to_free(root / known.replaced, root / known.output)
        ledger.note_copy(replace(known, hashes=[known.replaced_hash], stamp_key="", ignored_key=self._key, replaced=""))

    def _known(self, name: str) -> Copy | None:
        known = self._outbox.ledger.copy(name)
        return known if known and known.hashes else None


def _is_start_of(short: Path, long: Path) -> bool:
    with short.open("rb") as start, long.open("rb") as whole:
        return all(piece == whole.read(len(piece)) for piece in pieces_of(start))
