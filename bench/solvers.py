"""How each solver is installed, called and understood."""

import importlib.metadata
import json
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from . import process
from .cases import HOME, UNKNOWN, Answer
from .drivers import GRAPH_PROBLEMS
from .grounding import PYTHON_CLINGO, Ground, run_grounder
from .process import Finished, Limits

IGNORE_COSTS = "--opt-mode=ignore"
DRIVERS = [sys.executable, str(HOME / "drivers.py")]
OUT_OF_MEMORY = 33
# Answer sets in a second: far more than clingo lists of a program that is one choice rule.
MOST_LISTED = 10**8
# treeasp's own algorithms, as solvers to compare its default with.
ALGORITHMS = ("dp", "branch", "search")
# Programs that spell out a problem of Graphillion's on an n x n grid.
GRID_PROBLEMS = {"grid-paths": "route", "maze": "spanning-tree"}
PACKAGES = {
    # Releases 4.3.0 to 4.4.2 leave out variables that preprocessing frees: (a or b) and a counts 1.
    "approxmc": ("pyapproxmc==4.1.24",),
    "ganak": ("pyganak",),
    "tididi": ("tididi-cnf",),
    "problog": ("problog", "pysdd"),
}


@dataclass(frozen=True)
class Run:
    status: str  # "done", "timeout", "too many", "memory", "refused" or "failed"
    seconds: float
    megabytes: float
    answer: Answer | None = None
    message: str = ""
    release: str = ""  # of the solver; tells whether a saved run can stand for a new one

    @property
    def is_late(self) -> bool:
        """Whether it needs more than `seconds`."""
        return self.status in ("timeout", "too many")


@dataclass(frozen=True)
class Solver:
    name: str
    command: Callable[[Ground, Limits], list[str] | None]  # None where it does not offer the task
    answer: Callable[[str], Answer]
    release: str = ""
    lists: bool = False  # whether it counts by listing every answer set

    def run(self, ground: Ground, limits: Limits) -> Run | None:
        command = self.command(ground, limits)
        if command is None:
            return None
        if self.lists and _is_beyond_listing(ground.case.known, limits):
            return Run("too many", limits.seconds, 0, release=self.release)
        return replace(self.interpret(process.run(command, ground.case.folder, limits)), release=self.release)

    def interpret(self, done: Finished) -> Run:
        run = Run("failed", done.seconds, done.megabytes, message=last_line(done))
        if done.stopped or done.code == OUT_OF_MEMORY:
            return Run(done.stopped or "memory", done.seconds, done.megabytes)
        if "UnsupportedException" in done.err:
            return replace(run, status="refused")
        # 10, 20 and 30 are clingo's ways to succeed.
        if done.code not in (0, 10, 20, 30):
            return run
        try:
            return Run("done", done.seconds, done.megabytes, self.answer(done.out or done.err))
        except (ValueError, KeyError, TypeError):
            return run


def _is_beyond_listing(known: Answer | None, limits: Limits) -> bool:
    count = known.count if known else UNKNOWN
    return count.startswith("sha256:") or (count.isdigit() and int(count) > MOST_LISTED * limits.seconds)


def last_line(done: Finished) -> str:
    return done.err.strip().rpartition("\n")[2][:200] or f"exit status {done.code}, no readable answer"


def json_answer(out: str) -> Answer:
    result = json.loads(out)
    return Answer.of(result["count"], result["optimum"], result.get("weight"))


def _treeasp_answer(out: str) -> Answer:
    probabilities = json.loads(out).get("probabilities")
    if probabilities is None:
        return json_answer(out)
    (probability,) = probabilities.values()
    return Answer.of(UNKNOWN, None, probability)


def treeasp(binary: Path, flags: tuple[str, ...] = (), name: str = "treeasp") -> Solver:
    """With its default algorithm, or with the one of `ALGORITHMS` that `name` is."""

    def command(ground: Ground, _: Limits) -> list[str]:
        query = "infer" if ground.case.is_probabilistic else "count"
        algorithm = [f"--algorithm={name}"] if name in ALGORITHMS else []
        return [str(binary), query, "--json", *algorithm, *flags, *ground.case.flags, str(ground.file)]

    return Solver(name, command, _treeasp_answer)


def clingo(program: list[str]) -> Solver:
    def command(ground: Ground, _: Limits) -> list[str] | None:
        flags = ground.case.flags
        if ground.file.suffix in (".cnf", ".pl") or not set(flags) <= {IGNORE_COSTS, "--project"}:
            return None
        costs = [] if IGNORE_COSTS in flags else ["--opt-mode=optN", "--opt-strategy=usc"]
        return [*program, "--mode=clasp", "-n0", "-q", "--outf=2", *costs, *flags, str(ground.file)]

    return Solver("clingo", command, clingo_answer, lists=True)


