"""The `scndlang` command."""

import os
import sys
import threading
from importlib import import_module

import click

from scndlang import __version__

# Each lives in the module of its name, which is imported only when it is wanted.
COMMANDS = ("run", "check", "fmt", "export", "stress", "compare", "sweep", "new", "lsp")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"scndlang.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="scndlang")
def commands() -> None:
    """Design a supply chain that survives disruption."""


def main() -> None:
    from scndlang.cli.output import exit_code

    # Our matrices are small, and the solver's own threads need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    code = exit_code(commands, sys.argv[1:])
    if any(thread.name.startswith("scndlang") for thread in threading.enumerate()):
        # A solver that ignored its time limit would crash the interpreter's shutdown.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
