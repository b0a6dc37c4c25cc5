"""Results as Markdown and as a cactus plot."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .cases import tier
from .results import Results, Row
from .solvers import PEERS

SOLVERS = ("treeasp", *PEERS)


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(escape(cell) for cell in cells) + " |\n"

    return line(head) + "|" + "---|" * len(head) + "\n" + "".join(map(line, rows))


def escape(text: str) -> str:
    return re.sub(r"([\\|`*\[\]]|<(?=\S))", r"\\\1", text)


def figure(value: float) -> str:
    """Three digits, with no exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.1 else f"{value:.3f}"


def cell(row: Row, solver: str) -> str:
    if solver not in row.runs:
        return "-"
    run, verdict = row.runs[solver], row.verdict(solver)
    if verdict in ("right", "unchecked"):
        return f"{figure(run.seconds)} ({run.megabytes:.0f})" + ("?" if verdict == "unchecked" else "")
    return f">{run.seconds:g}" if verdict == "timeout" else verdict


def lead(row: Row) -> tuple[float, bool] | None:
    """The best peer's time over treeasp's, and whether that is only a lower bound."""
    solved = row.solved()
    ours = solved.pop("treeasp", None)
    times = [run.seconds for run in solved.values() or row.runs.values() if solved or run.status == "timeout"]
    return (min(times) / ours.seconds, not solved) if ours and times else None


def _lead_cell(row: Row) -> str:
    found = lead(row)
    return "-" if found is None else (">" if found[1] else "") + figure(found[0])


def solvers_of(results: Results) -> list[str]:
    return [solver for solver in SOLVERS if any(solver in row.runs for row in results.rows.values())]


def markdown(results: Results) -> str:
    solvers = solvers_of(results)
    setup = "".join(f"- {key}: {escape(value)}\n" for key, value in results.setup.items())

    def line(name: str, row: Row) -> list[str]:
        grounding = figure(row.grounding) if row.grounding else "-"
        return [name, grounding, *(cell(row, solver) for solver in solvers), _lead_cell(row)]

    head = ["Case", "Grounding", *solvers, "Best peer / treeasp"]
    cases = table(head, (line(name, row) for name, row in results.rows.items()))
    parts = [setup, _summary(results, solvers), "Seconds, and peak megabytes in brackets:\n", cases]
    return "\n".join([*parts, *filter(None, [_notes(results)])])


def _summary(results: Results, solvers: list[str]) -> str:
    groups: dict[str, list[Row]] = {}
    for name, row in results.rows.items():
        groups.setdefault(tier(name), []).append(row)
    groups["all"] = list(results.rows.values())

    def share(rows: list[Row], solver: str) -> str:
        tried = sum(solver in row.runs for row in rows)
        return f"{sum(solver in row.solved() for row in rows)} of {tried}" if tried else "-"

    def by_any_peer(rows: list[Row]) -> str:
        return f"{sum(bool(row.solved().keys() - {'treeasp'}) for row in rows)} of {len(rows)}"

    return table(
        ["Cases solved", *solvers, "Any peer"],
        ([name, *(share(rows, s) for s in solvers), by_any_peer(rows)] for name, rows in groups.items()),
    )


def _notes(results: Results) -> str:
    notes = []
    for name, row in results.rows.items():
        solved = row.solved()
        best = min(solved, key=lambda solver: solved[solver].seconds, default="treeasp")
        if "treeasp" in row.runs and best != "treeasp":
            notes.append(f"{name}: {best} wins.")
        for solver, run in row.runs.items():
            verdict, reference = row.verdict(solver), row.reference()
            if verdict == "wrong" and run.answer and reference:
                notes.append(f"{name}: {solver} gives {run.answer}, not {reference}.")
            elif verdict == "failed":
                notes.append(f"{name}: {solver} failed: {run.message}")
        if not row.reference() and len({run.answer for run in solved.values()}) > 1:
            answers = ", ".join(f"{solver} gives {run.answer}" for solver, run in solved.items())
            notes.append(f"{name}: the answer is in dispute: {answers}.")
    return "".join(f"- {escape(note)}\n" for note in notes)


def cactus(results: Results, path: Path) -> None:
    """For each solver, how many cases it solves within a given time each."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    plot = Figure(figsize=(7, 4), layout="constrained")
    axes = plot.subplots()
    rows = results.rows.values()
    for solver in solvers_of(results):
        times = sorted(row.solved()[solver].seconds for row in rows if solver in row.solved())
        index = SOLVERS.index(solver)
        label = f"{solver} ({len(times)} of {sum(solver in row.runs for row in rows)} tried)"
        axes.plot(range(1, len(times) + 1), times, f"C{index}{'os^Dv'[index]}-", markersize=4, label=label)
    axes.set(xlabel="Cases solved", ylabel="Seconds for each case", xlim=(0, len(rows) + 1))
    if any(row.solved() for row in rows):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.legend(loc="upper center")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    # Fixed ids and no date, so that equal results give an equal file.
    with rc_context({"svg.hashsalt": "cactus", "svg.fonttype": "none"}):
        plot.savefig(path, format="svg", metadata={"Date": None})
