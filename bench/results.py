"""The results of side-by-side runs: saved, merged, and judged for agreement."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .cases import Answer, BenchError
from .solvers import Run

VERSION = 1
# Its counts are wrong at times, so they can confirm another solver's but never overrule them.
UNRELIABLE = "aspmc"


@dataclass
class Row:
    """One case, and each solver's run of it."""

    fingerprint: str
    known: Answer | None
    grounding: float | None
    runs: dict[str, Run] = field(default_factory=dict)

    def reference(self) -> Answer | None:
        """The known answer, or else the one on which the reliable peers agree."""
        answers = {run.answer for name, run in self.runs.items() if name not in ("treeasp", UNRELIABLE)}
        answers.discard(None)
        return self.known or (answers.pop() if len(answers) == 1 else None)

    def verdict(self, solver: str) -> str:
        """The run's status or, if it has an answer, "right", "wrong" or "unchecked"."""
        run = self.runs[solver]
        if run.answer is None:
            return run.status
        if reference := self.reference():
            return "right" if run.answer == reference else "wrong"
        others = (other.answer for name, other in self.runs.items() if name != solver)
        return "right" if run.answer in others else "unchecked"

    def solved(self) -> dict[str, Run]:
        return {name: run for name, run in self.runs.items() if self.verdict(name) in ("right", "unchecked")}


@dataclass
class Results:
    setup: dict[str, str] = field(default_factory=dict)  # machine, grounder, solvers' versions and limits
    rows: dict[str, Row] = field(default_factory=dict)

    def add(self, name: str, row: Row) -> None:
        """Other solvers' runs of the case stay, unless its input has changed."""
        old = self.rows.get(name)
        if old and old.fingerprint == row.fingerprint:
            row.runs = old.runs | row.runs
        self.rows[name] = row

    def faults(self) -> list[str]:
        """The cases on which treeasp gave a wrong answer or broke down."""
        return [
            name
            for name, row in self.rows.items()
            if "treeasp" in row.runs and row.verdict("treeasp") in ("wrong", "failed")
        ]

    def save(self, path: Path) -> None:
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps({"version": VERSION, **asdict(self)}, indent=1) + "\n")
        draft.replace(path)

    @staticmethod
    def load(path: Path) -> "Results":
        try:
            saved = json.loads(path.read_text())
            if saved["version"] != VERSION:
                raise BenchError(f"{path}: format version {saved['version']}, expected {VERSION}")
            results = Results(saved["setup"])
            for name, row in saved["rows"].items():
                runs = {s: Run(**run | {"answer": _answer(run["answer"])}) for s, run in row["runs"].items()}
                results.rows[name] = Row(row["fingerprint"], _answer(row["known"]), row["grounding"], runs)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise BenchError(f"{path}: not a file of results ({error!r})") from error
        return results


def _answer(saved: dict[str, str] | None) -> Answer | None:
    return Answer(**saved) if saved else None
