"""The shoot as the page lists it. Only what is listed here can be reached."""

import base64
import gc
import os
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from graypoint import models
from graypoint.corrector import Corrector
from graypoint.daemon import Config
from graypoint.daemon.engine import Input, assess
from graypoint.daemon.inbox import Inbox, is_json
from graypoint.daemon.inbox.names import is_outside
from graypoint.daemon.needs import Command, Decision, Need, keeps_model_of_pick
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.messages import ask_to_write_again, asked_to_write_again
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.sidecars.lookup import find_listed, instructions_from, own_sidecars
from graypoint.daemon.status import PhotoStatus, Survey, survey, worth_a_look
from graypoint.daemon.work import digest
from graypoint.daemon.work.digests import what_it_says
from graypoint.errors import GraypointError, PhotoError
from graypoint.picker.edits import sidecar_writer
from graypoint.picker.edits.marks import Marks
from graypoint.picker.edits.shoot_model import ShootModel
from graypoint.picker.edits.sync_rules import is_synced_paper
from graypoint.picks import AUTO, Recipe
from graypoint.storage import explain, long_path
from graypoint.support.garbage import collector_paused
from graypoint.support.text import brief, printable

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


class _SharedInbox(Inbox):
    """Its listings do not change while somebody holds `reading`."""

    def __init__(self, config: Config) -> None:
        super().__init__(config.inbox, top=config.top_folder)
        self.reading = threading.RLock()

    def refresh(self, folder: str, deep: bool) -> list[str]:
        with self.reading:
            return super().refresh(folder, deep)

    def refresh_shot(self, path: str) -> list[str]:
        with self.reading:
            return super().refresh_shot(path)


