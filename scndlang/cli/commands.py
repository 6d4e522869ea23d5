"""The group of all commands, and the way in and out of the process that runs one."""

import codecs
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from importlib import import_module

import click

from scndlang.cli.output import LoggedWarnings, exit_code
from scndlang.cli.shell import as_meant_on_windows
from scndlang.cli.startup import tune_process
from scndlang.text.names import closest
from scndlang.text.version import VERSION

# Each lives in the module of its name, which is imported only when it is wanted.
COMMANDS = (
    *("run", "check", "fmt", "export", "stress", "compare", "cases", "sweep"),
    *("sites", "locate", "app", "new", "lsp"),
)
LIKENESSES = str.maketrans(
    {"…": "...", "·": "|", "→": "->", "×": "x", "±": "+-", "–": "-", "—": "-", "−": "-", "≤": "<=", "≥": ">="}
    | {"“": '"', "”": '"'}
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"scndlang.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if word not in COMMANDS and not word.startswith("-") and not ctx.resilient_parsing:
            meant = f"run {word}" if word.endswith(".scnd") else "run" if word == "solve" else closest(word, COMMANDS)
            ctx.fail(f"No such command {word!r}." + (f" Did you mean `scndlang {meant}`?" if meant else ""))
        return super().resolve_command(ctx, args)


def _print_version(context: click.Context, _option: click.Parameter, is_asked: bool) -> None:
    if is_asked and not context.resilient_parsing:
        from scndlang.solve.lp.kernels.library import status

        click.echo(f"scndlang, version {VERSION}\n{status()}")
        context.exit()


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExit codes:\n"
    "  0  done; a design was found\n"
    "  1  the model or its data is wrong\n"
    "  2  the command line is wrong\n"
    "  3  no design can meet the model\n"
    "  4  stopped before any design was found",
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version, and whether the compiled kernels are in use.",
)
def commands() -> None:
    """Design a supply chain that survives disruption.

    Start with `scndlang new FOLDER`, which writes a small model to run and change.
    """


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Replace what a terminal cannot show: our punctuation by a likeness, and a user's letter by its code point."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(LIKENESSES)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def run_and_exit(started: Callable[[], None]) -> None:
    """Run the command of `sys.argv`, and exit with its code. `started` is called once failures can be reported."""
    tune_process()
    codecs.register_error("scndlang", _plainly)
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="scndlang")
    arguments = list(map(as_meant_on_windows, sys.argv[1:])) if sys.platform == "win32" else sys.argv[1:]
    log = logging.getLogger("scndlang")
    log.addHandler(logging.NullHandler() if "--quiet" in arguments else LoggedWarnings())
    log.propagate = False
    code = exit_code(commands, arguments, started)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the answer is out, and a late Ctrl-C would only add a traceback
    is_clean = not any(thread.name.startswith("scndlang") for thread in threading.enumerate())
    for stream in streams:
        try:
            stream.flush()
        except (OSError, ValueError):
            is_clean = False
    if not is_clean:
        # The interpreter's shutdown would crash on a solver that ignored its time limit, or complain of a closed pipe.
        os._exit(code)
    gc.freeze()  # or the shutdown would search every object for garbage
    sys.exit(code)
