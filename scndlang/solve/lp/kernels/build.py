"""Compiles the sources in c/ into a shared library. It imports nothing of ours, as the wheel's build runs it too."""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).parent
SOURCES = HERE / "c"
# Without contraction, every machine rounds alike, and so takes the same pivots.
FLAGS = ("-O2", "-std=c11", "-ffp-contract=off", "-fvisibility=hidden", "-fPIC", "-shared")
UNBUILT = "unbuilt.txt"  # stands in a wheel for the library, and says why that could not be compiled
_LOADS = "import ctypes, sys; ctypes.CDLL(sys.argv[1]).solve"


class BuildError(Exception):
    """No compiler made the library. The message says why."""


def library_name(for_windows: bool = sys.platform == "win32") -> str:
    """Return the library's file name. It has a digest of the sources, so that a stale one is never loaded."""
    digest = hashlib.blake2b(digest_size=6)
    for source in sorted(SOURCES.glob("*.[ch]")):
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()}{'.dll' if for_windows else '.so'}"


def zig(*python: str) -> list[str]:
    """Return the command of the compiler that comes as the package `ziglang`."""
    return [*(python or [sys.executable]), "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]


def compilers() -> list[list[str]]:
    """Return the commands that might serve: the machine's own, then the one that comes as a Python package."""
    found = [[path] for name in ("cc", "gcc", "clang") if (path := shutil.which(name))]
    return [*found, zig()] if importlib.util.find_spec("ziglang") else found


def build(library: Path, commands: Iterable[list[str]], must_load: bool = True) -> None:
    """Make this file with the first compiler that can. What this Python cannot load, such as 32 bits, is refused."""
    # As one unit, so that calls between the files can be inlined.
    unit = "".join(f'#include "{source.name}"\n' for source in sorted(SOURCES.glob("*.c")))
    # On Windows, `tempfile` would retry for ever in a folder that refuses it, and keep other users from the library.
    scratch = library.with_name(f".build-{uuid.uuid4().hex[:8]}")
    source = scratch / "kernels.c"
    made = scratch / library.name
    failures = []
    try:
        scratch.mkdir()
        source.write_text(unit, encoding="ascii")
        for command in commands:
            failure = failure_of([*command, *FLAGS, "-I", str(SOURCES), str(source), "-o", str(made)])
            if must_load and not failure:
                failure = failure_of([sys.executable, "-I", "-c", _LOADS, str(made)])
            if not failure:
                os.replace(made, library)
                return
            failures.append(f"`{'ziglang' if 'ziglang' in command else Path(command[0]).name}` failed: {failure}")
    except OSError as error:
        raise BuildError(f"cannot write to `{library.parent}`: {error.strerror}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    raise BuildError("; ".join(failures) or "no C compiler was found")


def failure_of(command: list[str], env: dict[str, str] | None = None) -> str | None:
    """Run a command. If it fails, return the line of its output that best says why."""
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=env)
    except OSError as error:
        return str(error)
    if done.returncode == 0:
        return None
    lines = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines() or [f"code {done.returncode}"]
    return next((line for line in lines if "error:" in line.lower()), lines[-1]).strip()
