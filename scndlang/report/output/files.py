"""Output folders: checked before a long solve, written whole or not at all, and never over a user's own files."""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from scndlang.report.output.moves import (
    OutputError,
    check_writable,
    is_same_file,
    put_in_place,
    refused,
    scratch_folder,
)
from scndlang.text.names import listing

if TYPE_CHECKING:
    from scndlang.report.output.model_files import ModelFiles

Content = str | Callable[[Path], None]  # text, or a function that writes the file at the path it is given
RECORD = ".scndlang.json"
WRITING_SECONDS = 60  # the longest that the files of one answer lie apart, also after the folder is copied

# The first release kept no record. Its files are known by how they begin, and by the document written with them.
_CSV = "\ufeff"
_PAGE = '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
_UNRECORDED = {
    "solution.json": {
        "report.html": (_PAGE, "<title>Supply chain design"),
        "design.scnd": ("# ", "\n# To evaluate this design: "),
        "solution.xlsx": ("PK", ""),
        "scenarios.csv": (_CSV, "scenario,probability,cost,fill_rate"),
        "costs.csv": (_CSV, "scenario,kind,cost,probability\r\n"),
        "nodes.csv": (_CSV, "scenario,node,type,option,throughput,capacity,utilization,open,expansion,"),
        "flows.csv": (_CSV, "scenario,from,to,mode,commodity,quantity,cost\r\n"),
        "production.csv": (_CSV, "scenario,node,commodity,quantity,cost,kind\r\n"),
        "shortages.csv": (_CSV, "scenario,node,commodity,quantity,cost,kind\r\n"),
        "paths.csv": (_CSV, "scenario,commodity,route,quantity,unit_cost,from,to,modes\r\n"),
        "marginals.csv": (_CSV, "node,from,to,mode,commodity,capacity,probability_full,saving\r\n"),
        "cost_to_serve.csv": (_CSV, "node,commodity,demand,fill_rate,cost,shortage_cost,unit_cost,marginal_cost\r\n"),
    },
    "stress.json": {
        "knockouts.csv": (_CSV, "kind,name,type,from,to,mode,added_cost,lost_demand,"),
        "pairs.csv": (_CSV, "first,second,added_cost,lost_demand,"),
    },
    "compare.json": {
        "designs.csv": (_CSV, "name,status,feasible,objective,expected_cost,"),
        "differences.csv": (_CSV, "kind,name"),
    },
    "sweep.json": {
        "sweep.csv": (_CSV, "value,status,objective,expected_cost,"),
        "sweep.html": (_PAGE, "<title>Sweep over "),
    },
}


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Raise OutputError unless these files could be written. The check leaves nothing behind."""
    with _explained(folder):
        nearest = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), None)
        if nearest is None:
            raise OutputError(f"there is no drive or share `{folder.anchor}`; connect it, or choose another folder")
        if not nearest.is_dir():
            raise OutputError(f"`{nearest}` is a file, not a folder; choose another name")
        read = list(inputs)
        for path in (folder / name for name in names):
            if path.is_dir():
                raise OutputError(f"`{path}` is a folder, where a file must go; move it, or choose another folder")
            if path.exists():
                if any(is_same_file(path, other) for other in read):
                    raise OutputError(f"the model reads `{path}`, so it is not written over; choose another folder")
                check_writable(path)
        with scratch_folder(nearest) as trial:
            Path(trial, *folder.absolute().relative_to(nearest.absolute()).parts[-1:]).mkdir(exist_ok=True)


def write_files(folder: Path, contents: Mapping[str, Content], inputs: Iterable[Path]) -> list[Path]:
    """Write files that the user has named, text as UTF-8. None is replaced until all are complete."""
    check_folder(folder, contents, inputs)
    with _staged(folder, contents) as staging:
        put_in_place(staging, folder, list(contents))
    return [folder / name for name in contents]


def check_results(folder: Path, names: Iterable[str], model: ModelFiles, outdated: Iterable[str] = ()) -> None:
    """Raise OutputError unless `write_results` could write these files, and remove those. Nothing is left behind."""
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
        for name in record.stale(set(outdated) - set(names), model):
            check_writable(folder / name)


def write_results(
    folder: Path,
    contents: Mapping[str, Content],
    model: ModelFiles,
    *,
    answer: str = "",
    outdated: Iterable[str] = (),
    progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write these files, all or none. Only files that we wrote, and no input, are replaced or removed.

    Those named in `outdated` are removed, unless they were written for the same `answer`, so that what an earlier
    run left cannot pass for part of this one. `progress` is given each file's name before it is written.
    """
    check_results(folder, contents, model)
    with _staged(folder, contents, progress) as staging:
        check_results(folder, contents, model)  # writing may have taken minutes
        record = Record(folder)
        record.adopt_unrecorded()
        stale = record.stale(set(outdated) - set(contents), model, answer)
        for name in stale:
            check_writable(folder / name)
            del record.entries[name]
        record.entries |= {name: Entry(checksum(staging / name), answer) for name in contents}
        (staging / RECORD).write_text(record.text(), encoding="utf-8", newline="\n")
        put_in_place(staging, folder, [*contents, RECORD], stale)
    return [folder / name for name in contents]


