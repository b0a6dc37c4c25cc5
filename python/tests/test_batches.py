"""Compiled models as functions of NumPy arrays."""

import pickle
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import treeasp

DIGITS = [[f"digit({image},{value})" for value in range(10)] for image in range(4)]
SUM = "sum(S) :- digit(0,A), digit(1,B), digit(2,C), digit(3,D), S = 10*A+B + 10*C+D."
GRID = """
n(1..3). { e((X,Y),(X+1,Y)) } :- n(X), n(X+1), n(Y). { e((X,Y),(X,Y+1)) } :- n(X), n(Y), n(Y+1).
r((1,1)). r(B) :- r(A), e(A,B). r(A) :- r(B), e(A,B). :- not r((1,2)), not r((2,2)).
"""


@pytest.fixture(scope="module")
def adder():
    return treeasp.Model("{ digit(0..3,0..9) }." + SUM).compile(DIGITS, "sum/1")


def digits(rows, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.ones(10), size=(rows, 4)) * (rng.random((rows, 4, 10)) < 0.8)
    return (weights / weights.sum(axis=2, keepdims=True)).reshape(rows, 40)


def sums(row):
    a, b, c, d = row.reshape(4, 10)
    return np.convolve(np.outer(a, b).ravel(), np.outer(c, d).ravel())


@pytest.mark.parametrize(
    "choice",
    [
        "1 { digit(I,0..9) } 1 :- I = 0..3.",
        ";".join(f"0.1::digit(I,{d})" for d in range(10)) + ":- I = 0..3.",
    ],
)
def test_every_spelling_of_a_digit_gives_the_convolution(choice):
    circuit, weights = treeasp.Model(choice + SUM).compile(DIGITS, "sum/1"), digits(11)
    assert circuit.outputs == tuple(f"sum({total})" for total in range(199))
    expected = np.array([sums(row) for row in weights])
    np.testing.assert_allclose(circuit.marginals(weights), expected, rtol=1e-12)
    labels = expected.argmax(axis=1)
    np.testing.assert_allclose(circuit.log_probability(weights, labels=labels), np.log(expected.max(axis=1)))


def assert_gradient_is_the_difference_quotient(circuit, weights, **rows):
    value, gradient = circuit.value_and_gradient(weights, **rows)
    assert np.isfinite(value).all() and (weights == 0).any()
    for column in range(weights.shape[1]):
        step = np.zeros_like(weights)
        step[:, column] = np.where(weights[:, column] > 0.5, -1e-8, 1e-8)
        quotient = (circuit.log_probability(weights + step, **rows) - value) / step[:, column]
        np.testing.assert_allclose(gradient[:, column], quotient, rtol=1e-4, atol=1e-5)


def test_gradients_of_one_of_k_inputs(adder):
    weights = digits(10)
    assert_gradient_is_the_difference_quotient(adder, weights, labels=[sums(row).argmax() for row in weights])


@pytest.mark.parametrize("normalize", [True, False])
def test_gradients_of_independent_inputs_under_a_constraint(normalize):
    circuit = treeasp.Model(GRID).compile("e/2", ["r((3,3))", "r((3,1))"])
    weights = np.random.default_rng(1).uniform(0.1, 0.9, (12, 12))
    np.fill_diagonal(weights, [0, 1])
    assert_gradient_is_the_difference_quotient(circuit, weights, evidence=[1, np.nan], normalize=normalize)


def test_an_input_replaces_just_its_coin():
    model = treeasp.Model("0.5::a. 0.9::b :- a. 0.2::c. b :- c. 0.5::unread. query(b).")
    circuit = model.compile(["b", "unread"])
    value, gradient = circuit.value_and_gradient([0.4, 0.3], labels=0)
    assert np.exp(value) == pytest.approx(0.36) and gradient == pytest.approx([0.4 / 0.36, 0])
    assert model.compile("b", evidence="not c").marginals([0.4]) == pytest.approx([0.2])


