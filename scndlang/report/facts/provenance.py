"""Which question an answer answers: its files, params and changes, and the command that asks it again."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.compiler.table_use import TableUse
from scndlang.solve.control import Options
from scndlang.text.source import Source


class TimeLeft(float):
    """The seconds that remain of a command's time limit once the model has been read."""

    given: float  # the whole limit, which the same command needs again


@dataclass(frozen=True)
class Provenance:
    """What the outputs need to know of a compilation and its solve."""

    files: tuple[str, ...]  # those that were given, as a command names them
    params: dict[str, str]  # those that were replaced, as `--set` takes them
    changes: tuple[str, ...]  # the lines that were added after the model and are in no file, as by the app
    frames: tuple[str, ...]  # the tables that were passed from Python
    variables: frozenset[str]  # the words that would not be read as names in statements that follow the model
    is_repeatable: bool  # whether a command can give the same inputs
    solve_flags: tuple[str, ...] = ()  # the options that bear on the figures and are not the defaults
    time_limit: float | None = None
    comparisons: tuple[str, ...] = ()  # the options of `run` that add other designs to the answer
    case: str | None = None
    data: tuple[TableUse, ...] = ()  # what was read of each table

    @classmethod
    def of(
        cls, compilation: RepeatableCompilation, options: Options | None = None, against: object = None
    ) -> "Provenance":
        """Return the provenance of a solve of this compilation with these options."""
        inputs = compilation.inputs
        context = compilation.context
        variables = [variable.name for variable in context.variables if variable.kind != "loop"]
        added = [file.text for file in inputs.files[1:] if isinstance(file, Source)]
        overruled = context.case.params if context.case else {}
        settings = {name: setting_text(x) for name, x in inputs.params.items() if variable_key(name) not in overruled}
        is_in_files = not isinstance(inputs.files[0], Source) and not inputs.tables
        comparisons = ["--against", path_argument(against)] if isinstance(against, str | os.PathLike) else []
        comparisons += ["--alternatives", str(options.alternatives)] if options and options.alternatives else []
        limit = options.time_limit if options else None
        return cls(
            files=tuple(file.path if isinstance(file, Source) else path_argument(file) for file in inputs.files),
            params={name: str(inputs.params[name]) if text is None else text for name, text in settings.items()},
            changes=tuple(line for text in added for line in text.splitlines() if line.strip()),
            frames=tuple(inputs.tables),
            variables=frozenset([*variables, *context.frames]),
            is_repeatable=is_in_files and None not in settings.values(),
            solve_flags=_flags(options) if options else (),
            time_limit=limit.given if isinstance(limit, TimeLeft) else limit,
            comparisons=tuple(comparisons),
            case=compilation.case,
        )

    def arguments(self, command: str, *more: str) -> list[str] | None:
        """Return the arguments of a command on the same inputs, or None if there is no such command.

        `more` follows the model's files, and may hold both further files and the command's own options.
        """
        settings = [word for name, value in self.params.items() for word in ("--set", f"{name}={value}")]
        settings += [] if self.case is None else ["--case", self.case]
        arguments = [command, *self.files, *more, *settings, *self.solve_flags]
        return arguments if self.is_repeatable and all(map(str.isprintable, arguments)) else None


def path_argument(path: str | os.PathLike[str]) -> str:
    """Return a path as a command in the working folder names it."""
    found = Path(path)
    with suppress(ValueError, OSError):
        found = found.relative_to(Path.cwd())
    return os.path.join(os.curdir, found) if str(found).startswith("-") else str(found)


def setting_text(value: object) -> str | None:
    """Return the text that `--set` reads as this value of a param, or None if there is none."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0") if math.isfinite(value) else None
    if not isinstance(value, list | tuple | range):
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    items = [setting_text(item) for item in value]
    texts = [text for text in items if text and not {*text} & {*',[]"'}]
    return f"[{', '.join(texts)}]" if len(texts) == len(items) else None


def _flags(options: Options) -> tuple[str, ...]:
    defaults = Options()
    given = {name: getattr(options, name) for name in ("method", "gap", "solver")}
    return tuple(word for name, x in given.items() if x != getattr(defaults, name) for word in (f"--{name}", str(x)))
