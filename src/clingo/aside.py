"""Sends what Python scripts print to standard error, and so keeps it out of the ground program.

The grounder runs this before the user's scripts, perhaps twice, in a namespace of its own.
"""

import os
import sys


def move_ground_program() -> None:
    """Leaves descriptor 1 to `os.write`, child processes and C libraries, as a copy of standard error.

    The grounder writes through the `FILE` that `stdout` was when it started. That one gets a descriptor of
    its own, and `stdout` is pointed elsewhere. This needs the layout of glibc's `FILE`.
    """
    import ctypes

    class File(ctypes.Structure):
        _fields_ = [("flags", ctypes.c_int), ("pointers", ctypes.c_void_p * 13), ("descriptor", ctypes.c_int)]

    libc = ctypes.CDLL(None)
    stdout, stderr = (ctypes.c_void_p.in_dll(libc, name) for name in ("stdout", "stderr"))
    stream = File.in_dll(libc, "_IO_2_1_stdout_")
    if stdout.value == ctypes.addressof(stream) and stream.descriptor == 1:
        stream.descriptor = os.dup(1)
        os.dup2(2, 1)
        stdout.value = stderr.value


sys.stdout = sys.stderr
try:
    move_ground_program()
except (ImportError, OSError, ValueError):
    # There is no `ctypes`, or another C library.
    vars(sys)["__stdout__"] = sys.stderr
