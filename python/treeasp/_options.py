"""Keyword options. The library checks them against its one table of flags; this only spells them out."""

import functools
import numbers
import os
import shutil
import sys
import time
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias, TypedDict, runtime_checkable

from clingo import Symbol

from . import _dask, _native
from ._cells import is_missing, is_truth, plain, truth
from ._errors import TimeLimitError, UsageError, warn_caller

Atom: TypeAlias = Symbol | str | int
Assumption: TypeAlias = Atom | tuple[Atom, bool | None]
Weight: TypeAlias = SupportsFloat | str


@runtime_checkable
class Items(Protocol):
    """A `dict` or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Options(TypedDict, total=False):
    """The keywords of a query, named after the command's flags. `None` stands for the default."""

    assume: Assumption | Iterable[Assumption] | Items | None
    weights: Mapping[Any, Weight | tuple[Weight, Weight]] | Items | str | os.PathLike[str] | None
    minimal: Atom | Iterable[Atom] | None
    maximal: Atom | Iterable[Atom] | None
    dom_rec: bool | Literal["heuristic", "minimal", "maximal"] | None
    project: bool | Literal["auto", "show", "project"] | None
    exact: bool | None
    opt_mode: Literal["opt", "optN", "ignore", "enum"] | str | None
    algorithm: Literal["auto", "dp", "branch", "prim", "inc", "search"] | None
    td: str | os.PathLike[str] | None
    seed: int | None
    threads: int | None
    time_limit: float | None
    memory_limit: int | str | None
    scratch: str | os.PathLike[str] | None


def native(options: Mapping[str, Any], confidence: float | None = None) -> _native.Options:
    settings = [] if confidence is None else [("confidence", str(plain(confidence)))]
    weights: list[tuple[str, str, str | None]] = []
    for name, given in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unknown option {name!r}; there are {', '.join(Options.__annotations__)}")
        value = plain(given)
        if value is None or (value is False and name in ("project", "exact", "dom_rec")):
            continue
        if name == "assume":
            settings += [(name, literal) for literal in _literals(value)]
        elif name in ("minimal", "maximal"):
            targets = [value] if isinstance(value, Symbol | str | int) else value
            settings += [(name, str(target)) for target in targets]
        elif name == "weights" and isinstance(value, Items):
            weights += [_weight(target, weight) for target, weight in _items(name, value)]
        elif name in ("weights", "td", "scratch"):
            settings.append((name, os.fspath(value)))
        elif value is True:
            settings.append((name, "auto" if name == "project" else "true"))
        else:
            settings.append((name, str(value)))
    if options.get("memory_limit") is None and (memory := _dask.memory_of_task()):
        settings.append(("memory_limit", str(memory)))
    return _native.Options(settings, weights, clingo_command())


def _items(option: str, table: Any) -> Iterable[tuple[Any, Any]]:
    if getattr(table, "ndim", 1) != 1:
        raise TypeError(f"{option} takes one column or row of a data frame, with the atoms as its index")
    # The `items` of a Series would widen a float32, and so add digits.
    items: Iterable[tuple[Any, Any]] = (
        zip(table.index, table.to_numpy(), strict=True) if hasattr(table, "to_numpy") else table.items()
    )
    return items


def _is_pair(value: object) -> bool:
    """Whether this is an atom and its truth value. `(3, 1)` is two literals of a CNF."""
    if not isinstance(value, tuple) or len(value) != 2:
        return False
    return isinstance(plain(value[1]), bool) or is_missing(value[1])


def _has_truths(table: Items) -> bool:
    """Whether `table` holds truth values by atom. A Series may instead just list literals."""
    if isinstance(table, Mapping):
        return True
    items = list(_items("assume", table))
    if any(isinstance(plain(value), bool) for _, value in items):
        return True
    # No atom is called 0, so that label is the number of a row.
    if not all(is_truth(value) and str(label) != "0" for label, value in items):
        return False
    match [(plain(label), plain(value)) for label, value in items]:
        case [(int(label), 1 | -1 as value)] if (label, value) != (1, 1):
            warn_caller(
                f"this Series is read as the truth value of variable {label}; pass a list if you mean the "
                f"literal {value}, or a dict to silence this"
            )
    return True


def _literals(assume: Any) -> list[str]:
    """The literals of any spelling of `assume`, without the atoms whose value is unknown."""
    assume = plain(assume)
    if isinstance(assume, Symbol | str | int) or _is_pair(assume):
        assume = [assume]
    items = _items("assume", assume) if isinstance(assume, Items) and _has_truths(assume) else assume
    pairs = (item if isinstance(item, tuple) else (item, True) for item in items)
    truths = ((atom, truth(atom, value)) for atom, value in pairs)
    return [str(atom) if holds else f"not {atom}" for atom, holds in truths if holds is not None]


def _weight(target: Atom, weight: Any) -> tuple[str, str, str | None]:
    if isinstance(weight, tuple | list) or getattr(weight, "ndim", 0) > 0:
        if len(weight) != 2:
            raise UsageError(f"the weight of `{target}` must be a number or a pair (when_true, when_false)")
        return str(target), _digits(weight[0]), _digits(weight[1])
    return str(target), _digits(weight), None


def _digits(number: Any) -> str:
    """A float gives the shortest digits of its own precision, so that 0.1 is one tenth."""
    value = plain(number)
    if isinstance(value, float) and isinstance(number, numbers.Real) and not isinstance(number, float):
        return str(number)
    return str(int(value) if isinstance(value, bool) else value)


def clingo_command() -> list[str] | None:
    """This environment's clingo, unless the usual look-up finds a program, which starts faster."""
    if os.environ.get("TREEASP_CLINGO") or _has_clingo(os.environ.get("PATH")):
        return None
    return [sys.executable, "-m", "clingo"]


@functools.cache
def _has_clingo(path: str | None) -> bool:
    return shutil.which("clingo", path=path) is not None


class Deadline:
    """One time limit for a call of several steps."""

    def __init__(self, seconds: float | None) -> None:
        native({"time_limit": seconds})  # Refuses what is no time limit.
        self._end = time.monotonic() + seconds if seconds else None

    def left(self) -> float | None:
        """The seconds that remain, if there is a limit; raises once none do."""
        if self._end is None:
            return None
        seconds = self._end - time.monotonic()
        if seconds < 1e-6:
            raise TimeLimitError("the time limit passed")
        return seconds
