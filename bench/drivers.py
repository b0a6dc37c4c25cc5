"""Commands around the solvers that are Python libraries. Each prints one line of JSON.

Usage: drivers.py ganak FILE | drivers.py compiled FILE... | drivers.py PROBLEM FACTS [--opt-mode=ignore]
"""

import json
import os
import re
import sys
import timeit
from importlib import import_module
from pathlib import Path

GRAPH_PROBLEMS = ("connected", "matching", "spanning-tree", "steiner-reach", "steiner-saturation", "tour")


def ganak(cnf: str) -> dict[str, object]:
    counter = import_module("pyganak").Counter()
    clause: list[int] = []
    for line in cnf.splitlines():
        if line.startswith("p"):
            counter.new_vars(int(line.split()[2]))
        elif line.startswith("%"):
            break
        elif not line.startswith("c"):
            for literal in map(int, line.split()):
                if literal:
                    clause.append(literal)
                else:
                    counter.add_clause(clause)
                    clause = []
    return {"count": str(counter.count()), "optimum": None}


def graphillion(problem: str, facts: str, optimize: bool) -> dict[str, object]:
    # Its OpenMP threads otherwise spin, which costs it dearly whenever another process wants a core.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    graph_set = import_module("graphillion").GraphSet
    edges = sorted((int(v), int(w)) for v, w in re.findall(r"\bedge\((\d+),(\d+)\)", facts))
    vertices = [int(v) for v in re.findall(r"\bvertex\((\d+)\)", facts)]
    terminals = [int(v) for v in re.findall(r"\bterminal\((\d+)\)", facts)]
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
    if task == "ganak":
        result = ganak(text)
    elif task == "compiled":
        result = compiled(text)
    else:
        result = graphillion(task, text, "--opt-mode=ignore" not in arguments)
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
