import concurrent.futures
import contextlib
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, get_task_stream

import treeasp
from treeasp import _executors, _tasks

EXAMPLES = Path(__file__).parents[2] / "examples"
# The independent sets of a 13 by 13 grid, by a transfer matrix.
COUNT = 4935961285224791538367780371090


@pytest.fixture(scope="module")
def grid():
    return treeasp.Program([EXAMPLES / "independent.lp", EXAMPLES / "grid.lp"], constants={"h": 13, "w": 13})


@pytest.fixture(autouse=True)
def tuning(monkeypatch):
    """Cuts small programs as if they were large."""
    options = treeasp._native.Options
    tuning = [("x-tune", "tables.stages.least_pairs=4"), ("x-tune", "portfolio.boxes.least_work=20000")]
    monkeypatch.setattr(treeasp._native, "Options", lambda settings, *rest: options(settings + tuning, *rest))
    monkeypatch.setattr(_executors.Dask, "piece_seconds", 0.0)
    return tuning


class Counting:
    """An executor that has only `submit`."""

    def __init__(self, executor):
        self.executor, self.tasks = executor, 0

    def submit(self, function, *arguments):
        self.tasks += 1
        return self.executor.submit(function, *arguments)


def test_threads_and_processes(grid):
    with ThreadPoolExecutor(2) as executor:
        counting, shares = Counting(executor), []
        assert grid.count(executor=counting, slices=5, algorithm="dp", progress=shares.append) == COUNT
        assert counting.tasks > 50 and shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
        found = treeasp.tally("2 {p(1..10)}. :~ p(X). [1,X]", executor=executor, assume="not p(1)")
        assert (found.count, found.optimum) == (36, [2])
        for algorithm in ("dp", "branch"):
            assert treeasp.count("{a; b}. :- a. :- not a.", executor=executor, algorithm=algorithm) == 0
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert grid.count(executor=executor, algorithm="dp") == COUNT
    assert not _tasks._known


@pytest.mark.parametrize("algorithm", ["dp", "branch"])
def test_weights_and_a_distant_time_limit(algorithm):
    with ThreadPoolExecutor(2) as executor:
        options = {"weights": {"p/1": "1/3"}, "exact": True, "time_limit": 1e10, "algorithm": algorithm}
        with pytest.warns(UserWarning, match="not its probability"):
            found = treeasp.tally("1 { p(1..3) }.", executor=executor, slices=3, **options)
    assert (found.count, found.weight, found.algorithm) == (7, Fraction(19, 27), algorithm)


@pytest.mark.parametrize(("lists", "size", "count"), [("false", 8, 92), ("true", 11, 2680)])
def test_cubes_are_divided_again(tuning, lists, size, count):
    tuning.extend([("x-tune", "branch.layers.is_on=false"), ("x-tune", f"simplify.choices={lists}")])
    with ThreadPoolExecutor(2) as executor:
        counting = Counting(executor)
        options = {"constants": {"n": size}, "algorithm": "branch", "slices": 2}
        assert treeasp.count(EXAMPLES / "queens.lp", executor=counting, **options) == count
    assert counting.tasks > 4


def test_the_time_limit_holds_while_tasks_wait():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(release.wait)
        try:
            for algorithm in ("dp", "branch"):
                with pytest.raises(treeasp.TimeLimitError):
                    treeasp.count("1 { a; b }.", executor=executor, time_limit=0.5, algorithm=algorithm)
        finally:
            release.set()


def test_an_interrupt_stops_the_tasks_that_run(tuning):
    def interrupt(share):
        if any(known.running for known in _tasks._known.values()):
            raise KeyboardInterrupt

    tuning.append(("x-tune", "portfolio.boxes.least_work=1e18"))
    program = treeasp.Program(EXAMPLES / "queens.lp", constants={"n": 18})
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt):
            program.count(executor=executor, slices=1, algorithm="branch", time_limit=60, progress=interrupt)
        assert executor.submit(int).result(20) == 0


def test_a_scratch_folder_is_for_one_machine(grid, tmp_path):
    assert grid.count(scratch=tmp_path / "kept", algorithm="dp") == COUNT
    assert list((tmp_path / "kept").iterdir()) == []
    with pytest.raises(treeasp.UsageError, match="no scratch folder"):
        grid.count(executor=concurrent.futures.Executor(), scratch=tmp_path)


