"""Decides what is due. Nothing here reads a disk or a clock: times come in as arguments."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

from graypoint.daemon.work.job import Cause

EDIT, FOLDER_EDIT, BACKLOG = range(3)
"""Priorities: a sidecar that was just saved goes first."""
SIDECAR_SETTLE = 0.2
COPY_GRACE = 5.0
"""How long a photo that looks cut short may stay unchanged before that is called an error."""
MAX_CRASHES = 3
MAX_BACKOFF = 30.0


@dataclass(frozen=True, slots=True)
class Task:
    photo: str
    priority: int
    due: float
    since: float
    """When the photo was seen to change."""
    failures: int = 0


def settling_time(photo: float, reference: float, sidecar: float, settle: float, priority: int) -> float:
    """Seconds to wait, given how long ago each file was seen to change."""
    if priority != BACKLOG and sidecar > settle:
        return settle  # a sidecar went away: an editor may be saving it, or its photo may follow it out
    waits = ((photo, settle), (reference, settle), (sidecar, min(settle, SIDECAR_SETTLE)))
    return max(0.0, *(wait - age for age, wait in waits))


def second_chance(task: Task, cause: Cause, now: float, waits: bool) -> Task | None:
    """The task again, if its failure is not yet worth an error file."""
    if cause == "incomplete" and waits and now < task.since + COPY_GRACE:
        return replace(task, due=task.since + COPY_GRACE)
    if cause == "crash" and not task.failures:  # the worker may have died through no fault of the photo
        return replace(task, failures=1)
    return None


def retry(task: Task, cause: Cause, now: float) -> Task | None:
    """The task again, if an unchanged photo may yet succeed."""
    failures = task.failures + 1
    if cause == "surroundings" or (cause == "crash" and failures < MAX_CRASHES):
        delay = min(MAX_BACKOFF, 2.0 ** min(task.failures, 10))
        return replace(task, priority=BACKLOG, due=now + delay, failures=failures)
    return None


class Schedule:
    """At most one task a photo. Of those that are due, the most urgent comes first, then the oldest."""

    def __init__(self) -> None:
        self._tasks: dict[str, Task] = {}
        self._queues: list[list[tuple[float, int, Task]]] = [[], [], []]
        self._order = count()

    def __len__(self) -> int:
        return len(self._tasks)

    def __contains__(self, photo: str) -> bool:
        return photo in self._tasks

    def put(self, task: Task) -> None:
        self._tasks[task.photo] = task
        heapq.heappush(self._queues[task.priority], (task.due, next(self._order), task))

    def drop(self, photo: str) -> Task | None:
        return self._tasks.pop(photo, None)

    def first_due(self, now: float) -> Task | None:
        """It stays in the schedule until it is dropped."""
        return next((task for task in self._heads() if task.due <= now), None)

    def next_time(self, now: float) -> float:
        """When a further task falls due."""
        return min((task.due for task in self._heads() if task.due > now), default=float("inf"))

    def _heads(self) -> list[Task]:
        for queue in self._queues:
            while queue and self._tasks.get(queue[0][2].photo) is not queue[0][2]:
                heapq.heappop(queue)
        return [queue[0][2] for queue in self._queues if queue]
