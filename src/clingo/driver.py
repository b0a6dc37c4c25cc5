"""Grounds as the clingo program does, with the clingo module of this Python.

`python -m clingo` would skip a script's `main`. The first argument tells whether scripts may occur, and the
others are clingo's. A caller that runs this code may define `host`, which has the last word on `@` functions.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

host = globals().get("host")
arguments = sys.argv[2:]


def ground_without_scripts() -> None:
    """Exits if clingo's C interface can be had: importing the module takes longer than most groundings."""
    try:
        import ctypes
        from importlib.machinery import PathFinder

        package: Any = PathFinder.find_spec("clingo")
        library: Any = PathFinder.find_spec("_clingo", package.submodule_search_locations)
        clingo = ctypes.CDLL(library.origin)
        major, minor, revision = ctypes.c_int(), ctypes.c_int(), ctypes.c_int()
        clingo.clingo_version(*map(ctypes.byref, (major, minor, revision)))
        clingo_main = clingo.clingo_main
    except (AttributeError, ImportError, OSError):
        return
    if major.value == 5:
        no_callbacks = (ctypes.c_void_p * 16)()
        words = (ctypes.c_char_p * len(arguments))(*map(os.fsencode, arguments))
        os._exit(clingo_main(no_callbacks, words, ctypes.c_size_t(len(arguments)), None))


def run(function: "Callable[..., Any]", *values: object) -> "Any":
    """Reports an exception as clingo reports an error, at the last line of a script that it passed."""
    try:
        return function(*values)
    except (Exception, SystemExit) as error:
        import traceback

        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f"{frames[-1].filename}:{frames[-1].lineno}:1" if frames else "<script>"
        if isinstance(error, SyntaxError) and error.filename in files:
            place = f"{error.filename}:{error.lineno}:1"
        lines = ["the script failed:\n", *traceback.format_list(frames)]
        lines += traceback.format_exception_only(type(error), error)
        print(f"\n\n{place}: error: {''.join(lines)}", file=sys.stderr, flush=True)
        os._exit(65)


def guard(control: "Any") -> None:
    """Refuses what would change the answer sets, yet is no part of the ground program."""
    solve = control.solve

    def settings() -> "list[str]":
        solving, semantics = control.configuration.solve, control.configuration.asp
        return [
            solving.project,
            solving.enum_mode,
            solving.opt_mode,
            semantics.supp_models,
            semantics.no_ufs_check,
        ]

    def refuse_propagator(propagator: object) -> None:
        raise RuntimeError("propagators are not supported")

    def checked_solve(*values: object, **keywords: object) -> "Any":
        if settings() != defaults:
            raise RuntimeError(
                "main cannot set project, enum_mode or opt_mode (give treeasp the option), nor supp_models "
                "or no_ufs_check"
            )
        return solve(*values, **keywords)

    defaults = settings()
    control.register_propagator, control.solve = refuse_propagator, checked_solve


def ground_with_scripts() -> None:
    import clingo
    import clingo.script

    scope = type(sys)("__main__")

    def find(name: str) -> "Any":
        of_script = getattr(scope, name, None)
        return host(name, of_script) if host and name != "main" else of_script

    class Python(clingo.script.Script):
        def execute(self, location: "Any", code: str) -> None:
            file, line = location.begin.filename, location.begin.line
            files.add(file)
            run(lambda: exec(compile("\n" * (line - 1) + code, file, "exec"), vars(scope)))

        def callable(self, name: str) -> bool:
            return callable(find(name))

        def call(self, location: "Any", name: str, arguments: "Iterable[Any]") -> "Any":
            def symbols() -> "Any":
                found = find(name)(*arguments)
                found = [found] if isinstance(found, clingo.Symbol) else list(found)
                if not all(isinstance(symbol, clingo.Symbol) for symbol in found):
                    raise TypeError(f"@{name} must return a clingo.Symbol or several")
                return found

            return run(symbols)

        def main(self, control: "Any") -> None:
            guard(control)
            run(scope.main, control)

    class Application(clingo.Application):
        """With no `main` of its own, so that clingo's is used."""

    Application.__abstractmethods__ = frozenset()
    application: Any = Application
    # Standard output is for the ground program alone.
    sys.modules["__main__"], sys.stdout = scope, sys.stderr
    clingo.script.register_script("python", Python())
    sys.exit(clingo.clingo_main(application(), arguments))


files: "set[str]" = set()
if sys.argv[1] == "plain":
    ground_without_scripts()
ground_with_scripts()
