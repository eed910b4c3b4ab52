"""Records, gray cards and estimates as the ledger stores them."""

import json
from dataclasses import asdict, fields
from math import prod
from typing import Any

import numpy as np

from graypoint.auto.prior import ExifFacts
from graypoint.auto.scenes import Scene
from graypoint.daemon.outbox.records import Findings, MadeWith, OtherOutput, Record, SidecarUse
from graypoint.daemon.sidecars.asked import Asked, Part
from graypoint.daemon.sidecars.instructions import Card
from graypoint.daemon.work import Content, Model
from graypoint.mixed_light.local_map import SIDE
from graypoint.photos.picture import Picture
from graypoint.picks import ChartErrors, Measurement, Spot
from graypoint.shoots import AutoEstimate
from graypoint.storage import Stamp

_NESTED = {"content": Content, "findings": Findings, "picture": Picture, "sidecar_use": SidecarUse}
_MATRICES = (2, 3, 11)
_MAP = (2, SIDE, SIDE)
"""This and `_MATRICES` are the shapes of an estimate's numbers, which are followed by its `look`."""
_BLANK = vars(Record(""))


def record_text(record: Record) -> str:
    """Without the values that are the defaults."""
    return json.dumps({name: value for name, value in vars(record).items() if value != _BLANK[name]}, default=_given)


def _given(nested: Any) -> dict[str, Any]:
    """A model's default may change with a release, so all its fields are stored."""
    if isinstance(nested, Model):
        return asdict(nested)
    values = ((each, getattr(nested, each.name)) for each in fields(nested))
    return {each.name: value for each, value in values if value != each.default}


def record_from(text: str) -> Record:
    facts: dict[str, Any] = json.loads(text)
    for name, kind in _NESTED.items():
        if name in facts:
            facts[name] = kind(**facts[name])
    if "made_with" in facts:
        facts["made_with"] = _made_with(facts["made_with"])
    if "stamp" in facts:
        facts["stamp"] = Stamp(*facts["stamp"])
    if "other_outputs" in facts:
        facts["other_outputs"] = {name: OtherOutput(**each) for name, each in facts["other_outputs"].items()}
    return Record(**facts)


def _made_with(facts: dict[str, Any]) -> MadeWith:
    asked = facts["asked"]
    for name in asked.keys() & {"sidecar", "flags", "shared"}:
        asked[name] = _part(asked[name])
    facts["asked"] = Asked(**asked)
    facts["model"] = Model(**facts["model"]) if facts["model"] else None
    return MadeWith(**facts)


def _part(facts: dict[str, Any]) -> Part:
    if "keys" in facts:
        facts["keys"] = tuple(facts["keys"])
    facts["turned"] = tuple(map(tuple, facts.get("turned", ())))
    return Part(**facts)


def card_text(card: Card) -> str:
    facts = asdict(card)
    return json.dumps(facts.pop("reading") | facts)


def card_from(text: str) -> Card:
    facts = json.loads(text)
    spots = (Spot(tuple(each["place"]), tuple(each["colour"]), each["light"]) for each in facts.get("spots", ()))
    matrix = tuple(facts["matrix"]) if facts.get("matrix") else None
    chart = ChartErrors(**facts["chart"]) if facts.get("chart") else None
    reading = Measurement(
        tuple(facts["colour"]), tuple(map(tuple, facts.get("lights", ()))), tuple(spots), matrix, chart
    )
    retagged = Stamp(*facts["retagged"]) if facts.get("retagged") else None
    sidecar = tuple(facts["sidecar"]) if facts.get("sidecar") else None
    return Card(reading, facts["content"], facts.get("picture", ""), retagged, sidecar)


def estimate_row(estimate: AutoEstimate) -> tuple[bytes, str]:
    numbers = np.array([estimate.matrix, estimate.whole], "<f4").tobytes()
    if estimate.map is not None:
        numbers += estimate.map.astype("<f4").tobytes()
    facts = {
        "confidence": estimate.confidence,
        "exif": vars(estimate.exif),
        "scene_share": estimate.scene_share,
        "is_copied": estimate.is_copied,
        "cast": estimate.cast,
        "scene": vars(estimate.scene) if estimate.scene else None,
        "unevenness": estimate.unevenness,
        "dive": estimate.dive,
        "has_map": estimate.map is not None,
    }
    return numbers + estimate.look, json.dumps(facts)


def estimate_from(numbers: bytes, text: str) -> AutoEstimate:
    facts = json.loads(text)
    matrices = np.frombuffer(numbers, "<f4", prod(_MATRICES)).reshape(_MATRICES)
    end = matrices.nbytes
    grid = None
    if facts.pop("has_map"):
        grid = np.frombuffer(numbers, "<f4", prod(_MAP), end).reshape(_MAP)
        end += grid.nbytes
    facts["exif"] = ExifFacts(**facts["exif"])
    facts["cast"] = tuple(facts["cast"])
    facts["scene"] = Scene(**facts["scene"]) if facts["scene"] else None
    return AutoEstimate(matrices[0], matrices[1], look=numbers[end:], map=grid, **facts)
