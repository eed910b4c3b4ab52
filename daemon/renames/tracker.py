"""Knows which photo each changed file holds, and gives it that photo's record."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

from graypoint.daemon.engine import Input, look_at
from graypoint.daemon.needs import Command, Seen, sidecar_owner
from graypoint.daemon.outbox import error_files
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import OutputNames
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.outbox.relocation import Relocator
from graypoint.daemon.renames import evidence
from graypoint.daemon.renames.carrying import carried
from graypoint.daemon.renames.departures import Departed, Departures
from graypoint.daemon.renames.evidence import Evidence
from graypoint.daemon.sidecars.lookup import beside_its_sidecar, follow
from graypoint.daemon.sidecars.parser import key_of
from graypoint.daemon.work import Identity, Previous, digest
from graypoint.storage import Stamp

log = logging.getLogger(__name__)


class _OldName(Enum):
    VACATED = auto()
    STILL_ITS = auto()
    UNREAD = auto()
    """Its file has changed, and no worker has read it yet."""


@dataclass
class _Arrival:
    """A file that is not the one that its name's record is of."""

    stamp: Stamp
    uid: str | None = None
    """Of the photo whose very file it is, or was until a program wrote it anew."""
    identity: Identity | None = None
    is_undecided: bool = False
    """Whether it may be a photo whose old name is still unread."""


@dataclass(frozen=True)
class _Match:
    """A photo from another name that a file may be."""

    departed: Departed
    record: Record
    strength: Evidence


