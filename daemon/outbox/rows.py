"""Records, gray cards and estimates as the ledger stores them."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from graypoint.daemon.outbox.records import OtherOutput, Record, SidecarUse
from graypoint.daemon.sidecars.instructions import Card
from graypoint.daemon.work import Content, MadeWith
from graypoint.photos.picture import Picture
from graypoint.picks import ChartErrors, Measurement, Spot
from graypoint.prior import ExifFacts
from graypoint.shoots import AutoEstimate
from graypoint.storage import Stamp

_NESTED = {"content": Content, "made_with": MadeWith, "picture": Picture, "sidecar_use": SidecarUse}
_BLANK = vars(Record(""))


def record_text(record: Record) -> str:
    """Without the values that are the defaults."""
    return json.dumps({name: value for name, value in vars(record).items() if value != _BLANK[name]}, default=asdict)


def record_from(text: str) -> Record:
    facts: dict[str, Any] = json.loads(text)
    for name, kind in _NESTED.items():
        if name in facts:
            facts[name] = kind(**facts[name])
    if "stamp" in facts:
        facts["stamp"] = Stamp(*facts["stamp"])
    if "other_outputs" in facts:
        facts["other_outputs"] = {name: OtherOutput(**each) for name, each in facts["other_outputs"].items()}
    return Record(**facts)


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
    numbers = np.array([estimate.matrix, estimate.whole], "<f4").tobytes() + estimate.look
    return numbers, json.dumps([estimate.confidence, vars(estimate.exif), estimate.scene_share, estimate.is_copied])


def estimate_from(numbers: bytes, text: str) -> AutoEstimate:
    matrices, (confidence, exif, *scene) = np.frombuffer(numbers, "<f4", 66).reshape(2, 3, 11), json.loads(text)
    return AutoEstimate(matrices[0], matrices[1], confidence, numbers[matrices.nbytes :], ExifFacts(**exif), *scene)
