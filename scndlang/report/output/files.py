"""Output folders: checked before a long solve, written whole or not at all, and never over a user's own files."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from scndlang.report.output.ownership import RECORD, Entry, Record, checksum
from scndlang.text.names import listing

if TYPE_CHECKING:
    from scndlang.report.output.model_files import ModelFiles

Content = str | Callable[[Path], None]  # text, or a function that writes the file at the path it is given


class OutputError(OSError):
    """The message says what is wrong and how to mend it."""


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Raises OutputError unless these files could be written. It leaves nothing behind."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise OutputError(f"`{nearest}` is a file, not a folder; choose another name")
        read = [path for path in inputs if path.exists()]
        for path in (folder / name for name in names):
            if path.is_dir():
                raise OutputError(f"`{path}` is a folder, where a file must go; move it, or choose another folder")
            if path.exists():
                if any(map(path.samefile, read)):
                    raise OutputError(f"the model reads `{path}`, so it is not written over; choose another folder")
                path.open("r+b").close()  # fails if it is read-only, or open in Excel on Windows
        with tempfile.TemporaryDirectory(prefix=".scndlang-", dir=nearest) as trial:
            Path(trial, *folder.absolute().relative_to(nearest.absolute()).parts[-1:]).mkdir(exist_ok=True)


def write_files(folder: Path, contents: Mapping[str, Content], inputs: Iterable[Path]) -> list[Path]:
    """For files that the user has named. None is replaced until all are complete. Text is written as UTF-8."""
    check_folder(folder, contents, inputs)
    with _staged(folder, contents) as staging:
        for name in contents:
            os.replace(staging / name, folder / name)
    return [folder / name for name in contents]


def check_results(folder: Path, names: Iterable[str], model: ModelFiles) -> None:
    """Raises OutputError unless `write_results` could write these files. It leaves nothing behind."""
    names = list(names)
    with _explained(folder):
        present = [name for name in names if os.path.lexists(folder / name)] if os.path.isdir(folder) else []
        for path in (folder / name for name in present):
            if model.is_read(path) or model.could_be_read(path):
                reads = "reads `{}`" if model.is_read(path) else "can read `{}` under other settings"
                raise OutputError(f"the model {reads.format(path)}, so it is not written over; choose another folder")
        check_folder(folder, [*names, RECORD], ())
        record = Record(folder)
        if foreign := [name for name in present if not record.owns(name)]:
            them = "it" if len(foreign) == 1 else "them"
            edited = all(name in record.entries for name in foreign)
            why = "changed since scndlang wrote " + them if edited else "which scndlang did not write"
            remedy = f"choose another folder, or move or delete {them}"
            raise OutputError(f"`{folder}` holds {listing(foreign)}, {why}; nothing is written over, so {remedy}")


def write_results(
    folder: Path,
    contents: Mapping[str, Content],
    model: ModelFiles,
    *,
    answer: str = "",
    outdated: Iterable[str] = (),
    progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """The files of `--out`, whole or not at all. Only files that we wrote, and no input, are replaced or removed.

    Those named in `outdated` are removed, unless they were written for the same `answer`, so that what an earlier
    run left cannot pass for part of this one. `progress` is given each file's name before it is written.
    """
    check_results(folder, contents, model)
    with _staged(folder, contents, progress) as staging:
        check_results(folder, contents, model)  # writing may have taken minutes
        record = Record(folder)
        record.adopt_unrecorded()
        stale = [
            name
            for name in outdated
            if name not in contents
            and record.owns(name)
            and not (answer and record.entries[name].answer == answer)
            and not (model.is_read(folder / name) or model.could_be_read(folder / name))
        ]
        try:
            for name in contents:
                entry = Entry(checksum(staging / name), answer)
                os.replace(staging / name, folder / name)
                record.entries[name] = entry
            for name in stale:
                (folder / name).unlink()
                del record.entries[name]
        finally:
            (staging / RECORD).write_text(record.text(), encoding="utf-8")
            os.replace(staging / RECORD, folder / RECORD)
    return [folder / name for name in contents]


@contextmanager
def _staged(
    folder: Path, contents: Mapping[str, Content], progress: Callable[[str], None] | None = None
) -> Iterator[Path]:
    """A temporary folder within `folder` that holds the finished files."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".scndlang-", dir=folder) as staging:
            for name, content in contents.items():
                if progress:
                    progress(name)
                if isinstance(content, str):
                    Path(staging, name).write_text(content, encoding="utf-8", errors="backslashreplace", newline="\n")
                else:
                    content(Path(staging, name))
            yield Path(staging)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        remedy = "close any program that has its files open, or choose another folder"
        raise OutputError(f"cannot write to `{folder}`: {error.strerror or error}; {remedy}") from error
