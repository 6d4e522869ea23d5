"""Runs the workbook readers in a process of their own.

They allocate whatever size a file claims, and native code ends the whole process when that fails. A damaged file
must not take an editor or a service down with it.
"""

import pickle
import subprocess
import sys
from pathlib import Path

from scndlang.tables.grid import Grid
from scndlang.tables.limits import MOST_WORKBOOK_SECONDS
from scndlang.text.diagnostics import Fault

RESAVE = "open it in a spreadsheet, and save the sheet as a new .xlsx or CSV file"

# The child gets our search path, so it needs neither the working folder nor the slow `site` module.
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from scndlang.tables.workbooks.child import main; main()"


def read_workbook(data: bytes, sheet: str | None, shown: str) -> Grid:
    """Return the wanted sheet, or the first visible one. Raises Fault for whatever is wrong with the file."""
    search_path = [*filter(None, sys.path), str(Path(__file__).parents[3])]
    try:
        child = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _CHILD, *search_path],
            input=pickle.dumps((data, sheet, shown)),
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
    result: Grid | Fault = pickle.loads(child.stdout)
    if isinstance(result, Fault):
        raise result
    return result