def test_tiny_probabilities_do_not_underflow():
    circuit = treeasp.Model("{ a(1..500) }. all :- a(X) : X = 1..500.").compile("a/1", "all")
    weights = np.array([[1e-3], [0.999], [5e-324], [0.0]]).repeat(500, axis=1)
    value, gradient = circuit.value_and_gradient(weights, evidence=[True])
    np.testing.assert_allclose(value[:3], 500 * np.log(weights[:3, 0]))
    np.testing.assert_allclose(gradient[:2], 1 / weights[:2])
    assert value[3] == -np.inf and np.isnan(gradient[3]).all()


def test_results_do_not_depend_on_threads_or_layout(adder):
    weights = digits(5001)
    rows = {"labels": np.arange(5001) % 199}
    alone = adder.value_and_gradient(weights, threads=1, **rows)
    for first, other in zip(
        alone, adder.value_and_gradient(np.asfortranarray(weights), threads=3, **rows), strict=True
    ):
        np.testing.assert_array_equal(first, other)
    assert adder.marginals(weights[:0], labels=[]).shape == (0, 199)


def test_other_threads_run_meanwhile(adder):
    weights, ticks = digits(1000).repeat(100, axis=0), []
    worker = threading.Thread(target=adder.log_probability, args=[weights], kwargs={"threads": 1})
    worker.start()
    while worker.is_alive():
        ticks.append(time.sleep(0.0005))
    assert len(ticks) > 10


def test_pickles_keep_their_format(adder):
    stored, weights = pickle.dumps(adder), digits(3)
    np.testing.assert_array_equal(pickle.loads(stored).marginals(weights), adder.marginals(weights))
    first = pickle.loads((Path(__file__).parent / "circuit-v1.pickle").read_bytes())
    assert (first.inputs, first.outputs) == (("a",), ("c",)) and first.marginals([0.5]) == pytest.approx(
        [0.125]
    )
    with pytest.raises(treeasp.InputError, match="format version 9"):
        pickle.loads(stored.replace(b"treeasp circuit\n\x01", b"treeasp circuit\n\x09"))
    restore, (content,) = adder.__reduce__()
    with pytest.raises(treeasp.InputError, match="damaged"):
        restore(content[:-9])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (["d"], "neither the head"),
        (["f"], "not an open atom"),
        (["c", "c"], "twice"),
        (["t"], "several clauses"),
        (["a"], "one group"),
        ([["a", "b", "c"]], "one group"),
        ([[]], "empty"),
        (["zzzz"], "unknown atom"),
    ],
)
def test_unfit_inputs_are_named(inputs, message):
    with pytest.raises(treeasp.UsageError, match=message):
        treeasp.Model("0.5::a; 0.5::b. {c}. d :- c. f. 0.5::t. 0.5::t.").compile(inputs, "d")


@pytest.mark.parametrize(
    ("weights", "rows", "message"),
    [
        (np.zeros((2, 39)), {}, r"\(batch, 40\)"),
        (np.full((2, 40), np.nan), {}, r"`digit\(0,0\)` in row 0 is NaN"),
        (np.full(40, -0.1), {}, "not from 0 to 1"),
        (np.zeros((2, 40)), {"labels": [0]}, "each row"),
        (np.zeros((2, 40)), {"labels": [0, 199]}, "-1 to 198"),
        (np.zeros((2, 40)), {"labels": [0.5, 1]}, "whole numbers"),
        (np.zeros((2, 40)), {"evidence": np.zeros((2, 3))}, "shape"),
        (np.zeros((2, 40)), {"evidence": np.full(199, 0.5)}, "must be 1, 0"),
        (np.zeros((2, 40)), {"evidence": np.zeros(199), "labels": [1, 1]}, "denies"),
    ],
)
def test_unfit_arrays_are_named(adder, weights, rows, message):
    with pytest.raises(treeasp.UsageError, match=message):
        adder.log_probability(weights, **rows)
