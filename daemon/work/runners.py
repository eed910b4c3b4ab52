"""The two ways in which a batch has its jobs done: by processes on this machine, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import TypeAlias

from graypoint.daemon.config import Config
from graypoint.daemon.work.commit_buffer import CommitBuffer
from graypoint.daemon.work.job import Job, Outcome, run_job
from graypoint.daemon.work.workers import Workers, crashed
from graypoint.support.cluster import cluster_batches

Runner: TypeAlias = Callable[[Iterable[Job]], Iterator[list[tuple[Job, Outcome]]]]
"""Does jobs, and gives their outcomes as they end, a few at a time."""


def local_runner(config: Config) -> Runner:
    def run(jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        with closing(Workers(config, may_fork=not config.companions)) as workers:
            fresh = iter(jobs)
            waiting = deque[Job]()
            crashed_once = set()
            commit_buffer = CommitBuffer()
            while True:
                while workers.has_room:
                    job = waiting.popleft() if waiting else next(fresh, None)
                    if job is None:
                        break
                    has_started = workers.try_start(job)
                    if not has_started:
                        waiting.appendleft(job)
                        break
                if ended := commit_buffer.take(time.monotonic(), more_coming=bool(workers.busy)):
                    yield ended  # only now, so that workers do not wait while results are filed
                if not workers.busy:
                    return
                for job, outcome in workers.collect(commit_buffer.due - time.monotonic()):
                    if outcome.error and outcome.cause == "crash" and job.name not in crashed_once:
                        crashed_once.add(job.name)
                        waiting.append(job)
                    else:
                        commit_buffer.add([(job, outcome)], time.monotonic())

    return run


def cluster_runner(address: str) -> Runner:
    """The workers stage their files in the outbox, so every path must be the same on all machines."""

    def run(jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        return cluster_batches(address, run_job, jobs, lost=lambda job: crashed(job, "crashed on it each time"))

    return run
