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


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map`, on the threads allowed. It pays only for a function that releases the GIL."""
    if min(allowed(), len(items)) <= 1:
        return [*map(function, items)]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(allowed()) as pool:
        return [*pool.map(function, items)]
