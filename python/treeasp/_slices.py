"""A count in slices, for other processes and machines."""

import concurrent.futures
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, runtime_checkable

from . import _native
from ._errors import UsageError
from ._options import Deadline, native
from ._results import Tally, tally


@runtime_checkable
class _Client(Protocol):
    """Dask's, whose own futures are not those of `concurrent.futures`."""

    def get_executor(self) -> concurrent.futures.Executor: ...


Cluster: TypeAlias = concurrent.futures.Executor | _Client

# Thirty years, in seconds. Python's locks refuse a wait of some hundred.
LONGEST_WAIT = 1e9


@dataclass(frozen=True)
class Split:
    """A program, its decomposition and a division of the work, made by `Program.split`.

    It can be pickled. Workers need the same release of treeasp, but ground and decompose nothing.
    """

    slices: int
    _data: bytes = field(repr=False)

    def count(
        self,
        slice: int,
        *,
        threads: int | None = 1,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
    ) -> str:
        """The share of one slice, from 1 to `slices`, as `treeasp count --slice` writes it."""
        if slice < 1:
            raise UsageError(f"there is no slice {slice}: they run from 1 to {self.slices}")
        options = native({"threads": threads, "time_limit": time_limit, "memory_limit": memory_limit})
        return _native.count_slice(self._data, slice, options)


def merge(shares: Iterable[str]) -> Tally:
    """Adds up the shares of one split, in any order. Refuses missing, repeated and foreign ones."""
    return tally(_native.merge("\n".join(shares), native({})))


def run(
    split: Split,
    executor: Cluster,
    deadline: Deadline,
    threads: int | None,
    memory_limit: int | str | None,
) -> Tally:
    if isinstance(executor, _Client):
        executor = executor.get_executor()
    futures: list[concurrent.futures.Future[str]] = []
    # Dask names a task after its arguments, and would give a later count the errors of this one.
    run_id = uuid.uuid4().hex
    try:
        for number in range(1, split.slices + 1):
            limits = threads, deadline.left(), memory_limit
            futures.append(executor.submit(_count, split, number, *limits, run_id))
        seconds = deadline.left()
        done = concurrent.futures.as_completed(futures, seconds and min(seconds, LONGEST_WAIT))
        return merge([future.result() for future in done])
    except concurrent.futures.TimeoutError:
        deadline.left()
        raise
    finally:
        for future in futures:
            future.cancel()


def _count(
    split: Split,
    number: int,
    threads: int | None,
    seconds: float | None,
    memory: int | str | None,
    run_id: str,
) -> str:
    # Dask's executor keeps keyword arguments for itself.
    return split.count(number, threads=threads, time_limit=seconds, memory_limit=memory)
