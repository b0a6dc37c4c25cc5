"""Keyword options. The library checks them against its one table of flags; this only spells them out."""

import functools
import os
import shutil
import sys
import time
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypedDict

from clingo import Symbol

from . import _native
from ._errors import TimeLimitError

Atom: TypeAlias = Symbol | str | int
Assumption: TypeAlias = Atom | tuple[Atom, bool]
Weight: TypeAlias = float | Fraction | Decimal | str


class Options(TypedDict, total=False):
    """The keywords of a query, named after the command's flags. `None` stands for the default."""

    assume: Assumption | Iterable[Assumption] | Mapping[Any, bool] | None
    weights: Mapping[Any, Weight | tuple[Weight, Weight]] | str | os.PathLike[str] | None
    project: bool | Literal["auto", "show", "project"] | None
    exact: bool | None
    opt_mode: Literal["opt", "optN", "ignore"] | None
    algorithm: Literal["auto", "dp", "prim", "inc", "search"] | None
    td: str | os.PathLike[str] | None
    seed: int | None
    threads: int | None
    time_limit: float | None
    memory_limit: int | str | None


def native(options: Mapping[str, Any]) -> _native.Options:
    settings: list[tuple[str, str]] = []
    weights: list[tuple[str, str, str | None]] = []
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unknown option {name!r}; there are {', '.join(Options.__annotations__)}")
        if value is None or (value is False and name in ("project", "exact")):
            continue
        if name == "assume":
            settings += [(name, literal) for literal in _literals(value)]
        elif name == "weights" and isinstance(value, Mapping):
            weights += [_weight(target, weight) for target, weight in value.items()]
        elif name in ("weights", "td"):
            settings.append((name, os.fspath(value)))
        elif value is True:
            settings.append((name, "auto" if name == "project" else "true"))
        else:
            settings.append((name, str(value)))
    return _native.Options(settings, weights, clingo_command())


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], bool)


def _literals(assume: Any) -> list[str]:
    if isinstance(assume, Symbol | str | int) or _is_pair(assume):
        assume = [assume]
    items = assume.items() if isinstance(assume, Mapping) else assume
    pairs = (item if isinstance(item, tuple) else (item, True) for item in items)
    return [str(atom) if holds else f"not {atom}" for atom, holds in pairs]


def _weight(target: Atom, weight: Any) -> tuple[str, str, str | None]:
    # `str` gives a float's shortest digits, so that 0.1 is one tenth.
    if isinstance(weight, tuple | list):
        when_true, when_false = weight
        return str(target), str(when_true), str(when_false)
    return str(target), str(weight), None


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