@contextlib.contextmanager
def dask_client(folder, **workers):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(local_directory=folder, **workers, **loopback) as cluster, Client(cluster) as client:
        yield client


def test_dask_loses_a_worker_and_repeats_little(grid, tmp_path, monkeypatch):
    keep, stages, killed = _executors.Dask.keep, [], []

    def keep_and_kill(self, tasks):
        keep(self, tasks)
        stages.append(len(tasks))
        if sum(stages) >= 20 and not killed:
            # A sweep of the replicas, as Dask makes one every few seconds, must leave the copies.
            for transfer in self._transfers:
                transfer.exception()
            client.amm.run_once()
            assert all(len(holders) == 2 for holders in client.who_has(tasks).values())
            killed.append(min(client.run(os.getpid).values()))
            os.kill(killed[0], signal.SIGKILL)

    def runs_of_shards(**options):
        with get_task_stream(client) as stream:
            assert grid.count(executor=client, algorithm="dp", **options) == COUNT
        return sum(task["key"].startswith("run_shard") for task in stream.data)

    with dask_client(tmp_path, n_workers=2, threads_per_worker=1) as client:
        usual = runs_of_shards(slices=3)
        with monkeypatch.context() as patch:
            patch.setattr(_executors, "COPY_SECONDS", 0)
            patch.setattr(_executors.Dask, "keep", keep_and_kill)
            assert usual > 30 and runs_of_shards(slices=3) <= usual + 12 and killed
        # Relays pass the pieces on.
        monkeypatch.setattr(_executors, "MOST_DIRECT", 2)
        assert runs_of_shards(slices=5) > usual
        queens = treeasp.Program(EXAMPLES / "queens.lp", constants={"n": 7})
        for executor in (client, client.get_executor()):
            assert queens.count(executor=executor, algorithm="branch") == 40
        deadline = time.monotonic() + 20
        while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            assert time.monotonic() < deadline, "tasks are left on the cluster"
            time.sleep(0.05)


def test_dask_spreads_the_shards_and_outlives_an_interrupt(grid, tmp_path, monkeypatch):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(_executors, "COPY_SECONDS", 0)
    with dask_client(tmp_path, n_workers=2, threads_per_worker=1) as client:
        with pytest.raises(KeyboardInterrupt):
            grid.count(executor=client, algorithm="dp", slices=4, progress=interrupt)
        with get_task_stream(client) as stream:
            assert grid.count(executor=client, algorithm="dp", slices=4, time_limit=60) == COUNT
        workers = [task["worker"] for task in stream.data if task["key"].startswith("run_shard")]
        assert all(4 * workers.count(worker) > len(workers) for worker in client.nthreads())


def test_a_dask_worker_shares_its_memory_and_forgets_its_errors(tmp_path):
    def fail_once():
        memory_of_shard = treeasp._dask.memory_of_shard

        def fail():
            treeasp._dask.memory_of_shard = memory_of_shard
            raise OSError("a passing fault")

        treeasp._dask.memory_of_shard = fail

    def many_marginals():
        return treeasp.marginals("p cnf 60000 0", algorithm="dp")

    program = treeasp.Program("{ in(1..20) }. :- in(X), in(X+1).")
    with dask_client(tmp_path, n_workers=1, threads_per_worker=2, memory_limit="500MiB") as client:
        workers = client.run(os.getpid)
        assert 20 << 20 < _executors.Dask(client).memory() < 76 << 20
        assert 50 << 20 < client.submit(treeasp._dask.memory_of_task).result() < 188 << 20
        with pytest.raises(treeasp.MemoryLimitError, match="probabilities"):
            client.submit(many_marginals).result()
        for executor in (client, client.get_executor()):
            client.run(fail_once)
            with pytest.raises(OSError, match="passing fault") as kept:
                program.count(executor=executor, algorithm="dp")
            # The traceback holds the failed futures, and so keeps their keys alive.
            assert program.count(executor=executor, algorithm="dp") == 17711 and kept.traceback
        assert client.run(os.getpid) == workers
