"""The d-DNNF of `treeasp compile --format nnf`, read by another reasoner."""

import json
import random
import subprocess

import pytest

ddnnife = pytest.importorskip("ddnnife")

PROGRAMS = [
    "{pick(1..40)}. :- pick(X), pick(X+1). :- pick(X), pick(X+5).",
    "{hidden(1..6)}. {p(1..3)} :- hidden(1). q :- hidden(2), p(1). fact. #show p/1. #show q/0. #show fact/0.",
    "{e(X,Y)} :- X=1..4, Y=1..4. r(1). r(Y) :- r(X), e(X,Y). :- not r(4). #show e/2.",
    "3 {s(1..9)}. #minimize {X/4,X : s(X)}.",
]


def random_cnf(seed):
    dice = random.Random(seed)
    clauses = [[dice.choice([-1, 1]) * v for v in dice.sample(range(1, 25), 3)] for _ in range(45)]
    return "p cnf 26 45\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses)


@pytest.mark.parametrize("algorithm", ["dp", "branch"])
@pytest.mark.parametrize("text", [*PROGRAMS, *map(random_cnf, range(3))], ids=lambda text: text[:12])
def test_counts_and_marginals_agree(command, tmp_path, text, algorithm):
    def run(*arguments):
        return subprocess.run(
            [command, *arguments], input=text, text=True, capture_output=True, check=True
        ).stdout

    run("compile", "--format", "nnf", "--algorithm", algorithm, "-o", tmp_path / "out.nnf")
    expected = json.loads(run("marginals", "--json"))
    reasoner = ddnnife.Ddnnf.from_file(str(tmp_path / "out.nnf"), None).as_mut()
    assert int(reasoner.count([])) == int(expected["count"])
    for variable, atom in enumerate(expected["atoms"].values(), 1):
        assert int(reasoner.count([variable])) == int(atom["count"])
