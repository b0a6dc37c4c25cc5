"""What queries return."""

import html
import sys
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from . import _native

Real: TypeAlias = float | Decimal | Fraction
"""A `float`; a `Decimal` where a float would underflow or overflow; a `Fraction` with `exact=True`."""


def real(number: tuple[int, int] | str | None) -> Real | None:
    if not isinstance(number, str):
        return None if number is None else Fraction(*number)
    nearest = float(number)
    fits = number == "0" or sys.float_info.min <= abs(nearest) <= sys.float_info.max
    return nearest if fits else Decimal(number)


@dataclass(frozen=True)
class Tally:
    """All that one count finds."""

    count: int
    """The number of answer sets; with a minimize statement, of optimal ones."""
    optimum: list[int] | None
    """The least cost, highest priority first; `None` if nothing is minimized or the count is 0."""
    weight: Real | None
    """The total weight, if there are weights."""
    algorithm: str
    """The algorithm that answered."""
    width: int | None
    """The width of the decomposition; `None` for search."""


def tally(found: "_native.Tally") -> Tally:
    count, optimum, weight, algorithm, width = found
    return Tally(count, optimum, real(weight), algorithm, width)


@dataclass(frozen=True)
class Marginal:
    """The answer sets that hold one atom."""

    count: int
    probability: Real | None
    """Their share of the total weight or, without weights, of the count; `None` if that is 0."""
    brave: bool
    """Whether some answer set holds the atom."""
    cautious: bool
    """Whether there are answer sets and all of them hold the atom."""


class Report(str):
    """A self-contained HTML page. A notebook shows it; `Path.write_text` saves it."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self)}"></iframe>'