class Renames:
    def __init__(
        self,
        outbox: Outbox,
        names: OutputNames,
        relocator: Relocator,
        will_be_read: Callable[[str], bool],
        *,
        keep_earlier: bool,
    ) -> None:
        self._outbox = outbox
        self._ledger = outbox.ledger
        self._names = names
        self._relocator = relocator
        self._will_be_read = will_be_read
        self._keep_earlier = keep_earlier
        self._departures = Departures()
        self._arrivals: dict[str, _Arrival] = {}
        self._by_inode: dict[int, Input] = {}
        """The same files."""
        for record in self._ledger.displaced():
            self._departures.add(record, is_displaced=True)

    def watch_for(self, record: Record) -> None:
        """For a photo that has left its name, or whose file has changed."""
        self._departures.add(record)

    def settled(self, record: Record) -> None:
        """For a photo that is done, and so is where its record says."""
        self.forget(record.source)
        self._departures.discard(record.uid)

    def forget(self, name: str) -> None:
        if arrival := self._arrivals.pop(name, None):
            self._by_inode.pop(arrival.stamp.inode, None)

    def displace(self, record: Record, output: str) -> None:
        """For a photo whose name another takes. Its record is kept, if an output or a request could follow it."""
        asked = record.made_with.asked if record.made_with else None
        was_asked_for = asked is not None and bool(asked.flag or asked.path)
        if output == record.output and not was_asked_for:
            self._departures.discard(record.uid)
            return
        displaced = replace(record, output=output, other_outputs={})
        if record.whereabouts == "present":
            displaced = replace(displaced, whereabouts="left", left_at=time.time())
        self._ledger.displace(displaced)
        self._departures.add(displaced, is_displaced=True)

    def known_of(self, photo: Input, record: Record, seen: Seen) -> Seen:
        """With what workers have found out about the file."""
        is_as_recorded = seen.stamp == record.stamp and photo.name not in self._arrivals
        if seen.stamp is None or is_as_recorded:
            return seen
        arrival = self._arrival(photo, seen.stamp)
        if arrival.identity and not arrival.is_undecided:
            return replace(seen, identity=arrival.identity, is_own_output=self.is_own_output(photo.name))
        return replace(seen, may_have_moved=arrival.is_undecided or arrival.uid is not None)

    def likely_content(self, name: str) -> Previous | None:
        """What a file holds if it was only renamed."""
        arrival = self._arrivals.get(name)
        if arrival is None or not arrival.uid:
            return None
        record = self._record_of(self._departures.get(arrival.uid))
        return record.previous if record else None

    def learn(self, photo: Input, stamp: Stamp, identity: Identity) -> None:
        self._arrival(photo, stamp).identity = identity

    def is_own_output(self, name: str) -> bool:
        """After `learn`."""
        identity = self._arrivals[name].identity
        if identity is None or identity.is_previous:
            return False
        return self._ledger.has_written(identity.content.hash, identity.fingerprint)

    def is_undecided(self, name: str) -> bool:
        return name in self._arrivals and self._arrivals[name].is_undecided

    def follow(self, photo: Input) -> bool:
        """After `learn`. Whether the file is, or may be, a photo from another name. Raises STORAGE_ERRORS."""
        arrival = self._arrivals[photo.name]
        identity = arrival.identity
        assert identity is not None
        arrival.is_undecided = False
        match = self._by_its_inode(photo, identity) or self._by_its_picture(photo, identity)
        if match is None:
            return False
        arrival.is_undecided = True  # also if the move fails
        if self._old_name(match.departed, match.record, photo) is _OldName.VACATED:
            self._move(match.record, photo, match.strength, is_displaced=match.departed.is_displaced)
            arrival.identity = replace(identity, is_previous=True)
            arrival.is_undecided = False
            arrival.uid = None
        return True

    def _arrival(self, photo: Input, stamp: Stamp) -> _Arrival:
        arrival = self._arrivals.get(photo.name)
        if arrival is None or arrival.stamp != stamp:
            self.forget(photo.name)
            arrival = _Arrival(stamp, arrival.uid if arrival else None)
            self._arrivals[photo.name] = arrival
            self._by_inode[stamp.inode] = photo
        if arrival.identity is None or arrival.is_undecided:
            arrival.uid = self._owner_of(photo, stamp) or arrival.uid
        return arrival

    def _owner_of(self, photo: Input, stamp: Stamp) -> str | None:
        """The `uid` of the photo from another name whose very file this is."""
        for departed in self._departures.with_inode(stamp.inode):
            is_at_its_name = departed.source == photo.name and not departed.is_displaced
            record = None if is_at_its_name else self._record_of(departed)
            if record and evidence.is_recorded_file(record, photo, stamp):
                return record.uid
        return None

    def _by_its_inode(self, photo: Input, identity: Identity) -> _Match | None:
        arrival = self._arrivals[photo.name]
        uid = self._owner_of(photo, arrival.stamp) or arrival.uid
        departed = self._departures.get(uid) if uid else None
        record = self._record_of(departed)
        if departed is None or record is None or not evidence.is_same_picture(record, identity):
            return None
        if self._old_name(departed, record, photo) is _OldName.STILL_ITS:
            return None
        return _Match(departed, record, Evidence.MOVED)

    def _by_its_picture(self, photo: Input, identity: Identity) -> _Match | None:
        """Of several photos of that picture, only the one with this file's name can be told from the others."""
        if identity.is_previous:
            return None
        for name in (photo.name, None):
            weighed = [self._weighed(departed, photo, identity) for departed in self._departures.alike(identity, name)]
            matches = [match for match in weighed if match]
            back_at_their_name = [match for match in matches if match.departed.source == photo.name]
            if back_at_their_name:
                return back_at_their_name[-1]
            if len(matches) == 1:
                return matches[0]
        return None

    def _weighed(self, departed: Departed, photo: Input, identity: Identity) -> _Match | None:
        record = self._record_of(departed)
        if record is None or self._is_elsewhere(record):
            return None
        if departed.source == photo.name:  # under its own name, the picture is proof enough
            return _Match(departed, record, Evidence.MOVED)
        strength = evidence.by_timing(record, photo, self._arrivals[photo.name].stamp, identity)
        can_be_made_again = record.made_with is not None and record.made_with.asked.is_known
        if strength is Evidence.NONE:
            return None
        if strength is Evidence.DOUBTFUL and not can_be_made_again:
            return None
        if self._old_name(departed, record, photo) is _OldName.STILL_ITS:
            return None
        return _Match(departed, record, strength)

    def _is_elsewhere(self, record: Record) -> bool:
        """Whether the photo's very file waits under some name."""
        photo = self._by_inode.get(record.stamp.inode) if record.stamp else None
        return photo is not None and self._owner_of(photo, self._arrivals[photo.name].stamp) == record.uid

    def _record_of(self, departed: Departed | None) -> Record | None:
        if departed is None:
            return None
        if departed.is_displaced:
            return next(iter(self._ledger.displaced(departed.uid)), None)
        record = self._ledger.get(departed.source)
        return record if record.uid == departed.uid and record.whereabouts != "archived" else None

    def _old_name(self, departed: Departed, record: Record, photo: Input) -> _OldName:
        """A photo has not left a name that holds its picture, unless that file is another photo's."""
        if departed.is_displaced or record.state == "skipped":
            return _OldName.VACATED
        if self._holds_another_photos_file(record.source):
            return _OldName.VACATED
        there = self._arrivals.get(record.source)
        if there and there.identity:
            return _OldName.STILL_ITS if there.identity.is_previous else _OldName.VACATED
        if self._will_be_read(record.source):
            return _OldName.UNREAD
        place = Path(record.place) if record.place else photo.inbox.root / record.source
        is_this_file = record.place == photo.place  # as when `correct` is given the folder above
        return _OldName.STILL_ITS if evidence.has_this_very_name(place) and not is_this_file else _OldName.VACATED

    def _holds_another_photos_file(self, name: str) -> bool:
        arrival = self._arrivals.get(name)
        if arrival is None:
            return False
        photo = self._by_inode.get(arrival.stamp.inode)
        if photo is None or photo.name != name:
            return False
        return bool(self._owner_of(photo, arrival.stamp))

    def _move(self, record: Record, photo: Input, strength: Evidence, *, is_displaced: bool) -> None:
        ledger = self._ledger
        occupant = ledger.get(photo.name)
        self._carry_card(record, photo)
        if occupant.output:
            keeps_output = self._keep_earlier or self._is_elsewhere(occupant)
            output = self._relocator.make_way(occupant, record, photo.file.parent, keeps_output=keeps_output)
            self.displace(occupant, output)
            ledger.put(Record(photo.name, state="gone", sidecar_use=occupant.sidecar_use))

        if strength is Evidence.MOVED:
            moved = self._relocator.moved(record, photo.name, with_companions=not is_displaced)
        else:
            output = self._names.after_rename(record.output, record.source, photo.name, has_left=False)
            moved = replace(record.without_output(), source=photo.name, output=output, other_outputs={})
        moved = self._at_new_name(moved, record, occupant, photo)

        self._departures.discard(record.uid)
        if is_displaced:
            is_output_kept = record.output in moved.other_outputs or strength is not Evidence.MOVED
            ledger.restore(record, is_output_kept=is_output_kept)
        else:
            self._vacate(record, strength)
        ledger.put(moved)
        if not is_displaced:
            error_files.remove(self._outbox, record.source)
        if record.source == photo.name:
            log.info("%s is back, after another photo had taken its name", photo.name)
        elif strength is Evidence.MOVED:
            log.info("renamed %s -> %s", record.source, photo.name)
        else:
            log.info("%s seems to be %s, and gets its correction. That one's output stays.", photo.name, record.source)

    def _at_new_name(self, moved: Record, record: Record, occupant: Record, photo: Input) -> Record:
        seen = look_at(photo, Record(photo.name), self._ledger.cards, self._outbox, Command())
        is_anothers = sidecar_owner(seen, occupant.sidecar_use) not in (None, record.uid)
        made = record.made_with
        if made:
            made = replace(made, asked=carried(made.asked, record.source, photo.name, seen, is_anothers=is_anothers))
        was_read_in_place = bool(record.original) and record.original == record.place
        return replace(
            moved,
            stamp_key="",
            made_with=made,
            sidecar_use=occupant.sidecar_use if is_anothers else None,
            other_outputs=moved.other_outputs | occupant.other_outputs,
            original=photo.place if was_read_in_place else record.original,
            place=photo.place,
        )

    def _vacate(self, record: Record, strength: Evidence) -> None:
        """A sidecar that stays behind is remembered as that photo's. An output that took the name stays skipped."""
        name = record.source
        if strength is not Evidence.MOVED:
            self._ledger.put(replace(record, uid=digest(record.uid, name)))
            return
        if record.state == "skipped":
            self._ledger.put(Record(name, state="skipped", stamp_key=record.stamp_key, sidecar_use=record.sidecar_use))
        elif record.sidecar_use:
            self._ledger.put(Record(name, state="gone", sidecar_use=record.sidecar_use))
        else:
            self._ledger.delete(name)
        there = self._arrivals.get(name)
        if there and there.identity:
            there.identity = replace(there.identity, is_previous=False)

    def _carry_card(self, record: Record, photo: Input) -> None:
        """A gray card that has left is remembered by its path, which changes with its folder's name."""
        cards = self._ledger.cards
        asked = record.made_with.asked if record.made_with else None
        if asked is None or asked.sidecar.recipe.reference is None:
            return
        found = look_at(photo, Record(photo.name), cards, self._outbox, Command()).found
        if key_of(found.recipe) != asked.sidecar.text or found.card:
            return
        card = follow(photo.inbox, found.recipe, asked.path, cards).card
        now = beside_its_sidecar(found)
        if card and now.reference != found.reference:
            self._ledger.remember(now.card_key, card)
