"""A model's file, opened: what it says of itself, and a session for each part of its graph."""

from functools import cached_property
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.engine import modelfile
from graypoint.engine.local_estimate import LocalEstimate
from graypoint.engine.sessions import open_session
from graypoint.engine.stored_graph import StoredGraph
from graypoint.errors import ModelError


class LoadedModel:
    """It has no settings, so the correctors of every caution share one."""

    def __init__(self, model: str | Path) -> None:
        self._proto, digest = modelfile.load_with_digest(model)
        self.name = str(model)
        self.source = models.locate(model).absolute()
        self.file_digest = models.SAME_RESULTS.get(digest, digest)
        self.format_version = int(modelfile.metadata(self._proto)[modelfile.VERSION_KEY])
        self.estimator = modelfile.estimator_of(self._proto)
        self.takes_caution = modelfile.takes(self._proto, "caution")
        self.takes_prior = modelfile.takes(self._proto, "prior")
        # Files of the first release cannot be cut at `sample` and `picked_matrix`, which only spare work.
        self.image_input = "sample" if modelfile.declares(self._proto, "sample") else "image"
        self.has_map = self.estimator == models.LOCAL
        try:
            self.local_estimate = LocalEstimate(self._proto) if self.has_map else None
            self.estimate: Any = None if self.has_map else self._estimating_session()
            self.stored_graph = StoredGraph(self._proto)
        except Exception as error:  # onnxruntime's errors share no base class
            raise ModelError(f"{model}: its graph is damaged ({error}). Export or train it again.") from error

    @cached_property
    def pick(self) -> Any:
        """From a picked colour to M. None if that depends on the picture too."""
        if not modelfile.declares(self._proto, "picked_matrix"):
            return None
        return self._session(["cast"], ["picked_matrix"])

    @cached_property
    def gray_weights(self) -> Any:
        return self._session(["sample"], ["log_weights"])

    def _estimating_session(self) -> Any:
        if not self.takes_caution:
            return self._session([self.image_input, "cast"], ["cast_used", "matrix", "confidence"])
        inputs = [self.image_input, "caution"]
        if self.takes_prior:
            inputs.append("prior")
        part = modelfile.cut_for_two_cautions(self._proto, inputs, ["auto_cast", "auto_matrix", "auto_confidence"])
        return open_session(part.SerializeToString())

    def _session(self, inputs: list[str], outputs: list[str]) -> Any:
        return open_session(modelfile.cut(self._proto, inputs, outputs).SerializeToString())
