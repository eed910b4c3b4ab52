"""The ledger: an SQLite file that says what was made of each photo. Paths are stored as bytes.

It has a rollback journal, as write-ahead logging needs shared memory, which network file systems lack.
"""

import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from graypoint.daemon.inbox import folded
from graypoint.daemon.inbox.names import LEDGER, STATE_FOLDER
from graypoint.daemon.outbox import rows, upgrade
from graypoint.daemon.outbox.records import Copy, Kept, Move, Record
from graypoint.daemon.sidecars.instructions import Card
from graypoint.errors import UsageError
from graypoint.picks import Colour
from graypoint.shoots import AutoEstimate
from graypoint.storage import explain, long_path

FORMAT_VERSION = 6
_BUSY_SECONDS = 10
Row = TypeVar("Row")


def ledger_path(outbox: Path) -> Path:
    return long_path(outbox) / STATE_FOLDER / LEDGER


class Ledger:
    """Changes gather until `commit`, so that one flush of the disk serves several."""

    def __init__(self, outbox: Path, read_only: bool = False, *, is_dry_run: bool = False) -> None:
        """Read-only, it is a copy in memory, which is empty for an outbox that has no ledger yet."""
        self._path = path = ledger_path(outbox)
        try:
            with self._wording_damage():
                self._db = _snapshot(path) if read_only else _open(path)
                self._upgrade(outbox if is_dry_run or not read_only else None)
                (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()  # or damage would show only mid-run
                if verdict != "ok":
                    raise sqlite3.DatabaseError(verdict.splitlines()[-1])
        except (sqlite3.OperationalError, OSError) as error:
            if read_only:
                raise UsageError(f"{path}: cannot be read {explain(error)}") from error
            raise
        self.cards = self._cards()

    def _cards(self) -> dict[str, Card]:
        return dict(self._select(lambda key, text: (key, rows.card_from(text)), "key, facts FROM cards"))

    def _upgrade(self, outbox: Path | None) -> None:
        """All of it or, if the process dies, none. Without the `outbox`, no output is read."""
        version = _version(self._db, self._path)
        if version < FORMAT_VERSION:
            self._db.create_function("fold", 1, lambda name: name and _fold(os.fsdecode(name)))
            upgrade.upgrade(self._db, version, outbox)
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._db.commit()

    def get(self, source: str) -> Record:
        return next(iter([*self._records("WHERE source = ?", os.fsencode(source))]), Record(source))

    def records(self) -> Iterator[Record]:
        return self._records("ORDER BY source")

    def records_by_text(self, known: Mapping[str, Record]) -> dict[str, Record]:
        """All of them, by the text that each is stored as. Those that are `known` are not parsed again."""

        def read(text: str) -> tuple[str, Record]:
            return text, known.get(text) or rows.record_from(text)

        return dict(self._select(read, "facts FROM photos ORDER BY source"))

    def holders(self, output: str) -> list[Record]:
        """The photos whose output has this name, in any case or Unicode form."""
        return [*self._records("WHERE folded = ?", _fold(output))]

    def put(self, record: Record) -> None:
        source = os.fsencode(record.source)
        output = os.fsencode(record.output)
        self._change(
            "INSERT INTO photos VALUES (?, ?, ?, ?) ON CONFLICT (source) DO UPDATE "
            "SET output = excluded.output, facts = excluded.facts, folded = excluded.folded",
            (source, output or None, rows.record_text(record), _fold(record.output) or None),
        )

    def displace(self, record: Record) -> None:
        """Keeps the record of a photo whose name another has taken, in case it turns up under a new one."""
        self._change("REPLACE INTO displaced VALUES (?, ?)", (record.uid, rows.record_text(record)))

    def displaced(self, uid: str | None = None) -> list[Record]:
        """One, or all."""
        where, values = ("", ()) if uid is None else ("WHERE uid = ?", (uid,))
        return [*self._select(rows.record_from, f"facts FROM displaced {where}", *values)]

    def restore(self, displaced: Record, *, is_output_kept: bool) -> None:
        self._change("DELETE FROM displaced WHERE uid = ?", (displaced.uid,))
        if not is_output_kept:
            self._change("DELETE FROM kept WHERE output = ?", (os.fsencode(displaced.output),))

    def note_written(self, output_hash: str | None, original_hash: str | None) -> None:
        """Takes their content hashes, or their fingerprints. A photo that was copied as it is remains an original."""
        if output_hash and output_hash != original_hash:
            self._change("INSERT OR IGNORE INTO written VALUES (?)", (output_hash,))

    def has_written(self, content_hash: str, fingerprint: str | None) -> bool:
        """Whether a file is an output of this ledger's, today's or an earlier one, even if it was tagged since."""
        hashes = content_hash, fingerprint or content_hash
        return any([*self._select(bool, "1 FROM written WHERE hash IN (?, ?)", *hashes)])

    def delete(self, source: str) -> None:
        self._change("DELETE FROM photos WHERE source = ?", (os.fsencode(source),))

    def kept(self, source: str | None = None) -> list[Kept]:
        """The earlier outputs of one name, or of all."""
        where, values = ("", ()) if source is None else ("WHERE source = ?", (os.fsencode(source),))
        return [*self._select(lambda facts: Kept(**json.loads(facts)), f"facts FROM kept {where}", *values)]

    def is_kept(self, output: str) -> bool:
        return any([*self._select(bool, "1 FROM kept WHERE output = ?", os.fsencode(output))])

    def keep(self, kept: Kept) -> None:
        values = os.fsencode(kept.output), os.fsencode(kept.photo), json.dumps(asdict(kept))
        self._change("REPLACE INTO kept VALUES (?, ?, ?)", values)

    def copy(self, output: str) -> Copy | None:
        return next(iter([*self._select(_copy, "facts FROM copies WHERE output = ?", os.fsencode(output))]), None)

    def copies(self, photo: str) -> list[Copy]:
        return [*self._select(_copy, "facts FROM copies WHERE photo = ?", os.fsencode(photo))]

    def note_copy(self, copy: Copy) -> None:
        values = os.fsencode(copy.output), os.fsencode(copy.photo), json.dumps(asdict(copy))
        self._change("REPLACE INTO copies VALUES (?, ?, ?)", values)

    def forget_copy(self, output: str) -> None:
        self._change("DELETE FROM copies WHERE output = ?", (os.fsencode(output),))

    def moves(self) -> list[Move]:
        """Those that were recorded, and are not known to have been made."""
        return [*self._select(lambda facts: Move(**json.loads(facts)), "facts FROM moves")]

    def note_move(self, move: Move) -> None:
        self._change("REPLACE INTO moves VALUES (?, ?)", (os.fsencode(move.name), json.dumps(asdict(move))))

    def forget_move(self, move: Move) -> None:
        self._change("DELETE FROM moves WHERE name = ?", (os.fsencode(move.name),))

    def remember(self, key: str, card: Card) -> None:
        if self.cards.get(key) != card:
            self._change("REPLACE INTO cards VALUES (?, ?)", (key, rows.card_text(card)))
            self.cards[key] = card

    def remember_estimate(self, content: str, model: str, auto_estimate: AutoEstimate) -> None:
        """A photo's auto estimate, by its content's hash, so that the page need not make it again."""
        self._change("REPLACE INTO glances VALUES (?, ?, ?, ?)", (content, model, *rows.estimate_row(auto_estimate)))

    def auto_estimates(self, model: str) -> dict[str, AutoEstimate]:
        def read(content: str, numbers: bytes, text: str) -> tuple[str, AutoEstimate]:
            return content, rows.estimate_from(numbers, text)

        return dict(self._select(read, "content, numbers, facts FROM glances WHERE model = ?", model))

    def remember_pick(self, key: str, colour: Colour | None) -> None:
        """What a photo's spots gave a shoot. `key` is a digest of all that decided it."""
        self._change("REPLACE INTO picks VALUES (?, ?)", (key, json.dumps(colour)))

    def picks(self) -> dict[str, Colour | None]:
        def read(key: str, text: str) -> tuple[str, Colour | None]:
            colour = json.loads(text)
            return key, tuple(colour) if colour else None

        return dict(self._select(read, "key, colour FROM picks"))

    @property
    def has_changes(self) -> bool:
        return self._db.in_transaction

    def commit(self) -> None:
        """Make all changes survive a power cut."""
        with self._wording_damage():
            self._db.commit()

    def close(self) -> None:
        with suppress(
            sqlite3.OperationalError, UsageError
        ):  # what is not recorded is looked at again on the next start
            self.commit()
        self._db.close()

    def _records(self, clause: str, *values: bytes) -> Iterator[Record]:
        return self._select(rows.record_from, f"facts FROM photos {clause}", *values)

    def _select(self, read: Callable[..., Row], query: str, *values: bytes | str) -> Iterator[Row]:
        with self._wording_damage():
            for row in self._db.execute(f"SELECT {query}", values):
                yield read(*row)

    def _change(self, statement: str, values: tuple[object, ...]) -> None:
        with self._wording_damage():
            self._db.execute(statement, values)

    @contextmanager
    def _wording_damage(self) -> Iterator[None]:
        """A disk that is full, busy or gone is no damage, and its error passes."""
        try:
            yield
        except (sqlite3.OperationalError, sqlite3.IntegrityError):
            raise
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise UsageError(
                f"{self._path}: is damaged ({error}). Move it away; outputs that are still current will be recognised."
            ) from error


def _open(path: Path) -> sqlite3.Connection:
    with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as first:
        # Only an exclusive connection can take in a write-ahead log, if there is one, without shared memory.
        first.execute("PRAGMA locking_mode = EXCLUSIVE")
        _version(first, path)
        first.execute("PRAGMA journal_mode = DELETE")
    db = sqlite3.connect(path, timeout=_BUSY_SECONDS)
    db.executescript("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
    return db


def _snapshot(path: Path) -> sqlite3.Connection:
    """Where SQLite cannot read in place, as on a read-only disk after a crash, it reads a copy."""
    memory = sqlite3.connect(":memory:")

    def load(file: Path) -> None:
        with closing(sqlite3.connect(file, timeout=_BUSY_SECONDS)) as source:
            source.execute("BEGIN")
            _version(source, path)
            source.backup(memory)

    if path.exists():
        try:
            load(path)
        except sqlite3.OperationalError:
            with tempfile.TemporaryDirectory() as folder:
                for suffix in ("", "-wal", "-journal"):
                    with suppress(FileNotFoundError):
                        shutil.copyfile(f"{path}{suffix}", Path(folder, path.name + suffix))
                load(Path(folder, path.name))
    return memory


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise UsageError(
            f"{path}: has ledger format {version}, which is newer than this graypoint reads "
            f"({FORMAT_VERSION}). Upgrade graypoint."
        )
    return version


def _fold(name: str) -> bytes:
    return folded(name).encode(errors="surrogatepass")


def _copy(text: str) -> Copy:
    return Copy(**json.loads(text))
