"""The memory that a query may take on a Dask worker, which is killed if it passes its limit."""

import ctypes
import functools
import os
import sys
from typing import Any

# Dask pauses a worker at 80% of its limit.
USABLE = 0.75
LEAST_BYTES = 8 << 20
# Beside the tasks of a stage, a worker holds the shards that wait, until Dask spills them to its disk.
SHARD_SHARE = 0.4
# The parameters of glibc's `mallopt`.
TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
# The size from which glibc maps a block at first, and the most that it lets that grow to.
FIRST_MAPPED, LARGEST_KEPT = 128 << 10, 32 << 20


def keep_freed_blocks(*, keeps: bool) -> None:
    """Dask has glibc give every freed block back at once. Each join would then wait for page
    faults, so during a count it keeps what it does by default."""
    trimmed = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not trimmed.isdigit() or sys.platform != "linux" or not hasattr(libc := ctypes.CDLL(None), "mallopt"):
        return
    libc.mallopt(MMAP_THRESHOLD, LARGEST_KEPT if keeps else FIRST_MAPPED)
    libc.mallopt(TRIM_THRESHOLD, 2 * LARGEST_KEPT if keeps else int(trimmed))


def memory_of_task() -> int | None:
    """This thread's share of its worker's memory; `None` outside a task of a worker with a limit."""
    distributed = sys.modules.get("distributed")
    try:
        worker = distributed.get_worker() if distributed else None
    except ValueError:
        return None
    return _memory_of_thread(worker)


def memory_of_shard() -> int | None:
    """The same for a task of a stage."""
    return _of_shard(memory_of_task())


def memory_of_shard_on(dask_worker: Any) -> int | None:
    """For `Client.run`, which passes the worker by this name."""
    return _of_shard(_memory_of_thread(dask_worker))


def _of_shard(memory: int | None) -> int | None:
    return memory and max(int(memory * SHARD_SHARE), LEAST_BYTES)


def _memory_of_thread(worker: Any) -> int | None:
    if worker is None or not (limit := worker.memory_manager.memory_limit):
        return None
    return max(int((limit * USABLE - _idle_bytes()) / worker.state.nthreads), LEAST_BYTES)


@functools.cache
def _idle_bytes() -> int:
    """What the process held before its first query. Later it also holds the shares of the other threads."""
    return int(sys.modules["psutil"].Process().memory_info().rss)
