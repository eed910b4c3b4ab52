"""Follows photos through renames and moves, so that their records, outputs and corrections go with them.

A file is a recorded photo under a new name if it has that photo's picture, and the old name no longer does.
If both have it, the file is a copy, which is a new photo.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Protocol

from graypoint.daemon.deletion_debounce import folders_above
from graypoint.daemon.engine import Input, look_at
from graypoint.daemon.inbox import join
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, is_outside
from graypoint.daemon.needs import Command, Decision, Seen, decide, sidecar_owner
from graypoint.daemon.outbox.departures import Departed, Departures
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.instructions import Instructions, is_folder_sidecar
from graypoint.daemon.sidecars.lookup import beside_its_sidecar, follow, own_sidecar_names
from graypoint.daemon.sidecars.parser import key_of
from graypoint.daemon.work import Identity, Job, MadeWith, Outcome
from graypoint.daemon.work.digests import sidecar_key
from graypoint.storage import Stamp, long_path, plain_path


class _OldName(Enum):
    VACATED = auto()
    STILL_ITS = auto()
    UNREAD = auto()
    """Its file has changed, and no worker has read it yet."""


class Mover(Protocol):
    """What takes a renamed photo's files along: a `Relocator`, or in a dry run nothing."""

    departures: Departures

    def move(self, record: Record, occupant: Record, folder: Path, *, is_displaced: bool) -> Record: ...


class Renames:
    """It holds what workers have found out about files, and so it is what asks `decide` for those who correct."""

    def __init__(
        self, ledger: Ledger, outbox: Path, mover: Mover, root: Path | None, is_pending: Callable[[str], bool]
    ) -> None:
        """`root` is where the photos of old records lie. `is_pending` says whether a worker is going to read one."""
        self._ledger, self._outbox, self._mover = ledger, outbox, mover
        self._departures, self._root, self._is_pending = mover.departures, root, is_pending
        self._identities: dict[str, tuple[Stamp | None, Identity]] = {}
        self._undecided: set[str] = set()
        """The files that may be a photo whose old name is still unread."""
        for record in self._ledger.displaced():
            self._departures.add(record, is_displaced=True)

    @classmethod
    def of_batch(cls, ledger: Ledger, outbox: Path, mover: Mover, inputs: Mapping[str, Input]) -> "Renames":
        """On the watch for each recorded photo that is not among the inputs, or whose file has changed."""
        roots = {photo.inbox.root for photo in inputs.values() if not photo.is_named}
        renames = cls(ledger, outbox, mover, roots.pop() if len(roots) == 1 else None, is_pending=lambda _: False)
        for record in [*ledger.records()]:
            photo = inputs.get(record.source)
            if photo is None or photo.stamp != record.stamp:
                renames.watch_for(record)
        return renames

    def decide(self, photo: Input, record: Record, command: Command, flags: Instructions | None = None) -> Decision:
        seen = look_at(photo, record, self._ledger.cards, self._outbox, command)
        stamp, identity = self._identities.get(photo.name, (None, None))
        if identity and stamp == seen.stamp and photo.name not in self._undecided:
            seen = replace(seen, identity=identity, is_own_output=self.is_own_output(photo.name))
        elif not record.output and seen.stamp and self._may_have_moved(photo.name, seen.stamp):
            seen = replace(seen, may_have_moved=True)
        return decide(seen, record, command, flags)

    def watch_for(self, record: Record) -> None:
        """For a photo that has left its name, or whose file has changed."""
        self._departures.add(record)

    def settled(self, record: Record) -> None:
        """For a photo that is done, and so is where its record says."""
        self.forget(record.source)
        self._departures.discard(record.uid)

    def forget(self, name: str) -> None:
        self._identities.pop(name, None)
        self._undecided.discard(name)

    def learn(self, photo: Input, job: Job, outcome: Outcome) -> None:
        """What a worker has found out about a file."""
        if outcome.card:
            self._ledger.remember(job.instructions.card_key, outcome.card)
        if outcome.identity:
            self._note(photo, job.stamp, outcome.identity)

    def _note(self, photo: Input, stamp: Stamp | None, identity: Identity) -> None:
        self._identities[photo.name] = stamp, identity
        record = self._ledger.get(photo.name)
        if not identity.is_previous:
            return
        self._departures.discard(record.uid)
        if record.picture is None and record.content in (None, identity.content):  # it is from an old ledger
            known = replace(record, content=identity.content, picture=identity.picture, stamp=stamp)
            place = str(plain_path(photo.file))
            self._ledger.put(replace(known, place=place, input_key=identity.input_key or record.input_key))

    def follow(self, photo: Input) -> bool:
        """After `learn`. Whether the file is, or may be, a photo from another name. Raises STORAGE_ERRORS."""
        stamp, identity = self._identities[photo.name]
        self._undecided.discard(photo.name)
        while not identity.is_previous and (departed := self._departures.likeliest(photo.name, identity)):
            record = self._record_of(departed)
            old_name = self._old_name(departed, record)
            if record is None or old_name is _OldName.STILL_ITS:
                self._departures.discard(departed.uid)
                continue
            self._undecided.add(photo.name)  # also if the move fails
            if old_name is _OldName.VACATED:
                self._move(record, photo, is_displaced=departed.is_displaced)
                self._undecided.discard(photo.name)
                picture = identity.picture or record.picture
                self._note(photo, stamp, replace(identity, picture=picture, is_previous=True))
            return True
        return False

    def is_own_output(self, name: str) -> bool:
        """After `learn`."""
        _, identity = self._identities[name]
        return not identity.is_previous and self._ledger.has_written(identity.content.hash, identity.fingerprint)

    def is_undecided(self, name: str) -> bool:
        return name in self._undecided

    def _may_have_moved(self, name: str, stamp: Stamp) -> bool:
        """A file that was also tagged has another size. It is recognised when it is first corrected."""
        return name in self._undecided or self._departures.has_size(stamp.size)

    def _record_of(self, departed: Departed) -> Record | None:
        if departed.is_displaced:
            return next(iter(self._ledger.displaced(departed.uid)), None)
        record = self._ledger.get(departed.source)
        return record if record.uid == departed.uid and record.whereabouts != "archived" else None

    def _old_name(self, departed: Departed, record: Record | None) -> _OldName:
        if record is None:
            return _OldName.STILL_ITS
        if departed.is_displaced or record.state == "skipped":
            return _OldName.VACATED
        if record.source in self._identities:
            return _OldName.STILL_ITS if self._identities[record.source][1].is_previous else _OldName.VACATED
        if self._is_pending(record.source):
            return _OldName.UNREAD
        place = Path(record.place) if record.place else self._root and self._root / record.source
        return _OldName.VACATED if place and not _has_this_very_name(place) else _OldName.STILL_ITS

    def _move(self, record: Record, photo: Input, *, is_displaced: bool) -> None:
        ledger, occupant = self._ledger, self._ledger.get(photo.name)
        self._carry_card(record, photo)
        moved = self._mover.move(record, occupant, photo.file.parent, is_displaced=is_displaced)

        seen = look_at(photo, Record(photo.name), ledger.cards, self._outbox, Command())
        owner = sidecar_owner(seen, occupant.sidecar_use)
        is_anothers = owner not in (None, record.uid)
        place = str(plain_path(photo.file))
        moved.made_with = record.made_with and carried(record.made_with, record.source, seen, is_anothers=is_anothers)
        moved.sidecar_use = occupant.sidecar_use if is_anothers else None
        moved.other_outputs |= occupant.other_outputs
        moved.original = place if record.original and record.original == record.place else record.original
        moved.place, moved.stamp_key = place, ""
        if is_displaced:
            ledger.restore(record, is_output_kept=os.path.lexists(self._outbox / record.output))
        else:
            self._vacate(record)
        ledger.put(moved)
        self._departures.discard(record.uid)

    def _vacate(self, record: Record) -> None:
        """A sidecar that stays behind is remembered as that photo's. An output that took the name stays skipped."""
        if record.state == "skipped":
            skipped = Record(record.source, state="skipped", stamp_key=record.stamp_key, sidecar_use=record.sidecar_use)
            self._ledger.put(skipped)
        elif record.sidecar_use:
            self._ledger.put(Record(record.source, state="gone", sidecar_use=record.sidecar_use))
        else:
            self._ledger.delete(record.source)

    def _carry_card(self, record: Record, photo: Input) -> None:
        """A gray card that has left is remembered by its path, which changes with its folder's name."""
        made, cards = record.made_with, self._ledger.cards
        found = look_at(photo, Record(photo.name), cards, self._outbox, Command()).found
        if made and found.recipe.reference and key_of(found.recipe) == made.recipe and not found.card:
            card, now = follow(photo.inbox, found.recipe, made.sidecar, cards).card, beside_its_sidecar(found)
            if card and now.reference != found.reference:
                self._ledger.remember(now.card_key, card)


