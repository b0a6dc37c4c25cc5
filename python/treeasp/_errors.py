"""Why a call gave no result. Having no answer set is a result, not an error."""

import inspect
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._estimates import Estimate


class Error(Exception):
    """The base of all errors of treeasp."""

    def __reduce__(self) -> tuple[object, ...]:
        """Without this method, Dask restores an error by `__new__`, which fails for a `MemoryLimitError`."""
        return type(self), self.args, self.__dict__


class InputError(Error, ValueError):
    """The input is unreadable, malformed or unsupported."""

    def __init__(self, file: str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file = file
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.cause}"


class UsageError(Error, ValueError):
    """The options do not go together, do not fit the query, or name an unknown atom."""


class ClingoError(Error):
    """clingo is missing or failed, as grounder or as solver."""


class MemoryLimitError(Error, MemoryError):
    """The tables do not fit the memory limit. The message says why, and what to try."""

    estimate: "Estimate | None" = None
    """The bounds so far on the count or the weight, if there are any."""


class TimeLimitError(Error, TimeoutError):
    """The time limit passed. The message says where the call stood, and what it knew."""

    estimate: "Estimate | None" = None
    """The bounds so far on the count or the weight, if there are any."""


class GroundingWarning(UserWarning):
    """A remark on a program, such as an atom that heads no rule."""


def warn_caller(text: str) -> None:
    """Issues a `UserWarning` at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text.removeprefix("warning: "), stacklevel=level)
