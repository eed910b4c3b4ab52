"""The model and the settings that a command corrects with. `select_model` resolves them, for every command."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

from graypoint.daemon.config import Config
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import load_corrector, settings_keys
from graypoint.daemon.work.made_with import DEFAULT_MODEL, settings_key
from graypoint.errors import ModelError
from graypoint.picks import Recipe

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelSelection:
    config: Config
    model_key: str
    chosen: ModelNote | None
    """The page's last choice of model, be it this one or not."""

    @classmethod
    def of(cls, config: Config, chosen: ModelNote | None = None) -> "ModelSelection":
        return cls(config, load_corrector(config.model, config.caution).digest, chosen)

    @property
    def chosen_at(self) -> float:
        """When the page chose this very model for the whole shoot, or else 0."""
        chosen, config = self.chosen, self.config
        return chosen.at if chosen and (chosen.model, chosen.caution) == (config.model, config.caution) else 0

    def has_made(self, record: Record) -> bool:
        """Whether an output has this model, format and quality. An upgrade's new defaults change none of them."""
        config = self.config
        if record.settings_keys:
            return not self._settings_keys.isdisjoint(record.settings_keys)
        asks_for_settings = config.is_model_chosen or (config.options.format, config.options.quality) != ("same", None)
        return not asks_for_settings

    def differs(self, record: Record, recipe: Recipe) -> bool:
        """Whether an output was made with another model than it would be now."""
        return recipe.model is None and record.cast is not None and record.model_key != self.model_key

    @cached_property
    def _settings_keys(self) -> set[str]:
        config, options = self.config, self.config.options
        keys = {*settings_keys(config.model, config.caution, options, local=config.local)}
        if not config.is_model_chosen:
            keys.add(settings_key(DEFAULT_MODEL, config.caution, options.format, options.quality))
        return keys


def select_model(config: Config, *, only_looks: bool = False) -> ModelSelection:
    """A model that the flags or the config name; or else the page's last choice for this outbox; or else the default.

    Whoever `only_looks`, as `status` and the page do, goes by the graypoint that is writing to the outbox, if one is.
    """
    chosen = ModelNote.read(config.outbox, "chosen")
    note = None if config.is_model_chosen else chosen
    if only_looks and (in_use := ModelNote.read(config.outbox, "in-use")) and is_in_use(config.outbox):
        has_heard_of_the_choice = chosen is None or in_use.at >= chosen.at
        note = in_use if has_heard_of_the_choice else chosen
        config = replace(config, local=in_use.local)
    if note:
        caution = config.caution if config.is_caution_chosen else note.caution
        try:
            return ModelSelection.of(replace(config, model=note.model, caution=caution, is_model_chosen=True), chosen)
        except ModelError as error:
            level = logging.DEBUG if only_looks else logging.WARNING
            log.log(level, "The model that was chosen in the page is not used. %s", error)
    return ModelSelection.of(config, chosen)


def yielding_to_the_page(config: Config) -> Config:
    """With its model and caution as mere defaults: for the page itself, and for a daemon once the page chooses anew."""
    return replace(config, is_model_chosen=False, is_caution_chosen=False)
