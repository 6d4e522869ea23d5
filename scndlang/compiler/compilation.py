"""The compiler's entry: files in, a network and diagnostics out."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from scndlang.compiler.checks import whole_model as checks
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.compound import top_scope
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope, Variable, variable_key
from scndlang.compiler.lower.assembly import assemble
from scndlang.compiler.state.ceilings import TooLarge
from scndlang.compiler.state.drafts import CaseDraft
from scndlang.compiler.state.errors import EVERYTHING
from scndlang.compiler.state.files import Files
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import cases, definitions, properties, reports
from scndlang.compiler.statements.dispatch import compile_module, compile_statements
from scndlang.compiler.table_use import TableUse, table_uses
from scndlang.language.reading import parse
from scndlang.network.network import Network
from scndlang.tables import Table
from scndlang.text.diagnostics import Diagnostic, Fault, has_errors
from scndlang.text.names import counted, listing, name_key, spell
from scndlang.text.source import Source, Span

MOST_WORK = 1_500_000  # loop turns, flows and words, over the cases that one check compiles
LEAST_WORK = 500  # of any compilation
MOST_SUSPECTS = 10  # cases that are compiled all the same, as a quick run found fault with them


@dataclass(frozen=True)
class Compilation:
    """The outcome of compiling a model."""

    network: Network | None  # None if there are errors
    diagnostics: list[Diagnostic]
    context: Context  # what the statements declared and mentioned, for editors and annotation
    cases: tuple[str, ...] = ()  # the names of all that the model declares
    data: tuple[TableUse, ...] = ()
    case: str | None = None  # the chosen one, as it is declared


def compile_model(
    inputs: Sequence[Path | Source],
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    files: Files | None = None,
    seed: int | None = None,
    is_partial: bool = False,
    case: str | None = None,
    files_before_case: int | None = None,
) -> Compilation:
    """Compile the inputs as if they were included in order, with the statements of `case` after them or among them.

    `seed` replaces that of `sample`. Errors are returned, not raised.

    A partial model is not for solving: its demand needs no source and no lane.
    """
    given, frames = ({variable_key(k): v for k, v in (mapping or {}).items()} for mapping in (params, tables))
    files = files or Files()
    finish = partial(_finish, seed=seed, is_partial=is_partial)
    if case is None:
        return _compile(inputs, (), given, frames, files, None, finish)
    before = inputs[:files_before_case]
    base = _compile(before, (), given, frames, files, None, work_out_cases)
    if chosen := base.context.declared.cases.get(name_key(case)):
        compiled = _compile(before, inputs[len(before) :], given, frames, files, chosen, finish)
        return replace(compiled, cases=base.cases)
    unknown = [] if has_errors(base.diagnostics) else [cases.unknown_case(case, base.context).diagnostic()]
    return replace(base, diagnostics=[*base.diagnostics, *unknown])


def check_cases(inputs: Sequence[Path | Source], base: Compilation, most_work: float = MOST_WORK) -> list[Diagnostic]:
    """Return the errors and warnings that the cases add to those of `base`, which is the model without them.

    Cases are compiled one by one. Past `most_work`, only those are that a quick run finds fault with.
    """
    if not base.cases or base.network is None:
        return []
    first = base.context
    compile_with = partial(_compile, inputs, (), first.params, first.frames, first.files)
    context = compile_with(None, work_out_cases).context
    drafts = list(context.declared.cases.values())
    size = first.budget.iterations + len(base.network.activities) + sum(len(each.tokens) for each in first.modules)
    affordable = int(most_work / (LEAST_WORK + size))
    if len(drafts) > affordable:
        firsts = set({tuple(draft.turns): draft for draft in reversed(drafts)}.values())
        suspects = {draft for draft in drafts if draft.flawed}
        with suppress(TooLarge):
            suspects.update(draft for draft in drafts if cases.seems_wrong(draft, context, compile_statements))
        drafts.sort(key=lambda draft: (draft not in suspects, draft not in firsts))
        affordable = max(affordable, min(len(suspects), MOST_SUSPECTS))
    found: dict[str, tuple[Diagnostic, list[str]]] = {}
    for draft in drafts[:affordable]:
        for diagnostic in compile_with(draft, partial(_finish, seed=None, is_partial=False)).diagnostics:
            found.setdefault(str(diagnostic), (diagnostic, []))[1].append(draft.name)
    known = set(map(str, base.diagnostics))
    result = [
        replace(each, message=f"in the case{'s' if len(names) > 1 else ''} {listing(names, 3)}: {each.message}")
        for text, (each, names) in found.items()
        if text not in known
    ]
    if left := drafts[affordable:]:
        message = f"to save time, {counted(len(left), 'case')} had only a quick check of names and values"
        hint = f"`check --case {spell(left[0].name)}` checks one in full, and `cases` all of them"
        result.append(Diagnostic("warning", message, left[0].span, hint))
    return result


def work_out_cases(context: Context) -> None:
    """Give the cases their params, and note the variables that they use. The model's statements must have run."""
    cases.work_out_params(context, compile_statements)


def _compile(
    before: Sequence[Path | Source],
    after: Sequence[Path | Source],
    params: Mapping[str, object],
    frames: Mapping[str, object],
    files: Files,
    case: CaseDraft | None,
    finish: Callable[[Context], Network | None],
) -> Compilation:
    """Run the statements up to the rules, with those of a case between the two lists of files, and then `finish`."""
    params = {**params, **({key: setting.value for key, setting in case.params.items()} if case else {})}
    own_words: frozenset[str] = frozenset()
    while True:
        context = Context(files, params, frames, own_words, case)
        try:
            _declare(before, after, context)
            network = None if context.words_of_types() else finish(context)
        except TooLarge as refusal:
            context.log.error(refusal.fault)
            network = None
        # Types may be declared anywhere, so only now is it known whether `during peak { … }` declared a node.
        if not context.words_of_types():
            break
        own_words |= context.words_of_types()
    diagnostics = context.log.diagnostics([module.source.path for module in context.modules])
    if failed := set(context.failures.checks.values()):
        # The rest mostly says the same again, in the model's words.
        diagnostics = [each for each in diagnostics if each.span in failed] or diagnostics
    names = tuple(draft.name for draft in context.declared.cases.values())
    return Compilation(
        None if context.log.errors else network,
        diagnostics,
        context,
        names,
        table_uses(context),
        case.name if case else None,
    )


def _declare(before: Sequence[Path | Source], after: Sequence[Path | Source], context: Context) -> None:
    scope = top_scope(context)
    context.frame_variables = {name: _frame_variable(name, scope) for name in context.frames}
    steps = [step for each in before for step in _steps(each, scope)]
    steps += cases.chosen_steps(context, compile_statements) if context.case else []
    steps += [step for each in after for step in _steps(each, scope)]
    env: Env = {TRAIL: None}
    context.agenda.waiting += [(step, env, None) for step in steps]
    for phase in list(Phase)[: Phase.RULES]:
        context.agenda.run_phase(phase)


def _finish(context: Context, seed: int | None, is_partial: bool) -> Network | None:
    context.failures.release_held(context.declared.types)
    properties.check_phasing(context)
    if context.stated.sample and seed is not None:
        context.stated.sample = context.stated.sample[0], seed, context.stated.sample[2]
    network, carried = assemble(context)

    checks.check_declarations(context)
    reports.check_names(context)
    declared = [v.name for v in context.variables if v.kind == "table"]
    for name, variable in context.frame_variables.items():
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
