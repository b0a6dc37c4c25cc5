"""From text, files or an observer to a ground program, by the same way as the command."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import clingo

from . import _native, _observer
from ._errors import GroundingWarning, InputError, UsageError
from ._functions import functions
from ._observer import Observer
from ._options import Deadline

Part: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Part | Sequence[Part] | Observer
Loaded = TypeVar("Loaded", _native.Program, _native.Model)

TEXT = "<text>"
# No program ends like a file name, so this mistake can be named.
FILE_NAME = re.compile(r"[^\n%]*\w\.(lp|pl|asp|aspif|sm|cnf)(\.(gz|bz2|xz|zst))?")


def load(
    kind: type[Loaded],
    source: Source,
    constants: Mapping[str, object],
    context: object,
    deadline: Deadline,
    dialect: str = "auto",
) -> Loaded:
    if isinstance(source, clingo.Control):
        raise TypeError("pass a treeasp.Observer(control), made before grounding, rather than the Control")
    inputs: list[tuple[str, bytes | None]]
    if isinstance(source, Observer):
        inputs = [(_observer.NAME, source._ground_program())]
    else:
        inputs = list(map(_input, [source] if isinstance(source, str | os.PathLike) else source))
    settings = [("const", f"{name}={term}") for name, term in constants.items()]
    # Only clingo calls the functions of a context.
    settings.append(("dialect", "clingo" if dialect == "auto" and context is not None else dialect))
    if (seconds := deadline.left()) is not None:
        settings.append(("time_limit", str(seconds)))

    with functions(context) as served:
        is_chosen = context is None and _names_grounder(os.environ.get("TREEASP_CLINGO", ""))
        options = _native.Options(settings, [], None if is_chosen else served.command())
        try:
            program = served.serve_during(lambda: kind(inputs, options), options.cancel)
        except UsageError as error:
            if not re.match("(a|the) constant (?!.*already ground$)", str(error)):
                raise
            raise InputError("<constants>", None, str(error)) from None
        except RuntimeError as error:
            if context is None:
                raise
            raise InputError(inputs[-1][0], None, str(error)) from error
    if context is not None and inputs and not served.was_reached:
        raise UsageError(f"{inputs[0][0]} is already ground, so it takes no context")
    for remark in program.warnings():
        warnings.warn(remark, GroundingWarning, stacklevel=3)
    return program


def _names_grounder(command: str) -> bool:
    return bool(command) and not re.search(r"(^|/)clasp[^/]*$", command)


def _input(part: Part) -> tuple[str, bytes | None]:
    """A name, and the content unless that is the name of a file."""
    if isinstance(part, os.PathLike):
        return os.fspath(part), None
    if not isinstance(part, str):
        raise TypeError(f"a program is a str of text or a pathlib.Path, not {type(part).__name__}")
    if len(part) < 4096 and FILE_NAME.fullmatch(part):
        raise InputError(TEXT, 1, f"a str is taken as program text; for a file, pass Path({part!r})")
    # Bytes with zeros would be taken for UTF-16, or for no text at all.
    if "\0" in part:
        raise InputError(TEXT, part.count("\n", 0, part.index("\0")) + 1, "a NUL character")
    try:
        return TEXT, part.encode()
    except UnicodeEncodeError as error:
        raise InputError(TEXT, part.count("\n", 0, error.start) + 1, "the text is not Unicode") from None
