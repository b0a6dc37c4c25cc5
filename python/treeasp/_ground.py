"""From text, files or an observer to a ground program, with clingo in this process."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import clingo
import clingo.script

from . import _native, _observer
from ._errors import GroundingWarning, InputError, UsageError
from ._observer import Observer
from ._options import Deadline, native

Part: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Part | Sequence[Part] | Observer

TEXT = "<text>"
# No program ends like a file name, so this mistake can be named.
FILE_NAME = re.compile(r"[^\n%]*\w\.(lp|asp|aspif|sm|cnf)(\.(gz|bz2|xz|zst))?")
MESSAGE = re.compile(r"(.*?):(\d+):[\d:-]+: error: (.*)", re.DOTALL)


@dataclass
class _Content:
    name: str
    data: bytes

    def is_plain_file(self) -> bool:
        """Whether clingo can read the file itself, and so resolve `#include` beside it."""
        path = Path(self.name)
        return self.name not in (TEXT, "-") and path.is_file() and path.read_bytes() == self.data

    def check_nul(self) -> None:
        if b"\0" in self.data:
            # clingo would take it for the end of the text.
            raise self._fault(self.data.index(b"\0"), "a NUL character")

    def text(self) -> str:
        self.check_nul()
        try:
            return self.data.decode()
        except UnicodeDecodeError as error:
            raise self._fault(error.start, "the text is not UTF-8") from None

    def _fault(self, offset: int, cause: str) -> InputError:
        return InputError(self.name, self.data.count(b"\n", 0, offset) + 1, cause)


class _TimedObserver(Observer):
    def __init__(self, control: clingo.Control, deadline: Deadline) -> None:
        super().__init__(control, replace=True)
        self._deadline = deadline

    def _write(self, line: str) -> None:
        self._deadline.left()
        super()._write(line)


def load(
    source: Source, constants: Mapping[str, object], context: object, deadline: Deadline
) -> _native.Program:
    def options() -> _native.Options:
        return native({"time_limit": deadline.left()})

    def finished(name: str, ground: bytes) -> _native.Program:
        if constants or context is not None:
            raise UsageError(f"{name} is already ground, so it takes no constants and no context")
        return _native.Program(name, ground, options())

    if isinstance(source, Observer):
        return finished(_observer.NAME, source._ground_program())
    if isinstance(source, clingo.Control):
        raise TypeError("pass a treeasp.Observer(control), made before grounding, rather than the Control")
    parts = [source] if isinstance(source, str | os.PathLike) else list(source)
    contents = [_read(part, options()) for part in parts]
    for content in contents:
        if _native.is_ground(content.name, content.data, options()):
            if len(contents) > 1:
                raise InputError(content.name, None, "a ground program cannot be joined with other input")
            return finished(content.name, content.data)
    name = " ".join(content.name for content in contents)
    return _native.Program(name, _ground(contents, constants, context, deadline), options())


def _read(part: Part, options: _native.Options) -> _Content:
    if isinstance(part, os.PathLike):
        return _Content(os.fspath(part), _native.contents(os.fspath(part), options))
    if not isinstance(part, str):
        raise TypeError(f"a program is a str of text or a pathlib.Path, not {type(part).__name__}")
    if len(part) < 4096 and FILE_NAME.fullmatch(part):
        raise InputError(TEXT, 1, f"a str is taken as program text; for a file, pass Path({part!r})")
    content = _Content(TEXT, part.removeprefix("\ufeff").encode())
    content.check_nul()
    return content


def _ground(
    contents: list[_Content], constants: Mapping[str, object], context: object, deadline: Deadline
) -> bytes:
    errors: list[str] = []
    remarks: list[str] = []

    def log(code: clingo.MessageCode, message: str) -> None:
        (errors if code == clingo.MessageCode.RuntimeError else remarks).append(message.rstrip())

    name = "<constants>"
    try:
        control = clingo.Control([f"--const={key}={term}" for key, term in constants.items()], log)
        observer = _TimedObserver(control, deadline)
        for content in contents:
            name = content.name
            text = content.text()
            if "#script" in text or "#include" in text:
                clingo.script.enable_python()
            if content.is_plain_file():
                control.load(name)
            else:
                control.add("base", [], text)
        control.ground([("base", [])], context)
    except RuntimeError as error:
        raise _input_error("\n".join(errors) or str(error), name) from error
    for remark in remarks:
        warnings.warn(remark.replace("<block>", TEXT), GroundingWarning, stacklevel=4)
    return observer._ground_program()


def _input_error(message: str, name: str) -> InputError:
    message = message.replace("<block>", name)
    match = MESSAGE.match(message)
    return InputError(match[1], int(match[2]), match[3]) if match else InputError(name, None, message)
