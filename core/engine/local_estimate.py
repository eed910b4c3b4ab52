"""Runs the estimate of `local-gray-world` in three parts, so that its backbone runs only where it is needed."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from graypoint.engine import modelfile
from graypoint.engine.sessions import open_session
from graypoint.method import Floats, Pixels
from graypoint.mixed_light.local_map import SIDE

if TYPE_CHECKING:
    from onnx import ModelProto


@dataclass(frozen=True)
class Start:
    """What the small network says."""

    light: Floats
    """[1, 4]: the cast's chroma, the log odds that there is a cast, and the logarithm of the error to expect."""

    def as_local_light(self) -> Floats:
        """In place of `LocalEstimate.local_light`: the same light everywhere."""
        return np.pad(self.light, ((0, 0), (0, 2 * SIDE * SIDE)))


class LocalEstimate:
    """Threads may share it."""

    def __init__(self, proto: "ModelProto") -> None:
        self._proto = proto
        self._start = self._session(["sample", "caution", "prior"], ["start", "largest_share"])
        self._finish = self._session(
            ["sample", "caution", "prior", "start", "local_light"],
            ["auto_cast", "auto_matrix", "auto_confidence", "auto_map"],
        )
        self._backbone: Any = None
        self._loading = threading.Lock()

    def __call__(
        self, given: dict[str, Any], local_light: Callable[["LocalEstimate", Start], Floats] | None
    ) -> list[Floats]:
        """γ, M, the confidence and the map, for each of two cautions. `given` has those, the sample and the prior.

        If the first caution needs no backbone, the second gets the small network's cast.
        """
        light, largest_share = self._start.run(None, given)
        start = Start(light)
        if largest_share[0, 0] == 0:  # nothing that the backbone could find would be applied
            found = start.as_local_light()
        elif local_light:
            found = local_light(self, start)
        else:
            found = self.local_light(given["sample"], start)
        results: list[Floats] = self._finish.run(None, given | {"start": light, "local_light": found})
        return results

    def local_light(self, sample: Pixels, start: Start) -> Floats:
        """The slow part. It depends on nothing but the picture. The backbone is loaded on first use."""
        with self._loading:
            if self._backbone is None:
                self._backbone = self._session(["sample", "start"], ["local_light"])
        found: Floats = self._backbone.run(None, {"sample": sample, "start": start.light})[0]
        return found

    def _session(self, inputs: list[str], outputs: list[str]) -> Any:
        return open_session(modelfile.cut_for_two_cautions(self._proto, inputs, outputs).SerializeToString())
