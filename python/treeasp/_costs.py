"""The distribution of a cost. NumPy is imported only once arrays are asked for."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native
from ._errors import UsageError
from ._results import Real, real

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# The most bars of the picture, and its size in pixels.
BARS = 80
WIDTH, HEIGHT, MARGIN = 640, 180, 24


class Arrays(NamedTuple):
    """The rows of a `Costs`, from the optimum up."""

    cost: NDArray[np.int64]
    """The shape is (rows, levels)."""
    probability: NDArray[np.float64]
    at_least: NDArray[np.float64]
    """The probability of each row and all later ones."""


class Costs(dict[tuple[int, ...], Any]):
    """Each cost, from the optimum up, with its number of answer sets or, under weights, its probability.

    A cost has an entry for each level, the highest priority first, and so have the mean, the deviation and a
    quantile. Those are `None` if no answer set has any weight. A copy or a pickle is a plain `dict`.
    """

    def __init__(self, distribution: _native.Distribution, width: int = 1) -> None:
        rows, is_weighted = distribution.rows(width), distribution.is_weighted()
        super().__init__((tuple(cost), real(share) if is_weighted else count) for cost, count, share in rows)
        self._distribution, self._width = distribution, width
        self.counts = {tuple(cost): count for cost, count, _ in rows if count is not None}
        """The number of answer sets at each cost, with or without weights; empty for a `Model`."""

    @property
    def mean(self) -> list[float] | None:
        return self._distribution.moments()[0]

    @property
    def deviation(self) -> list[float] | None:
        """The standard deviation."""
        return self._distribution.moments()[1]

    def quantile(self, share: float) -> list[int] | None:
        """For each level, the least cost that is not exceeded with at least the probability `share`."""
        if not 0 <= share <= 1:
            raise UsageError(f"a quantile is for a share from 0 to 1, not {share}")
        return self._distribution.quantile(share)

    def at_least(self, cost: int | Sequence[int]) -> Real | None:
        """The probability of `cost` or more."""
        return real(self._distribution.at_least(list(cost) if isinstance(cost, Sequence) else [cost]))

    def binned(self, width: int) -> Costs:
        """The costs rounded down to multiples of `width`. Mean, deviation, quantiles and tails stay exact."""
        if not 1 <= operator.index(width) < 2**63:
            raise UsageError("the width of a bin must be from 1 to 2**63 - 1")
        return Costs(self._distribution, width)

    def arrays(self) -> Arrays:
        """The costs, their probabilities and their tails, for NumPy."""
        import numpy as np

        probability, at_least = self._distribution.columns(self._width)
        costs = np.array(list(self), np.int64).reshape(len(self), len(next(iter(self), ())))
        return Arrays(costs, np.array(probability), np.array(at_least))

    def __reduce__(self) -> tuple[object, tuple[object]]:
        return dict, (list(self.items()),)

    def _repr_svg_(self) -> str | None:
        """A histogram of the highest level."""
        (means, deviations), costs = self._distribution.moments(), [cost[0] for cost in self if cost]
        if not means or not deviations or not costs:
            return None
        widths = (self._width * digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
        width = next(width for width in widths if costs[-1] // width - costs[0] // width < BARS)
        first, heights = costs[0] // width, [0.0] * (costs[-1] // width - costs[0] // width + 1)
        for cost, share in zip(costs, self._distribution.columns(self._width)[0], strict=False):
            heights[cost // width - first] += share
        step, scale = WIDTH / len(heights), HEIGHT / max(heights)
        bars = "".join(
            f'<rect x="{index * step:.1f}" y="{MARGIN + HEIGHT - max(height * scale, 1):.1f}" '
            f'width="{0.9 * step:.1f}" height="{max(height * scale, 1):.1f}" fill="#4878a8">'
            f"<title>{(first + index) * width}..{(first + index + 1) * width - 1}: {height:.4g}"
            "</title></rect>"
            for index, height in enumerate(heights)
            if height > 0
        )
        base = HEIGHT + 2 * MARGIN - 6
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT + 2 * MARGIN}" '
            f'font-family="sans-serif" font-size="13" fill="#777">{bars}'
            f'<text y="14">mean {means[0]:.6g}, deviation {deviations[0]:.6g}</text>'
            f'<text y="{base}">{first * width}</text>'
            f'<text x="{WIDTH}" y="{base}" text-anchor="end">{(first + len(heights)) * width - 1}</text>'
            "</svg>"
        )
