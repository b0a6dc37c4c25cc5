"""Measurements of treeasp against its targets. Each yields ratios, and checks every count that it sees."""

import json
import re
import shutil
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from . import process, solvers
from .cases import HOME, TOLERANCE, Answer, BenchError, Case
from .grounding import PYTHON_CLINGO, Ground, ground
from .instances import strip_cover
from .networks import Network
from .process import Finished, Limits
from .report import cell, figure, lead
from .results import Row


class Unmeasured(Exception):
    """A run reached a limit, or a peer is missing."""


class Fault(Exception):
    """treeasp gave a wrong answer or broke down."""


@dataclass(frozen=True)
class Ratio:
    subject: str
    value: float | None
    basis: str
    at_most: float | None = None
    at_least: float | None = None

    def cells(self) -> list[str]:
        target, met = "-", None
        if self.at_most is not None:
            target, met = f"≤ {self.at_most:g}", self.value is not None and self.value <= self.at_most
        if self.at_least is not None:
            target, met = f"≥ {self.at_least:g}", self.value is not None and self.value >= self.at_least
        value = "-" if self.value is None else figure(self.value)
        return [self.subject, self.basis, value, target, {None: "-", True: "yes", False: "no"}[met]]


def _times(first: float, second: float) -> str:
    return f"{figure(first)} s / {figure(second)} s"


@dataclass
class Bench:
    binary: Path
    flags: tuple[str, ...]
    limits: Limits
    scratch: Path
    python: str | None = None  # an interpreter that has the treeasp package
    faults: int = 0

    def ground(self, case: Case) -> Ground:
        return ground(case, self.scratch, self.limits)

    def interpreter(self) -> str:
        if self.python is None:
            if reason := solvers.pip_install("--force-reinstall", "--no-deps", str(HOME.parent)):
                raise BenchError(f"the treeasp package did not install: {reason}")
            self.python = sys.executable
        return self.python

    def run(self, command: list[str], folder: Path, repeat: bool = True) -> Finished:
        done = process.run(command, folder, self.limits if repeat else replace(self.limits, repeats=1))
        if done.stopped or done.code == solvers.OUT_OF_MEMORY:
            raise Unmeasured(done.stopped or "memory")
        if done.code not in (0, 10, 20, 30):
            raise Fault(f"failed: {solvers.last_line(done)}")
        return done

    def ask(self, program: Ground, *words: str, repeat: bool = True) -> Finished:
        command = [str(self.binary), *words, *self.flags, *program.case.flags, str(program.file)]
        return self.run(command, program.case.folder, repeat)

    def count(self, program: Ground, *words: str) -> Finished:
        done = self.ask(program, "count", "--json", *words)
        _check(done, program.case.known)
        return done

    def each(self, cases: Sequence[Case], measure: Callable[[Case], Iterator[Ratio]]) -> Iterator[Ratio]:
        """A case that cannot be measured gets a line that says why."""
        for case in cases:
            try:
                yield from measure(case)
            except (Unmeasured, Fault) as error:
                self.faults += isinstance(error, Fault)
                yield Ratio(case.name, None, str(error))


def _answer(done: Finished) -> Answer:
    try:
        return solvers.json_answer(done.out)
    except (ValueError, KeyError, TypeError) as error:
        raise Fault(f"failed: unreadable output ({error!r})") from error


def _check(done: Finished, expected: Answer | None) -> None:
    answer = _answer(done)
    if expected and answer.agrees(expected) is False:
        raise Fault(f"wrong: {answer}, not {expected}")


def grounding(bench: Bench, cases: Sequence[Case]) -> Iterator[Ratio]:
    def measure(case: Case) -> Iterator[Ratio]:
        program = bench.ground(case)
        if program.seconds:
            yield Ratio(case.name, bench.count(program).seconds / program.seconds, "")

    for tier in dict.fromkeys(case.tier for case in cases):
        ratios = list(bench.each([case for case in cases if case.tier == tier], measure))
        yield from (ratio for ratio in ratios if ratio.value is None)
        if values := {ratio.subject: ratio.value for ratio in ratios if ratio.value is not None}:
            worst = max(values, key=values.__getitem__)
            basis = f"{len(values)} of {len(ratios)} cases; worst {figure(values[worst])}, {worst}"
            # A mean that leaves out the slowest cases says nothing about the target.
            target = 1 if tier == "paper" and len(values) == len(ratios) else None
            yield Ratio(tier, statistics.geometric_mean(values.values()), basis, at_most=target)


