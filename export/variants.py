"""The forms in which a model can be exported."""

from dataclasses import dataclass
from typing import Literal

from graypoint.auto.caution import Caution
from graypoint.errors import UsageError
from graypoint.export.parameters import Parameters


@dataclass(frozen=True)
class Variant:
    """The default is what `graypoint export` writes with no flag."""

    nchw: bool = False
    """float32 [batch, 3, height, width] in [0, 1], in place of uint8 [height, width, 3]."""
    size: tuple[int, int] | None = None
    """A fixed width and height. With `nchw`, the batch stays free."""
    auto_only: bool = False
    half: Literal["estimate", "apply"] | None = None
    lights: bool = False
    """A gray spot for each light, in place of `cast`."""
    caution: Caution = "auto"
    """A number is the default of the input of that name, and leaves out all that `auto` adds around the model."""
    mobile: bool = False
    """`nchw` with a batch of 1, no optional input, and no shape that is worked out as it runs."""
    scenes: bool = False
    """With all of auto, also where that is left out to keep the file small."""
    require: tuple[str, ...] = ()
    """The optional inputs that must be given. Many runtimes take the others for constants."""

    def __post_init__(self) -> None:
        changes_the_inputs = self.nchw or self.auto_only or self.half or self.mobile
        if self.lights and changes_the_inputs:
            raise UsageError("--lights goes only with --size. Leave out --nchw, --mobile, --auto-only and --half.")
        has_no_auto = self.lights or self.half == "apply" or self.caution not in (1, "auto")
        if self.scenes and has_no_auto:
            raise UsageError("--scenes is for auto. Leave out --lights, --half apply and a number for --caution.")
        if self.mobile and not self.size:
            raise UsageError("--mobile writes a file for one size. Add it, as in --size 1920x1080.")
        object.__setattr__(self, "nchw", self.nchw or self.mobile)
        object.__setattr__(self, "require", tuple(dict.fromkeys(self.require or ())))

    @property
    def caution_number(self) -> float:
        return 1.0 if self.caution == "auto" else float(self.caution)

    def has_all_of_auto(self, model: Parameters) -> bool:
        """Whether the file has the scene, dives, and the rule for a change that nobody could see."""
        if self.scenes:
            return True
        is_kept_small = self.mobile or not model.has_map
        return self.takes_camera(model) and not is_kept_small

    def takes_camera(self, model: Parameters) -> bool:
        estimates = self.half != "apply" and not self.lights
        is_on_auto = self.caution == "auto" or self.scenes
        is_left_out = self.mobile and "camera" not in self.require
        return model.has_judge and estimates and is_on_auto and not is_left_out

    def takes_map(self, model: Parameters) -> bool:
        """Whether it is an apply half that does."""
        is_usual = model.has_map and not self.mobile
        return self.half == "apply" and (is_usual or "map" in self.require)

    def __str__(self) -> str:
        """Empty for a whole model, which graypoint itself can run."""
        flags = {
            "mobile" if self.mobile else "nchw": self.nchw,
            "{}x{}".format(*self.size or (0, 0)): self.size,
            "auto only": self.auto_only,
            self.half: self.half,
            "lights": self.lights,
            "scenes": self.scenes,
            f"caution {self.caution_number:g}": self.caution_number != 1,
            f"requires {' and '.join(self.require)}": self.require,
        }
        return ", ".join(str(name) for name, is_set in flags.items() if is_set)


WHOLE = Variant()
BARE = Variant(caution=1)
"""The model alone, as it is trained and shipped."""
