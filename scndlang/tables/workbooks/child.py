"""The inside of the reading process: a workbook's bytes come in, and a grid or a fault goes out."""

import io
import pickle
import sys
import zipfile
from contextlib import suppress

from scndlang.tables.grid import Grid
from scndlang.tables.limits import MOST_UNPACKED_BYTES, MOST_WORKBOOK_MEMORY
from scndlang.tables.workbooks.isolation import RESAVE
from scndlang.tables.workbooks.ods import read_ods
from scndlang.tables.workbooks.sheet import open_with_calamine, password_fault
from scndlang.tables.workbooks.xlsx import read_xlsx
from scndlang.text.diagnostics import Fault

MOST_SHEETS = 30  # that are read unasked


def main() -> None:
    """Read one request from standard input, and write the answer to standard output."""
    _limit_memory()
    pickler = pickle.Pickler(sys.stdout.buffer)
    pickler.fast = True  # a memo of every cell would double the memory
    data, sheet, shown, wants_all = pickle.load(sys.stdin.buffer)
    if wants_all:
        names = list(open_with_calamine(data)[1])[:MOST_SHEETS]
        pickler.dump({name: pickle.dumps(grid_or_fault(data, name, shown)) for name in names})
    else:
        pickler.dump(grid_or_fault(data, sheet, shown))


def grid_or_fault(data: bytes, sheet: str | None, shown: str) -> Grid | Fault:
    """Return the wanted sheet, or what is wrong with the workbook."""
    try:
        return _read_zipped(data, sheet, shown) if data.startswith(b"PK") else _read_compound(data, sheet, shown)
    except Fault as fault:
        return fault
    except ImportError:
        raise
    except MemoryError:
        return Fault(f"{shown} needs more than the limit of memory to read", hint=RESAVE)
    except Exception:  # the libraries raise all kinds for a damaged file, in words that mean nothing to a planner
        return Fault(f"{shown} is damaged, or is not a workbook", hint=RESAVE)


def _limit_memory() -> None:
    # Not every system enforces this, so the readers also check sizes before they allocate.
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (MOST_WORKBOOK_MEMORY, MOST_WORKBOOK_MEMORY))


def _read_zipped(data: bytes, sheet: str | None, shown: str) -> Grid:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise Fault(f"{shown} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB", hint=RESAVE)
        parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" in parts:
            return read_xlsx(data, lambda part: archive.read(parts[part.lower()]), sheet, shown)
        if "xl/workbook.bin" in parts:
            raise Fault(f"{shown} is a binary workbook (.xlsb), which cannot be read", hint="save it as .xlsx")
        if "content.xml" not in parts:
            raise Fault(f"{shown} is a zip archive, but not a workbook", hint="unpack it, or export it as .xlsx or CSV")
        if "meta-inf/manifest.xml" in parts and b"encryption-data" in archive.read(parts["meta-inf/manifest.xml"]):
            raise password_fault(shown)
        return read_ods(data, archive.read(parts["content.xml"]), sheet, shown)


def _read_compound(data: bytes, sheet: str | None, shown: str) -> Grid:
    # Excel wraps an .xlsx file that has a password in the container of the old format.
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise password_fault(shown)
    from scndlang.tables.workbooks.xls import read_xls  # its library is slow to import

    return read_xls(data, sheet, shown)
