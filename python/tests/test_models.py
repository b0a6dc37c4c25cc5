"""Programs with probabilities, and ProbLog as a second opinion on random ones."""

import math
import os
from decimal import Decimal
from fractions import Fraction
from random import Random

import clingo
import pytest

import treeasp

SEED = int(os.environ.get("TREEASP_TEST_SEED", "2017"))
PROGRAMS = 40 * int(os.environ.get("TREEASP_TEST_SCALE", "1"))


def test_results_are_mappings_with_the_evidence():
    found = treeasp.infer("r::p(1,a). 0.5::q. query(p(1,a)).", evidence="not q", constants={"r": 0.25})
    assert found == {"p(1,a)": 0.25} and found["p(1, a)"] == found[clingo.parse_term("p(1,a)")]
    assert (found.evidence, found.log10_evidence) == (0.5, math.log10(0.5)) and "q" not in found
    tiny = treeasp.infer("0.1::a(1..400). evidence(a(_)).")
    assert tiny.evidence == Decimal("1e-400") and tiny.log10_evidence == pytest.approx(-400)


def test_each_question_of_a_model():
    model = treeasp.Model("0.4::a. 0.25::b. { c } :- a. query(c).")
    with pytest.warns(treeasp.GroundingWarning, match="not stratified"):
        assert model.infer(exact=True, evidence=["b"], assume="a") == {"c": Fraction(1, 2)}
    bounds = model.credal(evidence={"b": False})
    assert (bounds, bounds.evidence) == ({"c": (0.0, 0.4)}, (0.75, 0.75))
    with pytest.warns(treeasp.GroundingWarning):
        best = model.mpe(["a", "b"], evidence="c")
    assert (best, best.probability) == ({"a": True, "b": False}, 0.3)
    assert set(model.samples(50, evidence="c")) == {frozenset("ac"), frozenset("abc")}


def test_functions_are_served_in_every_round_of_grounding():
    class Context:
        def three(self):
            return clingo.Number(3)

    model = treeasp.Model("n(@three()). P::a :- n(N), P is 1/N. query(a).", context=Context(), time_limit=60)
    assert model.infer(exact=True) == {"a": Fraction(1, 3)}


def test_the_dialect_can_be_chosen():
    text = "0.5::a. 0.5::b. c :- a ; b. d([X]) :- X = 1, a. query(c)."
    model = treeasp.Model(text, dialect="problog")
    assert model.infer() == {"c": 0.75} and model.infer("d([1])", evidence="c")["d([ 1 ])"] == 2 / 3
    with pytest.warns(treeasp.GroundingWarning, match="means"):
        assert treeasp.infer("0.5::a. 0.5::b. c :- a ; b. query(c).", dialect="clingo") == {"c": 0.25}
    assert treeasp.Model("0.5::a. query(a).", context=object()).infer() == {"a": 0.5}
    with pytest.raises(treeasp.UsageError, match="problog or clingo"):
        treeasp.Model(text, dialect="prolog")


def test_errors():
    with pytest.raises(treeasp.InputError, match=r"<text>:2: .*infer"):
        treeasp.count("a.\n0.3::b.")
    with pytest.raises(treeasp.InputError, match="probability 0"):
        treeasp.infer("0.3::a. evidence(a).", evidence="not a")
    with pytest.raises(treeasp.UsageError, match="weights"):
        treeasp.infer("0.3::a.", weights={"a": 0.5})


def random_program(rng, dialect):
    """Stratified, with variables, positive cycles and all kinds of bodies, and safe from left to right."""
    clauses = ["n(1). n(2). n(3). w(1,0.25). w(2,0.6). w(3,0.1). 0.5::p0(1). 0.3::q0(X) :- n(X)."]
    if dialect == "problog":
        clauses.append(":- use_module(library(lists)). :- use_module(library(apply)). 0.4::free(_).")
        clauses.append("upto(P,X) :- forall(between(1,X,Z),call(P,Z)).")
    for layer in range(1, 4):
        lower = [f"{name}{below}" for name in "pq" for below in range(layer)]
        level = [f"p{layer}", f"q{layer}"]
        for name in [*level, rng.choice(level)]:
            a, b, c = rng.choice(lower), rng.choice(lower), rng.choice(lower + level)
            prologs = [
                f"{a}(X), X / 2 >= 1, free(X-1)",
                f"member(X,[1,3]), maplist({a},[X,2])",
                "findall(Z,q0(Z),L), length(L,X), X > 0",
                f"n(X), upto({a},X)",
                f"{a}(Y), select_uniform(Y,[1,2,3],X,_rest)",
                f"n(X), subquery(q0(X),S), S < 0.5, {b}(X)",
            ]
            body = rng.choice(
                [
                    *(prologs if dialect == "problog" else []),
                    f"{c}(X)",
                    f"n(X), \\+{a}(X)",
                    f"{a}(X), {b}(_)",
                    f"{a}(X), n(Y), Y > X, \\+{b}(Y)",
                    f"{c}(Y), X is Y mod 3 + 1",
                    f"n(X), ({a}(X) ; {c}(X))",
                    f"n(X), \\+ ({a}(X), {b}(1))",
                    f"between(1,2,X), \\+{a}(_)",
                    f"{a}(X), X =\\= 2, X // 2 =< 1",
                    f"{a}(X), w(X,W), W * 2 > 0.4",
                ]
            )
            chance = rng.choice(["0.2", "1/3", "0.45"])
            clauses.append(
                rng.choice(
                    [
                        f"{name}(X) :- {body}.",
                        f"{chance}::{name}(X) :- {body}.",
                        f"{chance}::{name}(X); 0.5::{rng.choice(level)}(1) :- {body}.",
                        f"P::{name}(X) :- {body}, w(X,V), P is 1 - V/2.",
                    ]
                )
            )
    if rng.random() < 0.5:
        clauses.append(
            f"evidence({rng.choice(['p1', 'q2'])}({rng.randint(1, 3)}),{rng.choice(['true', 'false'])})."
        )
    return "\n".join([*clauses, "query(p3(X)) :- n(X). query(q3(_)). query(q0(2))."])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dialect", ["problog", "clingo"])
def test_problog_agrees(dialect):
    import problog
    from problog.errors import InconsistentEvidenceError
    from problog.program import PrologString

    rng, answered = Random(SEED), 0
    for _ in range(PROGRAMS):
        text = random_program(rng, dialect)
        try:
            theirs = problog.get_evaluatable().create_from(PrologString(text)).evaluate()
        except InconsistentEvidenceError:
            with pytest.raises(treeasp.InputError, match="probability 0"):
                treeasp.infer(text, dialect=dialect)
            continue
        expected = {str(atom): value for atom, value in theirs.items() if value > 1e-12}
        found = {atom: value for atom, value in treeasp.infer(text, dialect=dialect).items() if value > 1e-12}
        assert found == pytest.approx(expected, abs=1e-9), text
        answered += 1
    assert answered > PROGRAMS / 2
