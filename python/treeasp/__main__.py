"""The `treeasp` command, the same as the one that Cargo builds."""

import signal
import sys

from . import _native
from ._options import clingo_command


def main() -> int:
    # The command handles Ctrl-C itself; Python's handler would add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv, clingo_command())


if __name__ == "__main__":
    sys.exit(main())
