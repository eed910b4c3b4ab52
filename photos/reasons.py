"""Why auto did what it did to a photo: as a code for programs, and as a note for people."""

from dataclasses import dataclass, replace

from graypoint.correction import Correction
from graypoint.picks import Recipe

_NEARLY_ALL = 0.9
"""Of a correction."""


@dataclass(frozen=True)
class Reason:
    code: str
    """Why it was left as it is: one of `scenes.KINDS`, daylight, flash, no_visible_change or gray_image.

    For a photo that was changed: dim_light, or doubtful_scene.
    """
    words: str
    cure: str = ""
    """How to overrule it with a sidecar or a flag."""

    def __str__(self) -> str:
        return f"{self.words} ({self.cure})" if self.cure else self.words


GRAY_IMAGE = Reason("gray_image", "it is a gray image and was copied unchanged")
NO_VISIBLE_CHANGE = Reason("no_visible_change", "left as it was")
LEFT_ALONE = {
    "no_visible_change": "no visible change",
    "daylight": "daylight",
    "flash": "flash",
    "gray_image": "black and white",
    "sunset": "sunset",
    "night": "night",
    "stage": "stage",
    "fire": "fire",
    "one_colour": "one colour",
    "sepia": "toned print",
    "graphic": "graphic",
}
"""The codes of photos whose colour stays, each with its word in a summary."""
_OVERRULE = "caution 0 or a pick overrules that"


def reason_for(correction: Correction, recipe: Recipe, *, is_changed: bool) -> Reason | None:
    """What the scene and the camera's record did. None if neither mattered, or a slider decides."""
    scene, prior = correction.scene, correction.prior
    if recipe.warmth or recipe.tint or not recipe.strength or correction.whole is None:
        return None
    if scene and not is_changed:
        return Reason(scene.kind, f"left as it is: {scene}", _OVERRULE)
    if scene and scene.share < _NEARLY_ALL:
        return Reason("doubtful_scene", f"corrected in part: it may be a {scene}", _OVERRULE)
    if prior is None:
        return None
    if prior.light != "dim light":
        return None if is_changed else Reason(prior.light, f"left as it is: {prior}", _OVERRULE)
    whole = replace(correction, matrix=correction.whole)
    if is_changed and correction.size >= _NEARLY_ALL * recipe.strength * whole.size:
        return Reason("dim_light", f"corrected in full: {prior}", "caution 1 is gentler")
    return None
