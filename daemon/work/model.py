"""The model that a photo is corrected with: as a value that jobs and the ledger hold, and loaded."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from graypoint import models
from graypoint.auto.caution import Caution
from graypoint.corrector import Corrector, shipped
from graypoint.picks import Recipe
from graypoint.storage import stamp_of


@dataclass(frozen=True, slots=True)
class Model:
    name: str = models.DEFAULT
    """A shipped name, or a file."""
    caution: Caution = "auto"
    local: bool = True
    """Whether auto evens out mixed light. A recipe's own `local` comes first."""

    def for_recipe(self, recipe: Recipe) -> "Model":
        name, caution = recipe.estimator_over(self.name, self.caution)
        return Model(name, caution, self.local)

    def exists(self) -> bool:
        return models.shipped_name(self.name) is not None or Path(self.name).is_file()

    def load(self) -> Corrector:
        return load_corrector(self.name, self.caution).with_local(self.local)


def load_corrector(model: str, caution: Caution = "auto") -> Corrector:
    """One per process. A file is loaded again if it changes."""
    if model in models.NAMES:
        return shipped(model).with_caution(caution)
    return _from_file(model, stamp_of(models.locate(model))).with_caution(caution)


@lru_cache(2)
def _from_file(model: str, version: object) -> Corrector:
    return Corrector(model)
