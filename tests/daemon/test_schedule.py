from helpers import put

from graypoint.daemon.config import Config
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work.commit_buffer import GATHER_SECONDS, CommitBuffer
from graypoint.daemon.work.job import Job
from graypoint.daemon.work.model import Model
from graypoint.daemon.work.schedule import BACKLOG, EDIT, Schedule, Task, retry, second_chance, settling_time
from graypoint.daemon.work.workers import Workers
from graypoint.photos import Options


def test_settling_counts_from_the_last_change():
    never = float("inf")
    assert [settling_time(age, never, never, 1, BACKLOG) for age in (0, 0.25, 3600)] == [1, 0.75, 0]
    assert settling_time(3600, never, 0, 1, EDIT) == 0.2
    assert settling_time(3600, never, never, 1, EDIT) == 1, "a deleted sidecar"


def test_which_failures_are_tried_again():
    def task(failures):
        return Task("a", EDIT, due=0, since=100, failures=failures)

    assert second_chance(task(0), "incomplete", 102, waits=True).due == 105
    assert second_chance(task(0), "incomplete", 105, waits=True) is None
    assert second_chance(task(0), "crash", 102, waits=False) == task(1)
    assert [bool(retry(task(failures), "crash", 0)) for failures in (1, 2)] == [True, False]
    assert [retry(task(failures), "surroundings", 0).due for failures in (0, 2, 10**6)] == [1, 4, 30]
    assert retry(task(0), "photo", 0) is None


def test_an_edit_goes_first_once_it_is_due():
    schedule = Schedule()
    for task in (Task("old", BACKLOG, 1, 0), Task("edited", BACKLOG, 2, 0), Task("edited", EDIT, 5, 0)):
        schedule.put(task)
    assert (schedule.first_due(0), schedule.next_time(0), len(schedule)) == (None, 1, 2)
    assert (schedule.first_due(4).photo, schedule.first_due(5).photo) == ("old", "edited")


def test_workers_are_bounded_by_memory_but_one_always_runs(tmp_path):
    job = Job("a", put(tmp_path / "a.jpg"), tmp_path / "staged", Instructions(), None, Model("gray-world"), Options())
    for memory_mb, expected in ((1, [True, False, False]), (10_000, [True, True, False])):
        workers = Workers(Config(workers=2, memory_mb=memory_mb))
        assert [workers.try_start(job) for _ in range(3)] == expected
        workers.close()


def test_ended_jobs_gather_only_while_more_are_coming():
    commit_buffer = CommitBuffer()
    commit_buffer.add(["a"], now=0)
    commit_buffer.add(["b"], now=0.9 * GATHER_SECONDS)
    assert commit_buffer.take(0.95 * GATHER_SECONDS, more_coming=True) == []
    assert commit_buffer.take(GATHER_SECONDS, more_coming=True) == ["a", "b"]
    commit_buffer.add(["c"], now=5)
    assert commit_buffer.take(5, more_coming=False) == ["c"]
    assert commit_buffer.due == float("inf")
