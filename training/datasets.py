"""Finds (wrong, right) pairs: in a CSV file, or in a folder laid out as Afifi's sets are."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from graypoint.errors import PhotoError, UsageError
from graypoint.method import Pixels
from graypoint.photos import formats
from graypoint.photos.colour import spaces
from graypoint.photos.formats import file_types
from graypoint.photos.photo import rescaled, upright
from graypoint.support.text import read_text, to_pixel

CUBE_MASK_PIXELS = 58373
"""The area of the blacked-out calibration cube, as the authors count it."""
_SET1_NAME = re.compile(r"(?P<scene>.+)_(?P<light>[^_]+)_(?P<style>[^_]+)")
_LAYOUTS = "Give a folder with before/ and after/ in it, or a CSV file with the columns before and after."
_COLUMNS = {"before": "input", "after": "truth"}


@dataclass(frozen=True, slots=True)
class Pair:
    input: Path
    truth: Path
    scene: str
    point: tuple[int, int] | None = None
    """A spot that is gray in the truth."""
    masked: float = 0
    """How many pixels are blacked out in both pictures, and left out of the means."""


def find_photos(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise UsageError(f"{folder}: there is no such folder. Give a folder of photos.")

    def is_hidden(path: Path) -> bool:
        return any(part[0] in ".@" for part in path.relative_to(folder).parts)

    visible = (path for path in folder.rglob("*") if not is_hidden(path))
    return sorted(each for each in visible if file_types.named_as_photo(each.name) and each.is_file())


def find_pairs(source: Path) -> list[Pair]:
    if (source / "pairs.csv").is_file():
        source /= "pairs.csv"
    pairs = _from_folder(source) if source.is_dir() else _from_csv(source)
    if not pairs:
        raise UsageError(f"{source}: it holds no pairs. {_LAYOUTS}")
    return pairs


def photos_as_pairs(folder: Path) -> list[Pair]:
    """Correct photos, each its own truth: any change to them is harm."""
    if not (photos := find_photos(folder)):
        raise UsageError(f"{folder}: it holds no photos. Give a folder of well-balanced ones.")
    return [Pair(photo, photo, str(photo.relative_to(folder))) for photo in photos]


def read_srgb(path: Path) -> Pixels:
    """An upright 8-bit sRGB picture."""
    try:
        photo = formats.read_photo(path)
    except PhotoError as error:
        raise UsageError(f"{path.parent}/{error}") from error
    pixels = np.ascontiguousarray(rescaled(upright(photo.pixels, photo.orientation), photo.depth, 8))
    space = spaces.space_of(photo)
    return pixels if space is None else space.to_srgb_pixels(pixels)


def check_pairs(pairs: Sequence[Pair]) -> None:
    """From the headers alone, so that a wrong file is named before any slow work."""
    for pair in pairs:
        counts = set()
        for path in (pair.input, pair.truth):
            try:
                counts.add(formats.measure(path)[1])
            except PhotoError as error:
                raise UsageError(f"{path.parent}/{error}") from error
        if len(counts) > 1:
            read_pair(pair)  # words the refusal, unless the difference is only a codec's padding


def read_pair(pair: Pair) -> tuple[Pixels, Pixels]:
    wrong = read_srgb(pair.input)
    right = read_srgb(pair.truth)
    if wrong.shape != right.shape:
        raise UsageError(
            f"{pair.input} is {wrong.shape[1]}×{wrong.shape[0]}, but its truth {pair.truth} is "
            f"{right.shape[1]}×{right.shape[0]}. A pair must be the same picture at the same size."
        )
    return wrong, right


def _from_csv(path: Path) -> list[Pair]:
    try:
        text = read_text(path, max_mb=200, or_windows=True)
        for delimiter in ",;\t|":
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            for row in reader:  # a title may stand above the header
                header = [_column(cell) for cell in row]
                if "input" in header and "truth" in header:
                    rows = ((reader.line_num, dict(zip(header, map(str.strip, row), strict=False))) for row in reader)
                    return [_from_row(path.parent, line, row) for line, row in rows if _has_content(row)]
        raise ValueError(f"it has no header row that names both columns. {_LAYOUTS}")
    except (ValueError, csv.Error) as error:
        raise UsageError(f"{path}: {error}") from error


def _column(cell: str) -> str:
    name = cell.strip().lower()
    return _COLUMNS.get(name, name)


def _has_content(row: dict[str, str]) -> bool:
    cells = list(row.values())
    if not any(cells):
        return False
    is_comment = cells[0].startswith("#") and not row.get("truth")
    is_header_again = _column(row.get("input", "")) == "input"
    return not is_comment and not is_header_again


def _from_row(folder: Path, line: int, row: dict[str, str]) -> Pair:
    paths = []
    for column in ("input", "truth"):
        written = row.get(column, "")
        forms = [written, *(unicodedata.normalize(form, written.replace("\\", "/")) for form in ("NFC", "NFD"))]
        paths.append(folder / next((each for each in forms if os.path.exists(folder / each)), written))
        if not paths[-1].is_file():
            raise ValueError(f"line {line}: the {column} {written!r} is not a file. Paths count from the CSV's folder.")
    point = None
    if any(row.get(axis, "").lower() not in ("", "na", "n/a", "nan", "null", "none", "-") for axis in "xy"):
        x, y = (to_pixel(re.sub(r",0$", "", row.get(axis, "")), f"line {line}: {axis}") for axis in "xy")
        point = (x, y)
    return Pair(paths[0], paths[1], row.get("scene") or paths[1].stem, point)


def _from_folder(folder: Path) -> list[Pair]:
    """Set 1 names its truths scene_G_AS. Set 2 and Cube+ keep theirs in a folder of their own."""
    sides = {each.name.lower(): each for each in folder.iterdir() if each.is_dir()}
    if _COLUMNS.keys() <= sides.keys():
        return _before_and_after(sides["before"], sides["after"])
    photos = find_photos(folder)
    truths = {each.stem.lower(): each for each in photos if _is_truth(each, folder)}
    masks = {each.name.lower(): each for each in folder.rglob("*_mask.txt")}
    pairs = []
    for photo in (each for each in photos if not _is_truth(each, folder)):
        stem = photo.stem.lower()
        named = _SET1_NAME.fullmatch(stem)
        number = stem.partition("_")[0]
        if truth := truths.get(stem):
            pairs.append(Pair(photo, truth, truth.stem))
        elif named and (truth := truths.get(f"{named['scene']}_g_as")):
            pairs.append(Pair(photo, truth, truth.stem[:-5], masked=_mask_area(masks.get(f"{stem}_mask.txt"))))
        elif truth := truths.get(number):
            pairs.append(Pair(photo, truth, truth.stem, masked=CUBE_MASK_PIXELS if number.isdecimal() else 0))
        else:
            raise UsageError(f"{photo}: no truth goes with it. {_LAYOUTS}")
    return pairs


def _before_and_after(before: Path, after: Path) -> list[Pair]:
    """By path without the extension, since an editor may export another format."""

    def key(photo: Path, top: Path) -> str:
        return unicodedata.normalize("NFC", photo.relative_to(top).with_suffix("").as_posix()).casefold()

    truths = {key(each, after): each for each in find_photos(after)}
    pairs = []
    for photo in find_photos(before):
        exact = after / photo.relative_to(before)
        truth = exact if exact.is_file() else truths.get(key(photo, before))
        if not truth:
            raise UsageError(f"{photo}: {after} has no photo of that name. Add its corrected version, or move it away.")
        pairs.append(Pair(photo, truth, key(photo, before)))
    return pairs


def _is_truth(photo: Path, folder: Path) -> bool:
    places = " ".join(photo.relative_to(folder).parts[:-1]).lower()
    return photo.stem.lower().endswith("_g_as") or bool(re.search(r"truth|(?<![a-z])gt(?![a-z])", places))


def _mask_area(path: Path | None) -> float:
    """Set 1's mask files start with the chart's x, y, width and height."""
    if path is None:
        return 0
    try:
        _, _, width, height = re.split(r"[,\s]+", read_text(path).strip())[:4]
        return float(width) * float(height)
    except ValueError as error:
        raise UsageError(f"{path}: it does not start with x, y, width and height. Copy it again.") from error
