"""Results as Markdown, as a data file and as a cactus plot."""

import csv
import html
import re
import statistics
from collections.abc import Collection, Iterable, Sequence
from itertools import starmap
from pathlib import Path

from .cases import tier
from .results import Results, Row
from .solvers import ALGORITHMS, PEERS

SOLVERS = ("treeasp", *PEERS, *ALGORITHMS)
# The tiers that are summed up apart from the other generated cases.
OWN_GROUPS = ("habits", "infer")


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


def lead(row: Row, rivals: Collection[str] = PEERS) -> tuple[float, bool] | None:
    """The best rival's time over treeasp's, and whether that is only a lower bound."""
    ours = row.solved().get("treeasp")
    solved = [run.seconds for name, run in row.solved().items() if name in rivals]
    stopped = [run.seconds for name, run in row.runs.items() if name in rivals and run.is_late]
    return (min(solved or stopped) / ours.seconds, not solved) if ours and (solved or stopped) else None


def _lead_cell(row: Row) -> str:
    found = lead(row)
    return "-" if found is None else (">" if found[1] else "") + figure(found[0])


def solvers_of(rows: Collection[Row]) -> list[str]:
    return [solver for solver in SOLVERS if any(solver in row.runs for row in rows)]


def markdown(results: Results, with_cases: bool = True) -> str:
    """Without the cases' rows, which `data` has too, only their notes are left."""
    solvers = solvers_of(results.rows.values())
    groups = _groups(results)
    totals = {name: list(rows.values()) for name, rows in (groups | {"all": results.rows}).items()}
    ordered = {name: row for rows in groups.values() for name, row in rows.items()}
    parts = [
        "".join(f"- {key}: {escape(value)}\n" for key, value in results.setup.items()),
        _summary(totals, solvers),
        _side_by_side(totals, solvers),
        _losses(ordered, PEERS, "**Losses:** the cases where a peer is faster"),
        _losses(
            ordered, ALGORITHMS, "The cases where one algorithm alone is 20% and 10 ms faster", 1.2, 0.01
        ),
        *(_cases(name, rows) if with_cases else _notes(rows) for name, rows in groups.items()),
    ]
    return "\n".join(filter(None, parts))


