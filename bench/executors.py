"""Counts on an executor, and prints the count and some times as one line of JSON.

Usage: executors.py FILE ALGORITHM (whole 1 | boxes SHARDS | dask WORKERS)
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from pathlib import Path
from typing import Any


class Timing:
    """Runs each time box at once, and notes when it would end if every box had a worker."""

    def __init__(self) -> None:
        self.starts: dict[bytes, float] = {}
        self.seconds = {"work": 0.0, "chain": 0.0, "tasks": 0.0}

    def submit(self, search: Callable[..., Any], cube: bytes, *rest: object) -> Future[Any]:
        future: Future[Any] = Future()
        start = time.process_time()
        future.set_result(search(cube, *rest))
        seconds = time.process_time() - start
        end = self.starts.get(cube, 0) + seconds
        self.starts.update(dict.fromkeys(future.result()[1], end))
        self.seconds["work"] += seconds
        self.seconds["chain"] = max(self.seconds["chain"], end)
        self.seconds["tasks"] += 1
        return future


def main(file: str, algorithm: str, way: str, number: str) -> dict[str, object]:
    program = import_module("treeasp").Program(Path(file))
    if way == "boxes":
        timing = Timing()
        tally = program.tally(executor=timing, slices=int(number), algorithm=algorithm)
        seconds = timing.seconds
    elif way == "whole":
        split = program.split(1, algorithm=algorithm)
        start = time.process_time()
        tally = import_module("treeasp").merge([split.count(1)])
        seconds = {"work": time.process_time() - start}
    else:
        distributed = import_module("distributed")
        workers = {"n_workers": int(number), "threads_per_worker": 1, "host": "127.0.0.1"}
        quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
        with (
            tempfile.TemporaryDirectory() as folder,
            distributed.LocalCluster(local_directory=folder, **workers, **quiet) as cluster,
            distributed.Client(cluster) as client,
        ):
            # The workers import the package before the clock starts.
            client.run(exec, "import treeasp")
            start = time.perf_counter()
            tally = program.tally(executor=client, algorithm=algorithm)
            seconds = {"count": time.perf_counter() - start}
    return {"count": str(tally.count), "optimum": tally.optimum, "seconds": seconds}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
