"""Truth values and labels, as they come out of pandas and NumPy."""

import io

import numpy as np
import pandas as pd
import pytest

import treeasp

pytestmark = pytest.mark.filterwarnings("error")

FLU = "0.1::flu. 0.5::cold. 0.8::fever :- flu. 0.05::fever. 0.7::ill(a,1) :- cold. 0.2::ill(a,1). query(flu)."
GIVEN_FEVER = 0.081 / 0.126


@pytest.fixture(scope="module")
def model():
    return treeasp.Model(FLU)


@pytest.fixture(scope="module")
def circuit(model):
    return model.compile(["flu", "cold"], ["fever", "ill(a,1)"])


@pytest.mark.parametrize("unknown", [None, float("nan"), np.float32("nan"), pd.NA, -1, -1.0, np.ma.masked])
def test_an_unknown_value_assumes_nothing(model, unknown):
    for evidence in ({"fever": 1.0, "flu": unknown}, [("fever", True), ("flu", unknown)]):
        assert model.infer(evidence=evidence)["flu"] == pytest.approx(GIVEN_FEVER)
    assert treeasp.count("p cnf 2 0", assume={1: unknown, 2: np.int8(0)}) == 2


@pytest.mark.parametrize("value", ["false", "", "1", 2, 0.5, [], b"0"])
def test_any_other_value_is_refused(model, value):
    with pytest.raises(treeasp.UsageError, match="the value of `flu`"):
        model.infer(evidence={"flu": value})


def test_rows_of_a_table_with_gaps(model):
    for text in ("fever,flu\nTrue,\nFalse,True\n", "fever,flu\n1,\n0,1\n"):
        table = pd.read_csv(io.StringIO(text))
        for typed in (table, table.convert_dtypes()):
            assert model.infer(evidence=typed.iloc[0])["flu"] == pytest.approx(GIVEN_FEVER)
    with pytest.raises(TypeError, match="one column or row"):
        model.infer(evidence=table)


def test_a_series_holds_truth_values_or_literals():
    formula = treeasp.Program("p cnf 4 2\n1 2 0\n-3 4 0\n")
    for series, count in [
        (pd.Series({3: 1, 4: 1}), 3),
        (pd.Series({3: 1, 4: 0}), 0),
        (pd.Series({3: 0.0, 4: np.nan}), 6),
        (pd.Series([1]), 6),
        (pd.Series([3, -1]), 1),
        (pd.Series([3, -1], index=[5, 9]), 1),
    ]:
        assert formula.count(assume=series) == count
    with pytest.warns(UserWarning, match="truth value of variable 3"):
        assert formula.count(assume=pd.Series({3: 1})) == 3


def test_columns_are_matched_by_their_labels(circuit):
    expected = circuit.log_probability([[0.1, 0.4]], evidence=[[1, 0]])
    weights = pd.DataFrame({"cold": [0.4], "flu": [0.1]})
    evidence = pd.DataFrame({"ill(a, 1)": [False], "fever": [1]})
    assert circuit.log_probability(weights, evidence=evidence) == expected
    assert circuit.log_probability(weights.iloc[0], evidence=evidence.iloc[0]) == expected[0]
    assert circuit.log_probability(pd.DataFrame([[0.1, 0.4]]), evidence=pd.DataFrame([[1, 0]])) == expected
    with pytest.warns(UserWarning, match="in their order"):
        assert circuit.log_probability(pd.DataFrame({"p": [0.1], "q": [0.4]}), evidence=[1, 0]) == expected


def test_gaps_in_the_evidence_are_unknown(circuit):
    for evidence in [
        pd.DataFrame({"fever": [True]}),
        pd.DataFrame({"ill(a,1)": [pd.NA], "fever": [True]}, dtype="boolean"),
        [[True, None]],
        np.ma.array([[1, 0]], mask=[[False, True]]),
    ]:
        assert circuit.log_probability([[0.1, 0.4]], evidence=evidence) == pytest.approx([np.log(0.126)])


def test_labels_that_do_not_fit_are_named(circuit):
    for weights, evidence, cause in [
        (pd.DataFrame({"flu": [0.1]}), None, "no column for `cold`"),
        ([[0.1, 0.4]], pd.DataFrame({"fever": [1], "il": [0]}), "a column `il`"),
        ([[0.1, 0.4]], pd.DataFrame([[1, 0]], columns=["fever", "fever"]), "two columns for `fever`"),
        ([[0.1, 0.4]], [["true", "false"]], "numbers or truth values"),
    ]:
        with pytest.raises(treeasp.UsageError, match=cause):
            circuit.log_probability(weights, evidence=evidence)
    weights = pd.DataFrame({"flu": [0.1, 0.2], "cold": [0.3, 0.4]})
    with pytest.warns(UserWarning, match="paired by position"):
        circuit.log_probability(weights, evidence=pd.DataFrame({"fever": [1, 0]}).iloc[::-1])
