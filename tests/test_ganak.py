"""Projected and weighted counts of random CNFs, against the model counter Ganak."""

import json
import random
import subprocess

import pyganak
import pytest


def random_cnf(seed):
    """Too many variables for brute force, in a band that keeps the width low."""
    rng = random.Random(seed)
    size = rng.randint(30, 70)
    clauses = []
    for _ in range(rng.randint(size, 2 * size)):
        start = rng.randint(1, size - 7)
        clauses.append(
            [rng.choice([-1, 1]) * variable for variable in rng.sample(range(start, start + 8), 3)]
        )
    return rng, size, clauses


@pytest.mark.parametrize("task", ["mc", "pmc", "wmc", "pwmc"])
@pytest.mark.parametrize("seed", range(15))
def test_agrees_with_ganak(command, task, seed):
    rng, size, clauses = random_cnf(seed)
    lines = [
        f"p cnf {size} {len(clauses)}",
        f"c t {task}",
        *(" ".join(map(str, [*clause, 0])) for clause in clauses),
    ]
    ganak = pyganak.WeightedCounter() if "w" in task else pyganak.Counter()
    ganak.new_vars(size)
    ganak.add_clauses(clauses)
    shown = list(range(1, size + 1))
    if "p" in task:
        shown = sorted(rng.sample(shown, size // 2))
        lines.append(" ".join(map(str, ["c p show", *shown, 0])))
        ganak.set_sampling_set(shown)
    if "w" in task:
        for literal in [sign * variable for variable in shown for sign in (1, -1)]:
            weight = rng.randint(1, 32) / 16
            lines.append(f"c p weight {literal} {weight} 0")
            ganak.set_lit_weight(literal, weight)

    done = subprocess.run(
        [command, "count", "--json", "--algorithm", "dp"],
        input="\n".join(lines),
        capture_output=True,
        text=True,
        check=True,
    )
    found = json.loads(done.stdout)
    if "w" in task:
        assert float(found["weight"]) == pytest.approx(ganak.count(), rel=1e-12, abs=0)
    else:
        assert int(found["count"]) == ganak.count()