@contextmanager
def _staged(
    folder: Path, contents: Mapping[str, Content], progress: Callable[[str], None] | None = None
) -> Iterator[Path]:
    """Yield a temporary folder within `folder` that holds the finished files."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as staging:
            for name, content in contents.items():
                if progress:
                    progress(name)
                if isinstance(content, str):
                    Path(staging, name).write_text(content, encoding="utf-8", errors="backslashreplace", newline="\n")
                else:
                    content(Path(staging, name))
            yield staging


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        if isinstance(error, PermissionError) and error.filename and os.path.isfile(error.filename):
            raise refused(Path(error.filename)) from error
        raise OutputError(f"cannot write to `{folder}`: {error.strerror or error}; choose another folder") from error


class Entry(NamedTuple):
    """One file as we wrote it."""

    sha256: str
    answer: str  # the same for all files that tell of one answer


class Record:
    """The files of one folder that are ours to replace: those that we wrote, and that nobody has changed since."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: dict[str, Entry] = {}
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            self.entries = {name: Entry(**entry) for name, entry in _json(folder / RECORD)["files"].items()}

    def owns(self, name: str) -> bool:
        """Return whether this file is exactly as we wrote it."""
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        if name in self.entries:
            return self.entries[name].sha256 == checksum(path)
        return self._is_unrecorded_result(path)

    def stale(self, names: Iterable[str], model: ModelFiles, answer: str = "") -> list[str]:
        """Return those of these files that we wrote for another answer, and that the model does not need."""
        current = {name for name, entry in self.entries.items() if answer and entry.answer == answer}
        ours = (self.folder / name for name in sorted(names) if name not in current and self.owns(name))
        return [path.name for path in ours if not (model.is_read(path) or model.could_be_read(path))]

    def _is_unrecorded_result(self, path: Path) -> bool:
        for document_name, looks in _UNRECORDED.items():
            document = self.folder / document_name
            if (path == document or path.name in looks) and document_name not in self.entries:
                return _is_document(document) and (path == document or _looks_like(path, looks[path.name], document))
        return False

    def adopt_unrecorded(self) -> None:
        """Enter the files of the release that kept no record, which cannot be told once their document is replaced."""
        names = [name for document, looks in _UNRECORDED.items() for name in (document, *looks)]
        ours = [name for name in names if name not in self.entries and self.owns(name)]
        self.entries |= {name: Entry(checksum(self.folder / name), "") for name in ours}

    def text(self) -> str:
        """Return the content of the record's own file."""
        files = {name: entry._asdict() for name, entry in sorted(self.entries.items())}
        about = "The files that scndlang wrote here. It replaces no others, and none that has changed."
        return json.dumps({"about": about, "files": files}, indent=2) + "\n"


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _is_document(path: Path) -> bool:
    with suppress(OSError, ValueError):
        document = _json(path)
        return isinstance(document, dict) and {"format", "status", "seconds", "diagnostics"} <= document.keys()
    return False


def _looks_like(path: Path, look: tuple[str, str], document: Path) -> bool:
    if abs(path.stat().st_mtime - document.stat().st_mtime) > WRITING_SECONDS:
        return False
    with path.open("rb") as file:
        head = file.read(1_000)
    start, within = (text.encode() for text in look)
    return head.startswith(start) and within in head and (path.suffix != ".xlsx" or _is_our_workbook(path))


def _is_our_workbook(path: Path) -> bool:
    """Return whether no spreadsheet program has saved it, which would gather the texts in a part of their own."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
        return "xl/sharedStrings.xml" not in book.namelist() and b'name="summary"' in book.read("xl/workbook.xml")
    return False
