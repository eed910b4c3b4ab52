"""The only writer of final names in an outbox. It replaces nothing but what graypoint itself wrote."""

import errno
import os
import posixpath
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from graypoint.daemon.inbox.listing import stamp_of
from graypoint.daemon.outbox import naming
from graypoint.daemon.outbox.ledger import STATE_FOLDER, Ledger, Record, ledger_path
from graypoint.daemon.work.job import Job, Outcome, file_hash, write_failure
from graypoint.errors import UsageError
from graypoint.files import move_durably, temporary_in, write_durably
from graypoint.photos.colour import lut
from graypoint.photos.pipeline import Report
from graypoint.text import printable

STORAGE_ERRORS = (OSError, sqlite3.OperationalError)
_ERROR_ENDING = ".error.txt"
_ERROR_SIGNATURE = "\n(graypoint removes this file once the photo succeeds.)\n"


class _OccupiedError(Exception):
    """An output's name is taken by a file that is not ours to replace."""


def _foreign(name: str) -> _OccupiedError:
    return _OccupiedError(f"{name}: the outbox has a file of that name that graypoint did not write. Move it away.")


def _lock(outbox: Path) -> FileLock:
    return FileLock(outbox / STATE_FOLDER / "lock", thread_local=False)


def is_in_use(outbox: Path) -> bool:
    """Whether a daemon or a batch is writing to an outbox now."""
    if not ledger_path(outbox).exists():
        return False
    try:
        with _lock(outbox).acquire(blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


class Outbox:
    """Holds the outbox's lock and ledger until it is closed."""

    def __init__(self, root: Path) -> None:
        """UsageError if another graypoint has it; one of STORAGE_ERRORS if it cannot be written."""
        self.root = root.absolute()
        self._staging = self.root / STATE_FOLDER / "staging"
        self._staging.mkdir(parents=True, exist_ok=True)
        self._lock = _lock(self.root)
        try:
            self._lock.acquire(timeout=0.5)  # `is_in_use` holds it for an instant
        except Timeout:
            raise UsageError(
                f"{root}: another graypoint is already running on this outbox. Stop it, or choose another outbox."
            ) from None
        try:
            self._clear_staging()
            self.ledger = Ledger(self.root)
            self._inode = ledger_path(self.root).stat().st_ino
        except BaseException:
            self._lock.release()
            raise

    def close(self) -> None:
        if self.is_intact():
            with suppress(OSError):
                self._clear_staging()
        self.ledger.close()
        self._lock.release()

    def _clear_staging(self) -> None:
        for leftover in self._staging.iterdir():
            leftover.unlink(missing_ok=True)

    def is_intact(self) -> bool:
        """False once the outbox has been deleted or replaced under us."""
        stamp = stamp_of(ledger_path(self.root))
        return stamp is not None and stamp.inode == self._inode and self._staging.is_dir()

    def staging_path(self) -> Path:
        return temporary_in(self._staging)

    def settle(
        self, job: Job, outcome: Outcome, seen: str, made_with: str, is_input: Callable[[str], bool], redo: bool
    ) -> Outcome:
        """Turn an outcome into an output or an error file, and record it. Gives the outcome as it ended.

        `is_input` says whether another photo has a given name. `redo` moves an edited output aside.
        """
        try:
            if not outcome.error:
                record = self.ledger.get(job.name)
                if outcome.report:
                    record = self._publish(job, outcome, outcome.report, record, is_input, redo)
                    record.made_with = made_with
                self._remove_error(job.name)
                self.ledger.put(replace(record, state="done", seen=seen, origin=job.instructions.origin, error=""))
        except _OccupiedError as error:
            outcome = Outcome(error=str(error), cause="surroundings")
        except STORAGE_ERRORS as error:
            outcome = write_failure(job.source.name, error)
        self.discard(job)
        return self._fail(job, outcome, seen) if outcome.error else outcome

    def discard(self, job: Job) -> None:
        with suppress(OSError):
            job.staged.unlink()

    def forget(self, source: str) -> None:
        """For a photo that has left the inbox. Its output stays, and stays known as ours."""
        with suppress(*STORAGE_ERRORS):
            record = self.ledger.get(source)
            if record.state != "done":
                self._remove_error(source)
                if record.output:
                    self.ledger.put(replace(record, state="gone", error=""))
                else:
                    self.ledger.delete(source)

    def _publish(
        self, job: Job, outcome: Outcome, report: Report, record: Record, is_input: Callable[[str], bool], redo: bool
    ) -> Record:
        name = self._output_name(job.name, report, is_input)
        target, notes = self.root / name, list(report.notes)
        present = [] if not os.path.lexists(target) else [_hash_if_plain(target)]
        if present and present[0] not in (*record.hashes, outcome.output_hash):
            if name != record.output or not record.hashes:
                raise _foreign(name)
            if not redo:
                raise _OccupiedError(
                    f"{name}: its output was edited, so it is not replaced. Move it away, or use --redo."
                )
            stem, suffix = posixpath.splitext(name)
            aside = next(
                n
                for n in naming.numbered(naming.extended(stem, f".edited{suffix}"))
                if not os.path.lexists(self.root / n)
            )
            target.rename(self.root / aside)
            notes.append(f"the edited output was kept as {aside}")
            present = []
        if report.lut:
            self._write_lut(name, report.lut)
        # Recorded first: after a crash, whichever of the two files has the name is known as ours.
        ours = [*present, outcome.output_hash]
        self.ledger.put(replace(record, output=name, state="waiting", made_from="", hashes=ours), durably=True)
        try:
            self._move(job.staged, target)
        except OSError:
            self.ledger.put(record)
            raise
        correction = report.correction
        return replace(
            record,
            output=name,
            made_from=outcome.made_from,
            hashes=[outcome.output_hash],
            cast=None if correction is None else correction.cast_levels,
            confidence=None if correction is None else round(correction.confidence, 3),
            notes=notes,
        )

    def _output_name(self, source: str, report: Report, is_input: Callable[[str], bool]) -> str:
        names = naming.converted_names(source, report.format) if report.converted else naming.numbered(source)
        return next(
            name
            for name in names
            if (holder := self.ledger.holder(name)) == source
            or (holder is None and (name == source or not is_input(name)))
        )

    def _write_lut(self, output: str, text: str) -> None:
        path = self.root / (name := naming.extended(output, ".cube"))
        if os.path.lexists(path) and not _bears(path, lut.FIRST_LINE):
            raise _foreign(name)
        self._write_text(path, text)

    def _fail(self, job: Job, outcome: Outcome, seen: str) -> Outcome:
        text = printable(outcome.error) + "\n" + _ERROR_SIGNATURE
        try:
            self.ledger.put(replace(self.ledger.get(job.name), state="failed", seen=seen, error=outcome.error))
            for path in self._error_paths(job.name):
                if not os.path.lexists(path) or _bears(path, _ERROR_SIGNATURE):
                    if not _bears(path, text):
                        self._write_text(path, text)
                    break
        except STORAGE_ERRORS:
            return replace(outcome, cause="surroundings")  # so that the error file is tried again
        return outcome

    def _error_paths(self, source: str) -> list[Path]:
        """The second is for when someone else's file has the first name."""
        return [self.root / naming.extended(source, _ERROR_ENDING, tagged) for tagged in (False, True)]

    def _remove_error(self, source: str) -> None:
        for path in self._error_paths(source):
            if _bears(path, _ERROR_SIGNATURE):
                path.unlink()

    def _write_text(self, path: Path, text: str) -> None:
        write_durably(staged := self.staging_path(), [text.encode()])
        try:
            self._move(staged, path)
        finally:
            staged.unlink(missing_ok=True)

    def _move(self, staged: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.parent.resolve().is_relative_to(self.root.resolve()):
            raise OSError(errno.EPERM, f"{target.parent.name} is a link that leads out of the outbox")
        move_durably(staged, target)


def _is_plain(path: Path) -> bool:
    return os.path.isfile(path) and not path.is_symlink()


def _hash_if_plain(path: Path) -> str:
    return file_hash(path) if _is_plain(path) else "not a plain file"


def _bears(path: Path, mark: str) -> bool:
    """Whether a small text file holds the words by which we know our own."""
    if not _is_plain(path):
        return False
    with path.open("rb") as file:
        return mark.encode() in file.read(65536)
