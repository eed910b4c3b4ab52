"""Finds ColorCheckers with OpenCV, which the `opencv` extra installs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graypoint.errors import PickError
from graypoint.measuring.chart import COLUMNS, ROWS
from graypoint.method import Floats, Pixels

_SIDES = (1200, 2400)
"""The detector misses some charts at one size that it finds at another."""
_CORNER_PATCHES = [0, COLUMNS - 1, ROWS * COLUMNS - 1, (ROWS - 1) * COLUMNS]


def candidates(image: Pixels, peak: int) -> Iterator[Floats]:
    """The [4, 2] centres of the corner patches of whatever may be a chart in an upright image."""
    cv2 = _opencv()
    longest = max(image.shape[:2])
    for scale in dict.fromkeys(min(1.0, side / longest) for side in _SIDES):
        size = [max(1, round(scale * length)) for length in image.shape[1::-1]]
        small = cv2.resize(np.ascontiguousarray(image), size, interpolation=cv2.INTER_AREA)
        bgr = cv2.convertScaleAbs(small[..., ::-1].copy(), alpha=255 / peak)
        detector = cv2.mcc.CCheckerDetector.create()
        detector.setColorChartType(cv2.mcc.MCC24)
        try:
            found = detector.getListColorChecker() if detector.process(bgr) else ()
        except cv2.error:  # as for a picture of a few pixels
            found = ()
        for each in found:
            centres = np.array(each.getColorCharts(), float).reshape(-1, 4, 2).mean(1)
            yield (centres[_CORNER_PATCHES] + 0.5) / scale - 0.5


def _opencv() -> Any:
    try:
        import cv2
    except ImportError:
        cv2 = None  # type: ignore[assignment]
    if not hasattr(getattr(cv2, "mcc", None), "CCheckerDetector"):
        raise PickError(
            'finding a chart needs OpenCV 5. Install it with `pip install "graypoint[opencv]"`, '
            "or give the chart's four corners."
        )
    return cv2
