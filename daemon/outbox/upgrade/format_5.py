"""Converts a record of format 5."""

import json
from functools import cache
from itertools import product
from typing import Any

from graypoint.auto.caution import Caution
from graypoint.daemon.outbox import rows
from graypoint.daemon.outbox.records import Findings, Record
from graypoint.daemon.outbox.upgrade.merged_requests import Request, Settings, made_with
from graypoint.daemon.work import digest
from graypoint.photos.formats import file_types

FINDINGS = ("cast", "confidence", "size", "chart", "reason", "taken", "notes")
_EARLY_DEFAULT = "default"
"""It stood for the model in a digest of the settings."""


def record(facts: dict[str, Any]) -> Record:
    findings = Findings(**{name: facts.pop(name) for name in FINDINGS if name in facts})
    request = facts.pop("made_with", None)
    settings = _settings(facts.pop("model_key", ""), tuple(facts.pop("settings_keys", ())))
    converted = rows.record_from(json.dumps(facts))
    converted.findings = findings
    if request:
        converted.made_with = made_with(Request(**request), settings, converted.picture)
    return converted


@cache
def _settings(model_digest: str, keys: tuple[str, ...]) -> Settings:
    """The record has only digests of them, so all are tried."""
    file, _, written = model_digest.partition(" ")
    is_number = bool(written) and not written.startswith("auto")
    cautions: list[Caution] = ["auto", float(written) if is_number else 1.0]
    formats = ("same", *file_types.SUFFIXES)
    for caution, format, quality in product(cautions, formats, (None, *range(1, 101))):
        if digest(file, caution, format, quality) in keys:
            is_early_default = digest(_EARLY_DEFAULT, caution, format, quality) in keys
            return Settings(model_digest, caution, format, quality, is_early_default)
    return Settings(model_digest)
