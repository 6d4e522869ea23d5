"""All of the compiler's input: model files and tables. An editor overrides this to supply unsaved text."""

import os
from pathlib import Path

from scndlang.language.reading import parse
from scndlang.syntax.tree import Module
from scndlang.tables import Table, TableOptions, read_table
from scndlang.text.decoding import read_source
from scndlang.text.diagnostics import Fault


class Files:
    """Reads from the disk, within `root` if that is given, and notes what was asked for."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root.resolve() if root else None
        self.read: dict[Path, None] = {}  # every file asked for, found or not
        self._tables: dict[tuple[Path, TableOptions], Table] = {}

    def checkpoint(self) -> None:
        """Do nothing. The compiler calls this often, and an editor raises here to drop a check that is out of date."""

    def beside(self, model_path: str, relative: str) -> Path:
        """Return the path that a `table` or `include` statement of that model file means."""
        if "\0" in relative or not relative.strip():
            raise Fault("this is not a file name", hint='write one like `"sites.csv"`')
        if relative.encode(errors="ignore").decode() != relative:
            raise Fault("this file name is not valid Unicode", hint="rename the file")
        path = Path(model_path).parent / relative.replace("\\", "/")
        # `link/..` is not the folder that holds the link, so the short form is used only where it means the same.
        if os.path.realpath(short := os.path.normpath(path)) == os.path.realpath(path):
            path = Path(short)
        if self.root and not Path(os.path.realpath(path)).is_relative_to(self.root):
            raise Fault(
                f"`{relative}` lies outside the folder that this model may read", hint="copy it into that folder"
            )
        return path

    def module(self, path: Path) -> Module:
        self.read[path] = None
        return parse(read_source(path, str(path)))

    def table(self, path: Path, options: TableOptions) -> Table:
        self.read[path] = None
        if (path, options) not in self._tables:
            self._tables[path, options] = read_table(path, options, str(path))
        return self._tables[path, options]
