"""Converts a ledger of formats 1 to 5, once, as it is opened. Nothing outside this package knows those formats.

A fact that cannot be recovered is None in the record, and the output stays. Converting reads no photo, so a record
from before format 5 lacks its picture until a worker has read that (`first_reading.py`).
"""

import json
import logging
import os
import sqlite3
from dataclasses import replace
from pathlib import Path

from graypoint.auto.doubts import by_size_alone
from graypoint.auto.scenes import KINDS
from graypoint.daemon.outbox import rows
from graypoint.daemon.outbox.records import Findings, Kept, Record
from graypoint.daemon.outbox.upgrade import format_5
from graypoint.daemon.outbox.upgrade.formats_1_to_4 import Converter, first_uid
from graypoint.daemon.outbox.upgrade.schema import STEPS
from graypoint.daemon.sidecars.parser import recipe_of_key
from graypoint.errors import PhotoError
from graypoint.photos import formats
from graypoint.photos.formats.fingerprint import fingerprint
from graypoint.storage import content_hash, is_plain_file, long_path

log = logging.getLogger(__name__)

_MANY_OUTPUTS = 500
"""Reading this many takes long enough to say why."""
_UNSURE_BELOW = 0.5
"""The confidence below which a photo was worth a look before ledger format 6."""
_CERTAIN = 0.995
"""The confidence of a pick, and of a model that has none of its own."""


def upgrade(db: sqlite3.Connection, version: int, outbox: Path | None) -> None:
    """Leaves its transaction open. `version` is 0 for a new ledger. Outputs are read only if `outbox` is given."""
    db.executescript(f"BEGIN; {''.join(STEPS[version:])}")
    records = _convert_photos(db, version)
    for uid, text in db.execute("SELECT uid, facts FROM displaced").fetchall():
        converted = rows.record_text(format_5.record(json.loads(text)))
        db.execute("UPDATE displaced SET facts = ? WHERE uid = ?", (converted, uid))

    kept = [Kept(**json.loads(text)) for (text,) in db.execute("SELECT facts FROM kept")]
    early = [record for record in records if record.uid == first_uid(record) or record.picture is None]
    outputs = {record.output: record.hashes[-1] for record in early if _is_no_copy(record)}
    outputs |= {each.output: each.hash for each in kept if each.content and each.content != each.hash}
    _note_as_written(db, [*outputs.values()])
    if outbox and outputs:
        originals = {record.content.hash for record in records if record.content}
        _note_as_written(db, _fingerprints(long_path(outbox), [*outputs], originals))


def _convert_photos(db: sqlite3.Connection, version: int) -> list[Record]:
    cards = {key: rows.card_from(text) for key, text in db.execute("SELECT key, facts FROM cards")}
    converter = Converter(version, cards)
    records = []
    for source, output, text in db.execute("SELECT source, output, facts FROM photos").fetchall():
        if version < 5:
            record = converter.record(os.fsdecode(source), os.fsdecode(output or b""), json.loads(text))
        else:
            record = format_5.record(json.loads(text))
        record.findings = _with_doubt(record)
        db.execute("UPDATE photos SET facts = ? WHERE source = ?", (rows.record_text(record), source))
        records.append(record)
    return records


def _with_doubt(record: Record) -> Findings:
    """A photo that was worth a look stays so. That went by its confidence or, without one, the correction's size."""
    findings = record.findings
    text = record.made_with.recipe if record.made_with else None
    recipe = recipe_of_key(text) if text else None
    is_left_as_asked = recipe is not None and not recipe.strength
    if findings.confidence is None or findings.reason in KINDS or is_left_as_asked:
        return findings
    if findings.confidence < _UNSURE_BELOW:
        return replace(findings, doubt="few_grays", risk=round(1 + _UNSURE_BELOW - findings.confidence, 2))
    if findings.confidence > _CERTAIN and recipe and recipe.is_auto and not recipe.is_fitted:
        doubt = by_size_alone(findings.size or 0)
        return replace(findings, doubt=doubt.code, risk=doubt.risk)
    return findings


def _is_no_copy(record: Record) -> bool:
    """A photo that was copied as it is remains an original."""
    return bool(record.content and record.hashes and record.hashes[-1] != record.content.hash)


def _fingerprints(outbox: Path, outputs: list[str], originals: set[str]) -> list[str]:
    """Before format 5 none was recorded, and without one an output is not known again once it is tagged."""
    if len(outputs) >= _MANY_OUTPUTS:
        log.info("Upgrading the ledger. This reads %d outputs, once.", len(outputs))
    found = []
    for name in outputs:
        try:
            data = formats.load(outbox / name) if is_plain_file(outbox / name) else b""
        except PhotoError:
            continue
        if content_hash([data]) not in originals:  # or somebody has put the original in its place
            found.append(fingerprint([data], name))
    return [each for each in found if each]


def _note_as_written(db: sqlite3.Connection, hashes: list[str]) -> None:
    db.executemany("INSERT OR IGNORE INTO written VALUES (?)", [(each,) for each in hashes])
