"""How many threads one photo may use. It is one, unless a worker has been told that cores are idle."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_allowed = ContextVar("threads", default=1)


@contextmanager
def using(count: int) -> Iterator[None]:
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)


def allowed() -> int:
    return _allowed.get()


def share(work: Callable[[Iterator[int]], None], count: int) -> None:
    """Runs `work` on the threads allowed. Each draws numbers below `count` from one supply, so that all end together.

    It pays only for work that releases the GIL.
    """
    numbers = iter(range(count))
    helper_count = min(allowed(), count) - 1
    if helper_count < 1:
        work(numbers)
        return
    from concurrent.futures import ThreadPoolExecutor

    # The caller works too: two new threads often start on the same core.
    with ThreadPoolExecutor(helper_count) as pool, using(1):
        helpers = [pool.submit(work, numbers) for _ in range(helper_count)]
        work(numbers)
    for helper in helpers:
        helper.result()


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map`, on the threads allowed."""
    results: dict[int, Result] = {}

    def work(numbers: Iterator[int]) -> None:
        for number in numbers:
            results[number] = function(items[number])

    share(work, len(items))
    return [results[number] for number in range(len(items))]
