"""The memory that a query may take on a Dask worker, which is killed if it passes its limit."""

import functools
import sys

# Dask pauses a worker at 80% of its limit.
USABLE = 0.75
LEAST_BYTES = 8 << 20


def memory_of_task() -> int | None:
    """This thread's share of its worker's memory; `None` outside a task of a worker with a limit."""
    distributed = sys.modules.get("distributed")
    try:
        worker = distributed.get_worker() if distributed else None
    except ValueError:
        return None
    if worker is None or not (limit := worker.memory_manager.memory_limit):
        return None
    return max(int((limit * USABLE - _idle_bytes()) / worker.state.nthreads), LEAST_BYTES)


@functools.cache
def _idle_bytes() -> int:
    """What the process held before its first query. Later it also holds the shares of the other threads."""
    return int(sys.modules["psutil"].Process().memory_info().rss)
