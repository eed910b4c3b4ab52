"""The one path from file to file. The daemon, `correct`, the cluster and the Python API all take it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from graypoint import models
from graypoint.correction import Correction, pooled_cast
from graypoint.corrector import Corrector, shipped
from graypoint.doubts import Doubt
from graypoint.errors import PhotoError, PickError
from graypoint.photos import formats
from graypoint.photos.analysis import Analysis, Plan
from graypoint.photos.colour import ColourTransform, lut, profiles
from graypoint.photos.formats import DEFAULT_OPTIONS, Options, file_types
from graypoint.photos.metadata import exif
from graypoint.photos.photo import Buffer, EncodeSettings, Photo, Recolour
from graypoint.photos.picture import Picture
from graypoint.photos.reasons import GRAY_IMAGE, NO_VISIBLE_CHANGE
from graypoint.picks import AUTO, Measurement, Recipe
from graypoint.shoots import AutoEstimate
from graypoint.storage import FileAttributes, explain, long_path, stamp_of, write_named

_NOTED_GROWTH = 2
_FAINT_SIZE = 3
"""8-bit levels at mid-gray. An M that moves less is hard to see."""


@dataclass(frozen=True)
class Report:
    """What was done to a photo."""

    format: str
    converted: bool
    """Whether `format` is not the one that the photo came in."""
    correction: Correction | None
    """None for a gray picture, which passes through."""
    notes: tuple[str, ...]
    lut: str = ""
    """The text of a .cube file, if one was asked for."""
    taken: str = ""
    """The capture time, as EXIF writes it."""
    auto_estimate: AutoEstimate | None = None
    """On auto, the estimate as a shoot needs it."""
    misnamed: bool = False
    """Whether `format` was asked for by name, and the photo has it already under another format's extension."""
    reason: str | None = None
    """Why it was left as it is, or what else decided on auto: see `reasons.Reason.code`."""
    picture: Picture | None = None
    """The original's."""
    doubt: Doubt | None = None
    """How likely the result is to be wrong. None if a person has set it."""


def correct_bytes(
    corrector: Corrector,
    data: bytes,
    name: str,
    recipe: Recipe = AUTO,
    options: Options = DEFAULT_OPTIONS,
    reference: Path | Measurement | None = None,
    with_lut: bool = False,
    converts_gray: bool = False,
    estimate: AutoEstimate | None = None,
) -> tuple[list[Buffer], Report]:
    """The corrected file in pieces, from what `formats.load` gave. `corrector` and `reference` are the recipe's.

    A gray picture is copied in its own format. `converts_gray` is for an output whose name is already fixed.
    `estimate` is what this corrector has found in these bytes before, if it has.
    """
    reading, warnings = read_reference(corrector, reference, recipe, options)
    photo = formats.decode(data, name)
    analysis, picture = Analysis(photo, name), Picture.of(photo, data)
    if estimate:
        analysis.remember(corrector, estimate)
    if with_lut:  # a LUT holds one correction for the whole picture, and equals its output
        corrector = corrector.with_local(False)
        recipe = replace(recipe, local=None) if recipe.local else recipe
    plan = analysis.plan(corrector, recipe, reading)
    warnings = [*warnings, *([str(plan.correction.chart)] if plan.correction.chart else [])]
    table = _lut(plan, name) if with_lut else ""
    taken = exif.taken_at(photo.exif)
    misnamed = options.format == photo.format != file_types.format_of_extension(name)
    is_gray = passes_through(analysis, recipe)
    may_stay = options.format in ("same", photo.format) and (options.quality is None or photo.lossless)
    has_usual_estimate = recipe.is_auto and not recipe.is_fitted and recipe.part("estimate") == AUTO.part("estimate")
    auto_estimate = analysis.auto_estimate(corrector) if has_usual_estimate and not is_gray else None
    why = GRAY_IMAGE if is_gray else plan.reason or NO_VISIBLE_CHANGE
    copied = Report(photo.format, False, None, (str(why),), table, taken, auto_estimate, misnamed, why.code, picture)
    if not is_gray:
        correction, doubt = analysis.reviewed(corrector, recipe, plan)
        copied = replace(copied, correction=correction, doubt=doubt, notes=(*warnings, *plan.warnings, str(why)))
    if is_gray and converts_gray and options.format not in ("same", photo.format):
        return _converted_gray(photo, name, options, plan)
    photo.unchanged = is_gray or (may_stay and not plan.is_visible)
    if photo.unchanged and not photo.has_pages:
        return [data], copied

    def correct_page(page: Photo) -> Recolour | None:
        """On auto each page gets its own estimate. A pick lies in the first, and its colour holds for all."""
        page_analysis = Analysis(page, name)
        if passes_through(page_analysis, recipe):
            return None
        first = plan.reading if plan.reading and plan.reading.matrix else Measurement(plan.correction.cast)
        own = page_analysis.plan(corrector, recipe, first if recipe.has_spots or recipe.chart or reading else None)
        stays = may_stay and not own.is_visible
        return None if stays else _applied(page, own)

    recolour = plan.transform if photo.unchanged else _applied(photo, plan)
    format, parts = formats.encode(photo, name, options, EncodeSettings(options.quality, recolour, correct_page, data))
    if parts[0] is data:
        return parts, copied
    notes = [*warnings, *plan.warnings, *([str(plan.reason)] if plan.reason else []), *photo.notes]
    if plan.is_visible and plan.correction.map is not None and plan.correction.size < _FAINT_SIZE:
        notes.append("its mixed light was evened out")  # or the log would say only that it has no cast
    if (growth := sum(map(len, parts)) / len(data)) > _NOTED_GROWTH:
        notes.append(f"it grew to {growth:.1f} times its size")
    coded = replace(copied, format=format, converted=format != photo.format, notes=tuple(dict.fromkeys(notes)))
    return parts, replace(
        coded, reason=plan.reason.code if plan.reason else None if plan.is_visible or photo.has_pages else why.code
    )


