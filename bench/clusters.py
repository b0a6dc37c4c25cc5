"""Measurements of counts in stages and time boxes: their work and longest chain, Dask, and --scratch."""

import json
import math
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from . import solvers
from .cases import HOME, Case
from .grounding import Ground
from .process import Finished
from .report import figure
from .targets import Bench, Measure, Ratio, Target, Unmeasured, _answer, _check, _times

DRIVER = str(HOME.resolve() / "executors.py")
# By the number of shards: the most work, and the longest chain of stages and of boxes, for a whole of 1.
ALLOWED = {16: (1.3, 1 / 8, 1 / 6), 256: (2, 1 / 40, 1 / 20)}
# What the projection assumes of a cluster.
BYTES_PER_SECOND = 1e9
PIECE_SECONDS = 1e-3


def _case(name: str, files: str, algorithm: str, **constants: int) -> Case:
    paths = tuple(HOME.resolve() / "encodings" / file for file in files.split())
    given = tuple(f"{constant}={value}" for constant, value in constants.items())
    return Case(name, HOME.resolve(), paths, given, (f"--algorithm={algorithm}",))


CASES = [
    _case("independent.grid-30x30", "independent.lp grid.lp", "dp", h=30, w=30),
    _case("connected.grid-13x15", "connected.lp grid.lp", "dp", h=13, w=15),
    _case("queens.16", "queens.lp", "branch", n=16),
]


@dataclass(frozen=True)
class Stage:
    tasks: list[float]  # the seconds of each
    written: int  # bytes
    inputs: list[int]


def _is_branching(case: Case) -> bool:
    return bool({"branch", "--algorithm=branch"} & set(case.flags))


def _in_folder(bench: Bench, program: Ground, whole: Finished | None, *words: str) -> Finished:
    folder = bench.scratch / "shards"
    try:
        flags = ["--json", "--threads=1", f"--scratch={folder}", *words]
        done = bench.ask(program, "count", *flags, repeat=False)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    _check(done, _answer(whole) if whole else program.case.known)
    return done


def parse_stages(log: str) -> list[Stage]:
    tasks = defaultdict(list)
    for stage, seconds in re.findall(r"\btask stage=(\d+) seconds=(\S+)", log):
        tasks[stage].append(float(seconds))
    found = re.findall(r"\bstage stage=(\d+) shards=\d+ written=(\d+) inputs=(\[.*?\])", log)
    return [Stage(tasks[stage], int(written), json.loads(inputs)) for stage, written, inputs in found]


def longest_chain(stages: Sequence[Stage], seconds: Callable[[Stage], float]) -> float:
    ends: list[float] = []
    for stage in stages:
        ends.append(seconds(stage) + max((ends[source] for source in stage.inputs), default=0))
    return ends[-1]


def project(stages: Sequence[Stage], workers: int, scale: float) -> float:
    """The seconds on a Dask cluster, if each table were `scale` times as large. Each stage stays as uneven
    as it was, and the count takes fewer shards than workers where that is faster."""

    def seconds(stage: Stage, most: int) -> float:
        shards = min(most, len(stage.tasks) * scale) if len(stage.tasks) > 1 else 1
        work = max(stage.tasks) * len(stage.tasks) + 2 * stage.written / BYTES_PER_SECOND
        # A stage of one task has a small table however large the others are.
        size = scale if len(stage.tasks) > 1 else 1
        return size * work / shards + PIECE_SECONDS * min(shards**2, 2 * shards**1.5)

    choices = [workers >> halvings for halvings in range(int(math.log2(workers)) + 1)]
    return min(sum(seconds(stage, most) for stage in stages) for most in choices)


def _driven(bench: Bench, program: Ground, whole: Finished, *words: str) -> dict[str, float]:
    algorithm = "branch" if _is_branching(program.case) else "dp"
    command = [bench.interpreter(), DRIVER, str(program.file), algorithm, *words]
    done = bench.run(command, program.case.folder, repeat=False)
    _check(done, _answer(whole))
    return dict(json.loads(done.out)["seconds"])


