"""Converts the records of ledger formats 1 to 5, once, as the ledger is opened. Nothing else knows those formats.

A fact that cannot be recovered gets one value that says so, and its output stays:

- `made_with.recipe` and `made_with.model` are None
- `settings_keys` and `model_key` are empty
- `content` and `picture` are None, until a worker has read the photo (`work/old_records.py`)
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.caution import Caution
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.records import Record, SidecarUse
from graypoint.daemon.sidecars.instructions import Cards, Flag, Instructions, is_folder_sidecar
from graypoint.daemon.sidecars.lookup import instructions_for
from graypoint.daemon.work import Content, MadeWith, digest
from graypoint.daemon.work.digests import sidecar_key, stamp_key
from graypoint.daemon.work.made_with import DEFAULT_MODEL, settings_key
from graypoint.photos.formats import file_types
from graypoint.storage import stamp_of

_RELEASED_MODELS = {
    "1007212bc8d1a1eb": "gray-world",
    "55fb700852408139": "gray-world",
    "0016a517d6502bc5": "shades-of-gray",
    "d0d3419c3d449e5b": "shades-of-gray",
    "9f1b621dea81a180": "learned",
    "6e0b6eaae782e8a0": "learned",
    "3d9320acc31b268d": "learned",
    "5abdc84ebf8d639d": models.WEIGHTED,
}
"""By the digests of their files."""
_DEFAULT_BEFORE_FORMAT_4 = "gray-world"
_UNCHANGED = ("state", "hashes", "found", "original", "done_at", "cast", "confidence", "size", "taken", "origin")
_AUTO = Instructions().key
_FROM = ", from "


@dataclass(frozen=True)
class _Settings:
    model_key: str
    format: str
    quality: int | None


class Converter:
    def __init__(self, version: int, cards: Cards) -> None:
        self._version, self._cards = version, cards
        self._inboxes: dict[Path, Inbox] = {}

    def record(self, source: str, output: str, facts: dict[str, Any]) -> Record:
        record = Record(
            source,
            output,
            stamp_key=facts.get("seen", ""),
            input_key=facts.get("made_from", ""),
            content=Content(**facts["content"]) if facts.get("content") else None,
            notes=facts.get("notes", []),
            error=facts.get("error", ""),
            **{name: facts[name] for name in _UNCHANGED if name in facts},
        )
        if not output:
            return record
        record.uid, record.reason = digest(source, record.content), _reason(record.notes)
        self._find_original(record)
        settings = _settings(facts.get("made_with", ""), facts.get("model_key", ""))
        record.model_key = settings.model_key if settings else facts.get("model_key", "")
        record.settings_keys = [*self._settings_keys(settings)] if settings else []
        record.made_with = made = self._request(record, facts.get("request"))
        if made.sidecar_key and made.sidecar and not is_folder_sidecar(made.sidecar):
            record.sidecar_use = SidecarUse(made.sidecar_key, None, record.uid)
        return record

    def _find_original(self, record: Record) -> None:
        """`original` is where `correct` read the photo, or where the archive put it, which was after it was done."""
        if record.original and (stamp := stamp_of(Path(record.original))) and stamp.ctime_ns / 1e9 > record.done_at:
            record.whereabouts = "archived"
        elif record.original:
            record.place = record.original

    def _settings_keys(self, settings: _Settings) -> Iterator[str]:
        """Before format 4, `caution: auto` was the same as 1."""
        file, _, written = settings.model_key.partition(" ")
        name, is_early = _RELEASED_MODELS.get(file), self._version < 4
        cautions: list[Caution] = ["auto"] if written == "auto" else [float(written or 1)]
        cautions += ["auto"] if is_early and not written else []
        names = [file, name, DEFAULT_MODEL if name == _DEFAULT_BEFORE_FORMAT_4 else None]
        for model, caution in product(filter(None, names if is_early else names[:2]), cautions):
            yield settings_key(model, caution, settings.format, settings.quality)

    def _request(self, record: Record, stored: dict[str, Any] | None) -> MadeWith:
        """Format 4 has it, but for the records that it took over."""
        if stored:
            is_archived = stored.pop("is_archived")
            return MadeWith(**stored, kept_because="archived" if is_archived else None)
        sidecar = _sidecar_in(record)
        unknown = MadeWith(None, None, "auto", None, sidecar, None, "", last_choice=record.done_at)
        if record.original and os.path.lexists(record.original):
            return self._beside_the_original(record, Path(record.original), unknown)
        if record.original and sidecar and not is_folder_sidecar(sidecar):
            return replace(unknown, kept_because="archived")
        return unknown if sidecar else _without_sidecar(record, unknown)

    def _beside_the_original(self, record: Record, original: Path, unknown: MadeWith) -> MadeWith:
        """The sidecar there shows whether it was what the output was made from."""
        path = record.source if original.as_posix().endswith(f"/{record.source}") else original.name
        root = original.parents[path.count("/")]
        inbox = self._inboxes.get(root) or self._inboxes.setdefault(root, Inbox(root))
        found = instructions_for(inbox, path, self._cards)
        sidecar = inbox.stamp(found.sidecar)
        key = sidecar_key(found.sidecar, found.key, sidecar)
        card = found.card or found.last_card
        is_its_recipe = _was_made_from(record, found.key, card.content if card else None)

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


def with_new_default(record: Record) -> Record:
    """Before format 6 the default was `weighted-gray-world`. Its outputs stay current for a run that names no model."""
    cautions: set[Caution] = {"auto", record.made_with.caution if record.made_with else "auto"}
    found = (_as_default(caution).get(key) for caution in cautions for key in record.settings_keys)
    return replace(record, settings_keys=[*record.settings_keys, *filter(None, found)])


@cache
def _as_default(caution: Caution) -> dict[str, str]:
    """From each settings key of that model to the same settings' key for an earlier default."""
    options = product(("same", *file_types.SUFFIXES), (None, *range(1, 101)))
    return {
        settings_key(models.WEIGHTED, caution, format, quality): settings_key(DEFAULT_MODEL, caution, format, quality)
        for format, quality in options
    }


def _without_sidecar(record: Record, unknown: MadeWith) -> MadeWith:
    """Format 1 had no flag but --pick, and no hash to check a recipe by."""
    is_auto = _was_made_from(record, _AUTO, None) if record.content else record.origin == "auto"
    return replace(unknown, recipe=_AUTO) if is_auto else replace(unknown, flag=_flag_in(record.origin))


def _was_made_from(record: Record, recipe: str, reference: str | None) -> bool:
    return record.content is not None and record.input_key == digest(record.content.hash, recipe, reference)


def _flag_in(origin: str) -> Flag:
    return "series" if origin.startswith("series") else "shoot" if origin.startswith("shoot") else "flag"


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
def _settings(stored: str, model_key: str) -> _Settings | None:
    """The ledger has only a digest of them, so the usual ones are tried. Formats 1 and 2 have no `model_key`."""
    qualities, limits = (None, *range(100, 0, -1)), product((300, 300.0), (2000, 2000.0))
    for quality, format, (pixels, size) in product(qualities, ("same", *file_types.SUFFIXES), [*limits]):
        options = _OldOptions(
            f"Options(format={format!r}, quality={quality}, max_megapixels={pixels}, max_file_mb={size})"
        )
        for model in [model_key] if model_key else _RELEASED_MODELS:
            if stored in (digest(model, options), digest(model, options, "lut")):
                return _Settings(model, format, quality)
    return None
