"""A count in slices, for other processes and machines."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from . import _native
from ._errors import UsageError
from ._options import native
from ._results import Tally, tally


@dataclass(frozen=True)
class Split:
    """A program, its decomposition and a division of the work, made by `Program.split`.

    It can be pickled. Workers need the same release of treeasp, but ground and decompose nothing.
    """

    slices: int
    _data: bytes = field(repr=False)

    def count(
        self,
        slice: int,
        *,
        threads: int | None = 1,
        time_limit: float | None = None,
        memory_limit: int | str | None = None,
    ) -> str:
        """The share of one slice, from 1 to `slices`, as `treeasp count --slice` writes it."""
        if slice < 1:
            raise UsageError(f"there is no slice {slice}: they run from 1 to {self.slices}")
        options = native({"threads": threads, "time_limit": time_limit, "memory_limit": memory_limit})
        return _native.count_slice(self._data, slice, options)


def merge(shares: Iterable[str]) -> Tally:
    """Adds up the shares of one split, in any order. Refuses missing, repeated and foreign ones."""
    return tally(_native.merge("\n".join(shares), native({})))
