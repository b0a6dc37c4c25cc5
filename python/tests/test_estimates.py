"""Bounds and estimates, and what an exception at a limit knows."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

import treeasp

# About 10^172.2475 matrices, by a sweep over their sorted column sums.
MARGINS = "{ one(R,1..40) } = 4 :- R = 1..40. :- C = 1..40, not { one(R,C) } = 4."
FEUDS = "".join(
    f"feud({x},{(x * x * k + 17 * k * k + x * 31) % 300 + 1})." for x in range(1, 301) for k in range(1, 6)
)
GUESTS = FEUDS + "{ in(1..300) }. :- in(X), in(Y), feud(X,Y), X != Y. #show in/1."
SURE = 0.999999


def test_an_easy_program_is_exact():
    found = treeasp.estimate("{a; b}. :- a, b.", weights={"a": (0.25, 0.75), "b": (0.5, 0.5)})
    assert (found.method, found.settled, found.count, found.exact.weight) == ("exact", True, 3, 0.875)
    assert [found.lower, found.estimate, found.upper] == pytest.approx([0.875] * 3)
    assert treeasp.estimate("a. :- a.").upper == 0
    assert treeasp.estimate("{p(1..2000)}.").lower / Decimal(2**2000) == pytest.approx(1)


def test_a_hard_program_returns_at_the_limit():
    found = treeasp.Program(MARGINS).estimate(time_limit=1.5, confidence=SURE)
    assert (found.method, found.count, found.confidence) == ("sampling", None, SURE)
    assert found.log10_lower < 172.2475 < found.log10_upper < math.inf


def test_replicates_share_the_risk():
    with ThreadPoolExecutor(2) as pool:
        found = treeasp.estimate(MARGINS, executor=pool, replicates=2, time_limit=1.5, confidence=SURE)
        assert found.log10_lower < 172.2475 < found.log10_upper
        assert found.confidence == SURE
        assert treeasp.estimate("{a}.", executor=pool).count == 2
        assert treeasp.estimate("a. :- a.", executor=pool).count == 0


def test_replicates_that_disagree_are_not_settled():
    def replicate(value, lower, upper):
        return treeasp.Estimate(value, lower, upper, 0.995, "sampling", True)

    merged = treeasp._estimates._merged([replicate(1, 0, 9), replicate(3, 2, 8)], 0.99)
    assert (merged.estimate, merged.lower, merged.upper) == pytest.approx((505, 100, 1e8))
    assert not merged.settled


def test_what_has_no_bounds_is_refused():
    for options in [{"confidence": 1}, {"weights": {"a": (-1, 1)}}, {"replicates": 2}, {"algorithm": "prim"}]:
        with pytest.raises(treeasp.UsageError):
            treeasp.estimate("{a}.", **options)


def test_probabilities_have_bounds():
    model = treeasp.Model(
        FEUDS + "0.02::in(1..300). 0.3::rain. row :- in(X), in(Y), feud(X,Y), X != Y. query(rain)."
    )
    found = model.estimate(evidence="not row", time_limit=1.5, confidence=SURE)
    assert 0 < found["rain"].lower < 0.3 < found["rain"].upper < 1
    assert found.evidence.lower < 10**found.log10_evidence < found.evidence.upper
    assert model.estimate()["rain"].method == "exact"


def test_a_time_limit_tells_what_is_known():
    with pytest.raises(treeasp.TimeLimitError, match=r"stopped while .*so far: count .*estimate") as caught:
        treeasp.Program(GUESTS).count(time_limit=2)
    known = pickle.loads(pickle.dumps(caught.value)).estimate
    assert known.log10_lower < known.log10_upper < 300 * math.log10(2) + 1e-6


def test_the_best_so_far_outlasts_a_time_limit():
    assert list(treeasp.Program("2 {p(1..9)}. #minimize {X : p(X)}.").improving())[-1][0] == [3]
    costs = []
    with pytest.raises(treeasp.TimeLimitError):
        for cost, _ in treeasp.Program(GUESTS + r"#maximize {X\7+1,X : in(X)}.").improving(time_limit=1.5):
            costs += cost
    assert len(costs) > 1
    assert costs == sorted(set(costs), reverse=True)
