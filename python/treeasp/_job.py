"""A count on an executor: the stages of the tables, or the time boxes of the branch engine."""

import asyncio
import concurrent.futures
import queue
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

from . import _executors, _native, _tasks
from ._executors import Cluster, Future
from ._options import Deadline, native
from ._results import Tally, tally

Progress: TypeAlias = Callable[[float], object]

# How often the time limit and the progress are looked at.
POLL_SECONDS = 0.2
# A count that ends sooner shows no progress.
QUIET_SECONDS = 1.0
# How far past the oldest stage that runs others are looked for that can start.
STAGES_AHEAD = 32


class _Line:
    """Progress on standard error, if that is a terminal or a notebook."""

    def __init__(self) -> None:
        self._is_wanted = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._next = time.monotonic() + QUIET_SECONDS
        self._shown = ""

    def __call__(self, share: float) -> None:
        if self._is_wanted and time.monotonic() >= self._next:
            self._next, self._shown = time.monotonic() + POLL_SECONDS, f"counting {share:4.0%}"
            print(f"\r{self._shown}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown:
            print(f"\r{' ' * len(self._shown)}\r", end="", file=sys.stderr, flush=True)


class Run:
    """One count. `threads` and `memory` hold for each task."""

    def __init__(
        self,
        executor: Cluster,
        deadline: Deadline,
        threads: int,
        memory: int | str | None,
        progress: Progress | None,
    ) -> None:
        self._executor, self._deadline = _executors.adapt(executor), deadline
        self._count_id, self._threads, self._memory = uuid.uuid4().hex, threads, memory
        self._line = _Line()
        self._progress = progress or self._line
        # By stage or by time box, the tasks whose results are still needed.
        self._tasks: dict[int, list[Future]] = {}

    def tally(self, program: _native.Program, shards: int | None, options: _native.Options) -> Tally:
        executor = self._executor
        shards = shards or executor.shards()
        memory = None if self._memory else executor.memory()
        job = _native.Job(program, shards, memory, executor.piece_seconds, options)
        try:
            shared, stages = executor.share(job.to_bytes()), job.stages()
            results = self._stages(shared, stages) if stages else self._boxes(shared, job.cubes(), shards)
        finally:
            executor.end([task for tasks in self._tasks.values() for task in tasks], self._count_id)
            self._tasks.clear()
            self._line.clear()
        return tally(job.finish(results, native({})))

    def _terms(self) -> _tasks.Terms:
        return _tasks.Terms(self._count_id, self._threads, self._deadline.left(), self._memory)

    def _stages(self, job: object, stages: "list[_native.Stage]") -> list[bytes]:
        executor, tasks, done = self._executor, self._tasks, 0.0
        started: set[int] = set()
        most_open = 2 * max(shards for shards, _, _ in stages)
        for oldest, (_, inputs, share) in enumerate(stages):
            for index in range(oldest, min(oldest + STAGES_AHEAD, len(stages))):
                sources = (source for source, _ in stages[index][1])
                is_ready = all(
                    source in started if executor.takes_futures else source < oldest for source in sources
                )
                has_room = (
                    sum(len(of_stage) for stage, of_stage in tasks.items() if stage >= oldest) < most_open
                )
                if index not in started and (index == oldest or (is_ready and has_room)):
                    tasks[index] = self._start(job, index, stages[index])
                    started.add(index)
            for number, task in enumerate(tasks[oldest]):
                self._wait(task, done + share * number / len(tasks[oldest]))
            done += share
            for source, _ in inputs:
                del tasks[source]
            executor.keep([task for stage, of_stage in tasks.items() if stage <= oldest for task in of_stage])
        self._progress(1.0)
        return [task.result()[0] for task in tasks[len(stages) - 1]]

    def _start(self, job: object, index: int, stage: "_native.Stage") -> list[Future]:
        shards, inputs, _ = stage
        tables = [
            self._executor.buckets(self._tasks[source], shards if is_sharded else 1)
            for source, is_sharded in inputs
        ]
        # An input that is not sharded has one bucket, for all tasks.
        of_shards = [[buckets[shard % len(buckets)] for buckets in tables] for shard in range(shards)]
        return self._executor.submit(_tasks.run_shard, of_shards, job, self._terms(), index)

    def _wait(self, task: Future, done: float) -> None:
        """Leaves the result where it is."""
        while True:
            self._progress(min(done, 1.0))
            self._deadline.left()
            try:
                has_failed = task.exception(POLL_SECONDS) is not None or task.cancelled()
            except (concurrent.futures.TimeoutError, asyncio.TimeoutError):
                continue
            if has_failed:
                task.result()
            return

    def _boxes(self, job: object, cubes: list[bytes], shards: int) -> list[bytes]:
        # Each cube has a share of the progress, of which half stays with the box that divides it.
        waiting = deque((cube, 1 / len(cubes)) for cube in cubes)
        ended: queue.SimpleQueue[tuple[int, float]] = queue.SimpleQueue()
        counted: list[bytes] = []
        spent = done = 0.0
        while waiting or self._tasks:
            while waiting and len(self._tasks) < shards:
                (cube, share), box = waiting.popleft(), len(counted) + len(self._tasks)
                load = spent / shards, len(waiting) / shards
                self._tasks[box] = self._executor.submit(
                    _tasks.search_cube, [cube], job, self._terms(), *load
                )
                self._tasks[box][0].add_done_callback(lambda _, ending=(box, share): ended.put(ending))
            self._progress(min(done, 1.0))
            self._deadline.left()
            try:
                box, share = ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            self._wait(self._tasks[box][0], done)
            result, left, work = self._tasks.pop(box)[0].result()
            counted.append(result)
            spent, done = spent + work, done + (share / 2 if left else share)
            waiting.extend((cube, share / 2 / len(left)) for cube in left)
        self._progress(1.0)
        return counted
