"""A compiled model as a function of NumPy arrays. NumPy is imported only once one is evaluated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from . import _cells, _native
from ._cells import UNKNOWN
from ._errors import UsageError, warn_caller
from ._options import native

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

    Floats: TypeAlias = NDArray[np.float64]


class Rows(TypedDict, total=False):
    """The keywords of an evaluation."""

    labels: ArrayLike | None
    """For each row, the index of an output that holds, or several in a second dimension; -1 for none."""
    evidence: ArrayLike | None
    """For each row and output: 1 if it holds, 0 if it does not, and -1 or NaN if that is unknown."""
    normalize: bool
    """With `False`, weights are not divided by that of all answer sets."""
    threads: int | None
    time_limit: float | None
    memory_limit: int | str | None


class Circuit:
    """A function of the weights of `inputs` and of evidence on `outputs`, made by `Model.compile`.

    `weights` has the shape (batch, inputs), or (inputs,) for one row, and values from 0 to 1. As in
    NumPy, one row of weights or of evidence stands for all rows of the other. The columns of a
    data frame or Series are matched to the atoms by their labels. Calls release the GIL, and threads may
    share a circuit. A pickled circuit opens in every later release.
    """

    def __init__(self, circuit: _native.Circuit) -> None:
        self._circuit = circuit
        inputs, outputs, size = circuit.shape()
        self.inputs = tuple(inputs)
        """The atom of each column of `weights`."""
        self.outputs = tuple(outputs)
        """The atom of each column of `evidence` and of the marginals."""
        self.size = size
        """The number of products, to which the time for a row is proportional."""

    def log_probability(self, weights: ArrayLike, **rows: Unpack[Rows]) -> Floats:
        """For each row, the natural logarithm of the probability of its labels and evidence."""
        return self._evaluate("value", weights, rows)[..., 0]

    def value_and_gradient(self, weights: ArrayLike, **rows: Unpack[Rows]) -> tuple[Floats, Floats]:
        """The log-probabilities, and their derivatives by `weights`. Those are NaN at probability 0."""
        results = self._evaluate("gradients", weights, rows)
        return results[..., 0].copy(), results[..., 1:].copy()

    def marginals(self, weights: ArrayLike, **rows: Unpack[Rows]) -> Floats:
        """For each row and output, its probability given the row's evidence; NaN if that is impossible."""
        return self._evaluate("marginals", weights, rows)[..., 1:].copy()

    def _evaluate(
        self, quantity: Literal["value", "gradients", "marginals"], weights: ArrayLike, rows: Rows
    ) -> Floats:
        import numpy as np

        if unknown := rows.keys() - Rows.__annotations__.keys():
            raise TypeError(f"unknown option {min(unknown)!r}; there are {', '.join(Rows.__annotations__)}")
        array = _numbers("weights", weights, self.inputs, None).astype(np.float64, copy=False)
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.inputs):
            raise UsageError(f"weights must have the shape (batch, {len(self.inputs)}), not {array.shape}")
        if array.ndim == 2:
            _check_row_order(weights, rows)
        if array.size == len(self.inputs) and (many := self._rows_beside(array.ndim, rows)) is not None:
            array = np.broadcast_to(array.reshape(1, -1), (many, len(self.inputs)))
        leading = array.shape[:-1]
        known = self._evidence(leading, rows.get("evidence"))
        if (labels := rows.get("labels")) is not None:
            self._add_labels(known, leading, labels)
        limits = native({name: rows.get(name) for name in ("threads", "time_limit", "memory_limit")})
        batch = len(known), array.tobytes(), known.tobytes()
        results = self._circuit.evaluate(quantity, batch, bool(rows.get("normalize", True)), limits)
        width = {"value": 0, "gradients": len(self.inputs), "marginals": len(self.outputs)}[quantity]
        return np.frombuffer(results).reshape(*leading, 1 + width)

    @staticmethod
    def _rows_beside(dimensions: int, rows: Rows) -> int | None:
        """The rows of evidence or labels for which one row of weights stands, if they are a batch."""
        import numpy as np

        evidence, labels = (
            np.shape(0 if given is None else given) for given in (rows.get("evidence"), rows.get("labels"))
        )
        if len(evidence) == 2 and evidence[0] != 1:
            return int(evidence[0])
        # Beside weights of one dimension, a plain list of labels is that one row's.
        return int(labels[0]) if len(labels) == 2 or (len(labels) == 1 and dimensions == 2) else None

    def _evidence(self, leading: tuple[int, ...], evidence: ArrayLike | None) -> NDArray[np.int8]:
        import numpy as np

        known = np.full((leading[0] if leading else 1, len(self.outputs)), UNKNOWN, np.int8)
        if evidence is not None:
            given = _numbers("evidence", evidence, self.outputs, UNKNOWN)
            if given.shape not in (known.shape, known.shape[1:], (1, *known.shape[1:])):
                raise UsageError(f"evidence must have the shape {known.shape}, not {given.shape}")
            if given.dtype.kind not in "biu":
                given = np.where(np.isnan(given), UNKNOWN, given)
            if not ((given == 0) | (given == 1) | (given == UNKNOWN)).all():
                raise UsageError("evidence must be 1, 0, or -1 or NaN for unknown")
            known[:] = given
        return known

    def _add_labels(self, known: NDArray[np.int8], leading: tuple[int, ...], labels: ArrayLike) -> None:
        import numpy as np

        given = np.asarray(labels)
        if given.shape[: len(leading)] != leading or given.ndim > len(leading) + 1:
            raise UsageError(
                f"labels must have one entry or one row for each row of weights, not the shape {given.shape}"
            )
        if given.size == 0:
            return
        if given.dtype.kind not in "iu" or given.min() < UNKNOWN or given.max() >= len(self.outputs):
            raise UsageError(f"labels must be whole numbers from -1 to {len(self.outputs) - 1}")
        table = given.reshape(len(known), -1)
        is_set = table != UNKNOWN
        places = np.nonzero(is_set)[0], table[is_set]
        if (known[places] == 0).any():
            raise UsageError("a label names an output that the evidence of its row denies")
        known[places] = 1

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        """The bytes start with their format version."""
        return _restore, (self._circuit.to_bytes(),)

    def __repr__(self) -> str:
        return (
            f"<treeasp.Circuit: {len(self.inputs)} inputs, {len(self.outputs)} outputs, {self.size} products>"
        )


