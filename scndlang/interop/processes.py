"""Python processes of our own, which the terminal's Ctrl-C does not reach: the parent decides when they stop."""

import ctypes
import os
import signal
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

# Windows sends Ctrl-C only to a whole console, and only from within. So a third process joins that of the child.
_PRESS_CTRL_C = """
import ctypes, sys
system = ctypes.WinDLL("kernel32")
system.FreeConsole()
if system.AttachConsole(int(sys.argv[1])):
    system.SetConsoleCtrlHandler(None, True)
    system.GenerateConsoleCtrlEvent(0, 0)
"""
_EXTENDED_LIMITS = 9
_KILL_ON_JOB_CLOSE = struct.pack("16xI124x", 0x2000)  # a JOBOBJECT_EXTENDED_LIMIT_INFORMATION with this one flag


@contextmanager
def python_process(module: str, *arguments: str, env: dict[str, str], **streams: Any) -> Iterator[subprocess.Popen]:
    """Run a module, with these variables added. Afterwards end it, with the programs that it has started."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env=os.environ | env | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # a console of its own, unseen
        **streams,
    )
    try:
        with _family(child):
            yield child
    finally:
        with suppress(OSError), child:  # closes the pipes, in which unsent bytes may be left, and waits
            pass
        child.wait()


if sys.platform == "win32":

    def interrupt(child: subprocess.Popen) -> None:
        """Send Ctrl-C to the process and to the programs that it has started."""
        if child.poll() is None:
            command = [sys.executable, "-I", "-c", _PRESS_CTRL_C, str(child.pid)]
            subprocess.run(command, input=b"", capture_output=True, creationflags=subprocess.DETACHED_PROCESS)

    @contextmanager
    def _family(child: subprocess.Popen) -> Iterator[None]:
        """Hold the process in a job, which Windows ends when its handle is closed: also if we are killed."""
        system = ctypes.WinDLL("kernel32")
        system.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        system.SetInformationJobObject(job, _EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, len(_KILL_ON_JOB_CLOSE))
        system.AssignProcessToJobObject(job, ctypes.c_void_p(int(child._handle)))
        try:
            yield
        finally:
            child.kill()  # the end of the job would give it the exit code of a success
            system.CloseHandle(job)

else:

    def interrupt(child: subprocess.Popen, number: int = signal.SIGINT) -> None:
        """Send Ctrl-C to the process and to the programs that it has started."""
        if child.poll() is None:
            with suppress(ProcessLookupError, PermissionError):  # macOS raises the second for one that has just ended
                os.killpg(child.pid, number)

    @contextmanager
    def _family(child: subprocess.Popen) -> Iterator[None]:
        try:
            yield
        finally:
            interrupt(child, signal.SIGKILL)


def heed_ctrl_c() -> None:
    """Take Ctrl-C in this process. A parent in the background passes on that it is to be ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if sys.platform == "win32":
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(None, False)


def private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Return stdin and stdout, and take them from all other code.

    One stray line from a solver would corrupt a protocol. And on Windows a library that looks at stdin as it loads
    hangs for as long as another thread waits to read from it.
    """
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies
