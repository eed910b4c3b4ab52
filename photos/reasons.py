"""Why auto did what it did to a photo: as a code for programs, and as a note for people."""

from dataclasses import dataclass, replace

from graypoint.correction import NEARLY_ALL, Correction
from graypoint.photos.colour.cast_names import name_of
from graypoint.picks import Recipe

_FAINT_CAST = 6
"""8-bit levels at mid-gray. The estimates of correct photos scatter about this far."""


@dataclass(frozen=True)
class Reason:
    code: str
    """Why it was left alone: one of `scenes.KINDS`, thermal, daylight, flash, no_visible_change or gray_image.

    For a photo that was changed: dim_light, doubtful_scene or underwater.
    """
    words: str
    cure: str = ""
    """How to overrule it with a sidecar or a flag."""

    def __str__(self) -> str:
        return f"{self.words} ({self.cure})" if self.cure else self.words


GRAY_IMAGE = Reason("gray_image", "left alone: it is a gray image")
NO_VISIBLE_CHANGE = Reason("no_visible_change", "left alone: no change could be seen")
LEFT_ALONE = {
    "no_visible_change": "no clear cast",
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
    "thermal": "thermal",
}
"""The codes of photos whose colour stays, each with its word in a summary."""
_OVERRULE = "caution 0 or a pick overrules that"


def reason_for(correction: Correction, recipe: Recipe, *, is_changed: bool) -> Reason | None:
    """What the scene and the camera's record did. None if neither mattered, or a slider decides."""
    scene = correction.scene
    prior = correction.prior
    if recipe.warmth or recipe.tint or not recipe.strength or correction.whole is None:
        return None
    if correction.is_dive and is_changed:
        words = "corrected as a dive photo" if correction.dive >= NEARLY_ALL else "corrected in part as a dive photo"
        return Reason("underwater", words, "caution 1 gives a plain white balance")
    if scene and not is_changed:
        return Reason(scene.kind, f"left alone: {scene}", _OVERRULE)
    if scene and scene.share < NEARLY_ALL:
        return Reason("doubtful_scene", f"corrected in part: it may be a {scene}", _OVERRULE)
    whole = replace(correction, matrix=correction.whole)
    if not is_changed and prior and prior.light != "dim light":
        return Reason(prior.light, f"left alone: {prior}", _OVERRULE)
    if not is_changed:
        is_weakened = recipe.strength < 1
        return None if is_weakened else _without_clear_cast(whole)
    if prior and prior.light == "dim light" and correction.size >= NEARLY_ALL * recipe.strength * whole.size:
        return Reason("dim_light", f"corrected in full: {prior}", "caution 1 is gentler")
    return None


def _without_clear_cast(whole: Correction) -> Reason:
    """`whole` is what a caution of 0 would apply."""
    name = name_of([round(255 * each) for each in whole.neutralised])
    if whole.size < _FAINT_CAST or not name:
        return Reason(NO_VISIBLE_CHANGE.code, "left alone: it seems to have no cast")
    return Reason(NO_VISIBLE_CHANGE.code, f"left alone: its {name} tint may be the scene's own colour", _OVERRULE)
