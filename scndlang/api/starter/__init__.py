"""The small working model that `scndlang new` writes."""

import os
from importlib.resources import files
from pathlib import Path

from scndlang.api.starter.workbook import write_workbook
from scndlang.report.output.files import Content, OutputError, write_files
from scndlang.text.names import listing

FILES = ("model.scnd", "depots.csv", "customers.csv")
EXCEL_FILES = ("model.scnd", "today.scnd", "data.xlsx")


def new(folder: str | os.PathLike[str], *, excel: bool = False) -> Path:
    """Write a model and its tables into a folder, and return the model's path. No file is ever replaced.

    With `excel`, all the data is in one workbook, and `today.scnd` reads today's network from it.
    """
    target = Path(folder)
    names = EXCEL_FILES if excel else FILES
    if taken := [name for name in names if os.path.lexists(target / name)]:
        raise OutputError(f"`{target}` already holds {listing(taken)}; nothing was written, so choose another folder")
    contents: list[Content] = (
        [_text("workbook_model.scnd"), _text("today.scnd"), write_workbook] if excel else list(map(_text, names))
    )
    return write_files(target, dict(zip(names, contents, strict=True)), ())[0]


def _text(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