def _in_stages(
    bench: Bench, program: Ground, whole: Finished | None, *tuning: str
) -> tuple[Finished, list[Stage]]:
    words = [f"--x-tune=tables.stages.{setting}" for setting in ("spread=1", "most_task_bytes=0", *tuning)]
    done = _in_folder(bench, program, whole, "--x-log", *words)
    if not (stages := parse_stages(done.err)):
        raise Unmeasured("no stages")
    return done, stages


def shards(bench: Bench, case: Case) -> Iterator[Ratio]:
    """In processor time, against the whole as one task. Planning is done once, and left out."""
    program, is_branching = bench.ground(case), _is_branching(case)
    if is_branching:
        whole = bench.count(program)
        alone = _driven(bench, program, whole, "whole", "1")["work"]
    else:
        whole, single = _in_stages(bench, program, None, "least_pairs=1e300", "most_work=1e300")
        alone = sum(sum(stage.tasks) for stage in single)
    projected: list[Stage] = []
    for number, (most_work, *most_chain) in ALLOWED.items():
        if is_branching:
            times = _driven(bench, program, whole, "boxes", str(number))
            work, chain, shape = times["work"], times["chain"], f"{times['tasks']:.0f} tasks"
        else:
            stages = _in_stages(bench, program, whole, f"least_shards={number}")[1]
            # The pieces of the fewest shards are the largest, and so most like those of a larger count.
            projected = projected or stages
            work = sum(sum(stage.tasks) for stage in stages)
            chain = longest_chain(stages, lambda stage: max(stage.tasks))
            shape = f"{len(stages)} stages, {sum(stage.written for stage in stages) >> 20:,} MB"
        name = f"{case.name}, {number} shards"
        yield Ratio(f"{name}, work", work / alone, f"{_times(work, alone)}; {shape}", at_most=most_work)
        yield Ratio(f"{name}, chain", chain / alone, _times(chain, alone), at_most=most_chain[is_branching])
    for scale, workers in (
        (scale, workers) for scale in (1, 1e3, 1e5) for workers in (64, 1024) if projected
    ):
        seconds = project(projected, workers, scale)
        name = f"{case.name} times {scale:,.0f}, projected speed-up on {workers:,} workers"
        yield Ratio(name, scale * alone / seconds, _times(scale * alone, seconds))


def dask(bench: Bench, case: Case) -> Iterator[Ratio]:
    is_missing = bench.interpreter() == sys.executable and not find_spec("distributed")
    if is_missing and solvers.pip_install("distributed"):
        raise Unmeasured("Dask is not installed")
    program = bench.ground(case)
    whole = bench.count(program)
    one, two = (_driven(bench, program, whole, "dask", workers)["count"] for workers in "12")
    yield Ratio(case.name, one / two, _times(one, two), at_least=1.6)


def scratch(bench: Bench, case: Case) -> Iterator[Ratio]:
    program = bench.ground(case)
    whole = bench.count(program, "--threads=1")
    # No process keeps to less than 16 MB.
    limit = max(math.floor(whole.megabytes / 4), 16)
    done = _in_folder(bench, program, whole, f"--memory-limit={limit}M")
    basis = f"{figure(done.megabytes)} MB / {limit} MB; usually {figure(whole.megabytes)} MB"
    yield Ratio(
        f"{case.name}, time", done.seconds / whole.seconds, _times(done.seconds, whole.seconds), at_most=2
    )
    yield Ratio(f"{case.name}, peak", done.megabytes / limit, basis, at_most=1)


def _on_own_cases(measure: Callable[[Bench, Case], Iterator[Ratio]]) -> Measure:
    """The generated cases are too quick for a cluster, so they are taken only if `--only` asks for them."""
    return lambda bench, cases: bench.each(cases or CASES, lambda case: measure(bench, case))


TARGETS = {
    "shards": Target("All tasks, and their longest chain / one run", "^$", _on_own_cases(shards)),
    "dask": Target("One Dask worker / two", "^$", _on_own_cases(dask)),
    "scratch": Target("With --scratch and a quarter of the memory / as usual", "^$", _on_own_cases(scratch)),
}
