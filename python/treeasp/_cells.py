"""Values and labels as NumPy and pandas hold them. Neither library is imported."""

import numbers
from collections.abc import Sequence
from typing import Any

from . import _symbols
from ._errors import UsageError, warn_caller

UNKNOWN = -1


def plain(value: Any) -> Any:
    """Python's own value for a scalar of NumPy or another array library."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def is_missing(value: Any) -> bool:
    """Whether `value` marks an empty cell: `None`, NaN, or the mark of pandas or of a masked array."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    value = plain(value)
    return isinstance(value, numbers.Number) and value != value


def is_truth(value: Any) -> bool:
    """Whether `value` says true, false or unknown."""
    return is_missing(value) or (isinstance(plain(value), numbers.Number) and plain(value) in (1, 0, UNKNOWN))


def truth(atom: object, value: Any) -> bool | None:
    """What `value` says of `atom`; `None` if that is unknown. To Python, NaN and "false" would be true."""
    if not is_truth(value):
        raise UsageError(
            f"the value of `{atom}` must be True or 1, False or 0, or None, NaN or -1 for unknown; "
            f"found {plain(value)!r}"
        )
    return None if is_missing(value) or plain(value) == UNKNOWN else bool(plain(value))


def row_labels(table: Any) -> list[Any] | None:
    """The index of a Series or data frame. That of a list is a method."""
    index = getattr(table, "index", None)
    return None if index is None or callable(index) else list(index)


def columns(argument: str, table: Any, atoms: Sequence[str]) -> list[int | None] | None:
    """The column of `table` that is labelled with each of the `atoms`; `None` if no label names an atom."""
    labels = list(table.columns) if hasattr(table, "columns") else row_labels(table)
    if labels is None or labels == list(range(len(labels))):
        return None
    known = set(atoms)
    names = [text if text in known else _symbols.without_blanks(text) for text in map(str, labels)]
    if known.isdisjoint(names):
        if len(names) == len(atoms):
            warn_caller(f"no label of {argument} names an atom, so the columns are taken in their order")
        return None
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        if name not in known:
            raise UsageError(f"{argument} has a column `{name}`, which is none of its atoms in this circuit")
        if places.setdefault(name, place) != place:
            raise UsageError(f"{argument} has two columns for `{name}`")
    return [places.get(atom) for atom in atoms]