class Catalog:
    """Requests come in on several threads. Whoever edits, or looks at the disk again, holds `lock`.

    Whoever only asks about one photo holds `inbox.reading`, so that a preview never waits for a survey of thousands.
    """

    def __init__(self, config: Config) -> None:
        self.inbox = _SharedInbox(config)
        self.lock = threading.RLock()
        self._files = OutboxFiles(config.outbox)
        self._outbox = self._files.root
        self.model = ShootModel(config)
        self.fine = Marks(self.inbox, config.outbox, "looks-fine", self.uid_of)
        self._survey = Survey()
        self._statuses: dict[str, PhotoStatus] = {}
        self._entries: dict[str, tuple[int, Entry | None]] = {}
        """By id, with the version at which each last changed. None once it has gone."""
        self._version = 0
        self._ready_until = 0.0

    def look_ahead(self) -> None:
        """Lists the shoot while the browser starts. A fault is left for the page's own request to meet and report."""
        with self.lock, collector_paused(), suppress(GraypointError, OSError):
            self.refresh()
            gc.freeze()  # most of the listing lasts, and each pass of the collector over it would stall a preview
            self._ready_until = time.monotonic() + _AHEAD_SECONDS

    @collector_paused()
    def refresh(self, take_ready: bool = False) -> None:
        """`take_ready` makes do with a listing that was just made ahead, once. The page asks again soon after."""
        with self.lock:
            is_ready = time.monotonic() < self._ready_until
            self._ready_until = 0.0
            if take_ready and is_ready:
                return
            self.inbox.refresh("", deep=True)
            self.model.refresh()
            self._survey = survey(self.inbox, self._outbox, self.model.selection, self._survey)
            self.fine.refresh()
            self._bind_approvals()
            statuses = {each.photo: each for each in self._survey.photos if self.inbox.stamp(each.photo)}
            entries = [self._current_entry(each) for each in statuses.values()]
            self._statuses = statuses
            entries += [_skipped(path, reason) for path, reason in self._survey.skipped.items()]
            self._record(dict.fromkeys(self._entries) | {each["id"]: each for each in entries})

    def photos(self) -> list[tuple[str, str, Record | None, Instructions]]:
        """Each one's name, state, record and instructions, as of the last `refresh`."""
        with self.lock:
            records = self._survey.records
            decisions = self._survey.decisions
            listed = (each for each in self._statuses.values() if each.photo in decisions)
            return [
                (each.photo, each.state, records.get(each.photo), decisions[each.photo].instructions) for each in listed
            ]

    def since(self, version: int) -> Changes:
        with self.lock:
            changed = [(key, entry) for key, (at, entry) in self._entries.items() if at > version]
            entries = [entry for _, entry in changed if entry]
            removed = [key for key, entry in changed if entry is None]
            return Changes(self._version, entries, removed)

    def edited(self, photos: Iterable[str]) -> Changes:
        """The entries of photos whose sidecars were just written, without a look at all the others."""
        with self.lock:
            entries = []
            for photo in photos:
                decision = self.decision(photo)
                earlier = self._survey.decisions.get(photo)
                if not earlier or earlier.instructions != decision.instructions or photo not in self._statuses:
                    self._statuses[photo] = PhotoStatus(photo, "waiting", decision.instructions.origin)
                entries.append(self._entry(self._statuses[photo], decision))
            self._record({each["id"]: each for each in entries})
            return Changes(self._version, entries, [])

    def find(self, key: str, fresh: bool = False) -> str:
        """The photo with an id. `fresh` looks at it and its sidecars on the disk again."""
        photo = self.find_file(key, fresh)
        if is_json(photo):
            raise NotListedError(f"{photo}: it is not a photo.")
        return photo

    def find_file(self, key: str, fresh: bool = False) -> str:
        """Likewise, any file in the inbox."""
        try:
            path = os.fsdecode(base64.urlsafe_b64decode(key))
        except ValueError:
            raise NotListedError("There is no such photo.") from None
        if fresh and not is_outside(path):
            self._look_again_at(path)
        with self.inbox.reading:
            is_listed = bool(path) and not is_outside(path) and find_listed(self.inbox, path) == path
        if not is_listed or not long_path(self.inbox.root / path).is_relative_to(self.inbox.root):
            raise NotListedError(f"{brief(path)}: it is not in the inbox.")
        return path

    def _look_again_at(self, path: str) -> None:
        with self.lock:
            folder = path.rpartition("/")[0]
            if self.inbox.stamp(path):
                self.inbox.refresh_shot(path)
            elif self.inbox.knows(folder):
                self.inbox.refresh(folder, deep=False)

    def decision(self, photo: str) -> Decision:
        with self.inbox.reading:
            record = self._survey.records.get(photo) or Record(photo)
            command = Command(self.model.selection)
            return assess(Input(photo, self.inbox, photo), record, self._survey.cards, self._files, command)

    def warnings(self, photo: str, asked: Instructions) -> tuple[str, ...]:
        """About its sidecar, if that is what is being asked for."""
        decision = self._survey.decisions.get(photo)
        return decision.warnings if decision and decision.instructions.is_like(asked) else ()

    def uid_of(self, photo: str) -> str:
        """That of the photo that is recorded under this name. Empty while a file that has changed is unread."""
        record = self._survey.records.get(photo)
        return record.uid if record and record.stamp == self.inbox.stamp(photo) else ""

    def approval_of(self, photo: str, decision: Decision | None = None) -> str:
        """What "Looks fine" stores. It changes with the photo's correction, and not with its name, tags or turns."""
        decision = decision or self.decision(photo)
        made = decision.record.made_with
        is_current = decision.is_up_to_date and decision.need is not Need.REDO
        model = made.model if made and is_current else decision.model
        return digest([part.text for part in decision.asked.parts], model)

    def _bind_approvals(self) -> None:
        """Before 0.5 the mark did not say what had been approved. That is taken to be what the photo shows now."""
        unbound = [photo for photo in self._survey.decisions if self.fine.get(photo) == "fine"]
        if unbound:
            with suppress(GraypointError):
                self.fine.update({photo: self.approval_of(photo) for photo in unbound})

    def instructions(self, photo: str) -> Instructions:
        """A sidecar's, or those that still stand from a flag."""
        return self.decision(photo).instructions

    def editable(self, photo: str, decision: Decision | None = None) -> Instructions:
        """The sidecar that gives the photo as it is. For a correction that stands, that includes its model."""
        decision = decision or self.decision(photo)
        instructions = self._with_recorded_local(photo, decision)
        model = decision.model
        if not decision.keeps_model or model.name not in models.NAMES:
            return instructions
        recipe = instructions.recipe
        today = self.model.selection.model.for_recipe(recipe)
        own = replace(recipe, model=model.name) if model.name != today.name else recipe
        own = replace(own, caution=model.caution) if own.is_auto and model.caution != today.caution else own
        return replace(instructions, recipe=own.as_derived() if recipe.is_derived else own)

    def corrector_for(self, photo: str, recipe: Recipe) -> Corrector:
        """The model that the photo would be corrected with, were this its sidecar."""
        record = self._survey.records.get(photo)
        made = record.made_with if record else None
        settings = self.model.selection.model
        if made and made.model and keeps_model_of_pick(made, recipe, settings) and made.model.exists():
            return made.model.load()
        return settings.load()

    def _with_recorded_local(self, photo: str, decision: Decision) -> Instructions:
        """An output may have been made with another setting of `local` than today's, or for a LUT."""
        instructions = decision.instructions
        recipe = instructions.recipe
        record = self._survey.records.get(photo)
        model = record.made_with.model if record and record.made_with else None
        if record is None or model is None or not decision.is_up_to_date:
            return instructions
        had_map = recipe.has_map(by_default=model.local)
        if had_map == recipe.has_map(by_default=self.model.selection.config.local):
            return instructions
        if self.model.selection.differs(record, recipe) or not self.model.corrector.for_recipe(recipe).has_map:
            return instructions
        return replace(instructions, recipe=replace(recipe, local=had_map))

    def follow(self, photo: str, text: str) -> Instructions:
        """What a sidecar of this text would ask for, read by the daemon's own parser. Raises PickError."""
        with self.inbox.reading:
            asked = instructions_from(self.inbox, text, photo, self._survey.cards)
        recipe = asked.recipe
        now = self.instructions(photo).recipe if asked.recipe.derived else AUTO
        keeps_synced_colour = now.is_derived and recipe.rgb is not None and now.rgb == recipe.rgb
        if recipe.is_derived or keeps_synced_colour:
            return replace(asked, recipe=recipe.as_derived())
        return replace(asked, recipe=replace(recipe, derived=None, follows=None, local=recipe.own_local))

    def revision(self, photo: str) -> str:
        with self.inbox.reading:
            return sidecar_writer.revision(self.inbox, own_sidecars(self.inbox, photo))

    def has_failed(self, photo: str) -> bool:
        status = self._statuses.get(photo)
        return status is not None and status.state == "failed"

    def unsure(self) -> list[str]:
        """The photos that are worth a look, the worst first."""
        return [status.photo for status in worth_a_look(self._statuses.values())]

    def is_waiting(self, photo: str) -> bool:
        status = self._statuses.get(photo)
        return status is not None and status.state == "waiting"

    def output_of_another_model(self, photo: str, asked: Instructions) -> Path | None:
        """The output, if that is what these instructions stand for, although today's model would make another."""
        status = self._statuses.get(photo)
        record = self._survey.records.get(photo)
        decision = self._survey.decisions.get(photo)
        if not (status and record and decision and status.state == "done"):
            return None
        is_other = self._lacks_recipe(photo) or self.model.selection.differs(record, asked.recipe)
        return self.output(photo) if is_other and decision.instructions.is_like(asked) else None

    def have_written_again(self, photos: Iterable[str]) -> int:
        """Asks for the outputs that were taken away, once for each download. Gives how many are yet to come."""
        asked = asked_to_write_again(self._outbox)
        coming = []
        for photo in photos:
            status = self._statuses.get(photo)
            record = self._survey.records.get(photo)
            if not status or not record or status.state != "done" or self.output(photo):
                continue
            was_taken_again = photo in asked and asked[photo] < record.done_at
            if not was_taken_again and not self._lacks_recipe(photo):
                coming.append(photo)
        if new := [photo for photo in coming if photo not in asked]:
            try:
                ask_to_write_again(self._outbox, new)
            except OSError as error:
                raise PhotoError(
                    f"{new[0]}: its output has left the outbox, which cannot be written {explain(error)}"
                ) from error
        return len(coming)

    def _lacks_recipe(self, photo: str) -> bool:
        return not self._survey.decisions[photo].asked.is_known

    def current_output(self, photo: str) -> Path:
        status = self._statuses.get(photo)
        if not status or status.state != "done":
            raise PhotoError(
                status.error if status and status.error else f"{photo}: it is not corrected yet. Wait for it."
            )
        if not (output := self.output(photo)):
            raise PhotoError(f"{photo}: its output has left the outbox. Download it in the page, or edit it there.")
        return output

    def output(self, photo: str) -> Path | None:
        """A photo's last output, if that is still in the outbox; or the original, if that was left out.

        It is current only if the photo is done.
        """
        record = self._survey.records.get(photo)
        if record and record.is_left_out:
            return self.inbox.root / photo
        path = long_path(self._outbox / record.output) if record and record.hashes else None
        return path if path and path.is_relative_to(self._outbox) and path.is_file() else None

    def _record(self, entries: dict[str, Entry | None]) -> None:
        self._version += 1
        for key, entry in entries.items():
            if key not in self._entries or self._entries[key][1] != entry:
                self._entries[key] = self._version, entry

    def _current_entry(self, status: PhotoStatus) -> Entry:
        """That of a photo with no sidecar and no mark is made again only when the survey has a new status for it."""
        photo = status.photo
        decision = self._survey.decisions[status.photo]
        if status is self._statuses.get(photo) and not decision.seen.found.sidecar and not self.fine.get(photo):
            _, entry = self._entries[photo_id(photo)]
            if entry and not entry["fine"]:
                return entry
        return self._entry(status, decision)

    def _entry(self, status: PhotoStatus, decision: Decision) -> Entry:
        instructions = decision.instructions
        has_sidecar = bool(decision.seen.found.sidecar)
        photo = status.photo
        recipe = instructions.recipe
        stamp = self.inbox.stamp(status.photo)
        assert stamp is not None
        record = self._survey.records.get(photo)
        kind = "auto" if recipe.is_auto else "picked"
        made = record.hashes[-1][:12] if record and record.hashes else ""
        if status.state == "waiting":  # its tile shows what it is about to become
            asked = zlib.crc32(ascii(what_it_says(instructions)).encode()) if recipe != AUTO else ""
            made = f"{asked} {self.model.selection.digest}"
        is_other = status.state == "done" and record is not None and self.model.selection.differs(record, recipe)
        sidecars = decision.seen.found.sidecar, decision.seen.ignored_sidecar
        is_from_a_shoot = instructions.flag == "shoot" and not recipe.follows
        mark = self.fine.get(photo)
        is_approved = bool(mark) and mark in ("fine", self.approval_of(photo, decision))
        return vars(status) | {
            "how": _how(instructions),
            "sidecars": [*map(printable, sidecars)] if all(sidecars) else None,
            "fine": is_approved or None,
            "why_unsure": status.why_unsure,
            "other_model": (is_other and (recipe.is_auto or is_from_a_shoot)) or None,
            "id": photo_id(photo),
            "photo": printable(photo),
            "kind": "folder" if instructions.is_for_folder else kind,
            "taken": status.taken or time.strftime("%Y:%m:%d %H:%M:%S", time.localtime(max(0, stamp.mtime_ns) / 1e9)),
            "recipe": self.editable(photo, decision).fields_in(photo.rpartition("/")[0]),
            "made_with": status.made_with if decision.stands else None,
            "revision": self.revision(photo) if has_sidecar else "",
            "stamp": f"{stamp.size}.{stamp.ctime_ns}",
            "version": f"{stamp.ctime_ns} {made}",
        }


def _how(instructions: Instructions) -> str:
    """Where a photo's correction comes from, in the page's terms."""
    recipe = instructions.recipe
    if not recipe.strength:
        return "sliders only" if recipe.warmth or recipe.tint else "as shot"
    if recipe.is_auto and recipe.white != "auto":
        return "auto"
    if instructions.is_for_folder:
        return "folder"
    if recipe.is_derived or is_synced_paper(recipe):
        return "together"
    if recipe.is_auto:
        return "paper"
    return "matched" if recipe.rgb or recipe.matrix or recipe.reference else "picked"


def _skipped(path: str, reason: str) -> Entry:
    return {"id": photo_id(path), "photo": printable(path), "state": "passed", "error": printable(reason)}
