"""`scndlang new`."""

import os
import shlex
import subprocess
from pathlib import Path

import click

from scndlang.api import starter
from scndlang.cli.analyses import blaming
from scndlang.cli.output import print_success


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--excel", is_flag=True, help="Put all the data in one workbook, to type over.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document, on failure too.")
def new(folder: Path, excel: bool, as_json: bool) -> int:
    """Write a small working model with its tables, to start from."""
    with blaming("FOLDER"):
        model = _as_argument(starter.new(folder, excel=excel))
    names = starter.EXCEL_FILES if excel else starter.FILES
    against = f" --against {_as_argument(folder / 'today.scnd')}" if excel else ""
    commands = (f"run {model}{against}", f"stress {model}", f"compare {model}", f"sweep {model} --over rate=2..10:2")
    lines = [f"Wrote {', '.join(names)} in {folder}. Try:", "", *(f"  scndlang {each}" for each in commands)]
    lines += ["", f'To ask "what if" in a browser: scndlang app {model}']
    print_success("\n".join(lines), [], as_json, False, files=[str(folder / name) for name in names])
    return 0


def _as_argument(path: Path) -> str:
    text = os.path.join(os.curdir, path) if str(path).startswith("-") else str(path)
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)
