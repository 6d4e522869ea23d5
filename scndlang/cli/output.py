"""What all commands share on the way out: JSON, diagnostics, exit codes, and failures without a traceback."""

import errno
import json
import logging
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import click

from scndlang.report.facts.document import FORMAT, failure_document
from scndlang.report.terminal.messages import render
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import counted

EXIT_CODES = {"ok": 0, "optimal": 0, "feasible": 0, "error": 1, "infeasible": 3, "unknown": 4}
CLOSED_PIPE = 141  # what a shell reports of a program that SIGPIPE ended
MOST_SHOWN = 30

_has_printed_json = ContextVar("has_printed_json", default=False)


def print_json(document: dict[str, Any]) -> None:
    """Print the command's one document. It is ASCII unless stdout takes UTF-8."""
    is_utf8 = (getattr(sys.stdout, "encoding", None) or "").lower().replace("-", "") == "utf8"
    text = json.dumps(document, indent=2, ensure_ascii=not is_utf8, allow_nan=False)
    _has_printed_json.set(True)
    click.echo(text)


def _note(text: str) -> None:
    """Print to stderr. If that is closed, the answer on stdout must still be given."""
    with suppress(OSError):
        click.echo(text, err=True)


def print_diagnostics(diagnostics: Sequence[Diagnostic], quiet: bool = False) -> None:
    """Print diagnostics to stderr. `quiet` leaves out warnings."""
    errors = [d for d in diagnostics if d.severity == "error"]
    shown = errors if quiet else diagnostics
    if len(shown) > MOST_SHOWN:
        shown = sorted(shown, key=lambda d: d.severity != "error")
    plain = bool(os.environ.get("NO_COLOR")) or os.environ.get("TERM") == "dumb"
    for diagnostic in shown[:MOST_SHOWN]:
        text = render(diagnostic, lambda text, colour: text if plain else click.style(text, fg=colour, bold=True))
        _note(text + "\n")
    if len(shown) > MOST_SHOWN:
        _note(f"… and {len(shown) - MOST_SHOWN:,} more; `--json` lists them all")
    if len(errors) > 1:
        _note(counted(len(errors), "error"))


class LoggedWarnings(logging.Handler):
    """Prints what the package logs, which is about this machine and no part of an answer, as a warning on stderr."""

    def emit(self, record: logging.LogRecord) -> None:
        print_diagnostics([Diagnostic("warning", record.getMessage())])


def print_success(line: str, diagnostics: Sequence[Diagnostic], as_json: bool, quiet: bool, **details: Any) -> None:
    """Print the outcome of a command that solves nothing."""
    if as_json:
        print_json({"format": FORMAT, "status": "ok", **details, "diagnostics": [d.to_dict() for d in diagnostics]})
    else:
        print_diagnostics(diagnostics, quiet)
        click.echo(line)


def exit_code(commands: click.Group, arguments: list[str], started: Callable[[], None] = lambda: None) -> int:
    """Run a command, and return its exit code. With `--json`, a failure too prints one document."""
    flags = arguments[: arguments.index("--")] if "--" in arguments else arguments
    _has_printed_json.set(False)
    stderr = sys.stderr
    try:
        started()
        return commands.main(arguments, "scndlang", standalone_mode=False) or 0
    except SystemExit:
        # On a closed pipe click wraps both streams, and exits with 1, which would blame the model.
        if sys.stderr is not stderr:
            return CLOSED_PIPE
        raise
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        status = "error"
        diagnostics = [Diagnostic("error", error.format_message())]
        code = error.exit_code
        if "--json" not in flags:
            return code
    except (Exception, KeyboardInterrupt) as error:
        if _is_closed_pipe(error):
            return CLOSED_PIPE
        status, diagnostics = explained(error)
        code = EXIT_CODES[status]
    if "--json" in flags and not _has_printed_json.get():
        with suppress(OSError):
            print_json(failure_document(status, diagnostics))
    else:
        print_diagnostics(diagnostics, "--quiet" in flags)
    return code


def _is_closed_pipe(error: BaseException) -> bool:
    """Return whether printing failed as it does on Windows, which calls a closed pipe an invalid argument."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL
    callers = (frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__))
    return is_invalid and click.echo.__code__ in callers


def explained(error: BaseException) -> tuple[str, list[Diagnostic]]:
    """Return the status and the diagnostics of a command that ended with this exception."""

    def unknown(message: str, hint: str | None = None) -> tuple[str, list[Diagnostic]]:
        return "unknown", [Diagnostic("error", message, hint=hint)]

    if isinstance(error, ModelError):
        return "error", error.diagnostics
    # Ctrl-C during the import of a compiled library can come back as an ImportError.
    if any(isinstance(e, click.Abort | KeyboardInterrupt) for e in (error, error.__cause__, error.__context__)):
        return unknown("interrupted before there was an answer")
    if isinstance(error, MemoryError):
        return unknown("the machine ran out of memory", "try `--method benders`, fewer scenarios, or fewer lanes")
    if "SCNDLANG_DEBUG" in os.environ:
        raise error
    if isinstance(error, OSError) and error.strerror:
        return unknown(f"the system refused: {error.strerror}" + (f": {error.filename}" if error.filename else ""))
    from scndlang.solution.plan import ClusterError, SolverError

    if isinstance(error, ClusterError):
        return unknown(error.message, error.hint)
    if isinstance(error, SolverError):
        return unknown(str(error), "no answer is shown; another `--method` may do")
    hint = "this is a fault of scndlang; please report it, with the output after setting SCNDLANG_DEBUG=1"
    return unknown(f"internal error: {type(error).__name__}: {error}", hint)
