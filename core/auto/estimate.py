"""Auto on one picture: the model's estimate, what the scene allows of it, and whether that can be seen."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from graypoint import models
from graypoint.auto import scenes
from graypoint.auto.prior import Prior
from graypoint.auto.visibility import shows_in
from graypoint.correction import Correction
from graypoint.engine.local_estimate import LocalEstimate, Start
from graypoint.method import Floats, Pixels
from graypoint.picks import Colour

if TYPE_CHECKING:
    from graypoint.corrector import Corrector


@dataclass(frozen=True)
class AutoResult:
    correction: Correction
    is_visible: bool


class Auto:
    """It keeps what is slow to find, so that no slider, and no other caution, runs a backbone again."""

    def __init__(
        self, seen: Pixels, prior: Prior | None, screenshot: float, stated: scenes.Scene | None = None
    ) -> None:
        """`seen` is the 8-bit sRGB sample. `screenshot` is the log odds of one, going by the file's metadata.

        `stated` is a scene that the metadata is sure of.
        """
        self._stated = stated
        self._seen = seen
        self._prior = prior
        self._screenshot = screenshot
        self._scenes: dict[Prior | None, scenes.Scene] = {}
        self._results: dict[str, AutoResult] = {}
        """By the model's digest."""
        self._local_lights: dict[str, Floats] = {}
        """By the digest of the model's file."""

    def remember(self, corrector: "Corrector", result: AutoResult) -> None:
        """What an earlier run found in this very picture."""
        self._results[corrector.digest] = result

    def __call__(self, corrector: "Corrector") -> AutoResult:
        if corrector.digest not in self._results:
            self._results[corrector.digest] = self._found(corrector)
        return self._results[corrector.digest]

    def _found(self, corrector: "Corrector") -> AutoResult:
        """The scene is looked at only in a photo that could otherwise change."""
        prior = corrector.heeded(self._prior)
        dive = self.dive_share(corrector)

        def local_light(estimate: LocalEstimate, start: Start) -> Floats:
            is_left_for_its_scene = corrector.uses_exif and self._scene(prior).share == 0
            if is_left_for_its_scene or dive == 1:
                return start.as_local_light()
            if corrector.file_digest not in self._local_lights:
                self._local_lights[corrector.file_digest] = estimate.local_light(self._seen, start)
            return self._local_lights[corrector.file_digest]

        found = corrector.estimate_from_colours(self._seen, prior=prior, local_light=local_light)
        is_visible = shows_in(self._seen, found, corrector)
        if (is_visible or dive) and corrector.uses_exif:
            scene = self._scene(prior)
            found = found.for_scene(scene.for_map() if corrector.has_map else scene)
            found = self.for_dive(corrector, found)
            is_as_estimated = found.scene is None and not dive
            is_visible = is_as_estimated or shows_in(self._seen, found, corrector)
        return AutoResult(found, is_visible)

    def dive_share(self, corrector: "Corrector") -> float:
        """How far the picture is taken for a dive, from 0 to 1."""
        if not corrector.uses_exif or not scenes.may_be_dive(self._seen):
            return 0
        return self._scene(corrector.heeded(self._prior)).dive

    def for_dive(self, corrector: "Corrector", found: Correction, cast: Colour | None = None) -> Correction:
        """`cast` is the picked colour, if `found` is not auto's. It then still ends neutral."""
        share = self.dive_share(corrector)
        if not share:
            return found
        restored = corrector.sibling(models.UNDERWATER).estimate_from_colours(self._seen, cast)
        blended = found.for_dive(restored, share)
        return blended if cast is None else replace(blended, confidence=found.confidence)

    def _scene(self, prior: Prior | None) -> scenes.Scene:
        if self._stated:
            return self._stated
        if prior not in self._scenes:
            self._scenes[prior] = scenes.classify(self._seen, prior, self._screenshot)
        return self._scenes[prior]
