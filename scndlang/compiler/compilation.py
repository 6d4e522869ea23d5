"""The compiler's entry: files in, a network and diagnostics out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scndlang.compiler.checks import whole_model as checks
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.compound import top_scope
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope, Variable, variable_key
from scndlang.compiler.lower.assembly import assemble
from scndlang.compiler.state.ceilings import TooLarge
from scndlang.compiler.state.errors import EVERYTHING
from scndlang.compiler.state.files import Files
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import definitions, properties
from scndlang.compiler.statements.dispatch import compile_module
from scndlang.language.reading import parse
from scndlang.network.network import Network
from scndlang.tables import Table
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.source import Source, Span


@dataclass(frozen=True)
class Compilation:
    """The outcome of compiling a model."""

    network: Network | None  # None if there are errors
    diagnostics: list[Diagnostic]
    context: Context  # what the statements declared and mentioned, for editors and annotation


def compile_model(
    inputs: Sequence[Path | Source],
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    files: Files | None = None,
    seed: int | None = None,
    is_partial: bool = False,
) -> Compilation:
    """Compile the inputs as if they were included in order.

    `seed` replaces that of `sample`. Errors are returned, not raised.

    A partial model is not for solving: its demand needs no source and no lane.
    """
    given, frames = ({variable_key(k): v for k, v in (mapping or {}).items()} for mapping in (params, tables))
    files = files or Files()
    own_words: frozenset[str] = frozenset()
    while True:
        context = Context(files, given, frames, own_words)
        try:
            network = _compile(inputs, context, seed, is_partial)
        except TooLarge as refusal:
            context.log.error(refusal.fault)
            network = None
        # Types may be declared anywhere, so only now is it known whether `during peak { … }` declared a node.
        if not context.words_of_types():
            break
        own_words |= context.words_of_types()
    diagnostics = context.log.diagnostics([module.source.path for module in context.modules])
    return Compilation(None if context.log.errors else network, diagnostics, context)


def _compile(inputs: Sequence[Path | Source], context: Context, seed: int | None, is_partial: bool) -> Network | None:
    scope = top_scope(context)
    frames = {name: _frame_variable(name, scope) for name in context.frames}
    env: Env = {TRAIL: None}
    context.agenda.waiting += [(step, env, None) for each in inputs for step in _steps(each, scope)]
    for phase in list(Phase)[: Phase.RULES]:
        context.agenda.run_phase(phase)
    if context.words_of_types():
        return None
    context.failures.release_held(context.declared.types)
    properties.check_phasing(context)
    if context.stated.sample and seed is not None:
        context.stated.sample = context.stated.sample[0], seed, context.stated.sample[2]
    network, carried = assemble(context)

    checks.check_declarations(context)
    declared = [v.name for v in context.variables if v.kind == "table"]
    for name, variable in frames.items():
        if not variable.uses and name not in map(variable_key, declared):
            context.log.error(checks.unknown_input("table", name, declared))
    # After an error the network may lack parts, and what is missing would be reported again in other words.
    is_whole = (
        not context.failures.lost_kinds & {"commodity", "type", "node", "lane", "setting"}
        and not context.failures.lost_names
    )
    drafts = (
        *context.declared.commodity_list,
        *context.declared.types.values(),
        *context.declared.nodes.values(),
        *context.declared.lanes,
    )
    is_sound = not context.log.errors or (is_whole and not any(draft.flawed for draft in drafts))
    if is_sound and not is_partial:
        checks.check_network(context, network, carried)
    if not context.declared.nodes and not context.log.errors and context.modules:
        start = Span(context.modules[0].source, 0, 0)
        context.log.error(Fault("the model has no nodes", start, "`scndlang new FOLDER` writes a model to start from"))
    return network


def _frame_variable(name: str, scope: Scope) -> Variable:
    """Define the variable for a data frame, which needs no `table` statement."""

    def load(name: str, _env: Env) -> Table:
        return definitions.frame(name, scope, None)

    variable = scope.names[name] = Variable(name, "table", None, scope.lazy(partial(load, name), None))
    return variable


def _steps(source: Path | Source, scope: Scope) -> list[Step]:
    context = scope.context
    try:
        module = parse(source) if isinstance(source, Source) else context.files.module(source)
    except Fault as fault:
        context.log.error(fault)
        context.failures.lost_kinds.update(EVERYTHING)
        return []
    return compile_module(module, scope)
