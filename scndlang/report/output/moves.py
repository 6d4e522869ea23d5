"""Puts finished files in place, all or none, also where open files are locked, as on Windows and network shares."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

# Virus scanners and sync programs hold a new file for a moment.
PAUSES = (0.05, 0.2, 0.75) if sys.platform == "win32" else ()


class OutputError(OSError):
    """An output cannot be written. The message says what is wrong and how to fix it."""


@contextmanager
def scratch_folder(within: Path) -> Iterator[Path]:
    """Yield a new hidden folder, and remove it afterwards.

    `tempfile` will not do on Windows. It retries for ever where access is denied, and what is moved out of its
    folders stays closed to other users.
    """
    folder = within / f".scndlang-{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_writable(path: Path) -> None:
    """Raise OutputError if this file is read-only or locked."""
    try:
        path.open("r+b").close()
    except PermissionError as error:
        raise refused(path) from error


def refused(path: Path) -> OutputError:
    """Return the error for a file to which access was denied."""
    if not os.access(path, os.W_OK):
        return OutputError(f"`{path}` is read-only; make it writable, or write elsewhere")
    return OutputError(f"`{path}` is open in another program, or not yours to change; close it, and try again")


def put_in_place(staging: Path, folder: Path, names: Sequence[str], removed: Iterable[str] = ()) -> None:
    """Move the named files into the folder, and take others out of it. A failure, or Ctrl-C, leaves it as it was."""
    *others, last = names
    aside = staging.with_name(f"{staging.name}-old")
    aside.mkdir()
    moves = [(folder / name, aside / name) for name in (*removed, *others) if os.path.lexists(folder / name)]
    # The last move decides, so it needs no way back, and a single file is never missing for a moment.
    moves += [(staging / name, folder / name) for name in (*others, last)]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            _move(source, target)
    except BaseException as error:
        if os.path.lexists(staging / last):
            _undo(begun, aside)
        shutil.rmtree(aside, ignore_errors=True)
        if isinstance(error, PermissionError) and (folder / source.name).exists():
            raise refused(folder / source.name) from error
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _undo(moves: list[tuple[Path, Path]], aside: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not os.path.lexists(source):
                _move(target, source)
    except OSError as error:
        message = f"`{aside.parent}` could be neither written nor put back: {error.strerror}"
        raise OutputError(f"{message}; the files that it has lost are in `{aside}`") from error


def _move(source: Path, target: Path) -> None:
    for pause in PAUSES:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(source, target)


def is_same_file(path: Path, other: Path) -> bool:
    """Return whether both exist and are one file, under any names."""
    if not (path.exists() and other.exists()):
        return False
    # Some shares and cloud drives number every file 0, which makes them all the same to `samefile`.
    return path.samefile(other) if path.stat().st_ino else path.resolve() == other.resolve()
