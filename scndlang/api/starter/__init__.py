"""The small working model that `scndlang new` writes."""

import os
from importlib.resources import files
from pathlib import Path

from scndlang.api.starter.full.workbook import write_workbook as write_full_workbook
from scndlang.api.starter.workbook import write_workbook
from scndlang.report.output.files import Content, OutputError, write_files
from scndlang.text.names import listing

TEMPLATES = ("simple", "full")


def new(folder: str | os.PathLike[str], *, excel: bool = False, template: str = "simple") -> Path:
    """Write a model and its tables into a folder, and return the model's path. No file is ever replaced.

    With `excel`, all the data is in one workbook, and `today.scnd` reads today's network from it. The `template`
    "full" is always a workbook, with sheets for any tiers, products, risks, cases and history.
    """
    target = Path(folder)
    written = contents(excel, template)
    if taken := [name for name in written if os.path.lexists(target / name)]:
        raise OutputError(f"`{target}` already holds {listing(taken)}; nothing was written, so choose another folder")
    return write_files(target, written, ())[0]


def contents(excel: bool, template: str) -> dict[str, Content]:
    """Return the files of a starter by name, the model first."""
    if template not in TEMPLATES:
        raise ValueError(f"there is no template {template!r}; choose {listing(TEMPLATES, last='or')}")
    if template == "full":
        texts = {name: _text(f"full/{name}") for name in ("model.scnd", "checks.scnd", "today.scnd")}
        return {**texts, "data.xlsx": write_full_workbook}
    if excel:
        return {
            "model.scnd": _text("workbook_model.scnd"),
            "today.scnd": _text("today.scnd"),
            "data.xlsx": write_workbook,
        }
    return {name: _text(name) for name in ("model.scnd", "depots.csv", "customers.csv")}


def _text(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
