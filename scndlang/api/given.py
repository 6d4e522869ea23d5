"""A design that the user gives, as a file, a `Design` or a `Solution`, made ready to be tried in a model."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from scndlang.analysis.comparison.baseline import GivenDesign
from scndlang.analysis.designs import carried, from_names
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.inputs import Inputs
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.report.output.folder import design_text
from scndlang.solution.design import Design
from scndlang.syntax import tree
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.source import Source

if TYPE_CHECKING:
    Against: TypeAlias = str | os.PathLike[str] | Design | Solution

# Statements that fix or narrow the design, and those that only name or record things.
LEAVE_THE_MODEL_ALONE = (
    *(tree.OpenOrClose, tree.ExpandBy, tree.ReserveAt, tree.SetDecision, tree.Require),
    *(tree.Define, tree.ReadTable, tree.Include, tree.Measure, tree.Report, tree.Unit, tree.Shipped, tree.Check),
)


class Given(NamedTuple):
    """A design that is ready to be tried. `compilation` is that of the model with its statements, if it has any."""

    name: str
    design: GivenDesign
    compilation: Compilation | None = None
    warnings: Sequence[Diagnostic] = ()  # about the design's own files


def given_design(against: Against, inputs: Inputs, network: Network) -> Given:
    """Read a design. Raise ModelError if a file is wrong, and ValueError if the model cannot express an object."""
    if isinstance(against, str | os.PathLike):
        return _with_statements(Path(against).stem, Path(against), inputs, network)
    name = "solution" if isinstance(against, Solution) else "design"
    design = choices_of(against, network)
    if design is not None:
        return Given(name, GivenDesign(network, design))
    if isinstance(against, Design):
        raise ValueError("this model cannot express the design; pass its design.scnd to see why")
    # To close a node that is always open takes a statement: without one, the model has no such choice.
    statements = Source("<solution>", design_text(against._provenance, against._result))
    try:
        return _with_statements(name, statements, inputs, network)
    except ModelError as refusal:
        raise ValueError(f"this model cannot express the solution's design: {refusal}") from None


def choices_of(design: Design | Solution, network: Network) -> Floats | None:
    """Return the value of each of the network's choices, or None if they cannot express the design."""
    if isinstance(design, Design):
        return from_names(design, network)
    if not isinstance(design, Solution):
        raise TypeError(f"a design is a Solution, a Design or the path of a design file, not {type(design).__name__}")
    accounts = design._result.accounts
    if accounts is None:
        raise ValueError(f"this solution has no design: it is {design.status}")
    return carried(accounts.plan.design, accounts.network, network)


def _with_statements(name: str, file: Path | Source, inputs: Inputs, network: Network) -> Given:
    compilation = replace(inputs, files=(*inputs.files, file)).compile()
    fixed = compilation.network
    if fixed is None:
        raise ModelError(compilation.diagnostics)
    modules = compilation.context.modules
    path = file.path if isinstance(file, Source) else str(file)
    start = max(at for at, module in enumerate(modules) if module.source.path == path)
    if refusals := list(_refusals(modules[:start], modules[start:])):
        raise ModelError(refusals)
    own = {module.source.path for module in modules[start:]}
    return Given(name, GivenDesign(fixed), compilation, [each for each in compilation.diagnostics if each.file in own])


def _refusals(model: list[tree.Module], design: list[tree.Module]) -> Iterator[Diagnostic]:
    """Yield an error for each statement that changes the model, in the design's file and the files that it includes.

    The two designs would then be evaluated on different demand or costs, and the saving would mean nothing.
    """
    params = {_param(part) for module in model for part in module.block.walk()} - {None}
    blocks = [module.block for module in design]
    for statement in (statement for block in blocks for statement in block.statements):
        if isinstance(statement, tree.Loop | tree.Branch | tree.During):
            blocks += _blocks(statement)
        elif _param(statement) in params:
            message = "this design file declares a param of the model again, but both designs need the same values"
            hint = "use `--set` to change it for both, or a `case` in the model to see what the change does"
            yield Diagnostic("error", message, statement.span, hint)
        elif not isinstance(statement, LEAVE_THE_MODEL_ALONE) and not _is_title(statement):
            message = "this design file changes the model, so its costs could not be compared"
            hint = "keep it to `open`, `close`, `expand`, `reserve`, `set` and `shipped`; "
            hint += "for a what-if, write a `case` in the model and run `scndlang cases`"
            yield Diagnostic("error", message, statement.span, hint)


def _blocks(syntax: tree.Syntax) -> Iterator[tree.Block]:
    for child in syntax.children():
        yield from [child] if isinstance(child, tree.Block) else _blocks(child)


def _param(syntax: tree.Syntax) -> str | None:
    if isinstance(syntax, tree.Define) and syntax.keyword.text == "param":
        return variable_key(syntax.variable.text)
    return None


def _is_title(statement: tree.Statement) -> bool:
    return isinstance(statement, tree.ModelSetting) and statement.keyword.text == "title"
