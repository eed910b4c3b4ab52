"""What a camera's exposure says about its auto white balance, before the picture is looked at.

`caution: auto` gives this to the model as its input `prior`. An exported file has the same rule in its graph.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

LIGHT_VALUES = (9.0, 10.25, 11.0)
"""Up to the first it is dim, as in nearly all rooms. From the last on it is daylight. The second says nothing."""
DAYLIGHT = -3.3
"""The log odds of a cast in daylight."""
WARM_CAST = (9.0, 0.0, DAYLIGHT)
"""Log odds at those light values. Auto balance stops short of a lamp's yellow, and is right in daylight."""
COOL_CAST = (3.0, 0.0, DAYLIGHT)
"""Dusk and screens are blue, so dim light says little for warming a photo."""
_SCREENSHOT = 15.0
"""The log odds of a graphic, where the file says that it is a screenshot."""
FROM_A_CAMERA = -5.0
"""The same, where it records an exposure."""


@dataclass(frozen=True)
class ExifFacts:
    """When and how a photo was taken. Any of it may be missing."""

    seconds: float | None = None
    """The capture time, on the camera's clock."""
    camera: str = ""
    flash: bool = False
    balance: str = ""
    """The white balance preset, if one was set."""
    brightness: float | None = None
    """The light value: the exposure value at ISO 100."""
    is_auto_balance: bool = False
    """Whether a camera recorded that its white balance was on auto, and no editor has set another since."""
    is_screenshot: bool = False


@dataclass(frozen=True)
class Prior:
    log_odds: tuple[float, float, float]
    """What is added to the model's log odds of a cast: for a warm cast, a cool one, and a warm one in a sunset.

    The last is the same as the first, as it is the scene classifier that looks for sunsets.
    """
    light: Literal["daylight", "flash", "dim light"]
    is_mixed: bool = field(default=False, repr=False)
    """Flash in a dim room. The subject may be right and the background yellow, so it counts only with a map."""

    def __str__(self) -> str:
        return f"{self.light}, camera on auto"


def prior_of(exif: ExifFacts) -> Prior | None:
    """None where the picture alone decides.

    With flash, a bright exposure means that the flash gave the light, whose colour the camera knows. A dim one
    mixes it with the room's lamps.

    >>> prior_of(ExifFacts(brightness=14, is_auto_balance=True))
    Prior(log_odds=(-3.3, -3.3, -3.3), light='daylight')
    >>> prior_of(ExifFacts(brightness=6, is_auto_balance=True, flash=True)).is_mixed
    True
    """
    if not exif.is_auto_balance or exif.brightness is None:
        return None
    is_dim = exif.brightness < LIGHT_VALUES[1]
    warm, cool = (float(np.interp(exif.brightness, LIGHT_VALUES, each)) for each in (WARM_CAST, COOL_CAST))
    if is_dim:
        return Prior((warm, cool, warm), "dim light", is_mixed=exif.flash)
    return Prior((warm, cool, warm), "flash" if exif.flash else "daylight")


def screenshot_odds(exif: ExifFacts) -> float:
    """The log odds of a graphic or screenshot, for the scene classifier."""
    if exif.is_screenshot:
        return _SCREENSHOT
    return 0.0 if exif.brightness is None else FROM_A_CAMERA
