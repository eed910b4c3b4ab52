"""The shoot as the page lists it. Only what is listed here can be reached."""

import base64
import os
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from graypoint.daemon import Config, Inbox, PhotoStatus, Record, Survey, sidecars, survey
from graypoint.errors import GraypointError, PhotoError
from graypoint.picker.marks import Marks
from graypoint.picker.shoot_model import ShootModel
from graypoint.storage import long_path
from graypoint.text import printable

Entry: TypeAlias = dict[str, Any]
"""A tile's facts, as JSON."""

_AHEAD_SECONDS = 5


class NotListedError(GraypointError):
    """A request names a file that is not a photo in the inbox."""


def photo_id(photo: str) -> str:
    """A path in a form that survives URLs and JavaScript, whatever bytes it has."""
    return base64.urlsafe_b64encode(os.fsencode(photo)).decode()


@dataclass(frozen=True)
class Changes:
    version: int
    entries: list[Entry]
    removed: list[str]


class Catalog:
    """Requests come in on several threads, and hold `lock` while they use `inbox`."""

    def __init__(self, config: Config) -> None:
        self.inbox, self.lock, self._outbox = Inbox(config.inbox), threading.RLock(), long_path(config.outbox)
        self.model, self.fine = ShootModel(config), Marks(self.inbox, config.outbox, "looks-fine")
        self._survey = Survey()
        self._statuses: dict[str, PhotoStatus] = {}
        self._entries: dict[str, tuple[int, Entry | None]] = {}
        """By id, with the version at which each last changed. None once it has gone."""
        self._version = 0
        self._ready_until = 0.0

    def look_ahead(self) -> None:
        """Lists the shoot while the browser starts. A fault is left for the page's own request to meet and report."""
        with self.lock, suppress(GraypointError, OSError):
            self.refresh()
            self._ready_until = time.monotonic() + _AHEAD_SECONDS

    def refresh(self, take_ready: bool = False) -> None:
        """`take_ready` makes do with a listing that was just made ahead, once. The page asks again soon after."""
        with self.lock:
            is_ready, self._ready_until = time.monotonic() < self._ready_until, 0.0
            if take_ready and is_ready:
                return
            self.inbox.refresh("", deep=True)
            self.model.refresh()
            self.fine.refresh()
            self._survey = survey(self.inbox, self._outbox, self.model.making)
            self._statuses = {each.photo: each for each in self._survey.photos if self.inbox.stamp(each.photo)}
            entries = [self._entry(each, self._survey.instructions[each.photo]) for each in self._statuses.values()]
            entries += [_passed_over(path, reason) for path, reason in self._survey.passed_over.items()]
            self._record(dict.fromkeys(self._entries) | {each["id"]: each for each in entries})

    def photos(self) -> list[tuple[str, str, Record | None]]:
        """Each one's name, state and record."""
        with self.lock:
            return [(photo, each.state, self._survey.records.get(photo)) for photo, each in self._statuses.items()]

    def since(self, version: int) -> Changes:
        with self.lock:
            changed = [(key, entry) for key, (at, entry) in self._entries.items() if at > version]
            return Changes(self._version, [e for _, e in changed if e], [key for key, e in changed if e is None])

    def edited(self, photos: Iterable[str]) -> Changes:
        """The entries of photos whose sidecars were just written, without a look at all the others."""
        with self.lock:
            entries = []
            for photo in photos:
                instructions, earlier = self.instructions(photo), self._survey.instructions.get(photo)
                if earlier != instructions or photo not in self._statuses:
                    self._statuses[photo] = PhotoStatus(photo, "waiting", instructions.origin)
                entries.append(self._entry(self._statuses[photo], instructions))
            self._record({each["id"]: each for each in entries})
            return Changes(self._version, entries, [])

    def find(self, key: str, fresh: bool = False) -> str:
        """The photo with an id. `fresh` looks at it and its sidecars on the disk again."""
        try:
            photo = os.fsdecode(base64.urlsafe_b64decode(key))
        except ValueError:
            raise NotListedError("There is no such photo.") from None
        with self.lock:
            if fresh and self.inbox.knows(folder := photo.rpartition("/")[0]):
                self.inbox.refresh_shot(photo) if self.inbox.stamp(photo) else self.inbox.refresh(folder, deep=False)
            listed = photo and sidecars.find_listed(self.inbox, photo) == photo and not photo.lower().endswith(".json")
        if not listed or not long_path(self.inbox.root / photo).is_relative_to(self.inbox.root):
            raise NotListedError("That photo is not in the inbox.")
        return photo

    def instructions(self, photo: str) -> sidecars.Instructions:
        with self.lock:
            return sidecars.instructions_for(self.inbox, photo, self._survey.cards)

    def follow(self, photo: str, text: str) -> sidecars.Instructions:
        """What a sidecar of this text would ask for, read by the daemon's own parser. Raises PickError."""
        with self.lock:
            asked = sidecars.instructions_from(self.inbox, text, photo, self._survey.cards)
        return asked if asked.recipe.is_derived else replace(asked, recipe=replace(asked.recipe, derived=None))

    def revision(self, photo: str) -> str:
        with self.lock:
            return sidecars.saving.revision(self.inbox, sidecars.own_sidecars(self.inbox, photo))

    def is_waiting(self, photo: str) -> bool:
        status = self._statuses.get(photo)
        return status is not None and status.state == "waiting"

    def output_of_another_model(self, photo: str, asked: sidecars.Instructions) -> Path | None:
        """The output, if that is what these instructions stand for, although today's model would make another."""
        status, record = self._statuses.get(photo), self._survey.records.get(photo)
        if not (status and record and status.state == "done" and self.model.making.differs(record, asked)):
            return None
        return self.output(photo) if self._survey.instructions[photo].key == asked.key else None

    def current_output(self, photo: str) -> Path:
        status = self._statuses.get(photo)
        if not status or status.state != "done":
            raise PhotoError(
                status.error if status and status.error else f"{photo}: it is not corrected yet. Wait for it."
            )
        if not (output := self.output(photo)):
            raise PhotoError(f"{photo}: its output has left the outbox. `graypoint watch --redo` writes it again.")
        return output

    def output(self, photo: str) -> Path | None:
        """A photo's last output, if that is still in the outbox. It is current only if the photo is done."""
        record = self._survey.records.get(photo)
        path = long_path(self._outbox / record.output) if record and record.output else None
        return path if path and path.is_relative_to(self._outbox) and path.is_file() else None

    def _record(self, entries: dict[str, Entry | None]) -> None:
        self._version += 1
        for key, entry in entries.items():
            if key not in self._entries or self._entries[key][1] != entry:
                self._entries[key] = self._version, entry

    def _entry(self, status: PhotoStatus, instructions: sidecars.Instructions) -> Entry:
        photo, recipe, stamp = status.photo, instructions.recipe, self.inbox.stamp(status.photo)
        assert stamp is not None
        record = self._survey.records.get(photo)
        kind = "auto" if recipe.is_auto else "picked"
        made = record.hashes[-1][:12] if record and record.hashes else ""
        if status.state == "waiting":  # its tile shows what it is about to become
            asked = zlib.crc32(ascii(instructions.key).encode()) if instructions.sidecar else ""
            made = f"{asked} {self.model.making.model_key}"
        is_other = status.state == "done" and record is not None and self.model.making.differs(record, instructions)
        return vars(status) | {
            "how": _how(instructions),
            "fine": bool(self.fine.get(photo)) or None,
            "other_model": (is_other and recipe.is_auto) or None,
            "id": photo_id(photo),
            "photo": printable(photo),
            "kind": "folder" if instructions.is_for_folder else kind,
            "taken": status.taken or time.strftime("%Y:%m:%d %H:%M:%S", time.localtime(max(0, stamp.mtime_ns) / 1e9)),
            "recipe": instructions.fields_in(photo.rpartition("/")[0]) if instructions.sidecar else {},
            "revision": self.revision(photo) if instructions.sidecar else "",
            "stamp": f"{stamp.size}.{stamp.ctime_ns}",
            "version": f"{stamp.ctime_ns} {made}",
        }


def _how(instructions: sidecars.Instructions) -> str:
    """Where a photo's correction comes from, in the page's terms."""
    recipe = instructions.recipe
    if not (recipe.strength or recipe.warmth or recipe.tint):
        return "as shot"
    if recipe.is_auto:
        return "auto"
    if instructions.is_for_folder:
        return "folder"
    return "together" if recipe.is_derived else "matched" if recipe.rgb or recipe.reference else "picked"


def _passed_over(path: str, reason: str) -> Entry:
    return {"id": photo_id(path), "photo": printable(path), "state": "passed", "error": printable(reason)}
