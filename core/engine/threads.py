"""How many threads one photo may use. It is one, unless a worker has been told that cores are idle."""

from collections import deque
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


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map`, on the threads allowed. It pays only for a function that releases the GIL."""
    if min(allowed(), len(items)) <= 1:
        return [*map(function, items)]
    from concurrent.futures import ThreadPoolExecutor

    pending, results = deque(enumerate(items)), dict[int, Result]()

    def work() -> None:
        while True:
            try:
                number, item = pending.popleft()
            except IndexError:
                return
            results[number] = function(item)

    # The caller works too: two new threads often start on the same core.
    with ThreadPoolExecutor(allowed() - 1) as pool:
        helpers = [pool.submit(work) for _ in range(allowed() - 1)]
        work()
    for helper in helpers:
        helper.result()
    return [results[number] for number in range(len(items))]