def _converted_gray(photo: Photo, name: str, options: Options, plan: Plan) -> tuple[list[Buffer], Report]:
    if photo.gray:
        profiles.gray_to_srgb(photo)
    format, parts = formats.encode(
        photo, name, options, EncodeSettings(options.quality, plan.transform, lambda _: None)
    )
    return parts, Report(
        format, True, None, ("it is a gray image and was only converted", *photo.notes), reason=GRAY_IMAGE.code
    )


def _lut(plan: Plan, name: str) -> str:
    if not isinstance(plan.transform, ColourTransform):
        raise PickError(
            f"{name} has {len(plan.correction.lights)} lights, and a LUT holds one correction for the whole picture. "
            "Leave out --lut, or give the spots as points to get their average."
        )
    return lut.cube(plan.transform)


def _applied(photo: Photo, plan: Plan) -> Recolour:
    photo.pixels = plan.transform(photo.pixels, photo.pixels if photo.pixels.flags.writeable else None, photo.peak)
    return plan.transform


def correct_file(
    source: str | Path,
    destination: str | Path,
    recipe: Recipe = AUTO,
    corrector: Corrector | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Report:
    """Write a corrected copy of a photo, atomically. Its extension gives the format, unless `options` does."""
    source, destination = Path(source), Path(destination)
    data, options = formats.load(source, options), options.for_destination(destination.name)
    if destination.exists() and destination.samefile(source):
        raise PhotoError(f"{source.name}: the output would replace the original. Choose another destination.")
    reference = source.parent / recipe.reference if recipe.reference else None
    model = (corrector or shipped(models.DEFAULT)).for_recipe(recipe)
    parts, report = correct_bytes(model, data, source.name, recipe, options, reference, converts_gray=True)
    try:
        long_path(destination.parent).mkdir(parents=True, exist_ok=True)
        write_named(long_path(destination.parent) / destination.name, parts, FileAttributes.of(source))
    except OSError as error:
        raise PhotoError(f"{destination}: cannot be written {explain(error)}") from error
    return report


def estimate_file(corrector: Corrector, source: Path, options: Options = DEFAULT_OPTIONS) -> Correction | None:
    """A photo's auto correction, or None for a gray picture."""
    analysis = Analysis(formats.read_photo(source, options), source.name)
    return None if analysis.is_gray() else analysis.estimate(corrector)


def series_recipe(
    sources: Iterable[str | Path],
    recipe: Recipe = AUTO,
    corrector: Corrector | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Recipe:
    """`recipe`, with one cast pooled from photos of one light and one camera setting. Pass it to `correct_file`."""
    model = (corrector or shipped(models.DEFAULT)).for_recipe(recipe)
    found = (estimate_file(model, Path(each), options) for each in sources)
    return recipe.with_cast(pooled_cast([each for each in found if each]))


def passes_through(analysis: Analysis, recipe: Recipe) -> bool:
    """A gray picture has no cast. Stored as RGB, it can still be given a colour on purpose."""
    on_purpose = recipe.rgb is not None or recipe.reference is not None or recipe.warmth or recipe.tint
    on_purpose = on_purpose or recipe.is_fitted
    if recipe.is_derived and not (recipe.warmth or recipe.tint or recipe.is_fitted):  # as from a folder's Sync
        on_purpose = False
    return analysis.photo.gray or (not on_purpose and analysis.is_gray())


def read_reference(
    corrector: Corrector, reference: Path | Measurement | None, recipe: Recipe, options: Options
) -> tuple[Measurement | None, list[str]]:
    """What a recipe's points give in another photo, which is decoded once for a whole series, or is remembered."""
    if not isinstance(reference, Path):
        return reference, []
    try:
        spots = Recipe(recipe.points, recipe.radius, recipe.rgb, lights=recipe.lights, chart=recipe.chart)
        spots = replace(spots, **recipe.part("levels"))
        return _read(reference, stamp_of(reference), spots, corrector, options)
    except PhotoError as error:
        raise PickError(f"the reference cannot be used. {error}") from error


@lru_cache(32)
def _read(
    path: Path, version: object, spots: Recipe, corrector: Corrector, options: Options
) -> tuple[Measurement, list[str]]:
    return Analysis(formats.read_photo(path, options), path.name).pick(spots, corrector)