def _numbers(argument: str, table: ArrayLike, atoms: Sequence[str], absent: int | None) -> NDArray[Any]:
    """`table` with NaN in its empty cells and, if its labels name the `atoms`, a column for each in turn.

    `absent` fills the column of an atom that no label names. If it is `None`, such an atom is an error.
    """
    import numpy as np

    array = np.asarray(table)
    if isinstance(table, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(table), np.nan, array)
    if array.dtype.kind == "O":
        array = np.where(np.vectorize(_cells.is_missing, [bool])(array), np.nan, array)
    if array.dtype.kind not in "biuf":
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise UsageError(f"{argument} must hold numbers or truth values: {error}") from None
    places = _cells.columns(argument, table, atoms)
    if places is None:
        return array
    if None in places:
        if absent is None:
            raise UsageError(f"{argument} has no column for `{atoms[places.index(None)]}`")
        array = np.concatenate([array, np.full((*array.shape[:-1], 1), absent)], axis=-1)
    return array[..., [-1 if place is None else place for place in places]]


def _check_row_order(weights: ArrayLike, rows: Rows) -> None:
    """Rows go together by position, which is seldom meant if two tables have the same rows in two orders."""
    evidence = rows.get("evidence")
    tables = [weights, rows.get("labels"), evidence if hasattr(evidence, "columns") else None]
    indexes = [labels for labels in map(_cells.row_labels, tables) if labels is not None]
    if any(other != indexes[0] and set(other) == set(indexes[0]) for other in indexes[1:]):
        warn_caller("the tables have the same row labels in different orders; rows are paired by position")


def _restore(stored: bytes) -> Circuit:
    """Pickles name this function, so it keeps its name and its module."""
    return Circuit(_native.Circuit(stored))
