"""How the tasks of a count reach their workers, and how shards get from one stage to the next."""

import concurrent.futures
import contextlib
import math
import operator
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, runtime_checkable

from . import _dask, _tasks

# One of `concurrent.futures` or of Dask. The two have the same methods, but no common type.
Future: TypeAlias = Any

# For an executor that does not say how many workers it has.
DEFAULT_SHARDS = 16
# Several shards for each thread even their sizes out, and let one travel while another is worked on.
SHARDS_PER_THREAD = 4
# The most buckets that go straight from each task to the next ones. Each piece is a task to Dask.
MOST_DIRECT = 16
# Tables get a second copy once they have taken this long, which bounds what a lost worker costs the others.
COPY_SECONDS = 2.0


@runtime_checkable
class _Client(Protocol):
    """Dask's, whose own futures are not those of `concurrent.futures`."""

    def get_executor(self) -> concurrent.futures.Executor: ...


Cluster: TypeAlias = concurrent.futures.Executor | _Client


class Plain:
    """Any executor. Its results come back to this process, and so do the shards."""

    piece_seconds = 0.0
    # Whether a task can be submitted before those that it reads are done.
    takes_futures = False

    def __init__(self, executor: Any) -> None:
        self.executor = executor

    def shards(self) -> int:
        workers = getattr(self.executor, "_max_workers", None)
        return SHARDS_PER_THREAD * workers if isinstance(workers, int) else DEFAULT_SHARDS

    def memory(self) -> int | None:
        return None

    def share(self, job: bytes) -> object:
        """What stands for the job among the arguments of a task."""
        return job

    def submit(self, function: Callable[..., object], firsts: list[Any], *rest: object) -> list[Future]:
        """One task for each of the first arguments."""
        futures = []
        with contextlib.ExitStack() as undo:
            for first in firsts:
                futures.append(self.executor.submit(function, first, *rest))
                undo.callback(futures[-1].cancel)
            undo.pop_all()
        return futures

    def buckets(self, tasks: list[Future], count: int) -> list[list[Any]]:
        """For each of the `count` buckets, its pieces from the tasks of a stage."""
        return [
            [piece for piece in pieces if piece] for pieces in zip(*(t.result() for t in tasks), strict=True)
        ]

    def keep(self, tasks: list[Future]) -> None:
        """Is told the tasks whose tables are done and still needed."""

    def end(self, tasks: list[Future], count_id: str) -> None:
        for task in tasks:
            task.cancel()
        _tasks.end(count_id)


class Dask(Plain):
    """A Dask client. A shard goes from the worker that made it to the one that needs it."""

    piece_seconds = 1e-3
    takes_futures = True

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._copied_at = time.monotonic()
        # The futures that hold tables in two copies: those that have both, and those that are getting them.
        self._copied: list[Future] = []
        self._copying: list[Future] = []
        self._transfers: list[Future] = []

    def shards(self) -> int:
        return SHARDS_PER_THREAD * sum(self.executor.nthreads().values()) or DEFAULT_SHARDS

    def memory(self) -> int | None:
        sizes = self.executor.run(_dask.memory_of_shard_on, on_error="ignore").values()
        return min(filter(None, sizes), default=None)

    def share(self, job: bytes) -> object:
        # Unlike scattered data, the result of a task comes back if its worker is lost.
        return self.executor.submit(bytes, job, pure=False)

    def submit(self, function: Callable[..., object], firsts: list[Any], *rest: object) -> list[Future]:
        # Left to itself, Dask keeps all shards on the worker that has most of their pieces.
        threads = self.executor.nthreads() if len(firsts) > 1 else {}
        seats = [
            worker
            for seat in range(max(threads.values(), default=0))
            for worker in sorted(threads)
            if seat < threads[worker]
        ]
        futures: list[Future] = [None] * len(firsts)
        step = max(len(seats), 1)
        for start, seat in zip(range(len(firsts)), seats or [None], strict=False):
            own = firsts[start::step]
            place = {"workers": [seat], "allow_other_workers": True} if seat else {}
            futures[start::step] = self.executor.map(
                function, own, *([item] * len(own) for item in rest), pure=False, **place
            )
        return futures

    def buckets(self, tasks: list[Future], count: int) -> list[list[Any]]:
        if count <= MOST_DIRECT or len(tasks) <= MOST_DIRECT:
            return self._parts(tasks, list(range(count)))
        # In two rounds, n tasks pass on 2 n^1.5 pieces instead of n^2.
        width, height = math.isqrt(count), math.isqrt(len(tasks))
        starts = range(0, count, width)
        buckets = []
        for start, parts in zip(
            starts, self._parts(tasks, [slice(s, s + width) for s in starts]), strict=True
        ):
            relays = self.submit(_relay, [parts[row : row + height] for row in range(0, len(parts), height)])
            buckets += self._parts(relays, list(range(min(width, count - start))))
        return buckets

    def _parts(self, tasks: list[Future], indexes: list[Any]) -> list[list[Future]]:
        """For each index, that part of each task's result."""
        sources, wanted = tasks * len(indexes), [index for index in indexes for _ in tasks]
        # Dask leaves tasks of this name with their input, instead of moving all of it to an idle worker.
        parts = self.executor.map(operator.getitem, sources, wanted, key="split-shuffle", pure=False)
        return [parts[start : start + len(tasks)] for start in range(0, len(parts), len(tasks))]

    def keep(self, tasks: list[Future]) -> None:
        """Every shard stems from all those of the stage before, so without a second copy the loss of one
        would repeat the whole count."""
        client = self.executor
        if self._copying and all(transfer.status == "finished" for transfer in self._transfers):
            self._copied, self._copying, self._transfers = self._copying, [], []
        if time.monotonic() - self._copied_at < COPY_SECONDS:
            return
        self._copied_at = time.monotonic()
        # Addresses sort by host, so the worker halfway round is on another host if many are.
        workers = sorted(client.nthreads())
        partner = dict(zip(workers, workers[len(workers) // 2 :] + workers, strict=False))
        holders, wanted = client.who_has(tasks), defaultdict(list)
        for task in tasks:
            if len(held_by := holders.get(task.key, ())) == 1 and held_by[0] in partner:
                wanted[partner[held_by[0]]].append(task)
        # Dask drops a second copy unless two tasks wait for it. These ask for a resource that no worker has.
        waiting = [client.submit(len, tasks, resources={"treeasp-copy": 1}, pure=False) for _ in range(2)]
        self._copying = [*tasks, *waiting]
        self._transfers = [
            client.submit(len, tables, workers=[worker], priority=1, pure=False)
            for worker, tables in wanted.items()
        ]

    def end(self, tasks: list[Future], count_id: str) -> None:
        # A cluster that has gone away must not hide why the count has ended.
        with contextlib.suppress(Exception):
            # Dask forgets the tasks that no one wants. `cancel` fails in its scheduler at a dependent task
            # that has no future any more, and takes the client's connection with it.
            for task in [*tasks, *self._copied, *self._copying, *self._transfers]:
                task.release()
            self.executor.run(_tasks.end, count_id, on_error="ignore")
        self._copied, self._copying, self._transfers = [], [], []


def _relay(parts: list[list[bytes]]) -> list[bytes]:
    """Joins the pieces of several tasks, bucket by bucket."""
    return [b"".join(pieces) for pieces in zip(*parts, strict=True)]


def adapt(executor: Cluster) -> Plain:
    return Dask(executor) if isinstance(executor, _Client) else Plain(executor)
