"""A design that the user gives, as a file, a `Design` or a `Solution`, made ready to be tried in a model."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from scndlang.analysis.comparison.baseline import GivenDesign
from scndlang.analysis.designs import carried, from_names
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import Inputs
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.report.output.folder import design_text
from scndlang.solution.design import Design
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.source import Source

if TYPE_CHECKING:
    Against: TypeAlias = str | os.PathLike[str] | Design | Solution


class Given(NamedTuple):
    """`compilation` is that of the model with the design's statements, where it took any."""

    name: str
    design: GivenDesign
    compilation: Compilation | None = None


def given_design(against: Against, inputs: Inputs, network: Network) -> Given:
    """Raises ModelError if a file is wrong, and ValueError if the model cannot express a `Design` or `Solution`."""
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
    """The value of each of the network's choices, or None if they cannot express the design."""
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
    has_same_scenarios = [(s.name, s.probability) for s in fixed.scenarios] == [
        (s.name, s.probability) for s in network.scenarios
    ]
    if not has_same_scenarios or (fixed.objective_span and fixed.objective_span.source.path == str(file)):
        message = f"`{file}` changes the scenarios or the objective, so its costs could not be compared"
        hint = "keep it to `open`, `close`, `expand`, `reserve` and `set`, and move the rest into the model"
        raise ModelError([Diagnostic("error", message, hint=hint)])
    return Given(name, GivenDesign(fixed), compilation)
