"""Moves within the outbox that must happen together with a change to the ledger.

Each is recorded with that change, and made only after the commit. One that a crash cuts short is made at the next
start. No name occurs twice among the moves that are due, so their order does not matter.
"""

import errno
from dataclasses import replace

from graypoint.daemon.inbox import folded
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.records import Move, OtherOutput


class Journal:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._due = outbox.ledger.moves()
        self._names = _names_in(self._due)
        self._error: Exception | None = None
        """Why the last of those that are still due failed."""

    def involves(self, name: str) -> bool:
        return folded(name) in self._names

    def record(self, name: str, target: str, photo: str = "") -> None:
        """`target` is free. `photo` is given if the file is that photo's output."""
        stamp = self._outbox.stamp_of(name)
        if stamp is None or self.involves(name) or self.involves(target):
            return
        move = Move(name, target, stamp.size, stamp.mtime_ns, photo)
        self._outbox.ledger.note_move(move)
        self._due.append(move)
        self._names |= _names_in([move])

    def settle(self, *names: str) -> None:
        """Before anything else is done with these names. Raises STORAGE_ERRORS if a move of one is still due then."""
        if any(map(self.involves, names)):
            self.carry_out()
        if self._error and any(map(self.involves, names)):
            raise self._error

    def carry_out(self) -> None:
        """A move that fails for now, as that of a locked file does, stays due."""
        if not self._due:
            return
        try:
            self._outbox.ledger.commit()
            made = [move for move in self._due if self._try(move)]
            self._outbox.flush(move.target for move in made if self._outbox.has(move.target))
            for move in made:
                self._close(move)
        except STORAGE_ERRORS as error:
            self._error = error
        else:
            over = set(made)
            self._due = [move for move in self._due if move not in over]
            self._names = _names_in(self._due)

    def _try(self, move: Move) -> bool:
        """False if it is to be tried again."""
        outbox = self._outbox
        is_respelled = outbox.ignores_case and folded(move.name) == folded(move.target)
        try:
            if self._has_file(move.name, move) and is_respelled:
                outbox.respell(move.name, move.target)
            elif self._has_file(move.name, move) and not outbox.has(move.target):
                outbox.move(move.name, move.target)
        except OSError as error:
            self._error = error
            return error.errno in (errno.EXDEV, errno.EEXIST)  # another disk, or the name was taken just now
        return True

    def _close(self, move: Move) -> None:
        """An output that did not reach its name stays known as ours, and its photo gets a new one."""
        outbox = self._outbox
        is_taken_away = not outbox.has(move.name) and not outbox.has(move.target)
        record = outbox.ledger.get(move.photo)
        if record.output == move.target and not self._has_file(move.target, move) and not is_taken_away:
            others = record.other_outputs | {move.name: OtherOutput(record.hashes, record.uid)}
            outbox.ledger.put(replace(record.without_output(), other_outputs=others))
        outbox.ledger.forget_move(move)
        outbox.remove_empty_folders(move.name)

    def _has_file(self, name: str, move: Move) -> bool:
        stamp = self._outbox.stamp_of(name)
        return stamp is not None and (stamp.size, stamp.mtime_ns) == (move.size, move.mtime_ns)


def _names_in(moves: list[Move]) -> set[str]:
    return {folded(name) for move in moves for name in (move.name, move.target)}
