import itertools
from collections import Counter

import pytest

import treeasp

SUBSETS = "{ s(1..5) }. #minimize { X : s(X) }."
SUMS = sorted(sum(chosen) for size in range(6) for chosen in itertools.combinations(range(1, 6), size))


@pytest.fixture(params=["auto", "dp", "branch", "search", "compiled"])
def ask(request):
    def asker(source, query, *arguments, **options):
        if request.param == "compiled":
            return getattr(treeasp.compile(source), query)(*arguments, **options)
        return getattr(treeasp, query)(source, *arguments, algorithm=request.param, **options)

    return asker


def names(symbols):
    return sorted(map(str, symbols))


def test_costs_count_the_answer_sets_at_each_cost(ask):
    assert list(ask(SUBSETS, "costs").items()) == [((cost,), count) for cost, count in Counter(SUMS).items()]
    assert ask("{ a }.", "costs") == {(): 2}


def test_the_best_answer_sets_come_in_order_with_their_costs(ask):
    found = ask(SUBSETS, "best", 9)
    assert [cost for cost, _ in found] == [[cost] for cost in SUMS[:9]]
    assert all(cost == [sum(atom.arguments[0].number for atom in atoms)] for cost, atoms in found)
    assert len({atoms for _, atoms in found}) == 9


def test_a_bound_holds_for_every_query():
    assert treeasp.count(SUBSETS, opt_mode="enum,4") == sum(cost <= 4 for cost in SUMS)
    assert names(treeasp.consequences(SUBSETS, "brave", opt_mode="enum,2")) == ["s(1)", "s(2)"]
    assert max(treeasp.costs(SUBSETS, opt_mode="enum,4")) == (4,)


def test_consequences(ask):
    source = "a; b. c :- a. c :- b."
    assert names(ask(source, "consequences", "brave")) == ["a", "b", "c"]
    assert names(ask(source, "consequences", "cautious")) == ["c"]
    assert names(ask(source, "consequences", "cautious", assume="a")) == ["a", "c"]
    assert ask("{ a }. :- a. :- not a.", "consequences", "cautious") is None
    with pytest.raises(treeasp.UsageError, match="brave or cautious"):
        ask(source, "consequences", "bold")


def test_probabilities_are_those_of_the_marginals(ask):
    source = "1 { a; b; c }. d :- a, b."
    found = ask(source, "probabilities", exact=True)
    assert found == {atom: row.probability for atom, row in treeasp.marginals(source, exact=True).items()}
    assert found["d"] * 7 == 2


def test_weights_that_are_no_probabilities_draw_a_warning():
    with pytest.warns(UserWarning, match=r"^the weight.*infer") as caught:
        treeasp.marginals("1 { c(1..3) } 1.", weights={"c(1)": 0.2, "c(2)": 0.3, "c(3)": 0.5})
    assert caught[0].filename == __file__


def test_the_mode_of_a_query_replaces_that_of_its_compiled_program():
    source = "{ s(1..5) }. #minimize { X : s(X) }. :~ . [1,fixed]"
    counts = {"opt": 1, "optN": 1, "opt,0": 0, "enum,5": 7, "enum": 32}
    for compiled_mode, default in counts.items():
        compiled = treeasp.compile(source, opt_mode=compiled_mode)
        assert {mode: compiled.count(opt_mode=mode) for mode in counts} == counts
        assert compiled.count() == default
    without_costs = treeasp.compile(source, opt_mode="ignore")
    for mode in counts:
        with pytest.raises(treeasp.UsageError, match="settled"):
            without_costs.count(opt_mode=mode)
    assert treeasp.compile("{a}.", opt_mode="ignore").count(opt_mode="opt") == 2
