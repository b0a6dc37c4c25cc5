import doctest
import itertools
import math
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import clingo
import pytest
from clingo import Function, Number

import treeasp

EXAMPLES = Path(__file__).parents[2] / "examples"
A, B, C = map(Function, "abc")


def test_the_module_example():
    assert doctest.testmod(treeasp) == (0, 3)


def test_counts_are_ints_of_any_size():
    assert type(treeasp.count("{a;b}.")) is int
    # Past the digits that Python converts from text.
    assert treeasp.count("{p(1..20000)}.") == 2**20000


def test_optimum():
    text = "1 {a;b;c}. #minimize {1,a : a; 1,b : b; 2,c : c}."
    assert (treeasp.count(text), treeasp.optimum(text)) == (2, [1])
    assert (treeasp.count(text, opt_mode="ignore"), treeasp.optimum(text, opt_mode="ignore")) == (7, None)
    assert treeasp.compile(text).optimum(assume=C) == [2]
    assert treeasp.tally(text, algorithm="search") == treeasp.Tally(2, [1], None, "search", None)


@pytest.fixture(params=[treeasp.Program, treeasp.compile])
def load(request):
    return request.param


def test_assumptions_in_every_form(load):
    program = load("{a;b;c}. :- a, b.")
    for assume in [A, "a", [A], (A, True), [(A, True)], {A: True}, ("a", "not b"), [A, (B, False)]]:
        assert program.count(assume=assume) == 2
    assert (program.count(assume=(A, False)), program.count(assume=[])) == (4, 6)
    with pytest.raises(treeasp.UsageError, match="unknown atom `aa`; did you mean `a`"):
        program.count(assume="aa")


@pytest.mark.parametrize(
    "text", ['{a; -b; p("x y", (1,2))}. :- a, -b.', "a;b. {c}. #show. #show 1 : a. #show f(c) : b, c."]
)
def test_answer_sets_are_those_of_clingo(load, text):
    control = clingo.Control(["0"])
    control.add("base", [], text)
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        expected = sorted(sorted(model.symbols(shown=True)) for model in models)
    assert sorted(map(sorted, load(text).answer_sets())) == expected
    assert sorted(map(sorted, treeasp.answer_sets(text, algorithm="search"))) == expected
    assert len(list(load(text).answer_sets(2))) == 2


def test_answer_sets_are_lazy(load):
    assert len(set(itertools.islice(load("{p(1..100)}.").answer_sets(), 50))) == 50


def test_samples(load):
    program = load("{p(1..60)}. :- p(X), p(X+1).")
    first = Function("p", [Number(1)])
    samples = program.samples(30, seed=1, assume=first)
    assert len(set(samples)) == 30
    assert all(first in sample for sample in samples)
    assert samples == program.samples(30, seed=1, assume=first) != program.samples(30, seed=2, assume=first)


def test_marginals(load):
    program = load("1 {a;b}. c.")
    assert program.marginals()[A] == treeasp.Marginal(2, 2 / 3, brave=True, cautious=False)
    assert program.marginals()[C] == treeasp.Marginal(3, 1.0, brave=True, cautious=True)
    assert program.marginals(weights={A: 0.1, B: Fraction(1, 2)}, exact=True)[A].probability == Fraction(
        2, 11
    )


def test_weights_keep_their_range(load):
    program = load("{p(1..3)}. :- p(X), not p(1..3).")
    assert program.weight(weights={"p/1": 0.5}) == 0.25
    assert program.weight(weights={"p/1": (1e-200, 0)}) == Decimal("1e-600")
    assert program.weight(weights={"p/1": (Decimal("1e200"), "0")}) == Decimal("1e600")
    assert program.weight(weights={"p/1": (-1, Fraction(1, 2))}, exact=True) == Fraction(-7, 8)


def test_projection(load):
    program = load("{a;b;c}. #show a/0.")
    assert (program.count(project=True), program.count(project=False)) == (2, 8)


def test_the_reliability_example_by_brute_force():
    links = re.findall(r"link\(([a-z]+),([a-z]+)\)", (EXAMPLES / "reliability.lp").read_text())
    chance = {("south", "dam"): Fraction("0.6"), ("plant", "south"): Fraction("0.99")}
    total = 0
    for state in itertools.product([False, True], repeat=len(links)):
        powered = {"plant"}
        for link in list(itertools.compress(links, state)) * len(links):
            powered |= set(link) if powered & set(link) else set()
        chances = [chance.get(link, Fraction("0.9")) for link in links]
        total += ("clinic" in powered) * math.prod(
            p if up else 1 - p for p, up in zip(chances, state, strict=True)
        )
    assert treeasp.weight(EXAMPLES / "reliability.lp", weights=EXAMPLES / "links.txt", exact=True) == total


def test_refuses_what_it_would_ignore():
    with pytest.raises(TypeError, match="unknown option 'asume'"):
        treeasp.count("{a}.", asume="a")
    for call in [
        lambda: treeasp.count("{a}.", weights={A: 0.5}),
        lambda: treeasp.weight("{a}."),
        lambda: treeasp.weight("{a}.", weights={A: math.nan}),
        lambda: treeasp.count("{a}.", algorithm="guess"),
        lambda: treeasp.count("{a}.", time_limit=-1),
        lambda: treeasp.count("{a}.", slices=2),
        lambda: treeasp.samples("{a}.", -1),
        lambda: treeasp.answer_sets("{a}.", weights={A: 0.5}),
        lambda: treeasp.compile("{a}.", assume=A),
        lambda: treeasp.compile("{a}.").count(algorithm="search"),
    ]:
        with pytest.raises(treeasp.UsageError):
            call()


def test_the_keywords_are_the_flags_of_the_command():
    usage = subprocess.run(
        [sys.executable, "-m", "treeasp", "count", "--help"], capture_output=True, text=True, check=True
    ).stdout
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, )?--([a-z-]+)", usage, re.MULTILINE)}
    of_the_command = {"const", "json", "stats", "warn", "help", "slice", "print_tables", "confidence"}
    assert flags - of_the_command == set(treeasp.Options.__annotations__)


def test_a_notebook_shows_the_decomposition_with_names_as_text(load):
    program = load('{p("<img src=x>"); b}. :- p(X), b.')
    for view in [program._repr_html_(), program.explain()._repr_html_()]:
        assert "<img" not in view
    assert "<svg" in program._repr_html_()
    assert "&lt;img" in program._repr_html_()
    assert "<svg" not in load("{p(1..5000)}.")._repr_html_()


def test_marginals_by_text():
    found = treeasp.marginals('1 {p(1,"a b"); -q}. r(12).')
    atom = Function("p", [Number(1), clingo.String("a b")])
    assert found[atom] is found['p(1,"a b")'] is found[' p( 1,  "a b" ) '] is found.get('p(1, "a b")')
    assert (found["-q"].count, "-q" in found, isinstance(found, dict), len(found)) == (2, True, True, 3)
    for absent in ["q", "r(1 2)", 'p(1,"ab")', "1/0", "café", 7, None]:
        assert (absent in found, found.get(absent, 5)) == (False, 5)
        with pytest.raises(KeyError):
            found[absent]
    assert treeasp.marginals("p cnf 2 1\n1 2 0")[2].count == 2
    assert treeasp.marginals("asp 1 0 0\n4 5 a + b 0\n0")["a + b"].cautious


def test_shown_atoms(load):
    program = load("{a; b; hidden}. :- b. #show a/0. #show b/0. #show 1 : a. #show 1 : hidden.")
    assert sorted(program.shown_atoms()) == [Number(1), A, B]
