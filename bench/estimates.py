"""`treeasp estimate` beside ApproxMC, and its bounds over time."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from . import process, solvers
from .cases import Case
from .grounding import Ground
from .report import figure
from .targets import Bench

HEAD = (
    "Case",
    "log10 of the truth",
    "Estimate",
    "Lower",
    "Upper",
    "Method",
    "Settled",
    "Seconds",
    "ApproxMC",
)
CONFIDENCE = "0.999"
SLACK = 1e-6
# The run is to end by itself at its limit.
GRACE_SECONDS = 5
PLOTTED_LIMITS = 6


@dataclass(frozen=True)
class Found:
    """Logarithms to base 10."""

    estimate: float
    lower: float
    upper: float
    method: str
    settled: bool
    seconds: float

    def is_wrong(self, truth: float | None) -> bool:
        """Whether a bound excludes the truth, or a settled estimate is off by a factor of 10."""
        if truth is None:
            return False
        is_far = not self.estimate - 1 <= truth <= self.estimate + 1
        return not self.lower - SLACK <= truth <= self.upper + SLACK or (self.settled and is_far)


def truth(case: Case) -> float | None:
    """The logarithm of the known weight or count."""
    if case.known is None or (case.known.weight == "-" and not case.known.count.isdigit()):
        return None
    return float(abs(Decimal(case.known.count if case.known.weight == "-" else case.known.weight)).log10())


def estimate(bench: Bench, ground: Ground, seconds: float) -> Found | None:
    flags = [
        "--json",
        f"--time-limit={seconds}",
        f"--confidence={CONFIDENCE}",
        *bench.flags,
        *ground.case.flags,
    ]
    limits = replace(bench.limits, seconds=seconds + GRACE_SECONDS, repeats=1)
    done = process.run([str(bench.binary), "estimate", *flags, str(ground.file)], ground.case.folder, limits)
    if done.stopped or done.code:
        return None
    answer = json.loads(done.out)
    given = (answer[f"log10_{key}"] for key in ("estimate", "lower", "upper"))
    value, lower, upper = (-math.inf if number is None else number for number in given)
    return Found(value, lower, upper, answer["method"], answer["settled"], done.seconds)


def approxmc(bench: Bench, ground: Ground) -> str:
    """With its defaults: within a factor of 1.8 at a confidence of 0.8. It takes CNFs without weights."""
    if ground.file.suffix != ".cnf" or ground.case.flags or "c p weight" in ground.file.read_text():
        return "-"
    command = [*solvers.DRIVERS, "approxmc", str(ground.file)]
    done = process.run(command, ground.case.folder, replace(bench.limits, repeats=1))
    if done.stopped or done.code:
        return done.stopped or "failed"
    count = Decimal(json.loads(done.out.strip().rpartition("\n")[2])["count"])
    return f"{count.log10():.2f} in {figure(done.seconds)} s"


def row(bench: Bench, case: Case, has_peer: bool) -> list[str]:
    """Counts a wrong or failed estimate as a fault."""
    ground, known = bench.ground(case), truth(case)
    found = estimate(bench, ground, bench.limits.seconds)
    start, peer = (
        [case.name, "?" if known is None else f"{known:.2f}"],
        approxmc(bench, ground) if has_peer else "-",
    )
    bench.faults += found is None or found.is_wrong(known)
    if found is None:
        return [*start, "failed", *["-"] * 5, peer]
    numbers = [f"{number:.2f}" for number in (found.estimate, found.lower, found.upper)]
    verdict = "WRONG" if found.is_wrong(known) else "yes" if found.settled else "no"
    return [*start, *numbers, found.method, verdict, figure(found.seconds), peer]


def plot(bench: Bench, cases: Sequence[Case], path: Path) -> None:
    """One panel for each case, from runs whose limits double up to the time limit."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    picture = Figure(figsize=(3 * len(cases), 2.8), layout="constrained")
    limits = [bench.limits.seconds / 2**step for step in reversed(range(PLOTTED_LIMITS))]
    for axes, case in zip(picture.subplots(1, len(cases), squeeze=False)[0], cases, strict=True):
        ground = bench.ground(case)
        runs = {limit: found for limit in limits if (found := estimate(bench, ground, limit))}
        for name, style in [("upper", "C3v-"), ("estimate", "C0o-"), ("lower", "C2^-")]:
            axes.plot(
                list(runs), [getattr(found, name) for found in runs.values()], style, markersize=4, label=name
            )
        if (known := truth(case)) is not None:
            axes.axhline(known, color="gray", linestyle=":", label="truth")
        axes.set(title=case.name, xlabel="Time limit in seconds", xscale="log")
        axes.set_xticks(limits)
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    picture.axes[0].set_ylabel("log10")
    picture.axes[0].legend(fontsize="small")
    # Fixed ids and no date, so that equal results give an equal file.
    with rc_context({"svg.hashsalt": "bounds", "svg.fonttype": "none"}):
        picture.savefig(path, format="svg", metadata={"Date": None})