def carried(made: MadeWith, old_name: str, seen: Seen, *, is_anothers: bool) -> MadeWith:
    """What was asked for a photo, as it holds at its new name. `is_anothers` says that of the sidecar there."""
    found = seen.found
    old_sidecars = (*own_sidecar_names(old_name), *(join(each, FOLDER_SIDECAR) for each in folders_above(old_name)))
    old_keys = {sidecar_key(path, found.key, seen.sidecar_stamp) for path in (made.sidecar, *old_sidecars)}
    if found.sidecar and not is_anothers and made.sidecar_key in old_keys:  # its sidecar came along
        sidecar = found.sidecar if made.sidecar and made.kept_because in (None, "turned") else made.sidecar
        return replace(made, sidecar=sidecar, sidecar_key=seen.sidecar_key)

    was_asked_for = bool(made.flag or made.sidecar)
    was_asked_for_it_alone = bool(made.flag) or (was_asked_for and not is_folder_sidecar(made.sidecar))
    has_new_sidecar = found.is_own and not is_anothers
    is_above_old_name = found.sidecar in old_sidecars or is_outside(found.sidecar)
    has_new_folder_setting = found.is_for_folder and not is_above_old_name
    if has_new_sidecar or (has_new_folder_setting and not was_asked_for_it_alone):
        return made
    if not was_asked_for and not is_anothers:
        return made
    return replace(made, sidecar_key=seen.sidecar_key, kept_because="moved" if made.sidecar or not made.flag else None)


def _has_this_very_name(path: Path) -> bool:
    """Not one that differs in case, which many disks take for the same."""
    if not os.path.lexists(path := long_path(path.parent) / path.name):
        return False
    swapped = path.with_name(path.name.swapcase())
    ignores_case = swapped != path and os.path.lexists(swapped)
    return not ignores_case or path.name in os.listdir(path.parent)