def clingo_answer(out: str) -> Answer:
    models = json.loads(out)["Models"]
    if models["More"] != "no":
        raise ValueError("the enumeration is not complete")
    return Answer.of(str(models.get("Optimal", models["Number"])), models.get("Costs"))


def _aspmc_command(ground: Ground, _: Limits) -> list[str] | None:
    """aspmc counts normal programs, without costs, and grounds them itself."""
    case = ground.case
    aspmc = str(Path(sys.executable).with_name("aspmc"))
    if case.is_probabilistic and not case.flags:
        return [aspmc, "-m", "problog", "-c", str(ground.file)]
    if not case.needs_grounding or not set(case.flags) <= {IGNORE_COSTS}:
        return None
    aspif = ground.file.read_text()
    disjunctive = re.search(r"^1 0 (?![01] )", aspif, re.MULTILINE)
    if disjunctive or ("\n2 " in aspif and IGNORE_COSTS not in case.flags):
        return None
    constants = ground.scratch / "constants.lp"
    constants.write_text("".join(f"#const {constant}. [override]\n" for constant in case.constants))
    return [aspmc, "-c", *map(str, [*case.files, constants])]


def _aspmc_answer(out: str) -> Answer:
    found = re.search(r"overall weight of the program is (\d+)$", out, re.MULTILINE)
    if found:
        return Answer.of(found[1])
    (probability,) = re.findall(r"^\[RESULT\] aspmc: .*: +(\S+)$", out, re.MULTILINE)
    return Answer.of(UNKNOWN, None, probability)


def _graphillion_command(ground: Ground, limits: Limits) -> list[str] | None:
    """Graphillion reads no programs: it gets the graph, and the problem that the encoding is named for."""
    case = ground.case
    problem, graph = case.files[0].stem, replace(case, files=case.files[1:])
    if problem in GRID_PROBLEMS and not graph.files:
        constants = (*case.constants, "h=n", "w=n")
        problem = GRID_PROBLEMS[problem]
        graph = replace(case, files=(HOME.resolve() / "encodings" / "grid.lp",), constants=constants)
    if problem not in GRAPH_PROBLEMS or not graph.files or not set(case.flags) <= {IGNORE_COSTS}:
        return None
    facts = ground.scratch / "graph.lp"
    facts.write_text(run_grounder(graph, ["--text"], limits).out)
    return [*DRIVERS, problem, str(facts), *case.flags]


def _driver_answer(out: str) -> Answer:
    return json_answer(out.strip().rpartition("\n")[2])


def _driven(name: str, suffix: str) -> Solver:
    def command(ground: Ground, _: Limits) -> list[str] | None:
        is_offered = ground.file.suffix == suffix and not ground.case.flags
        return [*DRIVERS, name, str(ground.file)] if is_offered else None

    return Solver(name, command, _driver_answer)


PEERS = {
    "clingo": clingo(PYTHON_CLINGO),
    "aspmc": Solver("aspmc", _aspmc_command, _aspmc_answer),
    "ganak": _driven("ganak", ".cnf"),
    "tididi": _driven("tididi", ".cnf"),
    "graphillion": Solver("graphillion", _graphillion_command, _driver_answer),
    "problog": _driven("problog", ".pl"),
}


def pip_install(*arguments: str) -> str | None:
    """Install into the benchmark's environment; the reason, if that fails."""
    if sys.prefix == sys.base_prefix:
        return "not in a virtual environment (start the benchmark with bench/run)"
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stderr.strip().rpartition("\n")[2] or "pip failed" if done.returncode else None


def _release(packages: tuple[str, ...]) -> str:
    first, *helpers = (package.partition("==")[0] for package in packages)
    version = importlib.metadata.version
    return version(first) + "".join(f" with {helper} {version(helper)}" for helper in helpers)


def _is_installed(requirement: str) -> bool:
    name, _, wanted = requirement.partition("==")
    try:
        return wanted in ("", importlib.metadata.version(name))
    except importlib.metadata.PackageNotFoundError:
        return False


def install(peer: str) -> str | None:
    """The peer's version, installed if need be. One that will not install is reported and gives None."""
    packages = PACKAGES.get(peer, (peer,))
    if all(map(_is_installed, packages)):
        return _release(packages)
    print(f"installing {' and '.join(packages)}", file=sys.stderr)
    if reason := pip_install(*packages):
        print(f"{peer} is left out, as it did not install: {reason}", file=sys.stderr)
        return None
    importlib.invalidate_caches()
    return _release(packages)
