"""Converts the records of formats 1 to 4."""

import os
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from graypoint.auto.caution import Caution
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.records import Findings, Record, SidecarUse
from graypoint.daemon.outbox.upgrade.format_5 import FINDINGS
from graypoint.daemon.outbox.upgrade.merged_requests import (
    EARLY_DEFAULT,
    RELEASED_MODELS,
    Request,
    Settings,
    made_with,
)
from graypoint.daemon.sidecars.instructions import Cards, Flag, Instructions, is_folder_sidecar
from graypoint.daemon.sidecars.lookup import instructions_for
from graypoint.daemon.work import Content, digest
from graypoint.daemon.work.digests import sidecar_key, stamp_key
from graypoint.photos.formats import file_types
from graypoint.storage import stamp_of

_UNCHANGED = ("state", "hashes", "found", "original", "done_at", "origin", "error")
_AUTO = Instructions().key
_FROM = ", from "


def first_uid(record: Record) -> str:
    """That which a photo got when its record was converted from these formats."""
    return digest(record.source, record.content)


class Converter:
    def __init__(self, version: int, cards: Cards) -> None:
        self._version = version
        self._cards = cards
        self._inboxes: dict[Path, Inbox] = {}

    def record(self, source: str, output: str, facts: dict[str, Any]) -> Record:
        findings = Findings(**{name: facts[name] for name in FINDINGS if name in facts})
        record = Record(
            source,
            output,
            stamp_key=facts.get("seen", ""),
            input_key=facts.get("made_from", ""),
            content=Content(**facts["content"]) if facts.get("content") else None,
            findings=replace(findings, reason=_reason(findings.notes)),
            **{name: facts[name] for name in _UNCHANGED if name in facts},
        )
        if not output:
            return record
        record.uid = first_uid(record)
        self._find_original(record)
        request = self._request(record, facts.get("request"))
        settings = _settings(facts.get("made_with", ""), facts.get("model_key", ""), is_early=self._version < 4)
        record.made_with = made_with(request, settings, picture=None)
        if request.sidecar_key and request.sidecar and not is_folder_sidecar(request.sidecar):
            record.sidecar_use = SidecarUse(request.sidecar_key, None, record.uid)
        return record

    def _find_original(self, record: Record) -> None:
        """`original` is where `correct` read the photo, or where the archive put it, which was after it was done."""
        stamp = stamp_of(Path(record.original)) if record.original else None
        if stamp and stamp.ctime_ns / 1e9 > record.done_at:
            record.whereabouts = "archived"
        elif record.original:
            record.place = record.original

    def _request(self, record: Record, stored: dict[str, Any] | None) -> Request:
        """Format 4 has it, but for the records that it took over."""
        if stored:
            is_archived = stored.pop("is_archived")
            return Request(**stored, kept_because="archived" if is_archived else None)
        sidecar = _sidecar_in(record)
        unknown = Request(None, None, "auto", None, sidecar, None, "", last_choice=record.done_at)
        if record.original and os.path.lexists(record.original):
            return self._beside_the_original(record, Path(record.original), unknown)
        if record.original and sidecar and not is_folder_sidecar(sidecar):
            return replace(unknown, kept_because="archived")
        return unknown if sidecar else _without_sidecar(record, unknown)

    def _beside_the_original(self, record: Record, original: Path, unknown: Request) -> Request:
        """The sidecar there shows whether it was what the output was made from."""
        path = record.source if original.as_posix().endswith(f"/{record.source}") else original.name
        root = original.parents[path.count("/")]
        inbox = self._inboxes.get(root) or self._inboxes.setdefault(root, Inbox(root))
        found = instructions_for(inbox, path, self._cards)
        sidecar = inbox.stamp(found.sidecar)
        key = sidecar_key(found.sidecar, found, sidecar)
        card = found.card or found.last_card
        is_its_recipe = not found.error and _was_made_from(record, found.key, card.content if card else None)

        if record.whereabouts == "archived":
            if unknown.sidecar and not is_folder_sidecar(unknown.sidecar):
                return replace(unknown, recipe=found.key if is_its_recipe else None, kept_because="archived")
            return unknown if unknown.sidecar else _without_sidecar(record, unknown)
        has_lost_its_sidecar = bool(unknown.sidecar) and unknown.sidecar != found.sidecar
        has_newer_sidecar = sidecar is not None and sidecar.ctime_ns / 1e9 > record.done_at
        if has_lost_its_sidecar or has_newer_sidecar:
            return unknown
        record.stamp_key = stamp_key(inbox.stamp(path), found, inbox)  # `correct` kept stamps of another kind
        if is_its_recipe:
            return replace(unknown, recipe=found.key, sidecar=found.sidecar, sidecar_key=key)
        return replace(unknown, flag=_flag_in(record.origin), sidecar_key=key)


def _without_sidecar(record: Record, unknown: Request) -> Request:
    """Format 1 had no flag but --pick, and no hash to check a recipe by."""
    is_auto = _was_made_from(record, _AUTO, None) if record.content else record.origin == "auto"
    return replace(unknown, recipe=_AUTO) if is_auto else replace(unknown, flag=_flag_in(record.origin))


def _was_made_from(record: Record, recipe: str, reference: str | None) -> bool:
    return record.content is not None and record.input_key == digest(record.content.hash, recipe, reference)


def _flag_in(origin: str) -> Flag:
    if origin.startswith("series"):
        return "series"
    if origin.startswith("shoot"):
        return "shoot"
    return "flag"


def _sidecar_in(record: Record) -> str:
    """Only the words of `origin` named it. A name may itself hold the words that lead up to it."""
    parts = record.origin.split(_FROM)
    readings = [_FROM.join(parts[start:]) for start in range(1, len(parts))]
    beside_or_above = (each for each in readings if record.source.startswith(each.rpartition("/")[0]))
    return next(beside_or_above, readings[-1] if readings else "")


def _reason(notes: list[str]) -> str | None:
    starts = {
        "left as it is: daylight": "daylight",
        "left as it is: flash": "flash",
        "it is a gray image": "gray_image",
    }
    return next((code for note in notes for start, code in starts.items() if note.startswith(start)), None)


class _OldOptions(str):
    """Stands for the `Options` of earlier releases, of which only the repr went into a digest."""

    def __repr__(self) -> str:
        return str(self)


@cache
def _settings(stored: str, model_key: str, *, is_early: bool) -> Settings:
    """The ledger has only a digest of them, so the usual ones are tried. Formats 1 and 2 have no `model_key`."""
    qualities = (None, *range(100, 0, -1))
    limits = [*product((300, 300.0), (2000, 2000.0))]
    for quality, format, (pixels, size) in product(qualities, ("same", *file_types.SUFFIXES), limits):
        options = _OldOptions(
            f"Options(format={format!r}, quality={quality}, max_megapixels={pixels}, max_file_mb={size})"
        )
        for model in [model_key] if model_key else RELEASED_MODELS:
            if stored in (digest(model, options), digest(model, options, "lut")):
                file, _, caution = model.partition(" ")
                is_early_default = is_early and RELEASED_MODELS.get(file) == EARLY_DEFAULT
                return Settings(model, _caution(caution, is_early=is_early), format, quality, is_early_default)
    return Settings(model_key)


def _caution(written: str, *, is_early: bool) -> Caution:
    """Nothing was written for 1. Before format 4, that was the same as `auto`."""
    if written == "auto" or (is_early and not written):
        return "auto"
    return float(written or 1)
