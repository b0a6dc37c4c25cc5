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
from .cases import HOME, Answer
from .drivers import GRAPH_PROBLEMS
from .grounding import PYTHON_CLINGO, Ground, run_grounder
from .process import Finished, Limits

IGNORE_COSTS = "--opt-mode=ignore"
DRIVERS = [sys.executable, str(HOME / "drivers.py")]
OUT_OF_MEMORY = 33


@dataclass(frozen=True)
class Run:
    status: str  # "done", "timeout", "memory", "refused" or "failed"
    seconds: float
    megabytes: float
    answer: Answer | None = None
    message: str = ""


@dataclass(frozen=True)
class Solver:
    name: str
    command: Callable[[Ground, Limits], list[str] | None]  # None where it does not offer the task
    answer: Callable[[str], Answer]

    def run(self, ground: Ground, limits: Limits) -> Run | None:
        command = self.command(ground, limits)
        if command is None:
            return None
        return self.interpret(process.run(command, ground.case.folder, limits))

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


def last_line(done: Finished) -> str:
    return done.err.strip().rpartition("\n")[2][:200] or f"exit status {done.code}, no readable answer"


def json_answer(out: str) -> Answer:
    result = json.loads(out)
    return Answer.of(result["count"], result["optimum"])


def treeasp(binary: Path, flags: tuple[str, ...] = ()) -> Solver:
    def command(ground: Ground, _: Limits) -> list[str]:
        return [str(binary), "count", "--json", *flags, *ground.case.flags, str(ground.file)]

    return Solver("treeasp", command, json_answer)


def clingo(program: list[str]) -> Solver:
    def command(ground: Ground, _: Limits) -> list[str] | None:
        flags = ground.case.flags
        if ground.file.suffix == ".cnf" or not set(flags) <= {IGNORE_COSTS, "--project"}:
            return None
        costs = [] if IGNORE_COSTS in flags else ["--opt-mode=optN", "--opt-strategy=usc"]
        return [*program, "--mode=clasp", "-n0", "-q", "--outf=2", *costs, *flags, str(ground.file)]

    return Solver("clingo", command, clingo_answer)


def clingo_answer(out: str) -> Answer:
    models = json.loads(out)["Models"]
    if models["More"] != "no":
        raise ValueError("the enumeration is not complete")
    return Answer.of(str(models.get("Optimal", models["Number"])), models.get("Costs"))


def _aspmc_command(ground: Ground, _: Limits) -> list[str] | None:
    """aspmc counts normal programs, without costs, and grounds them itself."""
    case = ground.case
    if not case.needs_grounding or not set(case.flags) <= {IGNORE_COSTS}:
        return None
    aspif = ground.file.read_text()
    disjunctive = re.search(r"^1 0 (?![01] )", aspif, re.MULTILINE)
    if disjunctive or ("\n2 " in aspif and IGNORE_COSTS not in case.flags):
        return None
    constants = ground.scratch / "constants.lp"
    constants.write_text("".join(f"#const {constant}. [override]\n" for constant in case.constants))
    return [str(Path(sys.executable).with_name("aspmc")), "-c", *map(str, [*case.files, constants])]


def _aspmc_answer(out: str) -> Answer:
    found = re.search(r"overall weight of the program is (\d+)$", out, re.MULTILINE)
    if not found:
        raise ValueError("no count")
    return Answer.of(found[1])


def _ganak_command(ground: Ground, _: Limits) -> list[str] | None:
    if ground.file.suffix != ".cnf" or ground.case.flags or b"c p " in ground.file.read_bytes():
        return None
    return [*DRIVERS, "ganak", str(ground.file)]


def _graphillion_command(ground: Ground, limits: Limits) -> list[str] | None:
    """Graphillion reads no programs: it gets the graph, and the problem that the encoding is named for."""
    case = ground.case
    problem = case.files[0].stem
    if problem not in GRAPH_PROBLEMS or len(case.files) < 2 or not set(case.flags) <= {IGNORE_COSTS}:
        return None
    facts = ground.scratch / "graph.lp"
    facts.write_text(run_grounder(replace(case, files=case.files[1:]), ["--text"], limits).out)
    return [*DRIVERS, problem, str(facts), *case.flags]


def _driver_answer(out: str) -> Answer:
    return json_answer(out.strip().rpartition("\n")[2])


PEERS = {
    "clingo": clingo(PYTHON_CLINGO),
    "aspmc": Solver("aspmc", _aspmc_command, _aspmc_answer),
    "ganak": Solver("ganak", _ganak_command, _driver_answer),
    "graphillion": Solver("graphillion", _graphillion_command, _driver_answer),
}


def pip_install(*arguments: str) -> str | None:
    """Install into the benchmark's environment; the reason, if that fails."""
    if sys.prefix == sys.base_prefix:
        return "not in a virtual environment (start the benchmark with bench/run)"
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stderr.strip().rpartition("\n")[2] or "pip failed" if done.returncode else None


def install(peer: str) -> str | None:
    """The peer's version, installed if need be. One that will not install is reported and gives None."""
    package = "pyganak" if peer == "ganak" else peer
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        print(f"installing {package}", file=sys.stderr)
    if reason := pip_install(package):
        print(f"{peer} is left out, as it did not install: {reason}", file=sys.stderr)
        return None
    importlib.invalidate_caches()
    return importlib.metadata.version(package)
