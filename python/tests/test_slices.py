import pickle
from pathlib import Path

import pytest

import treeasp

EXAMPLES = Path(__file__).parents[2] / "examples"
# The independent sets of a 10 by 10 grid (OEIS A006506).
COUNT = 2030049051145980050


@pytest.fixture(scope="module")
def grid():
    return treeasp.Program([EXAMPLES / "independent.lp", EXAMPLES / "grid.lp"], constants={"h": 10, "w": 10})


def test_shares_by_hand(grid):
    split = pickle.loads(pickle.dumps(grid.split(3)))
    shares = [split.count(number) for number in (3, 1, 2)]
    assert treeasp.merge(shares).count == COUNT
    with pytest.raises(treeasp.InputError, match="missing 1 of 3 slices: 3"):
        treeasp.merge(shares[1:])
    for number in (0, 4):
        with pytest.raises(treeasp.UsageError, match="no slice"):
            split.count(number)
