"""What queries return."""

import decimal
import html
import math
import sys
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from clingo import Symbol

from . import _native, _notebook, _symbols

Real: TypeAlias = float | Decimal | Fraction
"""A `float`; a `Decimal` where a float would underflow or overflow; a `Fraction` with `exact=True`."""


def real(number: tuple[int, int] | str | float | None) -> Real | None:
    if isinstance(number, (float, int)):
        return number
    if not isinstance(number, str):
        return None if number is None else Fraction(*number)
    nearest = float(number)
    fits = number == "0" or sys.float_info.min <= abs(nearest) <= sys.float_info.max
    return nearest if fits else Decimal(number)


def logarithm(number: tuple[int, int] | str) -> float:
    """From the digits themselves, since a float keeps too few of a weight near 1."""
    if isinstance(number, str):
        context = decimal.Context(20, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
        return float(context.ln(Decimal(number)))
    numerator, denominator = number
    if numerator <= 0:
        return math.nan if numerator else -math.inf
    shift = numerator.bit_length() - denominator.bit_length()
    if abs(shift) < 2:
        return math.log1p((numerator - denominator) / denominator)
    return math.log((numerator << max(-shift, 0)) / (denominator << max(shift, 0))) + shift * math.log(2)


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
    log_weight: float | None = field(default=None, repr=False, compare=False)
    """The natural logarithm of the weight: `-inf` for 0, and `nan` below it."""


def tally(found: "_native.Tally") -> Tally:
    count, optimum, weight, algorithm, width = found
    return Tally(
        count, optimum, real(weight), algorithm, width, None if weight is None else logarithm(weight)
    )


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


Value = TypeVar("Value")


class ByAtom(dict[Symbol, Value]):
    """A value for each shown atom. An atom's text and a CNF variable's number are keys too."""

    def __getitem__(self, atom: Symbol | str | int) -> Value:
        if not super().__contains__(key := self._key(atom)):
            raise KeyError(atom)
        return super().__getitem__(key)

    def __contains__(self, atom: object) -> bool:
        return super().__contains__(self._key(atom))

    def get(self, atom: Symbol | str | int, default: Any = None) -> Any:
        return super().get(self._key(atom), default)

    def _key(self, atom: object) -> Symbol:
        if isinstance(atom, Symbol):
            return atom
        exact = _symbols.symbol(str(atom))
        return exact if super().__contains__(exact) else _symbols.symbol(_symbols.without_blanks(str(atom)))

    def _repr_html_(self) -> str:
        return _notebook.table(["atom", "value"], self.items(), len(self))


class Marginals(ByAtom[Marginal]):
    """The marginal of each shown atom. An atom's text and a CNF variable's number are keys too."""

    def _repr_html_(self) -> str:
        rows = (
            (
                atom,
                part.probability,
                "cautious" if part.cautious else "brave" if part.brave else "never",
                part.count,
            )
            for atom, part in self.items()
        )
        return _notebook.table(["atom", "probability", "holds", "count"], rows, len(self))


class AnswerSets(list[frozenset[Symbol]]):
    """A list that a notebook shows as a table."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        rows = ((index, _notebook.some(list(map(str, atoms)))) for index, atoms in enumerate(self))
        return _notebook.table(["", "atoms"], rows, len(self))


class Report(str):
    """A self-contained HTML page. A notebook shows it; `Path.write_text` saves it."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self)}"></iframe>'