def _against_count(bench: Bench, case: Case, target: float, *words: str) -> Iterator[Ratio]:
    program = bench.ground(case)
    count, query = bench.count(program), bench.ask(program, *words)
    if "--json" in words:
        _check(query, _answer(count))
    basis = f"{_times(query.seconds, count.seconds)}; {figure(len(query.out) / process.MEGABYTE)} MB printed"
    yield Ratio(case.name, query.seconds / count.seconds, basis, at_most=target)


def solve(bench: Bench, case: Case) -> Iterator[Ratio]:
    return _against_count(bench, case, 3, "solve", "-n", "1000")


def marginals(bench: Bench, case: Case) -> Iterator[Ratio]:
    return _against_count(bench, case, 4, "marginals", "--json")


def samples(bench: Bench, case: Case) -> Iterator[Ratio]:
    return _against_count(bench, case, 4, "sample", "-n", "1000", "--seed", "1")


def projection(bench: Bench, case: Case) -> Iterator[Ratio]:
    even = bench.scratch / "even.lp"
    even.write_text("#project pick(V) : vertex(V), V \\ 2 = 0.\n")
    flags = (solvers.IGNORE_COSTS, "--project")
    done = bench.count(bench.ground(replace(case, files=(*case.files, even), flags=flags, known=None)))
    yield Ratio(case.name, done.seconds, _times(done.seconds, 1), at_most=1)


def threads(bench: Bench, case: Case) -> Iterator[Ratio]:
    program = bench.ground(case)
    one = bench.count(program, "--algorithm=dp", "--threads=1")
    if one.seconds > 1:
        two = bench.count(program, "--algorithm=dp", "--threads=2")
        _check(two, _answer(one))
        yield Ratio(case.name, one.seconds / two.seconds, _times(one.seconds, two.seconds), at_least=1.6)


def scaling(bench: Bench, cases: Sequence[Case]) -> Iterator[Ratio]:
    """The larger case of a pair has the smaller one's name with one more zero."""
    larger = {case.name[:-1]: case for case in cases if case.name.endswith("0")}

    def measure(case: Case) -> Iterator[Ratio]:
        small, large = (bench.count(bench.ground(size)) for size in (case, larger[case.name]))
        digits = len(json.loads(large.out)["count"])
        # With long counts each addition grows with the program too, so linear growth cannot be asked.
        target = 12 if digits < 100 else None
        name = larger[case.name].name
        basis = f"{_times(large.seconds, small.seconds)}; {digits:,}-digit count"
        yield Ratio(f"{name}, time", large.seconds / small.seconds, basis, at_most=target)
        if small.megabytes:
            basis = f"{large.megabytes:.0f} MB / {small.megabytes:.0f} MB"
            yield Ratio(f"{name}, memory", large.megabytes / small.megabytes, basis, at_most=target)

    return bench.each([case for case in cases if case.name in larger], measure)


