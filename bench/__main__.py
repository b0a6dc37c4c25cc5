"""The benchmark's command line. Markdown goes to standard output, progress to standard error."""

import argparse
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from . import cases, report, solvers, suite
from .cases import HOME, BenchError, Case
from .grounding import ground, grounder
from .process import Limits
from .results import Results, Row
from .targets import TARGETS, Bench


def positive(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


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
    add("--no-generated", action="store_true", help="take only the cases of --cases")
    add("--time-limit", type=positive, default=20, metavar="SECONDS", help="for each run (default 20)")
    add("--memory-limit", type=positive, default=8192, metavar="MB", help="for each run (default 8192)")
    add("--repeats", type=int, default=5, metavar="N", help="the most runs of a quick command (default 5)")
    add("--treeasp", metavar="FILE", help="the command to measure (default: a fresh release build)")
    add("--flags", type=shlex.split, default=[], help="more flags for treeasp, as --flags='--threads 1'")
    saving = argparse.ArgumentParser(add_help=False)
    saving.add_argument("--out", type=Path, default=HOME / "out", metavar="FOLDER", help="default bench/out")

    top = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    commands = top.add_subparsers(required=True)
    command = commands.add_parser("compare", parents=[running, saving], help="run the solvers side by side")
    command.add_argument("--solvers", nargs="+", choices=report.SOLVERS, default=report.SOLVERS)
    command.add_argument("--merge", action="store_true", help="add to the saved results, not replace them")
    command.set_defaults(action=compare)
    command = commands.add_parser("measure", parents=[running], help="measure treeasp against its targets")
    command.add_argument("targets", nargs="+", choices=["all", *TARGETS])
    command.add_argument("--python", metavar="FILE", help="an interpreter with treeasp (default: install it)")
    command.set_defaults(action=measure)
    command = commands.add_parser("report", parents=[saving], help="write the saved results' table and plot")
    command.set_defaults(
        action=lambda options: publish(Results.load(options.out / "results.json"), options.out)
    )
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
        listed = cases.load(folder)
        if repeated := [name for name, times in Counter(case.name for case in listed).items() if times > 1]:
            raise BenchError(f"{folder}: more than one case is named {repeated[0]}")
        for case in listed:
            found[case.name] = case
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


def compare(options: argparse.Namespace) -> int:
    saved = options.out / "results.json"
    results = Results.load(saved) if options.merge and saved.exists() else Results()
    if results.setup.setdefault("machine", machine()) != machine():
        raise BenchError(f"{saved} is from another machine: {results.setup['machine']}")
    results.setup["grounder"] = version(grounder())
    limits = limits_of(options)
    with tempfile.TemporaryDirectory() as scratch:
        chosen = gather(options, Path(scratch))
        field = []
        for name in dict.fromkeys(options.solvers):
            if name == "treeasp":
                path = binary(options)
                field.append(solvers.treeasp(path, tuple(options.flags)))
                release = " ".join([version([str(path)]).removeprefix("treeasp "), *options.flags])
            elif installed := solvers.install(name):
                field.append(solvers.PEERS[name])
                release = installed
            else:
                results.setup.setdefault(name, "left out, as it did not install")
                continue
            results.setup[name] = f"{release}, within {limits.seconds:g} s and {limits.megabytes:g} MB"
        options.out.mkdir(parents=True, exist_ok=True)
        for case in chosen:
            program = ground(case, Path(scratch), limits)
            runs = {solver.name: run for solver in field if (run := solver.run(program, limits))}
            row = Row(case.fingerprint(), case.known, program.seconds, runs)
            results.add(case.name, row)
            results.save(saved)
            print(f"{case.name:44}", *(f"{s} {report.cell(row, s)} " for s in runs), file=sys.stderr)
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
    with tempfile.TemporaryDirectory() as scratch:
        chosen = gather(options, Path(scratch))
        python = str(executable(options.python)) if options.python else None
        bench = Bench(binary(options), tuple(options.flags), limits_of(options), Path(scratch), python)
        for name in TARGETS if "all" in options.targets else options.targets:
            target = TARGETS[name]
            print(f"measuring {name}", file=sys.stderr)
            own = [case for case in chosen if options.only or re.search(target.cases, case.name)]
            rows = [ratio.cells() for ratio in target.measure(bench, own)]
            table = report.table(["Case", "Figures", "Ratio", "Target", "Met"], rows)
            print(f"### {target.title}\n\n" + (table if rows else "No case applies.\n"), flush=True)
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
