"""The grounder's end of `_functions`: a Python that finds modules and `@` functions as its caller does.

It runs as `python _grounder.py SEARCH_PATH SOCKET MODE -c DRIVER ARGUMENTS...`, and imports as little as it
can, since every grounding waits for it.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TextIO

    from clingo import Symbol

# A script block, without which clingo asks nobody for `@` functions. It lies beside the socket.
EMPTY_SCRIPT = "script.lp"


def encode(symbol: "Symbol") -> "Any":
    """A symbol for JSON. Its text would not do: a script may give a function any name."""
    kind = symbol.type.name
    if kind == "Function":
        return [symbol.name, list(map(encode, symbol.arguments)), symbol.positive]
    return symbol.number if kind == "Number" else symbol.string if kind == "String" else kind == "Supremum"


def decode(value: "Any") -> "Symbol":
    import clingo

    if isinstance(value, list):
        return clingo.Function(value[0], list(map(decode, value[1])), value[2])
    if isinstance(value, bool):
        return clingo.Supremum if value else clingo.Infimum
    return clingo.Number(value) if isinstance(value, int) else clingo.String(value)


class Host:
    def __init__(self, address: str, has_context: bool) -> None:
        self.address, self.has_context = address, has_context
        self.stream: TextIO | None = None
        self.known: dict[str, bool] = {}

    def ask(self, name: str, arguments: "list[Any] | None") -> "Any":
        import json
        import socket

        if self.stream is None:
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(self.address)
            self.stream = connection.makefile("rw")
        print(json.dumps([name, arguments]), file=self.stream, flush=True)
        return json.loads(self.stream.readline())

    def __call__(self, name: str, of_script: object) -> object:
        """The function `name`: the context's, or else the script's, or else that of the caller."""
        if not self.has_context:
            if of_script is None and name not in self.known:
                self.known[name] = self.ask(name, None)
            if of_script is not None or not self.known[name]:
                return of_script
        return lambda *symbols: list(map(decode, self.ask(name, list(map(encode, symbols)))))


def main() -> None:
    _, search_path, address, mode, flag, driver, scripts, *arguments = sys.argv
    sys.path[:] = search_path.split(os.pathsep)
    host = Host(address, mode == "context")
    if host.has_context:
        host.ask("", None)  # Tells the caller that the input was not ground already.
        scripts = "scripts"
        arguments.append(os.path.join(os.path.dirname(address), EMPTY_SCRIPT))
    sys.argv = [flag, scripts, *arguments]
    exec(driver, {"__name__": "driver", "host": host})


if __name__ == "__main__":
    main()
