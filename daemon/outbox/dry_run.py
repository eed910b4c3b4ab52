"""The outbox of `correct --dry-run`. It notes each change in memory, and shows its files as they would then be."""

import errno
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from graypoint.daemon.inbox.names import STATE_FOLDER
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.storage import temporary_in


class DryOutbox(Outbox):
    """It overrides each method that writes. It takes no lock, and its ledger is a copy."""

    is_dry_run = True

    def __init__(self, root: Path) -> None:
        OutboxFiles.__init__(self, root)
        self.ignores_case = os.path.lexists(self.root / STATE_FOLDER.upper())
        self.ledger = Ledger(self.root, read_only=True, is_dry_run=True)
        self._nowhere = self.staging_path()
        self._lies_at: dict[str, Path] = {}
        """Where the file that would have each name really is."""
        self._written: set[str] = set()

    def close(self) -> None:
        self.ledger.close()

    def path_of(self, name: str) -> Path:
        return self._lies_at.get(name) or self.root / name

    def has(self, name: str) -> bool:
        return name in self._written or super().has(name)

    def staging_path(self) -> Path:
        return temporary_in(self.root / STATE_FOLDER)

    def place(self, staged: Path, name: str, own: Collection[str]) -> None:
        self._check_folders(name)
        self._lies_at[name] = self._nowhere
        self._written.add(name)

    def write(self, name: str, content: bytes, own: Collection[str]) -> None:
        self.place(self._nowhere, name, own)

    def move(self, name: str, free_name: str) -> None:
        self.link(name, free_name)
        self.remove(name, ())

    def link(self, name: str, free_name: str) -> None:
        self._lies_at[free_name] = self.path_of(name)

    def respell(self, name: str, spelling: str) -> None:
        self.link(name, spelling)

    def remove(self, name: str, own: Collection[str]) -> None:
        self._lies_at[name] = self._nowhere
        self._written.discard(name)

    def remove_empty_folders(self, name: str) -> None:
        """No decision depends on them."""

    def flush(self, names: Iterable[str]) -> None:
        """Nothing was written."""

    def _check_folders(self, name: str) -> None:
        """Raises as the real run would, if a file or a link is where the output's folder belongs."""
        nearest = next(each for each in (self.root / name).parents if os.path.lexists(each))
        if not nearest.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(nearest))
        if nearest.is_relative_to(self.root):
            self._check_is_inside(nearest)
