"""Runs the workbook readers in a process of their own.

They allocate whatever size a file claims, and native code ends the whole process when that fails. A damaged file
must not take an editor or a service down with it.
"""

import io
import pickle
import subprocess
import sys
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from scndlang.tables.grid import Grid
from scndlang.tables.limits import MOST_WORKBOOK_SECONDS
from scndlang.text.diagnostics import Fault

SMALL_BYTES = 4_000_000  # unpacked
RESAVE = "open it in a spreadsheet, and save the sheet as a new .xlsx or CSV file"

# The child gets our search path, so it needs neither the working folder nor the slow `site` module.
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from scndlang.tables.workbooks.child import main; main()"


def read_workbook(data: bytes, sheet: str | None, shown: str) -> Grid:
    """Return the wanted sheet, or the first visible one. Raises Fault for whatever is wrong with the file."""
    found = _small_sheets(data, shown).get(sheet) if sheet and _is_small(data) else None
    result: Grid | Fault = pickle.loads(found) if found else _ask_child(data, sheet, shown, False)
    if isinstance(result, Fault):
        raise result
    return result


def _is_small(data: bytes) -> bool:
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # the child says what is wrong with it
        return "xl/workbook.xml" in archive.namelist() and sum(p.file_size for p in archive.infolist()) <= SMALL_BYTES
    return False


@lru_cache(maxsize=4)
def _small_sheets(data: bytes, shown: str) -> dict[str, bytes]:
    """Return all the sheets of a small workbook, pickled, as a process for each would take longer than the solve."""
    with suppress(Fault):  # one bad sheet must not lose the others
        return _ask_child(data, None, shown, True)
    return {}


def _ask_child(data: bytes, sheet: str | None, shown: str, wants_all: bool) -> Any:
    search_path = [*filter(None, sys.path), str(Path(__file__).parents[3])]
    try:
        child = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _CHILD, *search_path],
            input=pickle.dumps((data, sheet, shown, wants_all)),
            capture_output=True,
            timeout=MOST_WORKBOOK_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise Fault(f"{shown} takes longer than the limit of {MOST_WORKBOOK_SECONDS} s to read", hint=RESAVE) from None
    except OSError as error:
        raise Fault(f"cannot start the reader for {shown}: {error}", hint="save the sheet as CSV") from None
    if child.returncode != 0:
        if b"ModuleNotFoundError" in child.stderr:
            raise ImportError(child.stderr.decode(errors="replace").splitlines()[-1])
        raise Fault(f"{shown} is damaged, or needs more than the limit of memory to read", hint=RESAVE)
    return pickle.loads(child.stdout)
