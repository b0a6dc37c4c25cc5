"""Bounds and estimates, and their replicates on an executor."""

from __future__ import annotations

import concurrent.futures
import decimal
import math
import statistics
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import MemoryLimitError, TimeLimitError, UsageError
from ._options import native
from ._results import Tally, tally

if TYPE_CHECKING:
    from ._executors import Cluster
    from ._program import Program

CONFIDENCE = 0.99
# Bounds are close if they are within this factor, and replicates agree if they are within the other.
CLOSE = 4
AGREEING = 2


def _power(log10: float) -> float | Decimal:
    if abs(log10) < 300 or math.isinf(log10):
        return math.pow(10, log10)
    return decimal.Context(12, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX).power(10, Decimal(log10))


@dataclass(frozen=True)
class Estimate:
    """Bounds on a count, a weight or a probability, and an estimate. The logarithm of 0 is `-inf`."""

    log10_estimate: float | None
    """The best guess, which has no guarantee; `None` if no answer set was met."""
    log10_lower: float
    log10_upper: float
    confidence: float
    """Both bounds hold with at least this probability."""
    method: Literal["exact", "hashing", "sampling"]
    settled: bool
    """If not, the estimate may be far off, and is then mostly too low."""
    exact: Tally | None = None
    """The count, optimum and weight of a program, if they were found exactly."""

    @property
    def count(self) -> int | None:
        """The exact count, if it was found."""
        return None if self.exact is None else self.exact.count

    @property
    def estimate(self) -> float | Decimal | None:
        """A `Decimal` where a float would underflow or overflow, as are `lower` and `upper`."""
        return None if self.log10_estimate is None else _power(self.log10_estimate)

    @property
    def lower(self) -> float | Decimal:
        return _power(self.log10_lower)

    @property
    def upper(self) -> float | Decimal:
        return _power(self.log10_upper)


def estimate(found: _native.Found) -> Estimate:
    return Estimate(*found[:6], None if found[6] is None else tally(found[6]))


def add_standing(
    error: TimeLimitError | MemoryLimitError, standing: str, found: _native.Found | None
) -> None:
    """The library calls this on the error of a limit."""
    error.args = (f"{error}; stopped while {standing}. `estimate` gives bounds in a set time",)
    error.estimate = None if found is None else estimate(found)


def replicate(
    program: Program, executor: Cluster, replicates: int, confidence: float | None, options: Mapping[str, Any]
) -> Estimate:
    """Each replicate has its own seed and an equal part of the risk, so the best of their bounds holds."""
    native(options, confidence)  # Refuses what the workers would.
    if replicates < 1:
        raise UsageError("there must be at least one replicate")
    confidence = CONFIDENCE if confidence is None else confidence
    if not isinstance(executor, concurrent.futures.Executor):
        executor = executor.get_executor()
    each = 1 - (1 - confidence) / replicates
    futures: list[concurrent.futures.Future[Estimate]] = []
    # Dask names a task after its arguments, and would give a later call the results of this one.
    run_id = uuid.uuid4().hex
    try:
        for index in range(replicates):
            seed = ((options.get("seed") or 0) * replicates + index) % 2**64
            own = {**options, "seed": seed, "threads": options.get("threads") or 1}
            futures.append(executor.submit(_run, program, each, own, run_id))
        for future in concurrent.futures.as_completed(futures):
            if future.result().exact is not None:
                return _merged([future.result()], confidence)
        return _merged([future.result() for future in futures], confidence)
    finally:
        for future in futures:
            future.cancel()


def _run(program: Program, confidence: float, options: dict[str, Any], run_id: str) -> Estimate:
    return program.estimate(confidence=confidence, **options)


def _merged(replicates: Sequence[Estimate], confidence: float) -> Estimate:
    """A replicate that met no answer set counts as 0 in the mean."""
    best_lower = max(each.log10_lower for each in replicates)
    best_upper = min(each.log10_upper for each in replicates)
    # Bounds that cross show that the risk has struck. One of the two is wrong, so neither gets narrower.
    lower, upper = sorted([best_lower, best_upper])
    values = [each.log10_estimate for each in replicates if each.log10_estimate is not None]
    mean = max(values, default=None)
    if mean is not None and math.isfinite(mean):
        mean += math.log10(sum(10 ** (value - mean) for value in values) / len(replicates))
        mean = min(max(mean, lower), upper)
    agree = all(each.settled for each in replicates) and not max(values) - min(values) > math.log10(AGREEING)
    settled = best_lower <= best_upper and (agree or upper - lower <= math.log10(CLOSE))
    method = statistics.mode(each.method for each in replicates)
    return Estimate(mean, lower, upper, confidence, method, settled, replicates[0].exact)
