"""The model that the shoot's files are made with, which is therefore the one that the page shows."""

import time
from pathlib import Path

from graypoint.auto.caution import Caution
from graypoint.corrector import Corrector
from graypoint.daemon import Config
from graypoint.daemon.model_selection import select_model, yielding_to_the_page
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.work import load_corrector
from graypoint.errors import UsageError
from graypoint.storage import Folder, explain


class ShootModel:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.refresh()

    @property
    def corrector(self) -> Corrector:
        return self.selection.model.load()

    @property
    def name(self) -> str:
        return Path(self.selection.config.model).name

    def refresh(self) -> None:
        self.selection = select_model(yielding_to_the_page(self._config), only_looks=True)

    def choose(self, model: str, caution: Caution) -> None:
        """For the whole shoot, now and next time. Whoever corrects the photos redoes those on auto."""
        load_corrector(model, caution)
        try:
            Folder(self._config.outbox, self._config.create_folders).ensure()
            ModelNote(model, caution, time.time()).write(self._config.outbox, "chosen")
        except OSError as error:
            raise UsageError(f"{self._config.outbox}: the choice of model cannot be saved {explain(error)}") from error
        self.refresh()
