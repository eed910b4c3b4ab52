"""The ledger: one SQLite row per photo, saying what was made of it. Paths are stored as bytes."""

import json
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from graypoint.errors import UsageError

FORMAT_VERSION = 1
STATE_FOLDER = ".graypoint"
_SCHEMA = f"""
BEGIN;
CREATE TABLE photos (source BLOB PRIMARY KEY, output BLOB UNIQUE, facts TEXT NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@dataclass
class Record:
    source: str
    output: str = ""
    """The name in the outbox that this photo holds."""
    state: str = "waiting"
    """waiting (being written), done, failed or gone."""
    seen: str = ""
    """A digest of the stamps and instructions that `state` is about."""
    made_from: str = ""
    """A digest of the content and instructions that the output was made from."""
    made_with: str = ""
    """A digest of the model and the output options."""
    hashes: list[str] = field(default_factory=list)
    """The content hash of our output; while it is being replaced, of the old and the new."""
    cast: list[int] | None = None
    confidence: float | None = None
    origin: str = ""
    notes: list[str] = field(default_factory=list)
    error: str = ""


def ledger_path(outbox: Path) -> Path:
    return outbox / STATE_FOLDER / "ledger.sqlite"


class Ledger:
    def __init__(self, outbox: Path, read_only: bool = False) -> None:
        """Read-only, an outbox that has no ledger yet reads as empty."""
        path = ledger_path(outbox).absolute()
        try:
            self._db = sqlite3.connect(path if path.exists() or not read_only else ":memory:", 10, isolation_level=None)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise UsageError(
                    f"{path}: has ledger format {version}, which is newer than this graypoint reads "
                    f"({FORMAT_VERSION}). Upgrade graypoint."
                )
            if read_only and not version:
                self._db.close()
                self._db = sqlite3.connect(":memory:", isolation_level=None)
            if not read_only:
                self._db.execute("PRAGMA journal_mode = WAL")
            if not version:
                self._db.executescript(_SCHEMA)
        except sqlite3.OperationalError as error:
            if read_only:
                raise UsageError(f"{path}: cannot be read ({error}). Check the outbox's permissions.") from error
            raise
        except sqlite3.DatabaseError as error:
            raise UsageError(
                f"{path}: is damaged ({error}). Move it away; outputs that are still current will be recognised."
            ) from error

    def get(self, source: str) -> Record:
        rows = self._db.execute("SELECT * FROM photos WHERE source = ?", (os.fsencode(source),))
        return next(map(_record, rows), Record(source))

    def records(self) -> Iterator[Record]:
        return map(_record, self._db.execute("SELECT * FROM photos ORDER BY source"))

    def holder(self, output: str) -> str | None:
        """The photo that holds an output name."""
        rows = self._db.execute("SELECT source FROM photos WHERE output = ?", (os.fsencode(output),))
        return next((os.fsdecode(source) for (source,) in rows), None)

    def put(self, record: Record, durably: bool = False) -> None:
        """Any write survives a killed process. `durably`, it survives a power cut too."""
        facts = asdict(record)
        source, output = os.fsencode(facts.pop("source")), os.fsencode(facts.pop("output"))
        self._db.execute("PRAGMA synchronous = FULL" if durably else "PRAGMA synchronous = NORMAL")
        self._db.execute(
            "INSERT INTO photos VALUES (?, ?, ?) ON CONFLICT (source) DO UPDATE "
            "SET output = excluded.output, facts = excluded.facts",
            (source, output or None, json.dumps(facts)),
        )

    def delete(self, source: str) -> None:
        self._db.execute("DELETE FROM photos WHERE source = ?", (os.fsencode(source),))

    def close(self) -> None:
        self._db.close()


def _record(row: tuple[bytes, bytes | None, str]) -> Record:
    return Record(os.fsdecode(row[0]), os.fsdecode(row[1] or b""), **json.loads(row[2]))
