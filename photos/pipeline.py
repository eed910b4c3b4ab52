"""The one path from file to file. The daemon, `correct`, the cluster and the Python API all take it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

from graypoint import models
from graypoint.auto.doubts import Doubt
from graypoint.correction import Correction, pooled_cast
from graypoint.corrector import Corrector, shipped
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
"""Times its size. An output that grows more gets a note."""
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


@dataclass(frozen=True)
class _Work:
    """One photo, and what is to be done to it."""

    name: str
    data: bytes
    analysis: Analysis
    corrector: Corrector
    recipe: Recipe
    options: Options
    plan: Plan
    reference_reading: Measurement | None
    reference_warnings: list[str]

    @cached_property
    def is_gray(self) -> bool:
        return passes_through(self.analysis, self.recipe)

    @property
    def changes_format(self) -> bool:
        return self.options.format not in ("same", self.analysis.photo.format)

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.reference_warnings]
        if self.plan.correction.chart:
            warnings.append(str(self.plan.correction.chart))
        return warnings + self.plan.warnings

    @property
    def reading_for_other_pages(self) -> Measurement | None:
        is_picked = self.recipe.has_spots or self.recipe.chart or self.reference_reading
        if not is_picked:
            return None
        if self.plan.reading and self.plan.reading.matrix:
            return self.plan.reading
        return Measurement(self.plan.correction.cast)

    def keeps_pixels(self, plan: Plan) -> bool:
        """Whether a page with this plan need not be coded anew."""
        changes_quality = self.options.quality is not None and not self.analysis.photo.lossless
        return not (plan.is_visible or self.changes_format or changes_quality)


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
    analysis = Analysis(photo, name)
    if estimate:
        analysis.remember(corrector, estimate)
    if with_lut:
        corrector, recipe = _without_map(corrector, recipe)
    plan = analysis.plan(corrector, recipe, reading)
    work = _Work(name, data, analysis, corrector, recipe, options, plan, reading, warnings)

    as_copy = _report_of_copy(work, with_lut=with_lut)
    if work.is_gray and converts_gray and work.changes_format:
        return _converted_gray(photo, name, options, plan)
    photo.unchanged = work.is_gray or work.keeps_pixels(plan)
    if photo.unchanged and not photo.has_pages:
        return [data], as_copy

    format, parts = _encoded(work)
    if parts[0] is data:  # none of its pages has changed
        return parts, as_copy
    return parts, _report_of_output(work, as_copy, format, parts)


def _without_map(corrector: Corrector, recipe: Recipe) -> tuple[Corrector, Recipe]:
    """A LUT holds one correction for the whole picture, and equals its output."""
    if recipe.local:
        recipe = replace(recipe, local=None)
    return corrector.with_local(local=False), recipe


def _report_of_copy(work: _Work, *, with_lut: bool) -> Report:
    """The report if the file stays as it is. It needs the original pixels, and so comes before they are corrected."""
    photo = work.analysis.photo
    is_asked_for_by_name = work.options.format == photo.format
    why = GRAY_IMAGE if work.is_gray else work.plan.reason or NO_VISIBLE_CHANGE
    report = Report(
        photo.format,
        converted=False,
        correction=None,
        notes=(str(why),),
        lut=_lut(work.plan, work.name) if with_lut else "",
        taken=exif.taken_at(photo.exif),
        misnamed=is_asked_for_by_name and photo.format != file_types.format_of_extension(work.name),
        reason=why.code,
        picture=Picture.of(photo, work.data),
    )
    if work.is_gray:
        return report
    if _has_usual_estimate(work.recipe):
        report = replace(report, auto_estimate=work.analysis.auto_estimate(work.corrector))
    correction, doubt = work.analysis.reviewed(work.corrector, work.recipe, work.plan)
    return replace(report, correction=correction, doubt=doubt, notes=(*work.warnings, str(why)))


def _has_usual_estimate(recipe: Recipe) -> bool:
    if not recipe.is_auto or recipe.is_fitted:
        return False
    return recipe.part("estimate") == AUTO.part("estimate")


def _encoded(work: _Work) -> tuple[str, list[Buffer]]:
    """Corrects the pixels where they lie, and gives the output's format and bytes."""
    photo = work.analysis.photo
    if not photo.unchanged:
        _apply(work.plan, photo)
    settings = EncodeSettings(work.options.quality, work.plan.transform, partial(_correct_page, work), work.data)
    return formats.encode(photo, work.name, work.options, settings)


def _correct_page(work: _Work, page: Photo) -> Recolour | None:
    """On auto each page gets its own estimate. A pick lies in the first, and its colour holds for all."""
    analysis = Analysis(page, work.name)
    if passes_through(analysis, work.recipe):
        return None
    plan = analysis.plan(work.corrector, work.recipe, work.reading_for_other_pages)
    if work.keeps_pixels(plan):
        return None
    _apply(plan, page)
    return plan.transform


def _report_of_output(work: _Work, as_copy: Report, format: str, parts: list[Buffer]) -> Report:
    photo = work.analysis.photo
    plan = work.plan
    notes = work.warnings
    if plan.reason:
        notes.append(str(plan.reason))
    notes += photo.notes
    has_only_a_map = plan.correction.map is not None and plan.correction.size < _FAINT_SIZE
    if plan.is_visible and has_only_a_map:
        notes.append("its mixed light was evened out")  # or the log would say only that it has no cast
    growth = sum(map(len, parts)) / len(work.data)
    if growth > _NOTED_GROWTH:
        notes.append(f"it grew to {growth:.1f} times its size")

    reason = as_copy.reason
    if plan.reason:
        reason = plan.reason.code
    elif plan.is_visible or photo.has_pages:
        reason = None
    is_converted = format != photo.format
    return replace(as_copy, format=format, converted=is_converted, notes=tuple(dict.fromkeys(notes)), reason=reason)


def _converted_gray(photo: Photo, name: str, options: Options, plan: Plan) -> tuple[list[Buffer], Report]:
    if photo.gray:
        profiles.gray_to_srgb(photo)
    settings = EncodeSettings(options.quality, plan.transform, lambda _: None)
    format, parts = formats.encode(photo, name, options, settings)
    notes = ("it is a gray image and was only converted", *photo.notes)
    return parts, Report(format, converted=True, correction=None, notes=notes, reason=GRAY_IMAGE.code)


def _lut(plan: Plan, name: str) -> str:
    if not isinstance(plan.transform, ColourTransform):
        raise PickError(
            f"{name} has {len(plan.correction.lights)} lights, and a LUT holds one correction for the whole picture. "
            "Leave out --lut, or give the spots as points to get their average."
        )
    return lut.cube(plan.transform)


def _apply(plan: Plan, photo: Photo) -> None:
    in_place = photo.pixels if photo.pixels.flags.writeable else None
    photo.pixels = plan.transform(photo.pixels, in_place, photo.peak)


def correct_file(
    source: str | Path,
    destination: str | Path,
    recipe: Recipe = AUTO,
    corrector: Corrector | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Report:
    """Write a corrected copy of a photo, atomically. Its extension gives the format, unless `options` does."""
    source = Path(source)
    destination = Path(destination)
    data = formats.load(source, options)
    options = options.for_destination(destination.name)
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
    if analysis.photo.gray:
        return True
    if recipe.warmth or recipe.tint or recipe.is_fitted:
        return False
    has_given_cast = recipe.rgb is not None or recipe.reference is not None
    if has_given_cast and not recipe.is_derived:  # a derived one, as from a folder's Sync, was not meant for it
        return False
    return analysis.is_gray()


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
