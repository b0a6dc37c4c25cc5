"""The progress bar, which shows only on a terminal."""

import os
import pty
import signal
import subprocess
from pathlib import Path

QUEENS = Path(__file__).parent.parent / "examples" / "queens.lp"
ENDLESS = ["count", "--algorithm", "search", "-c", "n=30", QUEENS]


def test_a_long_run_shows_a_bar_on_a_terminal(command):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [command, *ENDLESS, "--time-limit", "60"], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as run:
        os.close(theirs)
        seen = b""
        while b"searching with clasp" not in seen or b"%" not in seen:
            seen += os.read(ours, 4096)
        run.send_signal(signal.SIGINT)
        while b"interrupted" not in seen:
            seen += os.read(ours, 4096)
        assert (run.stdout.read(), run.wait()) == (b"", 1)
    os.close(ours)
    # The bar's line is erased before the message.
    assert b"\x1b[2Kerror: interrupted" in seen


def test_a_pipe_gets_no_bar(command):
    done = subprocess.run([command, *ENDLESS, "--time-limit", "1.5"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 3)
    assert done.stderr.startswith("error: the time limit passed")
    assert "\nstopped while searching with clasp" in done.stderr
