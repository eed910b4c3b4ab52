"""Gives the files of a photo that was renamed its new name, if they are still ours and unchanged. Others stay.

A file is known by its content, and never by the name that it has. Every move goes through the journal.
"""

from collections.abc import Collection
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from graypoint.daemon.inbox import folded
from graypoint.daemon.inbox.unique_names import renamed_with
from graypoint.daemon.outbox import backups, lut_files
from graypoint.daemon.outbox.conflicts import Action, action_for, occupant_of
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.journal import Journal
from graypoint.daemon.outbox.output_names import OutputNames, lut_of
from graypoint.daemon.outbox.records import Kept, Record


class _Fate(Enum):
    MOVES = auto()
    IS_THERE = auto()
    """The user has renamed it too."""
    TAKEN = auto()
    """Somebody has taken it from the outbox."""
    STAYS = auto()
    """It was edited, or its new name is another file's."""


class Relocator:
    """Its methods raise STORAGE_ERRORS."""

    def __init__(self, outbox: Outbox, names: OutputNames, journal: Journal) -> None:
        self._outbox = outbox
        self._names = names
        self._journal = journal

    def make_way(self, record: Record, newcomer: Record, folder: Path, *, keeps_output: bool) -> str:
        """For a photo whose name a renamed one has taken, in `folder`. Gives the name that its output has then."""
        outbox = self._outbox
        self._journal.settle(record.output, lut_of(record.output))
        present = outbox.hash_of(record.output)
        if present is not None and present in newcomer.hashes and present not in record.hashes:
            return record.output  # the user has renamed the outputs too
        is_free = not outbox.has(record.output)
        occupant = occupant_of(record.output, present, "", record, is_free=is_free)
        action = action_for(occupant, another_photo=keeps_output, redo=False)
        if action in (Action.REFUSE_FOREIGN, Action.REFUSE_EDITED):
            return record.output

        name = backups.free_name(outbox, record, "earlier")
        if present is not None and action is Action.REPLACE:
            outbox.remove(record.output, [present])
            lut_files.write(outbox, record.output, table="")
        elif not is_free:
            content = record.content.hash if record.content else None
            outbox.ledger.keep(Kept(name, record.source, present or "", content, record.original))
            self._journal.record(record.output, name)
        backups.move_set(outbox, record, name, folder, self._journal.record)
        return name

    def moved(self, record: Record, photo: str, *, with_companions: bool) -> Record:
        """The record for the photo's new name. If its output cannot follow, that record asks for a new one."""
        names = self._names
        target = names.after_rename(record.output, record.source, photo)
        own_outputs = [name for name, other in record.other_outputs.items() if other.uid == record.uid]
        targets = {name: names.after_rename(name, record.source, photo) for name in own_outputs}
        copies = [copy for copy in self._outbox.ledger.copies(record.source) if with_companions and copy.hashes]
        copy_targets = {copy.output: renamed_with(copy.output, record.output, target) for copy in copies}
        outputs = [record.output, target, *targets, *targets.values()]
        self._journal.settle(*outputs, *map(lut_of, outputs), *copy_targets, *copy_targets.values())

        # All is read before any move is recorded, so that a failure leaves no half of them.
        fate = self._fate(record.output, target, [] if record.found else record.hashes)
        fates = {name: self._fate(name, targets[name], record.other_outputs[name].hashes) for name in targets}
        copy_fates = [self._fate(copy.output, copy_targets[copy.output], copy.hashes) for copy in copies]
        luts = {name for name, to in ({record.output: target} | targets).items() if self._can_move_lut(name, to)}

        moved = replace(record, source=photo, output=target, other_outputs={})
        for name, other in record.other_outputs.items():
            if fates.get(name) in (_Fate.MOVES, _Fate.IS_THERE):
                self._move(name, targets[name], fates[name], with_lut=name in luts)
                name = targets[name]
            moved.other_outputs[name] = other
        if fate is _Fate.STAYS:
            moved = replace(moved.without_output(), other_outputs=moved.other_outputs | record.as_other_output())
        else:
            self._move(record.output, target, fate, with_lut=record.output in luts, photo=photo)
        for copy, copy_fate in zip(copies, copy_fates, strict=True):
            if copy_fate is not _Fate.STAYS:
                to = copy_targets[copy.output]
                self._move(copy.output, to, copy_fate, with_lut=False)
                self._outbox.ledger.forget_copy(copy.output)
                source = renamed_with(copy.source, record.source, photo)
                self._outbox.ledger.note_copy(replace(copy, output=to, photo=photo, source=source, replaced=""))
        return moved

    def _fate(self, name: str, target: str, own: Collection[str]) -> _Fate:
        """`own` holds the hashes that the file may have."""
        present = self._outbox.hash_of(name)
        if name == target:
            return _Fate.IS_THERE
        if self._is_free_for(name, target):
            if not self._outbox.has(name):
                return _Fate.TAKEN
            return _Fate.MOVES if present in own else _Fate.STAYS
        return _Fate.IS_THERE if self._outbox.hash_of(target) in own else _Fate.STAYS

    def _can_move_lut(self, output: str, target: str) -> bool:
        return lut_files.is_unchanged(self._outbox, output) and self._is_free_for(lut_of(output), lut_of(target))

    def _is_free_for(self, name: str, target: str) -> bool:
        is_respelled = self._outbox.ignores_case and name != target and folded(name) == folded(target)
        return is_respelled or not self._outbox.has(target)

    def _move(self, name: str, target: str, fate: _Fate, *, with_lut: bool, photo: str = "") -> None:
        if fate is _Fate.MOVES:
            self._journal.record(name, target, photo)
        if with_lut:
            self._journal.record(lut_of(name), lut_of(target))
