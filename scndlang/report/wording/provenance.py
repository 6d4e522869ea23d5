"""Which question a page, a workbook or a design file answers, in words."""

import math
from pathlib import PurePath
from typing import NamedTuple

from scndlang.report.facts.answer import Answer
from scndlang.report.facts.provenance import Provenance
from scndlang.report.wording.text import command_line, in_prose, joined, named
from scndlang.text.names import counted


class Origin(NamedTuple):
    """What a page says of its inputs. `templates/origin.html` shows it."""

    inputs: str  # such as "model.scnd, with rate = 0.05"
    changes: tuple[str, ...]  # statements, which the command expects in the last of its files
    command: str  # empty if no command has the same inputs
    caveat: str  # a sentence on what the command needs or cannot promise, or nothing


def settings_text(provenance: Provenance) -> str:
    """Return how the inputs differ from the model's files, as in "with rate = 0.05", or nothing if they do not."""
    parts = [f"{name} = {value}" for name, value in provenance.params.items()]
    parts += [f"the table {name} from Python" for name in provenance.frames]
    case = "" if provenance.case is None else f"in the case {named(provenance.case)}"
    return joined(case, f"with {in_prose(parts, len(parts))}" if parts else "")


def origin(provenance: Provenance, command: str = "run", *more: str, stopped_early: bool = False) -> Origin:
    """Return the inputs in words, and the command that gives the same figures. `more` follows the model's files."""
    names = [PurePath(file).name for file in provenance.files]
    names = ["a model given as text" if name == "<text>" else name for name in names]
    inputs = joined(in_prose(names, len(names)), settings_text(provenance))
    if stopped_early and provenance.time_limit is not None and math.isfinite(provenance.time_limit):
        more += "--time-limit", f"{provenance.time_limit:.15g}"
    arguments = provenance.arguments(command, *more)
    if arguments is None:
        return Origin(inputs, provenance.changes, "", "")
    caveats = []
    if provenance.changes:
        caveats.append(f"First save the {counted(len(provenance.changes), 'line')} of changes as {names[-1]}.")
    if stopped_early:
        caveats.append("The search stopped early, so another run may give other figures.")
    return Origin(inputs, provenance.changes, command_line(arguments), " ".join(caveats))


def run_origin(answer: Answer) -> Origin:
    """Return the origin of an answer of `run`."""
    found = origin(answer.provenance, "run", *answer.provenance.comparisons, stopped_early=answer.stopped_early)
    if found.command and answer.stopped_early and answer.findings:
        return found._replace(caveat=f"{found.caveat} The command in design.scnd evaluates this very design.")
    return found
