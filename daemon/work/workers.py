"""Worker processes, so that a decoder that crashes or hangs costs one photo and nothing else."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from graypoint.daemon.config import Config
from graypoint.daemon.work.job import Job, Outcome, run_job
from graypoint.errors import PhotoError
from graypoint.photos import formats

log = logging.getLogger(__name__)

_BASE_BYTES = 280e6
"""A worker with the default model loaded."""
_BYTES_PER_PIXEL = {"jpeg": 10, "webp": 30, "heic": 16, "avif": 40, "png": 20, "tiff": 24, "jxl": 60, "bmp": 20}
_PIXELS_PER_TIMEOUT = 12e6
"""`timeout_seconds` is for a photo of this size. A larger one gets more in proportion."""
_MOST_THREADS = 4
_LEAST_PROGRESS = 0.015
"""Processor seconds: one tick of the coarsest clock. A worker that uses less is doing nothing."""
_PR_SET_PDEATHSIG = 1
_LONGEST_WAIT = 0.5 if sys.platform == "win32" else 60  # there, no signal but Ctrl-C ends a wait
_MOST_WORKERS = 60 if sys.platform == "win32" else 1024  # Windows waits on 64 handles at most


@dataclass(frozen=True)
class Cost:
    memory: float
    seconds: float


@dataclass
class _Worker:
    process: BaseProcess
    pipe: Connection
    job: Job | None = None
    cost: Cost = Cost(0, 0)
    deadline: float = 0
    cpu_at_start: float = 0
    cpu_at_last_check: float = 0

    def cpu_seconds(self) -> float:
        import psutil

        with suppress(psutil.Error):
            return float(sum(psutil.Process(self.process.pid).cpu_times()[:2]))
        return 0

    def why_hung(self, now: float) -> str | None:
        """None before its deadline. One that gets little of a busy machine's time, but uses it, is given longer."""
        if now < self.deadline:
            return None
        cpu = self.cpu_seconds()
        allowed = self.cost.seconds
        if cpu - self.cpu_at_start >= allowed:
            return f"hung on it, or needs over {allowed:.0f} s of processor time"
        if cpu - self.cpu_at_last_check < _LEAST_PROGRESS:
            return f"hung on it, and did nothing for {allowed:.0f} s"
        self.cpu_at_last_check = cpu
        self.deadline = now + allowed
        return None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _half_the_memory() -> float:
    import psutil

    total: int = psutil.virtual_memory().total
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path(limit).read_text()))
    return total / 2


class Workers:
    """Starts jobs while both a process and their memory are free. One job can always run."""

    def __init__(self, config: Config, may_fork: bool = False) -> None:
        """Forking spares each worker the imports, and is safe in a program that has no threads."""
        self._context: Any = multiprocessing.get_context("fork" if may_fork and sys.platform == "linux" else "spawn")
        self._count = min(config.workers or _cores(), _MOST_WORKERS)
        self._timeout = config.timeout_seconds
        self._memory = config.memory_mb * 1e6 if config.memory_mb else _half_the_memory()
        self._workers: list[_Worker] = []

    @property
    def busy(self) -> int:
        return sum(worker.job is not None for worker in self._workers)

    @property
    def has_room(self) -> bool:
        return self.busy < self._count

    def cost(self, job: Job) -> Cost:
        """An upper guess from the headers of the photo and its reference."""
        memory = _BASE_BYTES
        pixels = 0
        for path in filter(None, (job.source, job.reference)):
            with suppress(PhotoError, OSError):  # the worker will word the refusal
                kind, count = formats.measure(path, job.options)
                per_pixel = max(_BYTES_PER_PIXEL[kind], _BYTES_PER_PIXEL.get(job.options.format, 0))
                memory += count * per_pixel + 3 * path.stat().st_size
                pixels += count
        return Cost(memory, self._timeout * max(1, pixels / _PIXELS_PER_TIMEOUT))

    def try_start(self, job: Job) -> bool:
        if not self.has_room:
            return False
        cost = self.cost(job)
        in_use = sum(worker.cost.memory for worker in self._workers if worker.job)
        if self.busy and in_use + cost.memory > self._memory:
            return False
        for worker in [each for each in self._workers if each.job is None and not each.process.is_alive()]:
            self._retire(worker)
        idle = [each for each in self._workers if each.job is None]
        worker = idle[0] if idle else self._spawn()
        worker.job = job
        worker.cost = cost
        worker.deadline = time.monotonic() + cost.seconds
        worker.cpu_at_start = worker.cpu_at_last_check = worker.cpu_seconds()
        threads = min(self._count, _cores(), _MOST_THREADS) if self.busy == 1 else 1  # alone, it gets the idle cores
        log.debug("started %s: %s, in process %s", job.name, job.instructions.origin, worker.process.pid)
        with suppress(OSError):  # it has just died, which `collect` reports
            worker.pipe.send(replace(job, threads=threads))
        return True

    def warm_up(self) -> None:
        """Have one process ready, so that the first edit does not wait for imports."""
        if not self._workers:
            self._spawn()

    def collect(self, timeout: float, wakers: Sequence[Any] = ()) -> list[tuple[Job, Outcome]]:
        """Wait until a job ends, a waker is readable or the time is up."""
        active = [(worker, worker.job) for worker in self._workers if worker.job]
        timeout = min([timeout, *(worker.deadline - time.monotonic() for worker, _ in active)])
        ready = []
        with suppress(InterruptedError):  # Ctrl-C on Windows
            ready = wait([*(worker.pipe for worker, _ in active), *wakers], max(0, min(timeout, _LONGEST_WAIT)))
        ended = []
        for worker, job in active:
            if worker.pipe in ready:
                try:
                    ended.append((job, worker.pipe.recv()))
                    worker.job = None
                except (EOFError, OSError):
                    code = self._retire(worker)
                    how = f"signal {-code}" if code and code < 0 else f"status {code}"
                    ended.append((job, crashed(job, f"crashed on it ({how})")))
            elif why := worker.why_hung(time.monotonic()):
                self._retire(worker)
                ended.append((job, crashed(job, why, "Raise `timeout_seconds`, or check the disk that it is on.")))
        return ended

    def close(self) -> None:
        """Stop at once. A job that is cut short leaves only a staged file."""
        for worker in list(self._workers):
            self._retire(worker)

    def _spawn(self) -> _Worker:
        if self._context.get_start_method() == "spawn" and sys.platform != "win32":
            resource_tracker.ensure_running()  # starting it later would lift the block below
        ours, theirs = self._context.Pipe()
        process = self._context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
        with interrupts_held():
            process.start()
        theirs.close()
        self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def _retire(self, worker: _Worker) -> int | None:
        self._workers.remove(worker)
        worker.process.kill()
        worker.process.join(5)  # one that is stuck on a dead mount cannot be killed
        worker.pipe.close()
        return worker.process.exitcode


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A child inherits the block, so Ctrl-C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def crashed(job: Job, what: str, cure: str = "Check that there is enough memory, or save the photo again.") -> Outcome:
    return Outcome(error=f"{job.source.name}: the worker {what}. {cure}", cause="crash")


def _serve(pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent decides
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError), open("/proc/self/oom_score_adj", "a") as file:
            file.write("500")  # short of memory, lose a worker first
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while sys.platform == "win32" or os.getppid() == parent:  # there, a launcher may stand between
            pipe.send(run_job(pipe.recv()))
