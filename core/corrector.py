"""Runs a model in onnxruntime: the estimate once, the polynomial on tiles."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from graypoint import models
from graypoint.auto import scenes
from graypoint.auto.caution import Caution, check_caution
from graypoint.auto.estimate import Auto
from graypoint.auto.prior import Prior
from graypoint.correction import Correction, pooled_cast
from graypoint.engine import tiles
from graypoint.engine.kernel import plain_kernel
from graypoint.engine.loaded_model import LoadedModel
from graypoint.engine.local_estimate import LocalEstimate, Start
from graypoint.engine.map_kernel import plain_map_kernel
from graypoint.errors import ModelError, PickError, UsageError
from graypoint.measuring.fitting import Upright
from graypoint.method import Floats, Matrix, Pixels, for_levels, sample
from graypoint.mixed_light.lights import Field
from graypoint.mixed_light.local_map import Shifts, shifted
from graypoint.picks import AUTO, Measurement, Recipe
from graypoint.planning import Planner
from graypoint.support.images import correct_any

AnyImage = TypeVar("AnyImage")
_NO_IMAGE = np.zeros((1, 1, 3), np.uint8)
"""A pick needs none."""


class Corrector:
    """A loaded model: a shipped name or an .onnx file. Build it once; threads may share it.

    >>> warm = np.full((8, 8, 3), (200, 170, 140), np.uint8)
    >>> int(np.ptp(Corrector().correct(warm, Recipe(points=((4, 4),)))))
    0
    """

    def __init__(self, model: str | Path | LoadedModel = models.DEFAULT) -> None:
        self._model = model if isinstance(model, LoadedModel) else LoadedModel(model)
        self.name = self._model.name
        self.file_digest = self._model.file_digest
        self.estimator = self._model.estimator
        """Which kind of model it is, whatever its file is called."""
        self.picks_lights = self._model.format_version >= 2
        """Whether several gray points are averaged as lights, and not as RGB."""
        self.caution: Caution = "auto"
        self.local = True
        """Whether auto evens out mixed light, where a recipe does not say."""
        self._by_settings: dict[tuple[Caution, bool], Corrector] = {(self.caution, self.local): self}

    def __reduce__(self) -> tuple[Any, ...]:
        """A process that unpickles it loads the model again, once."""
        return _unpickled, (self._model.source, self.file_digest, self.caution, self.local)

    def correct(self, image: AnyImage, recipe: Recipe = AUTO, *, bgr: bool = False) -> AnyImage:
        """A corrected copy, of the same kind: a Pillow image, or an upright sRGB array of [height, width, 3 or 4].

        An array holds uint8, uint16, or floats from 0 to 1. `bgr` is for OpenCV's order of channels.
        """
        corrected: AnyImage = correct_any(image, partial(self._correct, recipe), bgr=bgr)
        return corrected

    def _correct(self, recipe: Recipe, image: Pixels, visible: Pixels) -> Pixels:
        if recipe.reference is not None:
            raise PickError("A reference needs files. Pass its colour as `rgb`, or use `correct_file`.")
        model = self.for_recipe(recipe)
        peak = np.iinfo(image.dtype).max
        picture = Upright(visible, _seen(visible), peak, auto_for_paper)
        planned = Planner(picture, Auto(picture.seen, prior=None, screenshot=0)).plan(model, recipe)
        correction = planned.correction
        if not planned.is_visible:
            return image.copy()
        if planned.field is None:
            return model.apply(image, correction.matrix, map=correction.map)
        matrices = [each.matrix for each in correction.lights]
        if model.is_standard:
            return planned.field.apply(image, matrices, None, peak)
        return planned.field.apply_any(image, [partial(model.polynomial, matrix=each) for each in matrices], None, peak)

    def estimate_lights(self, seen: Pixels, size: tuple[int, int], reading: Measurement) -> tuple[Correction, Field]:
        """Each light's M as for a pick, and where it governs. `seen` is the 8-bit sample of a picture of this size."""
        if self.restores_fading:
            raise PickError(
                f"the model `{self.estimator}` does not go with several lights. Keep one light, or use another model."
            )
        lights = tuple(map(self.picked, reading.lights))
        field = Field.of(seen, size, reading.spots)
        mean = np.tensordot(field.shares(seen), [each.matrix for each in lights], 1)
        return Correction(reading.colour, mean, 1.0, lights), field

    def for_recipe(self, recipe: Recipe) -> "Corrector":
        """The shipped model that a recipe names, or else this one; with the recipe's caution, or else this one's."""
        name, caution = recipe.estimator_over(self.name, self.caution)
        model = self if name == self.name else shipped(name)
        return model.with_local(self.local).with_caution(caution)

    @staticmethod
    def sibling(name: str) -> "Corrector":
        """A shipped model, for the modules that this one imports."""
        return shipped(name)

    def with_caution(self, caution: Caution) -> "Corrector":
        """The same model. At 0 it applies its whole estimate, as the models without a judge always do."""
        try:
            check_caution(caution)
        except PickError as error:
            raise UsageError(str(error)) from None
        if self.is_always_cautious and caution not in (1, "auto"):
            raise ModelError(
                f"{self.name}: it is from an earlier release, and cannot change its caution. "
                "Leave caution at 1, use the shipped `learned`, or train it again."
            )
        return self._with(caution, local=self.local)

    def with_local(self, local: bool) -> "Corrector":
        """The same model. With False, auto gives one correction for the whole picture."""
        return self._with(self.caution, local=local)

    def _with(self, caution: Caution, *, local: bool) -> "Corrector":
        """There is one for each pair of settings, so that caches can go by a corrector's identity."""
        if (caution, local) not in self._by_settings:
            other = Corrector(self._model)
            other.caution = caution
            other.local = local
            other._by_settings = self._by_settings
            self._by_settings[caution, local] = other
        return self._by_settings[caution, local]

    def heeded(self, prior: Prior | None) -> Prior | None:
        """The prior, if it counts for this model."""
        if not self.uses_exif:
            return None
        if prior and prior.is_mixed and not self.has_map:
            return None
        return prior

    @property
    def uses_exif(self) -> bool:
        """Whether a prior counts, and with it the scene. Before model format 4, `auto` is the same as 1."""
        return self._model.takes_prior and self.caution == "auto"

    @property
    def caution_number(self) -> float:
        return 1.0 if self.caution == "auto" else self.caution

    @property
    def effective_caution(self) -> Caution:
        """1 for a model that takes none."""
        if self.uses_exif:
            return "auto"
        return self.caution_number if self._model.takes_caution else 1

    @property
    def digest(self) -> str:
        """Equal for correctors that give the same estimates."""
        if self.uses_exif:
            return f"{self.file_digest} auto {scenes.digest()}"
        return self.file_digest if self.effective_caution == 1 else f"{self.file_digest} {self.caution:g}"

    @property
    def has_judge(self) -> bool:
        """Whether it weighs the odds that a photo has a cast, and gives a real confidence."""
        return self._model.takes_caution or self.estimator == "learned"

    @property
    def has_map(self) -> bool:
        """Whether it can even out mixed light."""
        return self._model.has_map

    @property
    def restores_fading(self) -> bool:
        """Whether it is `faded` or `underwater`. A pick's correction then depends on the picture too."""
        return self.estimator in models.RESTORING

    @property
    def is_always_cautious(self) -> bool:
        return self.has_judge and not self._model.takes_caution

    def estimate_series(self, images: Iterable[Pixels]) -> Correction:
        """One correction for images of one light and one camera setting, pooled from all of them."""
        return self.picked(pooled_cast([self.estimate(each) for each in images]))

    def picked(self, cast: Sequence[float]) -> Correction:
        """For a colour in [0, 1] that should be gray."""
        return self.estimate(_NO_IMAGE, cast)

    def estimate(self, image: Pixels, cast: Sequence[float] | None = None, prior: Prior | None = None) -> Correction:
        """`cast` is a picked colour in [0, 1], or None for auto, which heeds `prior` and what the picture shows."""
        _check(image)
        if cast is not None and any(each > 0 for each in cast):
            return self.estimate_from_colours(image, cast)
        return Auto(_seen(image), prior, screenshot=0)(self).correction

    def estimate_from_colours(
        self,
        image: Pixels,
        cast: Sequence[float] | None = None,
        prior: Prior | None = None,
        local_light: Callable[[LocalEstimate, Start], Floats] | None = None,
    ) -> Correction:
        """γ → nearest centres → H·ℓ: the model's file alone, with no regard to the scene.

        `local_light` is asked in place of the backbone, if that is needed.
        """
        picked = np.array((0, 0, 0) if cast is None else cast, np.float32)
        if (picked > 0).any() and self._model.pick:
            (matrix,) = self._model.pick.run(None, {"cast": picked})
            return Correction(tuple(np.nan_to_num(picked).clip(0, 1).tolist()), matrix[0], 1.0)
        seen = _seen(image)
        if not self._model.takes_caution:
            used, matrix, confidence = self._model.estimate.run(None, {self._model.image_input: seen, "cast": picked})
            return Correction(tuple(used.tolist()), matrix, float(confidence[0]))

        prior = self.heeded(prior)
        given = {self._model.image_input: seen, "caution": np.array([self.caution_number, 0], np.float32)}
        if self._model.takes_prior:
            given["prior"] = np.array(prior.log_odds if prior else (0, 0, 0), np.float32)
        grid = None
        unevenness = None
        if self._model.local_estimate is None:
            used, (matrix, whole), confidence = self._model.estimate.run(None, given)
        else:
            used, (matrix, whole), confidence, grids = self._model.local_estimate(given, local_light)
            grid = grids[0] if grids[0].any() else None
            unevenness = float(np.sqrt((grids[1] ** 2).sum(0).mean()))
        found = Correction(tuple(used[0].tolist()), matrix, float(confidence[0, 0]), whole=whole, prior=prior)
        return replace(found, map=grid, unevenness=unevenness)

    def gray_weights(self, image: Pixels) -> Floats:
        """How much each part of an image counts toward γ in `weighted-gray-world`, as a small map that sums to 1."""
        (views,) = self._model.gray_weights.run(None, {"sample": _seen(image)})
        upright = np.exp(views[::2, 0] - views[::2].max((2, 3))[:, :, None])  # the other views are mirror images
        weights: Floats = (upright / upright.sum((1, 2), keepdims=True)).mean(0)
        return weights

    def apply(
        self, image: Pixels, matrix: Matrix, out: Pixels | None = None, peak: int = 0, map: Floats | None = None
    ) -> Pixels:
        """φ → matmul, tile by tile, and then a correction's `map`, if one is given.

        `out` may be `image`. `peak` is white's value, if not the dtype's.
        """
        _check(image)
        peak = peak or np.iinfo(image.dtype).max
        if map is not None:
            return self.apply_shifted(image, matrix, Shifts.of(map), out, peak)
        if not self.is_standard:
            return self._model.stored_graph(image, matrix, out, peak)
        return plain_kernel(image.dtype, peak)(image, for_levels(matrix, peak), out)

    def apply_shifted(self, image: Pixels, matrix: Matrix, shifts: Shifts, out: Pixels | None, peak: int) -> Pixels:
        """As `apply`, with a map that may be turned, or cut to a part of the picture."""
        if self.is_standard:
            return plain_map_kernel(image.dtype, peak)(image, for_levels(matrix, peak), shifts, out)

        def correct(colours: Floats, there: Floats) -> Floats:
            return shifted(self.polynomial(colours, matrix), there)

        return shifts.apply_any(image, correct, tiles.checked_out(image, out), peak)

    def polynomial(self, colours: Floats, matrix: Matrix) -> Floats:
        """M φ of [n, 3] colours in [0, 1], neither clipped nor rounded."""
        return self._model.stored_graph.polynomial(colours, matrix)

    @property
    def is_standard(self) -> bool:
        """False if the file's polynomial was edited, so that no quicker form may stand in for its nodes."""
        return self._model.stored_graph.is_standard


@cache
def shipped(name: str) -> Corrector:
    """A shipped model, loaded once."""
    return Corrector(name)


def auto_for_paper(seen: Pixels) -> Matrix:
    """The small model's correction. Paper is looked for with this, so that every model finds the same."""
    return shipped(models.WEIGHTED).estimate(seen).matrix


@lru_cache(8)
def _unpickled(source: Path, file_digest: str, caution: Caution, local: bool = True) -> Corrector:
    corrector = Corrector(source)
    if corrector.file_digest != file_digest:
        raise ModelError(f"{source}: it has changed since this Corrector was pickled. Build a new one from it.")
    return corrector.with_caution(caution).with_local(local)


def _seen(image: Pixels) -> Pixels:
    seen = sample(image)
    return seen if seen.dtype == np.uint8 else np.rint(seen / 257).astype(np.uint8)


def _check(image: Pixels) -> None:
    if not isinstance(image, np.ndarray):
        raise TypeError(f"the image is a {type(image).__name__}; give a NumPy array")
    if image.dtype not in (np.uint8, np.uint16) or image.ndim != 3 or image.shape[2] != 3 or not image.size:
        raise ValueError(f"the image is {image.dtype} {image.shape}; give uint8 or uint16 [height, width, 3]")
