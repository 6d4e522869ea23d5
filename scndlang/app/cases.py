"""The what-ifs that are kept as cases, and their comparison with the model's own."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from scndlang.api.cases import Cases
from scndlang.app.what_if import WhatIf
from scndlang.solution.accounts import Accounts

FILE = "cases.scnd"
LONGEST_NAME = 100


class KeptCase(NamedTuple):
    """A what-if under a name."""

    name: str
    statement: str  # the whole `case`
    what_if: WhatIf
    held: Accounts | None  # the design that it keeps


def cases_text(kept: Iterable[KeptCase]) -> str:
    """Return the file that states these cases."""
    return "\n".join(case.statement for case in kept)


def checked_name(name: object) -> str:
    """Return a name as a case will have it. Raises ValueError if it cannot be one."""
    text = " ".join(name.split()) if isinstance(name, str) else ""
    if not text or len(text) > LONGEST_NAME or not text.isprintable():
        raise ValueError(f"Give the case a name of up to {LONGEST_NAME} printable characters.")
    return text


class Compared(NamedTuple):
    """All cases side by side, as they were at one request."""

    number: int
    rests_on: tuple[str, int]  # the kept cases' text, and how often the files had changed
    files: dict[str, bytes]

    @classmethod
    def of(cls, number: int, rests_on: tuple[str, int], cases: Cases) -> "Compared":
        """Return the comparison with its files, which are never written beside the user's own."""
        with tempfile.TemporaryDirectory(prefix="scndlang-") as folder:
            files = {path.name: path.read_bytes() for path in cases.write(Path(folder))}
        return cls(number, rests_on, {name: files[name] for name in ("cases.html", "cases.xlsx", "cases.json")})
