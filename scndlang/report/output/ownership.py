"""Which files of an output folder are ours to replace: those that we wrote, and that nobody has changed since."""

import hashlib
import json
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

RECORD = ".scndlang.json"
WRITING_SECONDS = 60  # the longest that the files of one answer lie apart, also after the folder is copied

# Version 0.1.0 kept no record. Its files are known by how they begin, and by the document that it wrote with them.
_CSV = "\ufeff"
_PAGE = '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
_UNRECORDED = {
    "solution.json": {
        "report.html": (_PAGE, "<title>Supply chain design"),
        "design.scnd": ("# ", "\n# To evaluate this design: scndlang run"),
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


class Entry(NamedTuple):
    """One file as we wrote it."""

    sha256: str
    answer: str  # the same for all files that tell of one answer


class Record:
    """What we have written in one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: dict[str, Entry] = {}
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            self.entries = {name: Entry(**entry) for name, entry in _json(folder / RECORD)["files"].items()}

    def owns(self, name: str) -> bool:
        """Whether this file is exactly as we wrote it."""
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        if name in self.entries:
            return self.entries[name].sha256 == checksum(path)
        return self._is_unrecorded_result(path)

    def _is_unrecorded_result(self, path: Path) -> bool:
        for document_name, looks in _UNRECORDED.items():
            document = self.folder / document_name
            if (path == document or path.name in looks) and document_name not in self.entries:
                return _is_document(document) and (path == document or _looks_like(path, looks[path.name], document))
        return False

    def adopt_unrecorded(self) -> None:
        """Enters the files of version 0.1.0, which could not be told once their document is replaced."""
        names = [name for document, looks in _UNRECORDED.items() for name in (document, *looks)]
        ours = [name for name in names if name not in self.entries and self.owns(name)]
        self.entries |= {name: Entry(checksum(self.folder / name), "") for name in ours}

    def text(self) -> str:
        """The content of the record's own file."""
        files = {name: entry._asdict() for name, entry in sorted(self.entries.items())}
        about = "The files that scndlang wrote here. It replaces no others, and none that has changed."
        return json.dumps({"about": about, "files": files}, indent=2) + "\n"


def checksum(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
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
    """A spreadsheet program that saves it gathers the texts in a part of their own."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
        return "xl/sharedStrings.xml" not in book.namelist() and b'name="summary"' in book.read("xl/workbook.xml")
    return False
