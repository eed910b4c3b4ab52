"""What an output was made with, and who asked for that."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from graypoint.caution import Caution
from graypoint.daemon.sidecars.instructions import Flag, KeptBecause
from graypoint.daemon.work.digests import digest


@dataclass(frozen=True, slots=True)
class MadeWith:
    recipe: str | None
    """As the text of a sidecar. None where an old ledger did not say."""
    model: str | None
    """None likewise."""
    caution: Caution
    flag: Flag | None
    sidecar: str
    kept_because: KeptBecause | None
    sidecar_key: str
    """A digest of the sidecar that governed the photo, even if the recipe is not that sidecar's."""
    last_choice: float
    """When the page had last chosen a model. Only a later choice has the output redone."""
    local: bool = True
    """False if the settings or a LUT kept auto from evening out mixed light. A recipe's own `local` comes first."""

    @lru_cache(256)  # noqa: B019 - thousands of photos share a few
    def readable(self) -> dict[str, Any] | None:
        if self.recipe is None:
            return None
        asked_by = self.flag or ("sidecar" if self.sidecar else "default")
        model = {"model": self.model, "caution": self.caution if self.model else None}
        return {"recipe": json.loads(self.recipe), **model, "asked_by": asked_by, "sidecar": self.sidecar or None}


DEFAULT_MODEL = "default"
"""In `settings_key`, for the model of a release that had another default."""


def settings_key(model: str, caution: Caution, format: str, quality: int | None, *, local: bool = True) -> str:
    """`model` is a shipped name or a file's digest. So a newer file of a shipped model has no output redone."""
    settings = (model, caution if caution == "auto" else float(caution), str(format), quality)
    return digest(*settings) if local else digest(*settings, "uniform")
