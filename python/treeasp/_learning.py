"""Learning probabilities from examples, and taking decisions."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native
from ._cells import plain
from ._errors import InputError
from ._ground import Part, _input
from ._model import Dialect, Evidence, _real, _warn, _with
from ._options import Options
from ._results import Real

if TYPE_CHECKING:
    from typing_extensions import Unpack

EXAMPLES = "<examples>"


class Parameter(NamedTuple):
    """A head whose probability was learnt."""

    line: int
    head: str
    probability: float


@dataclass(frozen=True)
class Learned:
    """The result of `learn`."""

    program: str
    """The model with numbers in place of its `t(...)`."""
    parameters: tuple[Parameter, ...]
    """In the order of the model."""
    log_likelihood: float
    """The natural logarithm of the probability of all examples."""


@dataclass(frozen=True)
class Strategy:
    """The result of `decide`."""

    decisions: dict[str, bool]
    utility: Real
    """The expected utility under these decisions, given the evidence."""


def learn(
    model: Part,
    examples: Any,
    *,
    constants: Mapping[str, object] | None = None,
    dialect: Dialect = "auto",
    progress: Callable[[int, float], object] | None = None,
    **options: Unpack[Options],
) -> Learned:
    """Fits the probabilities `t(_)::` and `t(0.5)::` of `model`, which is text or a path.

    `examples` is a data frame with a column for each atom, an iterable of mappings from atoms to truth
    values, or the text or path of a file. `None` and NaN are what was not seen. `progress` gets the number
    of each round and the log-likelihood after it.
    """
    table: tuple[str, bytes | None]
    lines: _Lines | None = None
    if isinstance(examples, os.PathLike):
        table = _input(examples)
    elif isinstance(examples, str):
        if "\n" not in examples and "evidence" not in examples:
            raise InputError(EXAMPLES, 1, f"a str is taken as text; for a file, pass Path({examples!r})")
        table = EXAMPLES, examples.encode()
    else:
        lines = _frame(examples) if hasattr(examples, "columns") else _mappings(examples)
        table = EXAMPLES, lines.text.encode()
    try:
        program, parameters, log_likelihood, remarks = _native.learn(
            [_input(model), table], _loading(constants, dialect), _with(None, options), progress
        )
    except InputError as error:
        if lines is None or error.file != EXAMPLES or error.line is None:
            raise
        raise InputError(EXAMPLES, None, f"{lines.place(error.line)}: {error.cause}") from None
    _warn(remarks)
    return Learned(program, tuple(map(Parameter._make, parameters)), log_likelihood)


def decide(
    source: Part | Sequence[Part],
    *,
    evidence: Evidence = None,
    constants: Mapping[str, object] | None = None,
    dialect: Dialect = "auto",
    **options: Unpack[Options],
) -> Strategy:
    """Takes the decisions `?::a` of a program such that the expected sum of its `utility/2` is greatest."""
    inputs = list(map(_input, [source] if isinstance(source, str | os.PathLike) else source))
    decisions, utility, remarks = _native.decide(
        inputs, _loading(constants, dialect), _with(evidence, options)
    )
    _warn(remarks)
    return Strategy(dict(decisions), _real(utility))


def _loading(constants: Mapping[str, object] | None, dialect: Dialect) -> list[tuple[str, str]]:
    return [("dialect", dialect), *(("const", f"{name}={term}") for name, term in (constants or {}).items())]


class _Lines(NamedTuple):
    """Examples as the text of a file, and what the caller would call each line."""

    text: str
    place: Callable[[int], str]


def _frame(frame: Any) -> _Lines:
    """Takes a data frame of pandas or Polars."""
    rows = frame.iter_rows() if hasattr(frame, "iter_rows") else frame.itertuples(index=False, name=None)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(map(_one_line, frame.columns))
    writer.writerows(map(_cell, row) for row in rows)

    def place(line: int) -> str:
        return (
            "the columns"
            if line == 1
            else f"row {frame.index[line - 2] if hasattr(frame, 'index') else line - 2}"
        )

    return _Lines(text.getvalue(), place)


def _mappings(examples: Iterable[Any]) -> _Lines:
    words = {"1": "true", "0": "false", "": "none"}
    blocks = []
    for example in examples:
        if not hasattr(example, "items") and not isinstance(example, list | tuple):
            raise TypeError(f"an example maps atoms to truth values, and is no {type(example).__name__}")
        pairs = example.items() if hasattr(example, "items") else example
        cells = ((_one_line(atom), _cell(value)) for atom, value in pairs)
        facts = (f"evidence({atom},{words.get(cell, cell.lower())})." for atom, cell in cells)
        blocks.append(" ".join(facts) or "evidence(true,none).")
    return _Lines("\n---\n".join([*blocks, ""]), lambda line: f"item {line // 2}")


def _one_line(value: object) -> str:
    return " ".join(str(value).splitlines())


def _cell(value: object) -> str:
    """1, 0, nothing, or the text of anything else, which the library reads or refuses."""
    scalar = plain(value)
    if isinstance(scalar, int | float) and scalar in (0, 1):
        return str(int(scalar))
    text = _one_line(scalar)
    return "" if text in ("None", "nan", "<NA>") else text
