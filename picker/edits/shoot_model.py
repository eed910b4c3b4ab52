"""The model that the shoot's files are made with, which is therefore the one that the page shows."""

import time
from pathlib import Path

from graypoint.corrector import Corrector
from graypoint.daemon import Config
from graypoint.daemon.model_selection import ModelSelection, with_model
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.work import load_corrector
from graypoint.errors import ModelError, UsageError
from graypoint.prior import Caution
from graypoint.storage import Folder, explain


class ShootModel:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.selection = ModelSelection.of(config)
        self.refresh()

    @property
    def corrector(self) -> Corrector:
        return load_corrector(self.selection.config.model, self.selection.config.caution)

    @property
    def name(self) -> str:
        return Path(self.selection.config.model).name

    def refresh(self) -> None:
        """That of whoever holds the outbox, unless the switch has been set since; or else the last one chosen."""
        outbox = self._config.outbox
        chosen, in_use = ModelNote.read(outbox, "chosen"), ModelNote.read(outbox, "in-use")
        is_current = in_use is not None and (chosen is None or in_use.at >= chosen.at) and is_in_use(outbox)
        try:
            self.selection = ModelSelection.of(with_model(self._config, in_use if is_current else chosen), chosen)
        except ModelError:  # its file has gone
            self.selection = ModelSelection.of(self._config)

    def choose(self, model: str, caution: Caution) -> None:
        """For the whole shoot, now and next time. Whoever corrects the photos redoes those on auto."""
        load_corrector(model, caution)
        try:
            Folder(self._config.outbox, self._config.create_folders).ensure()
            ModelNote(model, caution, time.time()).write(self._config.outbox, "chosen")
        except OSError as error:
            raise UsageError(f"{self._config.outbox}: the choice of model cannot be saved {explain(error)}") from error
        self.refresh()
