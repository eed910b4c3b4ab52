"""Which model an outbox's photos are made with, and which finished ones are due again because of that."""

from dataclasses import dataclass, replace

from graypoint.daemon.config import Config
from graypoint.daemon.outbox import ModelNote, Record
from graypoint.daemon.sidecars import Instructions
from graypoint.daemon.work import digest, load_corrector


@dataclass(frozen=True)
class Making:
    config: Config
    model_key: str
    settings_key: str
    is_chosen: bool
    """Whether the page chose this model for the whole shoot. Only then are finished photos done again."""

    @classmethod
    def of(cls, config: Config, chosen: ModelNote | None = None) -> "Making":
        model_key = load_corrector(config.model, config.caution).digest
        is_chosen = chosen is not None and (chosen.model, chosen.caution) == (config.model, config.caution)
        return cls(config, model_key, digest(model_key, config.options), is_chosen)

    def differs(self, record: Record, instructions: Instructions) -> bool:
        """Whether an output was made with another model than it would be now."""
        if instructions.recipe.model is not None or record.cast is None:
            return False
        if record.model_key:
            return record.model_key != self.model_key
        return record.settings_key != self.settings_key  # before format 3, the model was not recorded apart

    def is_due(self, record: Record, instructions: Instructions) -> bool:
        """For an output that is still in the outbox."""
        return self.is_chosen and instructions.recipe.is_auto and self.differs(record, instructions)


def with_model(config: Config, note: ModelNote | None) -> Config:
    return replace(config, model=note.model, caution=note.caution, is_model_chosen=True) if note else config
