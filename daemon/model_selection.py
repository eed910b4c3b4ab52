"""The model and the settings that a command corrects with. `select_model` resolves them, for every command."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

from graypoint import models
from graypoint.corrector import Corrector
from graypoint.daemon.config import Config
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.records import MadeWith, Record
from graypoint.daemon.work import Model, load_corrector
from graypoint.errors import ModelError
from graypoint.picks import Recipe

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelSelection:
    config: Config
    digest: str
    """As `Corrector.digest`."""
    chosen: ModelNote | None
    """The page's last choice of model, be it this one or not."""

    @classmethod
    def of(cls, config: Config, chosen: ModelNote | None = None) -> "ModelSelection":
        return cls(config, load_corrector(config.model, config.caution).digest, chosen)

    @property
    def chosen_at(self) -> float:
        """When the page chose this very model for the whole shoot, or else 0."""
        chosen = self.chosen
        config = self.config
        return chosen.at if chosen and (chosen.model, chosen.caution) == (config.model, config.caution) else 0

    @cached_property
    def model(self) -> Model:
        return Model(self.config.model, self.config.caution, self.config.local)

    def has_made(self, made: MadeWith, recipe: Recipe, *, has_lut: bool) -> bool:
        """Whether an output has this model, format and quality. An upgrade's new defaults change none of them."""
        options = self.config.options
        if made.format is None:
            return not self.config.is_model_chosen and (options.format, options.quality) == ("same", None)
        if (made.format, made.quality) != (options.format, options.quality):
            return False
        model = self.model.for_recipe(recipe)
        if not self._is_same_file(made, model):
            asks_for_the_default = model.name == models.DEFAULT and not (self.config.is_model_chosen or recipe.model)
            has_same_caution = made.model is not None and made.model.caution == model.caution
            return asks_for_the_default and made.was_default and has_same_caution
        if made.model is None:
            return True
        try:
            corrector = model.load()
            has_same_caution = (
                corrector.effective_caution == corrector.with_caution(made.model.caution).effective_caution
            )
        except ModelError:  # correcting the photo will say why
            return False
        had_map = recipe.has_map(by_default=made.model.local)
        would_have_map = recipe.has_map(by_default=model.local and not has_lut)
        return has_same_caution and (had_map == would_have_map or not corrector.has_map)

    def differs(self, record: Record, recipe: Recipe) -> bool:
        """Whether an output was made with another model than it would be now."""
        if recipe.model is not None or record.findings.cast is None or record.made_with is None:
            return False
        if recipe.caution is None:
            return record.made_with.model_digest != self.digest
        try:
            return record.made_with.model_digest != self._corrector.for_recipe(recipe).digest
        except ModelError:
            return True

    def _is_same_file(self, made: MadeWith, model: Model) -> bool:
        """A newer file of a shipped model counts as the same."""
        name = models.shipped_name(model.name)
        if name and made.model and models.shipped_name(made.model.name) == name:
            return True
        is_of_the_settings = model.name == self.model.name
        return is_of_the_settings and made.model_digest.partition(" ")[0] == self._corrector.file_digest

    @cached_property
    def _corrector(self) -> Corrector:
        return self.model.load()


def select_model(config: Config, *, only_looks: bool = False) -> ModelSelection:
    """A model that the flags or the config name; or else the page's last choice for this outbox; or else the default.

    Whoever `only_looks`, as `status` and the page do, goes by the graypoint that is writing to the outbox, if one is.
    """
    chosen = ModelNote.read(config.outbox, "chosen")
    note = None if config.is_model_chosen else chosen
    in_use = ModelNote.read(config.outbox, "in-use") if only_looks else None
    if in_use and is_in_use(config.outbox):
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
