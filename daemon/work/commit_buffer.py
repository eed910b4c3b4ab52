"""Holds ended jobs for a moment, so that in a burst one flush of the ledger serves several photos."""

from collections.abc import Sequence

from graypoint.daemon.work.job import Job, Outcome

GATHER_SECONDS = 0.2


class CommitBuffer:
    """Nothing here reads a clock. A job that is lost from it has only left a staged file, and is done again."""

    def __init__(self) -> None:
        self._ended: list[tuple[Job, Outcome]] = []
        self.due = float("inf")
        """When the first job has waited long enough."""

    def add(self, ended: Sequence[tuple[Job, Outcome]], now: float) -> None:
        if ended:
            self._ended += ended
            self.due = min(self.due, now + GATHER_SECONDS)

    def take(self, now: float, more_coming: bool) -> list[tuple[Job, Outcome]]:
        """All of them, or none if they are to wait."""
        if more_coming and now < self.due:
            return []
        ended = self._ended
        self._ended = []
        self.due = float("inf")
        return ended
