"""Output folders: checked before a long solve, written whole or not at all, and never over a model's inputs."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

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
    """No file is replaced until all are complete. Text is written as UTF-8."""
    check_folder(folder, contents, inputs)
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".scndlang-", dir=folder) as staging:
            for name, content in contents.items():
                if isinstance(content, str):
                    Path(staging, name).write_text(content, encoding="utf-8", errors="backslashreplace", newline="\n")
                else:
                    content(Path(staging, name))
            for name in contents:
                os.replace(Path(staging, name), folder / name)
    return [folder / name for name in contents]


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        remedy = "close any program that has its files open, or choose another folder"
        raise OutputError(f"cannot write to `{folder}`: {error.strerror or error}; {remedy}") from error
