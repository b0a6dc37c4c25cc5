"""Distributions, assigned sums, rankings and domRec, against a sum over worlds and against clingo."""

import itertools
import pickle
import random
from collections import Counter
from fractions import Fraction
from math import prod
from xml.etree import ElementTree

import clingo
import pytest

import treeasp

ATOMS = 9


def random_model(dice):
    """The text, the price of each atom, and each world as its true atoms and its probability."""
    clauses = []
    for head in range(ATOMS):
        for _ in range(dice.choice([1, 1, 1, 2])):
            body = [
                (atom, dice.random() < 0.7) for atom in dice.sample(range(head), min(head, dice.randrange(2)))
            ]
            clauses.append((head, Fraction(dice.randint(1, 9), 10), body))
    worlds = [(frozenset(), Fraction(1))]
    for head, chance, body in clauses:
        tossed = [all((atom in true) == sign for atom, sign in body) for true, _ in worlds]
        hits = [(true | {head}, p * chance) for true, p in itertools.compress(worlds, tossed)]
        misses = [(true, p * (1 - chance * toss)) for (true, p), toss in zip(worlds, tossed, strict=True)]
        worlds = hits + misses
    text = "#show a/1."
    for head, chance, body in clauses:
        condition = "".join(f" :- {'' if sign else 'not '}a({atom})" for atom, sign in body)
        text += f" {float(chance)}::a({head}){condition}."
    prices = [dice.randint(-200, 900) for _ in range(ATOMS)]
    return text + "".join(f" price({atom},{price})." for atom, price in enumerate(prices)), prices, worlds


def distribution(worlds, prices):
    sums, total = Counter(), sum(p for _, p in worlds)
    for true, p in worlds:
        sums[sum(prices[atom] for atom in true)] += p / total
    return dict(sorted(sums.items()))


@pytest.mark.parametrize("seed", range(6))
def test_sums_and_rankings_of_a_model_are_those_of_its_worlds(seed):
    text, prices, worlds = random_model(random.Random(seed))
    given = [(true, p) for true, p in worlds if 4 in true]
    costs = treeasp.Model(text + " #minimize { P,X : a(X), price(X,P) }.").costs(evidence="a(4)", exact=True)
    assert list(costs.items()) == [((cost,), p) for cost, p in distribution(given, prices).items()]

    summed = treeasp.Model(
        text + " loss(L) :- L = #sum { P,X : a(X), price(X,P) }. dear :- loss(L), L > 700."
    )
    found = summed.infer(["a(0)", "loss/1"], evidence="a(4)", exact=True)
    expected = {f"loss({cost})": p for cost, p in distribution(given, prices).items()}
    assert {query: p for query, p in found.items() if p and query != "a(0)"} == expected
    assert found["a(0)"] == sum(p for true, p in given if 0 in true) / found.evidence
    dear = [(true, p) for true, p in worlds if sum(prices[atom] for atom in true) > 700]
    found = summed.infer("a/1", evidence="dear")
    assert found.evidence == float(sum(p for _, p in dear))
    for atom in range(ATOMS):
        assert found[f"a({atom})"] == float(
            sum(p for true, p in dear if atom in true) / sum(p for _, p in dear)
        )

    model = treeasp.Model(text + " evidence(a(4)).")
    minimal = [world for world in given if not any(other < world[0] for other, _ in given)]
    for options, pool in [({}, given), ({"minimal": "a/1", "algorithm": "dp"}, minimal)]:
        best = model.best(12, exact=True, **options)
        assert [p for p, _ in best] == sorted((p for _, p in pool), reverse=True)[:12]
        assert set(best) <= {(p, frozenset(f"a({atom})" for atom in true)) for true, p in pool}


def test_a_tail_keeps_its_digits_past_the_range_of_floats():
    source = "{ p(1..120) }. #minimize { X : p(X) }."
    costs = treeasp.costs(source, weights={"p/1": "1e-4"}, algorithm="dp")
    assert (str(costs[(7260,)]), costs.counts[(7260,)], costs.at_least(7261)) == ("1E-480", 1, 0)
    assert costs[(1,)] == float(prod([Fraction(9999, 10000)] * 119) / 10000)
    assert costs.mean == pytest.approx([0.726], rel=1e-14)


def test_costs_come_as_arrays_bins_and_a_picture():
    costs = treeasp.costs("{ s(0..9) }. #minimize { 2**X : s(X) }.")
    arrays = costs.binned(256).arrays()
    assert (arrays.cost.tolist(), arrays.at_least.tolist()) == (
        [[0], [256], [512], [768]],
        [1, 0.75, 0.5, 0.25],
    )
    assert (costs.quantile(0.25), costs.at_least(1000), costs.mean) == ([255], 24 / 1024, [511.5])
    assert len(ElementTree.fromstring(costs._repr_svg_()).findall("{*}rect")) == 52
    assert pickle.loads(pickle.dumps(costs)) == costs
    nothing = treeasp.costs(":- .")
    assert (nothing, nothing.mean, nothing._repr_svg_(), nothing.arrays().cost.shape) == (
        {},
        None,
        None,
        (0, 0),
    )
    with pytest.raises(treeasp.UsageError, match="from 0 to 1"):
        costs.quantile(95)


def test_the_heaviest_answer_sets_come_with_their_weights():
    best = treeasp.best("{ a; b }.", 2, weights={"a": 0.9, "b": 0.2})
    assert [(weight, sorted(map(str, atoms))) for weight, atoms in best] == [
        (0.72, ["a"]),
        (0.18, ["a", "b"]),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_an_observer_follows_dom_rec(seed):
    dice = random.Random(seed)
    text = "{ a(1..8) }."
    for _ in range(dice.randint(4, 12)):
        text += (
            " :- "
            + ", ".join(f"{dice.choice(['', 'not '])}a({atom})" for atom in dice.sample(range(1, 9), 3))
            + "."
        )
    for atom in range(1, 7):
        modifiers = [
            ["1,false"],
            ["2,false"],
            ["1,true"],
            ["3,level", "-1,sign"],
            ["1@1,true", "1@2,false"],
            [],
        ]
        text += "".join(f" #heuristic a({atom}). [{modifier}]" for modifier in dice.choice(modifiers))
    more = dice.choice([[], [], ["--dom-mod=false,show"], ["--dom-mod=true,show"]])
    control = clingo.Control(["0", "--heuristic=Domain", "--enum-mode=domRec", *more])
    observer = treeasp.Observer(control)
    control.add("base", [], text)
    control.ground([("base", [])])
    program = pickle.loads(pickle.dumps(treeasp.Program(observer)))
    counts = [program.count(algorithm="dp"), program.compile(algorithm="branch").count(algorithm="dp")]
    with control.solve(yield_=True) as models:
        assert counts == [sum(1 for _ in models)] * 2
