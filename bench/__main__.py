"""The benchmark's command line. Markdown goes to standard output, progress to standard error."""

import argparse
import hashlib
import math
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from . import cases, clusters, estimates, page, report, solvers, suite, targets
from .cases import HOME, BenchError, Case
from .compare import Comparison
from .grounding import grounder
from .process import Limits
from .results import OURS, Results
from .targets import Bench, network

TARGETS = targets.TARGETS | clusters.TARGETS
THREADED = (*OURS, "graphillion")


def positive(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def natural(text: str) -> int:
    return int(positive(str(int(text))))


def pattern(text: str) -> str:
    try:
        return re.compile(text).pattern
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def parser() -> argparse.ArgumentParser:
    running = argparse.ArgumentParser(add_help=False)
    add = running.add_argument
    add(
        "--cases", type=Path, action="append", default=[], metavar="FOLDER", help="a further cases.tsv folder"
    )
    add("--only", type=pattern, metavar="REGEX", help="take the cases whose names match")
    add("--skip", type=pattern, metavar="REGEX", help="leave out the cases whose names match")
    add("--use", choices=["tune", "test"], default="tune", help="the half of a sampled set (default tune)")
    add("--no-generated", action="store_true", help="take only the cases of --cases")
    add("--time-limit", type=positive, default=20, metavar="SECONDS", help="for each run (default 20)")
    add("--memory-limit", type=positive, default=8192, metavar="MB", help="for each run (default 8192)")
    add("--repeats", type=int, default=5, metavar="N", help="the most runs of a quick command (default 5)")
    add("--treeasp", metavar="FILE", help="the command to measure (default: a fresh release build)")
    add("--flags", type=shlex.split, default=[], help="more flags for treeasp, as --flags='--threads 1'")
    saving = argparse.ArgumentParser(add_help=False)
    saving.add_argument("--out", type=Path, default=HOME / "out", metavar="FOLDER", help="default bench/out")
    filling = argparse.ArgumentParser(add_help=False)
    filling.add_argument("--page", type=Path, metavar="FILE", help="a Markdown page that takes the tables")

    top = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    commands = top.add_subparsers(required=True)
    command = commands.add_parser("compare", parents=[running, saving], help="run the solvers side by side")
    command.add_argument("--solvers", nargs="+", choices=report.SOLVERS, default=["treeasp", *solvers.PEERS])
    command.add_argument("--merge", action="store_true", help="add to the saved results, not replace them")
    command.add_argument("--resume", action="store_true", help="as --merge, but repeat no saved run")
    command.add_argument(
        "--total-time",
        type=positive,
        default=math.inf,
        metavar="SECONDS",
        help="start no run that may end later",
    )
    command.add_argument("--jobs", type=natural, default=1, metavar="N", help="cases at a time (default 1)")
    command.set_defaults(action=compare)
    command = commands.add_parser(
        "measure", parents=[running, filling], help="measure treeasp against its targets"
    )
    command.add_argument("targets", nargs="+", choices=["all", *TARGETS])
    command.add_argument("--python", metavar="FILE", help="an interpreter with treeasp (default: install it)")
    command.set_defaults(action=measure)
    command = commands.add_parser(
        "report", parents=[saving, filling], help="write tables and plot from saved results"
    )
    command.set_defaults(action=report_saved)
    command = commands.add_parser(
        "networks", parents=[running, filling], help="set treeasp beside pyAgrum on Bayesian networks"
    )
    command.add_argument("files", nargs="+", type=Path, metavar="FILE", help="as bn2problog writes one")
    command.set_defaults(action=measure_networks)
    command = commands.add_parser(
        "estimates", parents=[running, filling], help="set `treeasp estimate` beside ApproxMC and the truth"
    )
    command.add_argument(
        "--plot", type=Path, metavar="FILE", help="instead, draw the bounds over time as SVG"
    )
    command.set_defaults(action=measure_estimates)
    command = commands.add_parser("generate", help="write the generated cases as a cases.tsv folder")
    command.add_argument("folder", type=Path)
    command.set_defaults(action=lambda options: suite.write(options.folder))
    return top


def gather(options: argparse.Namespace, scratch: Path) -> list[Case]:
    """The cases that pass the filters. A further case replaces an earlier one of the same name."""
    folders = list(options.cases)
    if not options.no_generated:
        suite.write(scratch / "generated")
        folders.insert(0, scratch / "generated")
    found: dict[str, Case] = {}
    for folder in folders:
        listed = cases.load(folder, options.use)
        if repeated := [name for name, times in Counter(case.name for case in listed).items() if times > 1]:
            raise BenchError(f"{folder}: more than one case is named {repeated[0]}")
        for case in listed:
            found[case.name] = replace(case, collection=case.folder.name) if folder in options.cases else case
    chosen = [
        case
        for case in found.values()
        if re.search(options.only or "", case.name)
        and not (options.skip and re.search(options.skip, case.name))
    ]
    if not chosen:
        raise BenchError("no case passes the filters")
    return chosen


def executable(name: str) -> Path:
    found = shutil.which(name)
    if not found:
        raise BenchError(f"{name} is not a program that can be run")
    return Path(found).absolute()


def binary(options: argparse.Namespace) -> Path:
    if options.treeasp:
        return executable(options.treeasp)
    target = HOME.parent.resolve() / "target"
    build = ["cargo", "build", "--release", "--bin", "treeasp", "--target-dir", str(target)]
    if subprocess.run(build, cwd=HOME.parent, check=False).returncode:
        raise BenchError("treeasp did not build")
    return target / "release" / "treeasp"


def version(command: list[str]) -> str:
    done = subprocess.run([*command, "--version"], capture_output=True, text=True, check=False)
    return done.stdout.partition("\n")[0]


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {gigabytes:.0f} GB, {platform.system()}"


def limits_of(options: argparse.Namespace) -> Limits:
    return Limits(options.time_limit, options.memory_limit, options.repeats)


def entrants(options: argparse.Namespace, setup: dict[str, str]) -> list[solvers.Solver]:
    """The chosen solvers, built or installed. Their releases and limits are noted in `setup`."""
    field = []
    path = binary(options) if set(options.solvers) & set(OURS) else None
    for name in dict.fromkeys(options.solvers):
        if path and name in OURS:
            # Builds between two releases have the same number.
            build = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
            release = " ".join([version([str(path)]).removeprefix("treeasp "), f"({build})", *options.flags])
            field.append(replace(solvers.treeasp(path, tuple(options.flags), name), release=release))
        elif installed := solvers.install(name):
            field.append(replace(solvers.PEERS[name], release=installed))
        else:
            setup.setdefault(name, "left out, as it did not install")
            continue
        setup[name] = f"{field[-1].release}, within {options.time_limit:g} s and {options.memory_limit:g} MB"
        setup[name] += f", {options.jobs} runs at a time" * (options.jobs > 1)
    return field


def compare(options: argparse.Namespace) -> int:
    saved = options.out / "results.json"
    results = Results.load(saved) if (options.merge or options.resume) and saved.exists() else Results()
    if results.setup.setdefault("machine", machine()) != machine():
        raise BenchError(f"{saved} is from another machine: {results.setup['machine']}")
    results.setup["grounder"] = version(grounder())
    if options.jobs > 1 and (threaded := [name for name in options.solvers if name in THREADED]):
        raise BenchError(f"{threaded[0]} uses all cores, so it cannot run under --jobs")
    with tempfile.TemporaryDirectory() as scratch:
        chosen = gather(options, Path(scratch))
        field = entrants(options, results.setup)
        options.out.mkdir(parents=True, exist_ok=True)
        end = time.monotonic() + options.total_time
        comparison = Comparison(results, saved, field, limits_of(options), options.resume, end)
        left = comparison.run(chosen, options.jobs)
    status = publish(results, options.out)
    if left:
        print(f"the total time is up; --resume goes on with the {left} cases that are left", file=sys.stderr)
    return status


def report_saved(options: argparse.Namespace) -> int:
    results = Results.load(options.out / "results.json")
    if options.page:
        page.fill(options.page, "compare", report.markdown(results, with_cases=False))
        report.data(results, options.page.with_suffix(".tsv"))
        report.cactus(results, options.page.with_name("cactus.svg"))
    return publish(results, options.out)


def publish(results: Results, folder: Path) -> int:
    text = report.markdown(results)
    print(text, end="")
    (folder / "results.md").write_text(text, encoding="utf-8")
    report.cactus(results, folder / "cactus.svg")
    if faults := results.faults():
        print(f"treeasp is wrong or fails on {', '.join(faults)}", file=sys.stderr)
    return 1 if faults else 0


def measure(options: argparse.Namespace) -> int:
    names = list(TARGETS) if "all" in options.targets else options.targets
    for name in names if options.page else []:
        page.block(options.page, name)
    with tempfile.TemporaryDirectory() as scratch:
        chosen = gather(options, Path(scratch))
        python = str(executable(options.python)) if options.python else None
        bench = Bench(binary(options), tuple(options.flags), limits_of(options), Path(scratch), python)
        for name in names:
            target = TARGETS[name]
            print(f"measuring {name}", file=sys.stderr)
            taken = [case for case in chosen if options.only or re.search(target.cases, case.name)]
            taken = [case for case in taken if case.is_probabilistic == (name == "infer")]
            rows = [ratio.cells() for ratio in target.measure(bench, taken)]
            table = report.table(["Case", "Figures", "Ratio", "Target", "Met"], rows)
            print(f"### {target.title}\n\n" + (table if rows else "No case applies.\n"), flush=True)
            if options.page:
                page.fill(options.page, name, table)
    return 1 if bench.faults else 0


def measure_networks(options: argparse.Namespace) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary(options), tuple(options.flags), limits_of(options), Path(scratch))
        files = [file.resolve() for file in options.files]
        chosen = [Case(file.name.partition(".")[0], file.parent, (file,)) for file in files]
        rows = [ratio.cells() for ratio in bench.each(chosen, lambda case: network(bench, case))]
    table = report.table(["Case", "Figures", "Ratio", "Target", "Met"], rows)
    print(f"### pyAgrum / treeasp, for all marginals\n\n{table}")
    if options.page:
        page.fill(options.page, "networks", table)
    return 1 if bench.faults else 0


def measure_estimates(options: argparse.Namespace) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [case for case in gather(options, Path(scratch)) if not case.is_probabilistic]
        bench = Bench(binary(options), tuple(options.flags), limits_of(options), Path(scratch))
        if options.plot:
            estimates.plot(bench, chosen, options.plot)
            return 0
        has_cnf = any(cases.suffix(case.files[0]) == ".cnf" for case in chosen)
        has_peer = has_cnf and solvers.install("approxmc") is not None
        table = report.table(estimates.HEAD, [estimates.row(bench, case, has_peer) for case in chosen])
    print(f"### Estimates\n\n{table}")
    if options.page:
        page.fill(options.page, "estimates", table)
    return 1 if bench.faults else 0


def main(arguments: list[str]) -> int:
    options = parser().parse_args(arguments or ["compare"])
    try:
        return options.action(options) or 0
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
