"""Commands around the solvers that are Python libraries. Each prints one line of JSON.

Usage: drivers.py ganak|tididi|approxmc|problog FILE | drivers.py compiled FILE...
     | drivers.py PROBLEM FACTS [--opt-mode=ignore]
"""

import json
import os
import re
import sys
import timeit
from collections.abc import Iterator
from fractions import Fraction
from importlib import import_module
from pathlib import Path

GRAPH_PROBLEMS = (
    *("connected", "matching", "route", "spanning-tree"),
    *("steiner-reach", "steiner-saturation", "tour", "two-terminal"),
)


def _weight(value: float) -> dict[str, object]:
    """A weight comes without a count. One that is too small for a float can be checked against nothing."""
    return {"count": "?", "optimum": None, "weight": value or None}


def _shown(cnf: str) -> list[int] | None:
    lines = re.findall(r"^c (?:p show|ind) (.*)", cnf, re.MULTILINE)
    return sorted({int(word) for line in lines for word in line.split()} - {0}) if lines else None


def _variables(cnf: str) -> int:
    return max((int(number) for number in re.findall(r"^p\s+\S+\s+(\d+)", cnf, re.MULTILINE)), default=0)


def _clauses(cnf: str) -> Iterator[list[int]]:
    clause: list[int] = []
    for line in cnf.splitlines():
        if line.startswith("%"):
            break
        if not line.startswith(("c", "p")):
            for literal in map(int, line.split()):
                if literal:
                    clause.append(literal)
                else:
                    yield clause
                    clause = []


def approxmc(cnf: str) -> dict[str, object]:
    counter, variables, shown = import_module("pyapproxmc").Counter(), _variables(cnf), _shown(cnf)
    clauses = [clause for clause in _clauses(cnf) if not set(clause) & {-literal for literal in clause}]
    for clause in clauses:
        counter.add_clause(clause)
    # pyapproxmc knows only the variables that are in clauses.
    counted = set(range(1, variables + 1) if shown is None else shown)
    bound = counted & {abs(literal) for clause in clauses for literal in clause}
    cell, parities = counter.count(sorted(bound))
    return {"count": str(cell << (parities + len(counted - bound))), "optimum": None}


def ganak(cnf: str) -> dict[str, object]:
    given = re.findall(r"^c p weight (\S+) (\S+)", cnf, re.MULTILINE)
    weights = {int(literal): float(Fraction(weight)) for literal, weight in given}
    counter = import_module("pyganak").WeightedCounter() if weights else import_module("pyganak").Counter()
    counter.new_vars(max(0, _variables(cnf) - counter.nof_vars()))
    for clause in _clauses(cnf):
        counter.add_clause(clause)
    if (shown := _shown(cnf)) is not None:
        counter.set_sampling_set(shown)
    for literal, weight in ({-literal: 1 - weight for literal, weight in weights.items()} | weights).items():
        counter.set_lit_weight(literal, weight)
    return _weight(counter.count()) if weights else {"count": str(counter.count()), "optimum": None}


def tididi(cnf: str) -> dict[str, object]:
    cnf = re.sub(r"^c ind ", "c p show ", cnf, flags=re.MULTILINE)
    mode = "p" * ("c p show" in cnf) + "w" * ("c p weight" in cnf) + "mc"
    count = import_module("tididi_cnf").count(cnf, mode=mode).count
    return _weight(float(count)) if "w" in mode else {"count": str(count), "optimum": None}


def problog(program: str) -> dict[str, object]:
    """As the `problog` command, which prints only 8 digits."""
    sys.setrecursionlimit(10_000)
    formula = import_module("problog").get_evaluatable().create_from(program)
    semiring = import_module("problog.evaluator").SemiringLogProbability()
    (probability,) = formula.evaluate(semiring=semiring).values()
    return _weight(probability)


def graphillion(problem: str, facts: str, optimize: bool) -> dict[str, object]:
    # Its OpenMP threads otherwise spin, which costs it dearly whenever another process wants a core.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    graph_set = import_module("graphillion").GraphSet
    edges = sorted((int(v), int(w)) for v, w in re.findall(r"\bedge\((\d+),(\d+)\)", facts))
    if problem == "route":
        edges = sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]})
    vertices = [int(v) for v in re.findall(r"\bvertex\((\d+)\)", facts)]
    terminals = [int(v) for v in re.findall(r"\b(?:terminal|first|last)\((\d+)\)", facts)]
    # A grid is numbered column by column, which is the best order for it. Elsewhere Graphillion chooses.
    banded = max(abs(w - v) for v, w in edges) ** 2 <= len(vertices)
    graph_set.set_universe(edges, traversal="as-is" if banded else "greedy")
    optimum = None
    if problem == "connected":
        count = graph_set.graphs(vertex_groups=[vertices]).len()
    elif problem == "matching":
        count = graph_set.graphs(degree_constraints=dict.fromkeys(vertices, 1)).len()
    elif problem == "spanning-tree":
        count = graph_set.trees(vertices[0], is_spanning=True).len()
    elif problem == "route":
        count = graph_set.paths(min(map(min, edges)), max(map(max, edges))).len()
    elif problem == "two-terminal":
        count = graph_set.graphs().supergraphs(graph_set.paths(*terminals)).len()
    elif problem == "tour":
        count = 2 * graph_set.cycles(is_hamilton=True).len()  # both directions
    elif optimize:
        trees = graph_set.steiner_trees(terminals)
        optimum = [len(next(trees.min_iter()))]
        count = trees.graph_size(optimum[0]).len()
    else:
        count = graph_set.graphs().supergraphs(graph_set.steiner_trees(terminals)).len()
    return {"count": str(count), "optimum": optimum}


def compiled(text: str) -> dict[str, object]:
    """The seconds of a fresh count and of a query, for a program with an atom `pick(1)` and no costs."""
    treeasp = import_module("treeasp")
    program = treeasp.compile(text)
    return {
        "fresh": min(timeit.repeat(lambda: treeasp.count(text), number=1, repeat=3)),
        "query": min(timeit.repeat(lambda: program.count(assume=["pick(1)"]), number=1, repeat=3)),
        "count": str(program.count(assume=["pick(1)"]) + program.count(assume=["not pick(1)"])),
        "optimum": None,
    }


def main(task: str, *arguments: str) -> None:
    text = "\n".join(Path(word).read_text() for word in arguments if not word.startswith("--"))
    tasks = {"ganak": ganak, "tididi": tididi, "approxmc": approxmc, "problog": problog, "compiled": compiled}
    if task in tasks:
        result = tasks[task](text)
    else:
        result = graphillion(task, text, "--opt-mode=ignore" not in arguments)
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