def million(bench: Bench, _: Sequence[Case]) -> Iterator[Ratio]:
    columns = 125_002
    file = bench.scratch / "million.aspif"
    file.write_text(strip_cover(columns))
    # With an even number of columns, the smallest covers are the two colours of the chessboard.
    known = Answer.of("2", [3 * columns // 2])

    def measure(case: Case) -> Iterator[Ratio]:
        done = bench.count(bench.ground(case))
        yield Ratio("time", done.seconds / 3, _times(done.seconds, 3), at_most=1)
        yield Ratio("memory", done.megabytes / 500, f"{done.megabytes:.0f} MB / 500 MB", at_most=1)

    return bench.each([Case("million", bench.scratch, (file,), known=known)], measure)


def _beside(bench: Bench, case: Case, peer: solvers.Solver) -> tuple[float, float]:
    """The seconds of treeasp and of the peer."""
    program = bench.ground(case)
    theirs = peer.run(program, bench.limits)
    if theirs is None or theirs.answer is None:
        raise Unmeasured(f"{peer.name}: {theirs.status if theirs else 'not offered'}")
    ours = bench.count(program)
    _check(ours, theirs.answer)
    return ours.seconds, theirs.seconds


def dense(bench: Bench, case: Case) -> Iterator[Ratio]:
    # The clingo that treeasp's own search finds, so that the ratio is the portfolio's overhead alone.
    native = shutil.which("clingo")
    ours, theirs = _beside(bench, case, solvers.clingo([native] if native else PYTHON_CLINGO))
    basis = f"{figure(ours)} s / (1.3 x {figure(theirs)} s + 0.2 s)"
    yield Ratio(case.name, ours / (1.3 * theirs + 0.2), basis, at_most=1)


def graphillion(bench: Bench, case: Case) -> Iterator[Ratio]:
    if not solvers.install("graphillion"):
        raise Unmeasured("graphillion is not installed")
    ours, theirs = _beside(bench, case, solvers.PEERS["graphillion"])
    yield Ratio(case.name, ours / theirs, _times(ours, theirs), at_most=1)


def infer(bench: Bench, case: Case) -> Iterator[Ratio]:
    program, row = bench.ground(case), Row(case.fingerprint(), case.known, None)
    peers = [solvers.PEERS[name] for name in ("problog", "aspmc") if solvers.install(name)]
    for solver in (solvers.treeasp(bench.binary, bench.flags), *peers):
        if run := solver.run(program, bench.limits):
            row.runs[solver.name] = run
    basis = "; ".join(f"{solver} {cell(row, solver)}" for solver in row.runs)
    if row.verdict("treeasp") in ("wrong", "failed"):
        raise Fault(basis)
    found = lead(row)
    if found is None:
        raise Unmeasured(basis)
    # Below a second, the peers' time is mostly Python's start.
    is_slow = found[0] * row.runs["treeasp"].seconds > 1
    basis += "; the ratio is a lower bound" * found[1]
    yield Ratio(case.name, found[0], basis, at_least=10 if is_slow else None)


def memory(bench: Bench, case: Case) -> Iterator[Ratio]:
    program = bench.ground(case)
    usual = bench.count(program)
    limit = max(1, int(usual.megabytes / 4))
    try:
        tight = bench.count(program, f"--memory-limit={limit}M")
    except Unmeasured as error:
        yield Ratio(case.name, None, f"{error} under {limit} MB", at_most=1)
        return
    _check(tight, _answer(usual))
    basis = f"{tight.megabytes:.0f} MB / {limit} MB; {_times(tight.seconds, usual.seconds)} without the limit"
    yield Ratio(case.name, tight.megabytes / limit, basis, at_most=1)


def _pairs(done: Finished) -> int:
    found = re.search(r"\bpairs\W+(\d+)", done.out + done.err, re.IGNORECASE)
    if not found:
        raise Fault("failed: the statistics do not give the pairs")
    return int(found[1])


def _shares(bench: Bench, program: Ground, total: int, whole: Finished) -> list[Finished]:
    """The runs of all slices, whose sum is checked."""
    runs, files = [], []
    for index in range(1, total + 1):
        runs.append(
            bench.ask(program, "count", f"--slice={index}/{total}", "--json", "--stats", repeat=False)
        )
        files.append(bench.scratch / f"share-{index}.json")
        files[-1].write_text(runs[-1].out)
    merge = [str(bench.binary), "merge", "--json", *map(str, files)]
    _check(bench.run(merge, bench.scratch, repeat=False), _answer(whole))
    return runs


def slices(bench: Bench, case: Case) -> Iterator[Ratio]:
    program = bench.ground(case)
    whole = bench.count(program, "--stats", "--algorithm=dp")
    for total in (2, 16, 256):
        shares = _shares(bench, program, total, whole)
        seconds, pairs = sum(share.seconds for share in shares), sum(map(_pairs, shares))
        name = f"{case.name}, {total} slices"
        yield Ratio(f"{name}, process time", seconds / whole.seconds, _times(seconds, whole.seconds))
        if _pairs(whole):
            yield Ratio(f"{name}, table work", pairs / _pairs(whole), f"{pairs:,} / {_pairs(whole):,} pairs")


def slowest_slice(bench: Bench, case: Case) -> Iterator[Ratio]:
    program = bench.ground(case)
    whole = bench.count(program)
    slowest = max(share.seconds for share in _shares(bench, program, 16, whole))
    # In a shorter run, each slice's own start outweighs its share of the work.
    target = 0.25 if whole.seconds > 5 else None
    yield Ratio(case.name, slowest / whole.seconds, _times(slowest, whole.seconds), at_most=target)


def compiled(bench: Bench, case: Case) -> Iterator[Ratio]:
    if case.constants or case.flags:
        raise Unmeasured("the case has constants or flags")
    command = [bench.interpreter(), solvers.DRIVERS[1], "compiled", *map(str, case.files)]
    done = bench.run(command, case.folder, repeat=False)
    _check(done, case.known)
    times = json.loads(done.out)
    yield Ratio(
        case.name, times["fresh"] / times["query"], _times(times["fresh"], times["query"]), at_least=3
    )


def batches(bench: Bench, _: Sequence[Case]) -> Iterator[Ratio]:
    def microseconds(python: str, solver: str) -> float:
        done = bench.run([python, str(HOME.resolve() / "digits.py"), solver], bench.scratch, repeat=False)
        result = json.loads(done.out)
        if not result["error"] <= float(TOLERANCE):
            raise Fault(f"wrong: {solver} is off by {result['error']:.1e}")
        return float(result["seconds"] * 1e6)

    def measure(case: Case) -> Iterator[Ratio]:
        release = solvers.install("pysdd")
        if not release:
            raise Unmeasured("PySDD is not installed")
        ours, theirs = microseconds(bench.interpreter(), "treeasp"), microseconds(sys.executable, "pysdd")
        basis = f"PySDD {release} {figure(theirs)} µs / treeasp {figure(ours)} µs, for each row"
        yield Ratio(case.name, theirs / ours, basis, at_least=1)

    return bench.each([Case("Two 2-digit numbers", bench.scratch, ())], measure)


def network(bench: Bench, case: Case) -> Iterator[Ratio]:
    """Each reads a file in its own format, unpacked, and gives the marginals of all variables."""
    release = solvers.install("pyagrum")
    if not release:
        raise Unmeasured("pyAgrum is not installed")
    tables, bif, evidence = Network.read(case.files[0]), bench.scratch / "a.bif", bench.scratch / "a.json"
    bif.write_text(tables.bif())
    evidence.write_text(json.dumps(tables.observed()))
    ours = bench.ask(bench.ground(case), "infer", "--json")
    command = [sys.executable, "-m", "bench.networks", str(bif), str(evidence)]
    theirs = process.run(command, HOME.resolve().parent, bench.limits)
    basis = f"treeasp {figure(ours.seconds)} s, {ours.megabytes:.0f} MB"
    if theirs.stopped or theirs.code:
        reason = theirs.stopped or solvers.last_line(theirs)
        basis = f"pyAgrum {release} unfinished ({reason}) after {figure(theirs.seconds)} s / {basis}"
        yield Ratio(case.name, None, basis)
        return
    expected = tables.by_atom(json.loads(theirs.out))
    for atom, probability in json.loads(ours.out)["probabilities"].items():
        # pyAgrum reads BIF in single precision.
        if abs(probability - expected.get(atom, 0)) > 1e-5:
            raise Fault(f"wrong: {probability} for {atom}, not {expected.get(atom, 0)}")
    basis = f"pyAgrum {release} {figure(theirs.seconds)} s, {theirs.megabytes:.0f} MB / {basis}"
    yield Ratio(case.name, theirs.seconds / ours.seconds, basis, at_least=1)


Measure = Callable[[Bench, Sequence[Case]], Iterator[Ratio]]


@dataclass(frozen=True)
class Target:
    title: str
    cases: str  # a regular expression for the cases that it takes by default
    measure: Measure


def _by_case(measure: Callable[[Bench, Case], Iterator[Ratio]]) -> Measure:
    return lambda bench, cases: bench.each(cases, lambda case: measure(bench, case))


QUERIED = r"^(paper|recursive)\.(?!.*\bsat\b)"
BY_GRAPHILLION = r"^(recursive\.(connected|tour)\.grid|habits\.(grid-paths|maze))"
TARGETS = {
    "grounding": Target("Counting / grounding, geometric mean", r"^(?!dense\.|habits\.)", grounding),
    "solve": Target("1,000 answer sets / a count", r"^paper\.cover-subset\.", _by_case(solve)),
    "marginals": Target("All marginals / a count", QUERIED, _by_case(marginals)),
    "samples": Target("1,000 samples, printing included / a count", QUERIED, _by_case(samples)),
    "projection": Target(
        "Covers projected onto even vertices / 1 s", r"^paper\.cover\.", _by_case(projection)
    ),
    "threads": Target("One thread / two, where one takes over 1 s", r"^(?!dense\.)", _by_case(threads)),
    "scaling": Target("Ten times the size / the size", r"^long\.", scaling),
    "million": Target("A million rules of width 3 / the allowance", "", million),
    "dense": Target("treeasp / the allowance over clingo", r"^dense\.", _by_case(dense)),
    "graphillion": Target("treeasp / Graphillion", BY_GRAPHILLION, _by_case(graphillion)),
    "infer": Target("The better of ProbLog and aspmc / treeasp infer", r"^infer\.", _by_case(infer)),
    "batches": Target("PySDD / treeasp, for a value with its gradient", "", batches),
    "memory": Target(
        "Peak / a --memory-limit of a quarter of the usual peak",
        r"^wide\.independent\..*bus",
        _by_case(memory),
    ),
    "slices": Target(
        "All slices / one run", r"^(wide\.independent\.bus|recursive\.connected\.grid-9x9)", _by_case(slices)
    ),
    "slowest-slice": Target(
        "The slowest of 16 slices / one run", r"^habits\.acyclic-digraphs\.7", _by_case(slowest_slice)
    ),
    "compiled": Target(
        "A fresh count / a query on a compiled program", r"^paper\.cover-subset\.", _by_case(compiled)
    ),
}