def data(results: Results, path: Path) -> None:
    """Writes a row for each run, with tabs between the cells."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(["set", "case", "solver", "verdict", "seconds", "megabytes", "grounding_seconds"])
        for group, rows in _groups(results).items():
            for name, row in rows.items():
                grounding = f"{row.grounding:.3f}" if row.grounding else ""
                for solver in solvers_of([row]):
                    figures = f"{row.runs[solver].seconds:.3f}", f"{row.runs[solver].megabytes:.0f}"
                    writer.writerow([group, name, solver, row.verdict(solver), *figures, grounding])


def _groups(results: Results) -> dict[str, dict[str, Row]]:
    """Further cases by their folder, which come first, and the generated ones by their kind."""

    def group(name: str) -> tuple[int, str]:
        if collection := results.rows[name].collection:
            return 0, collection
        return (1, tier(name)) if tier(name) in OWN_GROUPS else (2, "generated")

    def order(name: str) -> tuple[tuple[int, str], str]:
        return group(name), re.sub(r"\d+", lambda number: number[0].zfill(12), name)

    groups: dict[str, dict[str, Row]] = {}
    for name in sorted(results.rows, key=order):
        groups.setdefault(group(name)[1], {})[name] = results.rows[name]
    return groups


def _cases(group: str, rows: dict[str, Row]) -> str:
    solvers = solvers_of(rows.values())

    def line(name: str, row: Row) -> list[str]:
        grounding = figure(row.grounding) if row.grounding else "-"
        return [name, grounding, *(cell(row, solver) for solver in solvers), _lead_cell(row)]

    cases = table(["Case", "Grounding", *solvers, "Best peer / treeasp"], starmap(line, rows.items()))
    title = f"<summary>Each case of {html.escape(group)}: seconds (peak megabytes)</summary>\n"
    return "\n".join(filter(None, [f"<details>{title}", cases, _notes(rows), "</details>\n"]))


def _best(row: Row, rivals: Collection[str]) -> str | None:
    solved = {name: run.seconds for name, run in row.solved().items() if name in rivals}
    return min(solved, key=solved.__getitem__, default=None)


def _summary(groups: dict[str, list[Row]], solvers: list[str]) -> str:
    def share(rows: list[Row], names: Collection[str]) -> str:
        tried = sum(any(name in row.runs for name in names) for row in rows)
        return f"{sum(bool(_best(row, names)) for row in rows)} of {tried}" if tried else "-"

    return table(
        ["Cases solved", *solvers, "Any peer"],
        ([name, *(share(rows, [s]) for s in solvers), share(rows, PEERS)] for name, rows in groups.items()),
    )


def _side_by_side(groups: dict[str, list[Row]], solvers: list[str]) -> str:
    """The mean is over the cases that both sides solve, so the other cases are counted beside it."""
    sides: list[tuple[str, str, Collection[str]]] = [
        (group, name, rivals)
        for name, rivals in (("best peer", PEERS), ("best algorithm", ALGORITHMS))
        for group in groups
    ]
    sides += [("all", solver, [solver]) for solver in solvers if solver != "treeasp"]
    lines = []
    for group, side, names in sides:
        tried = [row for row in groups[group] if "treeasp" in row.runs and row.runs.keys() & set(names)]
        pairs = [(row.solved().get("treeasp"), row.solved().get(_best(row, names) or "")) for row in tried]
        ratios = [theirs.seconds / ours.seconds for ours, theirs in pairs if ours and theirs]
        alone = [sum(bool(pair[index]) for pair in pairs) - len(ratios) for index in (0, 1)]
        faster = sum(ratio >= 1 for ratio in ratios)
        mean = figure(statistics.geometric_mean(ratios)) if ratios else "-"
        if tried:
            lines.append([group, side, *map(str, [alone[0], faster, len(ratios) - faster, alone[1]]), mean])
    head = [
        "Cases",
        "Other",
        "Only treeasp",
        "treeasp faster",
        "Other faster",
        "Only other",
        "Other / treeasp",
    ]
    title = "Who solves what, and the geometric mean of the ratio of their times where both do:\n\n"
    return title + table(head, lines) if lines else ""


def _losses(
    rows: dict[str, Row], rivals: Collection[str], title: str, factor: float = 1, slack: float = 0
) -> str:
    lines = []
    for name, row in rows.items():
        best, ours = _best(row, rivals), row.solved().get("treeasp")
        if best is None or "treeasp" not in row.runs:
            continue
        theirs = row.runs[best].seconds
        if ours is None or ours.seconds > max(factor * theirs, theirs + slack):
            mine = figure(ours.seconds) if ours else cell(row, "treeasp")
            lines.append([name, mine, best, figure(theirs)])
    return f"{title}:\n\n" + table(["Case", "treeasp", "Winner", "Its seconds"], lines) if lines else ""


def _notes(rows: dict[str, Row]) -> str:
    notes = []
    for name, row in rows.items():
        for solver, run in row.runs.items():
            verdict = row.verdict(solver)
            if verdict == "wrong" and run.answer:
                notes.append(f"{name}: {solver} gives {run.answer}, not {row.reference(run.answer)}.")
            elif verdict == "failed":
                notes.append(f"{name}: {solver} failed: {run.message}")
        if row.is_disputed(SOLVERS):
            answers = ", ".join(f"{solver} gives {run.answer}" for solver, run in row.solved().items())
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
    for solver in solvers_of(rows):
        times = sorted(row.solved()[solver].seconds for row in rows if solver in row.solved())
        index = SOLVERS.index(solver)
        label = f"{solver} ({len(times)} of {sum(solver in row.runs for row in rows)} tried)"
        axes.plot(
            range(1, len(times) + 1), times, f"C{index}{'os^DvP*X<>'[index]}-", markersize=4, label=label
        )
    axes.set(xlabel="Cases solved", ylabel="Seconds for each case", xlim=(0, len(rows) + 1))
    if any(row.solved() for row in rows):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.legend(fontsize="small")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    # Fixed ids and no date, so that equal results give an equal file.
    with rc_context({"svg.hashsalt": "cactus", "svg.fonttype": "none"}):
        plot.savefig(path, format="svg", metadata={"Date": None})
