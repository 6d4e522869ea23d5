"""`scndlang fmt`."""

import difflib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import click

from scndlang.cli.output import print_diagnostics
from scndlang.cli.shell import matching_files
from scndlang.language.reading import parse
from scndlang.report.output.moves import OutputError, put_in_place, scratch_folder
from scndlang.report.wording.text import printable
from scndlang.syntax.formatter import format_module
from scndlang.text.decoding import MOST_SOURCE_BYTES, decode_source_and_format, read_bytes
from scndlang.text.diagnostics import Diagnostic, Fault, ModelError

STDIN = "-"


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False))
@click.option("--check", is_flag=True, help="Change nothing; exit with 1 if a file is not formatted.")
@click.option("--diff", is_flag=True, help="Like --check, and print the changes.")
def fmt(files: tuple[str, ...], check: bool, diff: bool) -> int:
    """Format models in place.

    A folder stands for the .scnd files below it, and - formats stdin to stdout.
    """
    if STDIN in files and len(files) > 1:
        raise click.UsageError("`-` cannot be combined with other files")
    problems: list[Diagnostic] = []
    differs = False
    for name in dict.fromkeys(_expanded(matching_files(files), problems)):
        try:
            differs |= _format(name, writes=not (check or diff), shows_diff=diff)
        except Fault as fault:
            problems.append(fault.diagnostic())
        except ModelError as error:
            problems += error.diagnostics
    print_diagnostics(problems)
    return int(bool(problems) or (differs and (check or diff)))


def _expanded(names: Iterable[str], problems: list[Diagnostic]) -> Iterator[str]:
    for name in names:
        if name == STDIN or not os.path.isdir(name):
            yield name
            continue
        found = []
        for folder, folders, files in os.walk(name):
            folders[:] = [each for each in folders if not each.startswith(".")]
            found += [str(Path(folder, each)) for each in files if each.endswith(".scnd") and not each.startswith(".")]
        if not found:
            problems.append(Diagnostic("error", f"there is no .scnd file in `{name}`", hint="name a model file"))
        yield from sorted(found)


def _format(name: str, writes: bool, shows_diff: bool) -> bool:
    """Format one file, or only check it, and return whether it was not formatted before."""
    shown = "<stdin>" if name == STDIN else name
    if name == STDIN:
        old = sys.stdin.buffer.read(MOST_SOURCE_BYTES + 1)
    else:
        old = read_bytes(Path(name), name, MOST_SOURCE_BYTES)
    source, stored_as = decode_source_and_format(old, shown)
    text = format_module(parse(source))
    new = stored_as.encode(text)
    if writes and name == STDIN:
        click.echo(new, nl=False)
    elif new != old:
        if writes:
            _replace(Path(name), new)
        elif shows_diff:
            click.echo(_diff(source.text, text, shown), nl=False)
        click.echo(f"{'formatted' if writes else 'would format'} {printable(shown)}", err=True)
    return new != old


def _diff(old: str, new: str, shown: str) -> str:
    def lines(text: str) -> list[str]:
        *ended, last = text.split("\n")
        return [line + "\n" for line in ended] + ([last + "\n\\ No newline at end of file\n"] if last else [])

    return "".join(difflib.unified_diff(lines(old), lines(new), shown, shown))


def _replace(path: Path, data: bytes) -> None:
    """Replace the file's text so that it holds the old or the new one, whatever happens. A link stays a link."""
    target = path.resolve()
    try:
        before = target.stat()
        if not before.st_mode & 0o222 or not os.access(target, os.W_OK):
            raise Fault(f"`{path}` is read-only", hint="make it writable, or see the changes with `--diff`")
        with scratch_folder(target.parent) as staging:
            new = staging / target.name
            with new.open("wb") as file:
                shutil.copymode(target, new)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if hasattr(os, "chown"):
                with suppress(PermissionError):
                    os.chown(new, before.st_uid, before.st_gid)
            put_in_place(staging, target.parent, [target.name])
    except OutputError as error:
        raise Fault(str(error), hint="the file is unchanged") from None
    except OSError as error:
        cause = (error.strerror or "unknown cause").lower()
        raise Fault(f"cannot write `{path}`: {cause}", hint="the file is unchanged") from None
