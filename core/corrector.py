"""Runs a model in onnxruntime: the estimate once, the polynomial on tiles."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from graypoint import models, scenes
from graypoint.caution import Caution, check_caution
from graypoint.correction import Correction, pooled_cast
from graypoint.engine import modelfile
from graypoint.engine.kernel import plain_kernel
from graypoint.engine.sessions import open_session
from graypoint.engine.stored_graph import StoredGraph
from graypoint.errors import ModelError, PickError, UsageError
from graypoint.fitting import Upright, fit
from graypoint.images import correct_any
from graypoint.lights import Field
from graypoint.method import Floats, Matrix, Pixels, for_levels, sample
from graypoint.patches import measure
from graypoint.picks import AUTO, Measurement, Recipe
from graypoint.prior import Prior

AnyImage = TypeVar("AnyImage")
_NO_IMAGE = np.zeros((1, 1, 3), np.uint8)
"""A pick needs none."""
_LEAST_SIZE = 0.3
"""8-bit levels at mid-gray. A smaller correction is lost in rounding, so its scene does not matter."""


class Corrector:
    """A loaded model: a shipped name or an .onnx file. Build it once; threads may share it.

    >>> warm = np.full((8, 8, 3), (200, 170, 140), np.uint8)
    >>> int(np.ptp(Corrector().correct(warm, Recipe(points=((4, 4),)))))
    0
    """

    def __init__(self, model: str | Path = models.DEFAULT) -> None:
        self._proto, self.name = modelfile.load(model), str(model)
        self._source = models.locate(model).absolute()
        digest = hashlib.sha256(self._proto.SerializeToString()).hexdigest()[:16]
        self.file_digest = models.SAME_RESULTS.get(digest, digest)
        self.caution: Caution = "auto"
        self._by_caution: dict[Caution, Corrector] = {self.caution: self}
        self._takes_caution = modelfile.takes(self._proto, "caution")
        self._takes_prior = modelfile.takes(self._proto, "prior")
        self.picks_lights = int(modelfile.metadata(self._proto)[modelfile.VERSION_KEY]) >= 2
        """Whether several gray points are averaged as lights, and not as RGB."""
        # Files of the first release cannot be cut at `sample` and `picked_matrix`, which only spare work.
        self._seen = "sample" if modelfile.declares(self._proto, "sample") else "image"
        try:
            self._estimate = self._estimating_session()
            self._stored_graph = StoredGraph(self._proto)
        except Exception as error:  # onnxruntime's errors share no base class
            raise ModelError(f"{model}: its graph is damaged ({error}). Export or train it again.") from error

    def __reduce__(self) -> tuple[Any, ...]:
        """A process that unpickles it loads the model again, once."""
        return _unpickled, (self._source, self.file_digest, self.caution)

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
        reading = measure(visible, recipe, model)[0] if recipe.groups else None
        if reading is None or not reading.lights:
            gray = reading.colour if reading else recipe.cast
            if recipe.is_fitted:
                picture = Upright(visible, _seen(visible), np.iinfo(image.dtype).max, default_auto)
                correction = Correction.measured(fit(recipe, picture, gray, partial(model.estimate, visible)))
            else:
                correction = model.estimate(visible, gray)
            return model.apply(image, correction.adjusted(recipe.strength, recipe.warmth, recipe.tint).matrix)
        correction, field = model.estimate_lights(_seen(visible), (image.shape[1], image.shape[0]), reading)
        matrices = [each.matrix for each in correction.adjusted(recipe.strength, recipe.warmth, recipe.tint).lights]
        peak = np.iinfo(image.dtype).max
        if model.is_standard:
            return field.apply(image, matrices, None, peak)
        return field.apply_any(image, [partial(model.polynomial, matrix=each) for each in matrices], None, peak)

    def estimate_lights(self, seen: Pixels, size: tuple[int, int], reading: Measurement) -> tuple[Correction, Field]:
        """Each light's M as for a pick, and where it governs. `seen` is the 8-bit sample of a picture of this size."""
        if self.restores_fading:
            raise PickError("the model `faded` does not go with several lights. Keep one light, or use another model.")
        lights = tuple(map(self.picked, reading.lights))
        field = Field.of(seen, size, reading.spots)
        mean = np.tensordot(field.shares(seen), [each.matrix for each in lights], 1)
        return Correction(reading.colour, mean, 1.0, lights), field

    def for_recipe(self, recipe: Recipe) -> "Corrector":
        """The shipped model that a recipe names, or else this one; with the recipe's caution, or else this one's."""
        model = self if recipe.model is None else shipped(recipe.model)
        caution = self.caution if recipe.caution is None else recipe.caution
        return model.with_caution(caution) if recipe.is_auto else model

    def with_caution(self, caution: Caution) -> "Corrector":
        """The same model. At 0 it applies its whole estimate, as the models without a judge always do."""
        try:
            check_caution(caution)
        except PickError as error:
            raise UsageError(str(error)) from None
        if caution not in self._by_caution:
            if self.is_always_cautious and caution != 1:
                raise ModelError(
                    f"{self.name}: it is from an earlier release, and cannot change its caution. "
                    "Leave caution at 1, use the shipped `learned`, or train it again."
                )
            self._by_caution[caution] = object.__new__(type(self))
            vars(self._by_caution[caution]).update(vars(self))
            self._by_caution[caution].caution = caution
        return self._by_caution[caution]

    @property
    def uses_exif(self) -> bool:
        """Whether a prior counts, and with it the scene. Before model format 4, `auto` is the same as 1."""
        return self._takes_prior and self.caution == "auto"

    @property
    def caution_number(self) -> float:
        return 1.0 if self.caution == "auto" else self.caution

    @property
    def effective_caution(self) -> Caution:
        """1 for a model that takes none."""
        if self.uses_exif:
            return "auto"
        return self.caution_number if self._takes_caution else 1

    @property
    def digest(self) -> str:
        """Equal for correctors that give the same results."""
        if self.uses_exif:
            return f"{self.file_digest} auto {scenes.digest()}"
        return self.file_digest if self.effective_caution == 1 else f"{self.file_digest} {self.caution:g}"

    @property
    def has_judge(self) -> bool:
        """Whether it weighs the odds that a photo has a cast, and gives a real confidence."""
        return self._takes_caution or '"learned"' in modelfile.metadata(self._proto).get("graypoint.settings", "")

    @cached_property
    def restores_fading(self) -> bool:
        """If so, a pick's correction depends on the picture too, and not on its colour alone."""
        settings = modelfile.metadata(self._proto).get("graypoint.settings", "")
        return f'"{models.FADED}"' in settings

    @property
    def is_always_cautious(self) -> bool:
        return self.has_judge and not self._takes_caution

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
        found = self.estimate_from_colours(seen := _seen(image), prior=prior)
        if self.uses_exif and found.size >= _LEAST_SIZE:
            return found.for_scene(scenes.classify(seen, prior, screenshot=0))
        return found

    def estimate_from_colours(
        self, image: Pixels, cast: Sequence[float] | None = None, prior: Prior | None = None
    ) -> Correction:
        """γ → nearest centres → H·ℓ: the model's file alone, with no regard to the scene."""
        picked = np.array((0, 0, 0) if cast is None else cast, np.float32)
        if (picked > 0).any() and self._pick:
            (matrix,) = self._pick.run(None, {"cast": picked})
            return Correction(tuple(np.nan_to_num(picked).clip(0, 1).tolist()), matrix[0], 1.0)
        if self._takes_caution:
            prior = prior if self.uses_exif else None
            given = {self._seen: _seen(image), "caution": np.array([self.caution_number, 0], np.float32)}
            if self._takes_prior:
                given["prior"] = np.array(prior.log_odds if prior else (0, 0, 0), np.float32)
            used, (matrix, whole), confidence = self._estimate.run(None, given)
            return Correction(tuple(used[0].tolist()), matrix, float(confidence[0, 0]), whole=whole, prior=prior)
        used, matrix, confidence = self._estimate.run(None, {self._seen: _seen(image), "cast": picked})
        return Correction(tuple(used.tolist()), matrix, float(confidence[0]))

    def gray_weights(self, image: Pixels) -> Floats:
        """How much each part of an image counts toward γ in `weighted-gray-world`, as a small map that sums to 1."""
        (views,) = self._weights.run(None, {"sample": _seen(image)})
        upright = np.exp(views[::2, 0] - views[::2].max((2, 3))[:, :, None])  # the other views are mirror images
        weights: Floats = (upright / upright.sum((1, 2), keepdims=True)).mean(0)
        return weights

    def apply(self, image: Pixels, matrix: Matrix, out: Pixels | None = None, peak: int = 0) -> Pixels:
        """φ → matmul, tile by tile. `out` may be `image`. `peak` is white's value, if not the dtype's."""
        _check(image)
        peak = peak or np.iinfo(image.dtype).max
        if not self.is_standard:
            return self._stored_graph(image, matrix, out, peak)
        return plain_kernel(image.dtype, peak)(image, for_levels(matrix, peak), out)

    def polynomial(self, colours: Floats, matrix: Matrix) -> Floats:
        """M φ of [n, 3] colours in [0, 1], neither clipped nor rounded."""
        return self._stored_graph.polynomial(colours, matrix)

    @property
    def is_standard(self) -> bool:
        """False if the file's polynomial was edited, so that no quicker form may stand in for its nodes."""
        return self._stored_graph.is_standard

    @cached_property
    def _pick(self) -> Any:
        return self._session(["cast"], ["picked_matrix"]) if modelfile.declares(self._proto, "picked_matrix") else None

    @cached_property
    def _weights(self) -> Any:
        return self._session(["sample"], ["log_weights"])

    def _estimating_session(self) -> Any:
        if not self._takes_caution:
            return self._session([self._seen, "cast"], ["cast_used", "matrix", "confidence"])
        inputs = [self._seen, "caution", *(["prior"] if self._takes_prior else [])]
        part = modelfile.cut(self._proto, inputs, ["auto_cast", "auto_matrix", "auto_confidence"])
        part.graph.input[1].type.tensor_type.shape.dim[0].dim_value = 2
        return open_session(part.SerializeToString())

    def _session(self, inputs: list[str], outputs: list[str]) -> Any:
        return open_session(modelfile.cut(self._proto, inputs, outputs).SerializeToString())


@cache
def shipped(name: str) -> Corrector:
    """A shipped model, loaded once."""
    return Corrector(name)


def default_auto(seen: Pixels) -> Matrix:
    """The default model's correction. Paper is looked for with this, so that every model finds the same."""
    return shipped(models.DEFAULT).estimate(seen).matrix


@lru_cache(8)
def _unpickled(source: Path, file_digest: str, caution: Caution) -> Corrector:
    if (corrector := Corrector(source)).file_digest != file_digest:
        raise ModelError(f"{source}: it has changed since this Corrector was pickled. Build a new one from it.")
    return corrector.with_caution(caution)


def _seen(image: Pixels) -> Pixels:
    seen = sample(image)
    return seen if seen.dtype == np.uint8 else np.rint(seen / 257).astype(np.uint8)


def _check(image: Pixels) -> None:
    if not isinstance(image, np.ndarray):
        raise TypeError(f"the image is a {type(image).__name__}; give a NumPy array")
    if image.dtype not in (np.uint8, np.uint16) or image.ndim != 3 or image.shape[2] != 3 or not image.size:
        raise ValueError(f"the image is {image.dtype} {image.shape}; give uint8 or uint16 [height, width, 3]")
