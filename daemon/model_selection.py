"""The model and the settings that a command corrects with. They are resolved once, as it starts."""

from dataclasses import dataclass, replace
from functools import cached_property

from graypoint import models, scenes
from graypoint.daemon.config import Config
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import digest, load_corrector
from graypoint.picks import Recipe


@dataclass(frozen=True)
class ModelSelection:
    config: Config
    model_key: str
    chosen: ModelNote | None
    """The page's last choice of model, be it this one or not."""

    @classmethod
    def of(cls, config: Config, chosen: ModelNote | None = None) -> "ModelSelection":
        return cls(config, load_corrector(config.model, config.caution).digest, chosen)

    @cached_property
    def settings_key(self) -> str:
        return digest(self.model_key, self.config.options)

    @property
    def chosen_at(self) -> float:
        """When the page chose this very model for the whole shoot, or else 0."""
        chosen, config = self.chosen, self.config
        return chosen.at if chosen and (chosen.model, chosen.caution) == (config.model, config.caution) else 0

    def has_made(self, record: Record, with_lut: bool = False) -> bool:
        """Whether an output has this model, format and quality. An upgrade's new defaults change none of them."""
        if record.made_with and record.made_with.model:
            before_scenes = self.model_key.removesuffix(f" {scenes.digest()}")
            return record.settings_key in (self.settings_key, digest(before_scenes, self.config.options))
        keys = (self.model_key.partition(" auto")[0], *(() if self.config.is_model_chosen else models.EARLIER_DEFAULTS))
        luts = (["lut"],) if with_lut else (["lut"], [])
        return any(record.settings_key == digest(key, self.config.options, *lut) for key in keys for lut in luts)

    def differs(self, record: Record, recipe: Recipe) -> bool:
        """Whether an output was made with another model than it would be now."""
        if recipe.model is not None or record.cast is None:
            return False
        if record.model_key:
            return record.model_key != self.model_key
        return record.settings_key != self.settings_key  # before format 3, the model was not recorded apart


def with_model(config: Config, note: ModelNote | None) -> Config:
    return replace(config, model=note.model, caution=note.caution, is_model_chosen=True) if note else config
