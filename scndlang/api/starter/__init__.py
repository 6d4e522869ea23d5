"""The small working model that `scndlang new` writes."""

import os
from importlib.resources import files
from pathlib import Path

from scndlang.report.files import OutputError, write_files
from scndlang.text.names import listing

FILES = ("model.scnd", "depots.csv", "customers.csv")


def new(folder: str | os.PathLike[str]) -> Path:
    """Write a model and its tables into a folder, and return the model's path. No file is ever replaced."""
    target = Path(folder)
    if taken := [name for name in FILES if os.path.lexists(target / name)]:
        raise OutputError(f"`{target}` already holds {listing(taken)}; nothing was written, so choose another folder")
    texts = {name: (files(__package__) / name).read_text(encoding="utf-8") for name in FILES}
    return write_files(target, texts, ())[0]
