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
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document, on failure too.")
def new(folder: Path, as_json: bool) -> int:
    """Write a small working model with its tables, to start from."""
    with blaming("FOLDER"):
        model = starter.new(folder)
    path = os.path.join(os.curdir, model) if str(model).startswith("-") else str(model)
    argument = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(path)
    commands = (f"run {argument}", f"stress {argument}", f"compare {argument}", f"sweep {argument} --over rate=2..10:2")
    lines = [f"Wrote {', '.join(starter.FILES)} in {folder}. Try:", "", *(f"  scndlang {c}" for c in commands)]
    print_success("\n".join(lines), [], as_json, False, files=[str(folder / name) for name in starter.FILES])
    return 0
