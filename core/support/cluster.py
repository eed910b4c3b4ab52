"""Maps a function over a Dask cluster, with a bounded number of tasks in flight."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from graypoint.errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")
_TASKS_PER_THREAD = 4
"""Enough that no worker waits for the scheduler, and few enough that a million photos need no memory."""


def cluster_batches(
    address: str,
    function: Callable[[Item], Result],
    items: Iterable[Item],
    lost: Callable[[Item], Result] | None = None,
) -> Iterator[list[tuple[Item, Result]]]:
    """Each item with its result, in batches as they end. Dask runs again what a killed worker had.

    An item that keeps killing workers gets the result `lost(item)`, or raises if there is none.
    """
    try:
        import distributed
    except ImportError as error:
        raise UsageError("--scheduler needs Dask. Install graypoint's `cluster` extra.") from error
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"{address}: no Dask scheduler answers there ({error}). Check the address.") from error
    with client:
        pending = iter(items)
        ended = dask.as_completed(loop=client.loop)
        running: dict[str, Item] = {}

        def fill() -> None:
            room = _TASKS_PER_THREAD * max(2, sum(client.nthreads().values())) - len(running)
            for item in islice(pending, max(0, room)):
                future = client.submit(function, item, key=f"graypoint-{uuid.uuid4().hex}")
                running[future.key] = item
                ended.add(future)

        # Older releases of distributed lack some of these.
        failures = [getattr(dask.client, name, OSError) for name in ("FutureCancelledError", "ClosedClientError")]
        try:
            fill()
            for futures in ended.batches():
                batch = []
                for future in futures:
                    item = running.pop(future.key)
                    try:
                        result = future.result()
                    except dask.KilledWorker:
                        if lost is None:
                            raise
                        result = lost(item)
                    batch.append((item, result))
                fill()
                yield batch
        except (OSError, dask.KilledWorker, *failures) as error:
            raise UsageError(f"{address}: the cluster failed ({error}). Run the command again.") from error
