"""What the workers of an executor run. A process prepares each count once, for all its tasks."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import _dask, _native
from ._options import native

# A process pool is not told when a count ends, so a process forgets all but its latest ones.
KEPT_JOBS = 4


@dataclass(frozen=True)
class Terms:
    """What all tasks of one count share, but for the job itself."""

    # No two counts have the same, so Dask never gives one the results or errors of another.
    count_id: str
    threads: int
    seconds: float | None
    memory: int | str | None


@dataclass
class _Known:
    job: _native.Job
    running: set[_native.Options] = field(default_factory=set)


_known: dict[str, _Known] = {}
_lock = threading.Lock()


@contextlib.contextmanager
def _task(job: bytes, terms: Terms, memory: int | None) -> Iterator[tuple[_native.Job, _native.Options]]:
    limits = {"threads": terms.threads, "time_limit": terms.seconds, "memory_limit": terms.memory or memory}
    options = native(limits)
    with _lock:
        if not _known:
            _dask.keep_freed_blocks(keeps=True)
        known = _known.pop(terms.count_id, None) or _Known(_native.Job.from_bytes(job))
        _known[terms.count_id] = known
        known.running.add(options)
        for count_id in list(_known)[:-KEPT_JOBS]:
            if not _known[count_id].running:
                del _known[count_id]
    try:
        yield known.job, options
    finally:
        with _lock:
            known.running.discard(options)


def run_shard(inputs: list[list[bytes]], job: bytes, terms: Terms, stage: int) -> list[bytes]:
    """Takes one bucket of each input from each task that built it, and gives this task's buckets."""
    with _task(job, terms, _dask.memory_of_shard()) as (prepared, options):
        return prepared.run(stage, inputs, options)


def search_cube(
    cube: bytes, job: bytes, terms: Terms, spent: float, waiting: float
) -> tuple[bytes, list[bytes], float]:
    """What one time box has counted, the cubes that it leaves, and its work."""
    with _task(job, terms, None) as (prepared, options):
        return prepared.search(cube, spent, waiting, options)


def end(count_id: str) -> None:
    """Stops the tasks of a count that run in this process, and frees what they shared."""
    with _lock:
        known = _known.pop(count_id, None)
        for options in known.running if known else ():
            options.cancel()
        if known and not _known:
            _dask.keep_freed_blocks(keeps=False)
