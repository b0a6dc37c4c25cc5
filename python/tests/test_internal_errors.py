"""A failed check of the native part is an ordinary exception."""

import pickle

import pytest

import treeasp
from treeasp import _native


@pytest.mark.skipif(not hasattr(_native, "shift"), reason="needs a wheel with the feature as-tested")
def test_an_overflow_is_an_error_that_a_worker_can_send_back():
    assert _native.shift(31) == 2**31
    with pytest.raises(treeasp.Error, match="internal error: attempt to shift left with overflow") as caught:
        _native.shift(32)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
