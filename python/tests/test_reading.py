"""What helps a person to read a result: conflicts, names, and tables in a notebook."""

import numpy as np
import pytest

import treeasp

SHOP = "{motor; lights; rim}. :- motor, rim."


@pytest.mark.parametrize("load", [treeasp.Program, treeasp.compile])
def test_a_conflict_spares_the_innocent(load):
    program = load(SHOP)
    assert program.conflict(assume=["motor", "lights", "rim"]) == ["motor", "rim"]
    assert program.conflict(assume={"motor": True, "rim": False}) is None
    assert load("{a}. :- a. :- not a. {b}.").conflict() == []


def test_a_cnf_tells_its_names():
    assert treeasp.Program("c 1 Phone\nc 3 Flash\np cnf 3 0\n").variable_names() == {1: "Phone", 3: "Flash"}


def test_a_notebook_shows_names_as_text():
    program = treeasp.Program('p("<b>"). {q(1..15000)}.')
    few = treeasp.Program('1 {p("<b>")} 1. {q(9..10)}.')
    for result in [program, few.marginals(), few.probabilities(), few.samples(2)]:
        assert "p(&quot;&lt;b&gt;&quot;)" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
    assert "q(9) q(10)" in program._repr_html_()
    assert "and 14900 more" in program._repr_html_()
    assert "≈ 2.000e40" in treeasp.marginals("a. 1 {b(X,1..10)} 1 :- X=1..40. {c}. #show a/0.")._repr_html_()


def test_one_row_of_weights_serves_many_of_evidence():
    circuit = treeasp.Model("0.5::a. 0.5::b. c :- a. c :- b.").compile(["a", "b"], ["a", "c"])
    evidence = [[1, -1], [0, 1], [-1, 0]]
    for weights in [[0.2, 0.5], [[0.2, 0.5]]]:
        assert np.exp(circuit.log_probability(weights, evidence=evidence)) == pytest.approx([0.2, 0.4, 0.4])
        assert circuit.value_and_gradient(weights, evidence=evidence)[1].shape == (3, 2)
        assert np.exp(circuit.log_probability(weights, labels=[[0], [1]])) == pytest.approx([0.2, 0.6])
    assert circuit.log_probability([0.2, 0.5], labels=[0, 1]).shape == ()
    with pytest.raises(treeasp.UsageError, match="shape"):
        circuit.log_probability([[0.2, 0.5]] * 2, evidence=evidence)
