"""An answer's files, made in memory and in a temporary folder, and never beside the user's own."""

import io
import json
import tempfile
import threading
import zipfile
from pathlib import Path

from scndlang.api.solution import Solution

TEXT = "text/plain; charset=utf-8"
MEDIA_TYPES = {
    "report.html": "text/html; charset=utf-8",
    "solution.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "design.scnd": TEXT,
    "changes.scnd": TEXT,
    "solution.json": "application/json",
    "results.zip": "application/zip",
}
PARTS = {"solution.xlsx": "workbook", "design.scnd": "design"}  # as `only` names them; both need a design


class Downloads:
    """The files of one answer. The slow ones are made when one is first asked for."""

    def __init__(self, solution: Solution, report: str, changes: str) -> None:
        self.names = [name for name in MEDIA_TYPES if solution.design or name not in PARTS]
        self._solution = solution
        self._lock = threading.Lock()
        document = json.dumps(solution.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        texts = {"report.html": report, "changes.scnd": changes, "solution.json": document}
        self._files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}

    def content(self, name: str) -> bytes:
        """The file of one of the `names`."""
        if name not in self._files:
            with self._lock:
                if name not in self._files:
                    self._files[name] = self._written(PARTS[name])[name] if name in PARTS else self._archive()
        return self._files[name]

    def _written(self, parts: str) -> dict[str, bytes]:
        with tempfile.TemporaryDirectory(prefix="scndlang-") as folder:
            return {path.name: path.read_bytes() for path in self._solution.write(Path(folder), parts)}

    def _archive(self) -> bytes:
        files = self._written("design,workbook,tables,json") | self._files
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return packed.getvalue()
