import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import treeasp

EXAMPLES = Path(__file__).parents[2] / "examples"
# The independent sets of a 10 by 10 grid (OEIS A006506).
COUNT = 2030049051145980050


@pytest.fixture(scope="module")
def grid():
    return treeasp.Program([EXAMPLES / "independent.lp", EXAMPLES / "grid.lp"], constants={"h": 10, "w": 10})


def test_threads_and_processes(grid):
    with ThreadPoolExecutor(2) as executor:
        assert grid.count(executor=executor) == COUNT
        found = treeasp.tally("2 {p(1..10)}. :~ p(X). [1,X]", executor=executor, slices=5, assume="not p(1)")
        assert (found.count, found.optimum) == (36, [2])
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert grid.count(executor=executor, slices=7) == COUNT


def test_weights_and_a_distant_time_limit():
    with ThreadPoolExecutor(2) as executor:
        options = {"weights": {"p/1": "1/3"}, "exact": True, "time_limit": 1e10, "algorithm": "branch"}
        with pytest.warns(UserWarning, match="not its probability"):
            found = treeasp.tally("1 { p(1..3) }.", executor=executor, slices=3, **options)
    assert (found.count, found.weight, found.algorithm) == (7, Fraction(19, 27), "branch")


def test_shares_by_hand(grid):
    split = pickle.loads(pickle.dumps(grid.split(3)))
    shares = [split.count(number) for number in (3, 1, 2)]
    assert treeasp.merge(shares).count == COUNT
    with pytest.raises(treeasp.InputError, match="missing 1 of 3 slices: 3"):
        treeasp.merge(shares[1:])
    for number in (0, 4):
        with pytest.raises(treeasp.UsageError, match="no slice"):
            split.count(number)


def test_the_time_limit_holds_while_slices_wait(grid):
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(release.wait)
        try:
            with pytest.raises(treeasp.TimeLimitError):
                grid.count(executor=executor, time_limit=0.5)
        finally:
            release.set()


class Losing:
    """An executor whose worker dies over the fifth task, the first time that task runs."""

    def __init__(self, executor, marker):
        self.executor, self.marker, self.submitted = executor, marker, 0

    def submit(self, function, *arguments):
        self.submitted += 1
        marker = self.marker

        def die_once(*arguments):
            share = function(*arguments)
            if not marker.exists():
                marker.write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
            return share

        return self.executor.submit(die_once if self.submitted == 5 else function, *arguments)


@contextlib.contextmanager
def dask_client(folder, **workers):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(local_directory=folder, **workers, **loopback) as cluster, Client(cluster) as client:
        yield client


def test_dask_loses_a_worker_and_the_count_is_exact(grid, tmp_path):
    with dask_client(tmp_path, n_workers=2, threads_per_worker=1) as client:
        workers = client.run(os.getpid).values()
        marker = tmp_path / "lost"
        assert grid.count(executor=Losing(client.get_executor(), marker), slices=32) == COUNT
        assert int(marker.read_text()) in workers
        assert grid.count(executor=client.get_executor(), slices=4) == COUNT
        assert grid.count(executor=client, slices=4) == COUNT


def test_a_dask_worker_shares_its_memory_and_forgets_its_errors(grid, tmp_path):
    def fail_once():
        count_slice = treeasp._native.count_slice

        def fail(*arguments):
            treeasp._native.count_slice = count_slice
            raise OSError("a passing fault")

        treeasp._native.count_slice = fail

    def many_marginals():
        return treeasp.marginals("p cnf 60000 0", algorithm="dp")

    with dask_client(tmp_path, n_workers=1, threads_per_worker=2, memory_limit="500MiB") as client:
        workers = client.run(os.getpid)
        assert 50 << 20 < client.submit(treeasp._dask.memory_of_task).result() < 188 << 20
        with pytest.raises(treeasp.MemoryLimitError, match="probabilities"):
            client.submit(many_marginals).result()
        for executor in (client, client.get_executor()):
            client.run(fail_once)
            with pytest.raises(OSError, match="passing fault") as kept:
                grid.count(executor=executor, slices=2)
            # The traceback holds the failed futures, and so keeps their keys alive.
            assert grid.count(executor=executor, slices=2) == COUNT and kept.traceback
        assert client.run(os.getpid) == workers
