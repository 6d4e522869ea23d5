"""What all commands share on the way out: JSON, diagnostics, exit codes, and failures without a traceback."""

import json
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from scndlang.report.diagnostics import render
from scndlang.report.document import failure_document
from scndlang.syntax.diagnostics import Diagnostic, ModelError
from scndlang.syntax.names import counted

EXIT_CODES = {"ok": 0, "optimal": 0, "feasible": 0, "error": 1, "infeasible": 3, "unknown": 4}
MOST_SHOWN = 30


def print_json(document: dict[str, Any]) -> None:
    is_utf8 = (sys.stdout.encoding or "").lower().replace("-", "") == "utf8"
    click.echo(json.dumps(document, indent=2, ensure_ascii=not is_utf8, allow_nan=False))


def print_diagnostics(diagnostics: Sequence[Diagnostic], quiet: bool = False) -> None:
    """To stderr. `quiet` leaves out warnings."""
    errors = [d for d in diagnostics if d.severity == "error"]
    shown = errors if quiet else diagnostics
    if len(shown) > MOST_SHOWN:
        shown = sorted(shown, key=lambda d: d.severity != "error")
    plain = "NO_COLOR" in os.environ
    for diagnostic in shown[:MOST_SHOWN]:
        text = render(diagnostic, lambda text, colour: text if plain else click.style(text, fg=colour, bold=True))
        click.echo(text + "\n", err=True)
    if len(shown) > MOST_SHOWN:
        click.echo(f"… and {len(shown) - MOST_SHOWN:,} more; `--json` lists them all", err=True)
    if len(errors) > 1:
        click.echo(counted(len(errors), "error"), err=True)


def exit_code(commands: click.Group, arguments: list[str]) -> int:
    """Runs a command, which returns its exit code. With `--json`, a failure too prints one document."""

    def fail(status: str, diagnostics: Sequence[Diagnostic]) -> int:
        if "--json" in arguments:
            print_json(failure_document(status, diagnostics))
        else:
            print_diagnostics(diagnostics, "--quiet" in arguments)
        return EXIT_CODES[status]

    try:
        return commands.main(arguments, "scndlang", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        if "--json" in arguments:
            fail("error", [Diagnostic("error", error.format_message())])
        return error.exit_code
    except ModelError as error:
        return fail("error", error.diagnostics)
    except (click.Abort, KeyboardInterrupt):
        return fail("unknown", [Diagnostic("error", "interrupted before there was an answer")])
    except MemoryError:
        hint = "try `--method benders`, fewer scenarios, or fewer lanes"
        return fail("unknown", [Diagnostic("error", "the machine ran out of memory", hint=hint)])
    except Exception as error:
        if "SCNDLANG_DEBUG" in os.environ:
            raise
        from scndlang.solution.plan import SolverError

        if isinstance(error, SolverError):
            return fail(
                "unknown", [Diagnostic("error", str(error), hint="no answer is shown; another `--method` may do")]
            )
        hint = "this is a fault of scndlang; please report it, with the output after setting SCNDLANG_DEBUG=1"
        return fail("unknown", [Diagnostic("error", f"internal error: {type(error).__name__}: {error}", hint=hint)])
