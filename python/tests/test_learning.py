"""`learn`, `decide` and `Model.map`, with ProbLog as a second opinion."""

import math
import random
from fractions import Fraction

import pandas as pd
import pytest
from problog.learning.lfi import run_lfi
from problog.logic import Term
from problog.program import PrologString
from problog.tasks.dtproblog import dtproblog

import treeasp

ALARM = """t(0.3)::burglary. 0.2::quake.
t(0.6)::alarm :- burglary.
t(0.4)::alarm :- quake.
t(0.3)::siren; t(0.3)::bell; t(0.4)::light :- alarm.
"""


def alarm_examples(count):
    rng = random.Random(1)
    for _ in range(count):
        burglary, quake = rng.random() < 0.4, rng.random() < 0.2
        alarm = (burglary and rng.random() < 0.8) or (quake and rng.random() < 0.5)
        signal = rng.choice(["siren", "siren", "bell", "light"]) if alarm else None
        world = {"burglary": burglary, "quake": quake, "alarm": alarm, "siren": signal == "siren"}
        world["bell"] = signal == "bell"
        yield {atom: holds for atom, holds in world.items() if atom == "alarm" or rng.random() < 0.7}


def test_learning_agrees_with_problog():
    examples = list(alarm_examples(60))
    terms = [[(Term(atom), holds) for atom, holds in example.items()] for example in examples]
    score, weights, *_ = run_lfi(PrologString(ALARM), terms, normalize=True, infer_AD_values=False)
    learned = treeasp.learn(ALARM, examples)
    assert [parameter.probability for parameter in learned.parameters] == pytest.approx(weights, abs=1e-3)
    assert learned.log_likelihood == pytest.approx(score, abs=1e-4)
    assert [(line, head) for line, head, _ in learned.parameters[:2]] == [(1, "burglary"), (2, "alarm")]


def test_every_form_of_examples_gives_the_same(tmp_path):
    examples = list(alarm_examples(40))
    expected = treeasp.learn(ALARM, examples)
    frame = pd.DataFrame(examples)
    frame.astype(float).to_csv(tmp_path / "rows.csv")
    for form in (frame, frame.astype(float), frame.astype("boolean"), tmp_path / "rows.csv", frame.to_csv()):
        assert treeasp.learn(ALARM, form).program == expected.program
    model = treeasp.Model(expected.program + "query(siren). query(bell).")
    logarithms = (model.infer(evidence=example).log10_evidence * math.log(10) for example in examples)
    assert sum(logarithms) == pytest.approx(expected.log_likelihood)


def test_faults_name_the_row():
    frame = pd.DataFrame({"alarm": [1, 0], "bell": [1, 1]}, index=["monday", "friday"])
    with pytest.raises(treeasp.InputError, match=r"row friday: .*impossible.*`alarm` false and `bell` true"):
        treeasp.learn(ALARM, frame)
    with pytest.raises(treeasp.InputError, match="row monday: `2` in the column `alarm`"):
        treeasp.learn(ALARM, frame * 2)
    with pytest.raises(treeasp.InputError, match=r"item 1: .*impossible"):
        treeasp.learn(ALARM, [{"alarm": True}, {"siren": True, "bell": True}])
    with pytest.raises(treeasp.InputError, match="pass Path"):
        treeasp.learn(ALARM, "rows.csv")


def test_progress_is_reported_and_can_end_the_fit():
    rounds = []
    treeasp.learn(ALARM, alarm_examples(40), progress=lambda *state: rounds.append(state))
    assert [number for number, _ in rounds] == list(range(1, len(rounds) + 1))
    assert rounds[0][1] < rounds[-1][1]
    with pytest.raises(ZeroDivisionError):
        treeasp.learn(ALARM, alarm_examples(40), progress=lambda *_: 1 / 0)


@pytest.mark.parametrize("seed", range(4))
def test_decisions_agree_with_problog(seed):
    rng = random.Random(seed)
    people = range(5)
    text = "".join(f"person({x}). " for x in people)
    text += "".join(f"trusts({x},{y}). " for x in people for y in people if x != y and rng.random() < 0.3)
    text += f"""?::marketed(X) :- person(X).
        0.3::buys(X) :- marketed(X).
        0.4::buys(X) :- trusts(X,Y), buys(Y).
        utility(buys(X), 5) :- person(X).
        utility(marketed(X), -2) :- person(X).
        sold :- buys(0).
        utility(\\+sold, {rng.randint(-3, 3)})."""
    assert treeasp.decide(text).utility == pytest.approx(dtproblog(PrologString(text))[1])


def test_decisions_take_evidence_and_constants():
    text = "0.3::rain. ?::umbrella. wet :- rain, \\+umbrella. utility(wet,-10). utility(umbrella,price)."
    assert treeasp.decide(text, constants={"price": -2}) == treeasp.Strategy({"umbrella": True}, -2)
    dry = treeasp.decide(text, constants={"price": -2}, evidence={"rain": False}, exact=True)
    assert dry == treeasp.Strategy({"umbrella": False}, Fraction(0))


def test_map_sums_out_what_mpe_sets():
    model = treeasp.Model("0.6::a. 0.5::b :- a. 0.5::c :- a. 0.99::d. query(a). evidence(d).")
    found = model.map(exact=True)
    assert (dict(found), found.probability) == ({"a": True}, Fraction(594, 1000))
