"""What the flags of `correct` ask for."""

from dataclasses import dataclass, field
from typing import Any, Literal

from graypoint.daemon.sidecars.asked import Part
from graypoint.daemon.sidecars.parser import key_of
from graypoint.errors import PickError, UsageError
from graypoint.picks import MAX_LIGHTS, Recipe, Spots


@dataclass(frozen=True)
class Request:
    """What a batch's flags ask for."""

    points: tuple[tuple[int, int], ...] = ()
    """They take the place of sidecars."""
    sliders: dict[str, Any] = field(default_factory=dict)
    """Strength, warmth and tint, each in place of a sidecar's."""
    series: bool = False
    """Whether the photos that would get auto share one correction."""
    with_lut: bool = False
    redo: bool = False
    lights: tuple[tuple[int, int], ...] = ()
    """As `points`."""
    shoot: bool = False
    """Whether the photos are corrected together."""
    names_model: bool = False
    """Whether a flag gives the model or its caution."""
    levels: dict[str, Any] = field(default_factory=dict)
    """White and black, each in place of a sidecar's."""
    chart: Spots | Literal["auto"] = ()
    """As `points`."""
    local: bool | None = None
    """In place of a sidecar's."""

    def __post_init__(self) -> None:
        try:
            Recipe(**self.sliders, chart=self.chart)
        except PickError as error:
            raise UsageError(f"--{error}") from error
        if len(self.lights) > MAX_LIGHTS:
            raise UsageError(f"--light is given {len(self.lights)} times. Give at most {MAX_LIGHTS}.")
        if len(self.lights) > 1 and self.levels:
            raise UsageError("--white and --black do not go with several lights. Leave them out, or use --pick.")
        if self.local and self.with_lut:
            raise UsageError("A LUT holds one correction, and --local lets it vary. Leave out one of them.")
        if len(self.lights) > 1 and self.with_lut:
            raise UsageError("A LUT holds one correction, and --light gives several. Leave out --lut, or use --pick.")

    def part_over(self, sidecar: Recipe) -> Part | None:
        """Their part of what is asked for a photo that has this sidecar. None if they leave that to it."""
        picked = Recipe(self.points, lights=self.lights, chart=self.chart)
        given = self.sliders | self.levels
        if self.with_lut and picked.is_auto and sidecar.local is True:
            given["local"] = False
        elif self.local is not None:
            given["local"] = self.local
        if picked.is_auto and not given and not self.names_model:
            return None
        recipe = Recipe(self.points, lights=self.lights, chart=self.chart, **given)
        return Part("flag", key_of(recipe), tuple(given) if picked.is_auto else None)
