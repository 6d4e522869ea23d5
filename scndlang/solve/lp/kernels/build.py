"""Compiles the sources in c/ into a shared library. It imports nothing of ours, as the wheel's build runs it too."""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
SOURCES = HERE / "c"
# Without contraction, every machine rounds alike, and so takes the same pivots.
FLAGS = ("-O2", "-std=c11", "-ffp-contract=off", "-fvisibility=hidden", "-fPIC", "-shared")


def library_name() -> str:
    """Return the library's file name. It has a digest of the sources, so that a stale one is never loaded."""
    digest = hashlib.blake2b(digest_size=6)
    for source in sorted(SOURCES.glob("*.[ch]")):
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()}{'.dll' if sys.platform == 'win32' else '.so'}"


def compilers() -> list[list[str]]:
    """Return the commands that might serve: the machine's own, then the one that comes as a Python package."""
    found = [[path] for name in ("cc", "gcc", "clang") if (path := shutil.which(name))]
    return found + [[sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]] * bool(
        importlib.util.find_spec("ziglang")
    )


def build(folder: Path) -> Path | None:
    """Return the library, which is made in this folder unless it is there; or None if no compiler makes it."""
    library = folder / library_name()
    if library.exists():
        return library
    # As one unit, so that calls between the files can be inlined.
    unit = "".join(f'#include "{source.name}"\n' for source in sorted(SOURCES.glob("*.c")))
    for compiler in compilers():
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            source = Path(scratch, "kernels.c")
            source.write_text(unit)
            made = Path(scratch, library.name)
            command = [*compiler, *FLAGS, "-I", str(SOURCES), str(source), "-o", str(made)]
            if subprocess.run(command, capture_output=True).returncode == 0:
                os.replace(made, library)
                return library
    return None
