"""Scores as a table, CSV, JSON and a contact sheet."""

import csv
import io
import json
from collections.abc import Sequence

from PIL import Image, ImageDraw

from graypoint.corrector import Corrector
from graypoint.support.text import printable
from graypoint.training.datasets import read_pair
from graypoint.training.evaluation.scores import METRICS, Score, summarise

_TITLES = {"mse": "MSE", "angle": "angular error (°)", "delta_e": "ΔE2000"}
_CELL = (300, 210)
_CAPTION = 20
_WORST = 8


def as_table(scores: Sequence[Score]) -> str:
    rows = summarise(scores)
    lines = []
    width = max(len(str(row["method"])) for row in rows) + 2
    for over in ("pairs", "scenes"):
        lines.append(f"{'Per ' + over[:-1]:{width}}{'':>6}" + "".join(f"{_TITLES[name]:^36}" for name in METRICS))
        lines.append(f"{'':{width}}{'n':>6}" + f"{'mean':>9}{'Q1':>9}{'Q2':>9}{'Q3':>9}" * len(METRICS))
        for method, _, count, *figures in (row.values() for row in rows if row["over"] == over):
            lines.append(f"{method:{width}}{count:>6}" + "".join(f"{each:9.2f}" for each in figures))
        lines.append("")
    return "\n".join(line.rstrip() for line in lines)


def _pair_rows(scores: Sequence[Score]) -> list[dict[str, str | float]]:
    return [
        {"method": each.method, "input": str(each.pair.input), "scene": each.pair.scene}
        | {name: round(value, 4) for name, value in each.errors.items()}
        for each in scores
    ]


def as_json(scores: Sequence[Score]) -> str:
    return json.dumps({"summary": summarise(scores), "pairs": _pair_rows(scores)}, indent=1) + "\n"


def as_csv(scores: Sequence[Score]) -> str:
    """One row for each pair and method."""
    rows = _pair_rows(scores)
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerows([rows[0].keys(), *(map(_inert, row.values()) for row in rows)])
    return file.getvalue()


def _inert(cell: str | float) -> str | float:
    """Spreadsheets run a cell that starts with one of these as a formula."""
    if not isinstance(cell, str):
        return cell
    looks_like_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{printable(cell)}" if looks_like_formula else printable(cell)


def contact_sheet(scores: Sequence[Score], name: str, corrector: Corrector) -> bytes:
    """A PNG of the pairs that a model's auto does worst on: input, result and truth."""
    auto = (each for each in scores if each.method == f"{name}, auto")
    worst = sorted(auto, key=lambda each: -each.errors["delta_e"])[:_WORST]
    sheet = Image.new("RGB", (3 * _CELL[0], len(worst) * (_CELL[1] + _CAPTION)), "#777")
    for row, score in enumerate(worst):
        wrong, right = read_pair(score.pair)
        captions = (printable(score.pair.input.name), f"corrected, dE {score.errors['delta_e']:.1f}", "truth")
        for column, (pixels, caption) in enumerate(
            zip((wrong, corrector.correct(wrong), right), captions, strict=True)
        ):
            picture = Image.fromarray(pixels)
            left = column * _CELL[0]
            top = row * (_CELL[1] + _CAPTION)
            picture.thumbnail((_CELL[0] - 4, _CELL[1]))
            sheet.paste(picture, (left + 2, top + _CAPTION))
            ImageDraw.Draw(sheet).text((left + 4, top + 4), caption, "white")
    file = io.BytesIO()
    sheet.save(file, "PNG")
    return file.getvalue()
