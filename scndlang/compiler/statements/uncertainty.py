"""The statements of uncertainty: scenarios, hazards, outcomes, threats, what they change, `withstand` and `sample`."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions, periods, selectors
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, Changes, Destruction, Draft, Row, ScenarioDraft
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.amounts import amount
from scndlang.compiler.statements.declarations import BlockCompiler, NewName, for_each_name
from scndlang.compiler.statements.placement import is_within, require_statement_place
from scndlang.language.clauses import SUBJECTS
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest
from scndlang.text.source import Span

MAX_SEED = 2**53
SCALED = SUBJECTS["scale"]
# `by 80%` is mostly meant as it is written. `by 20%` is mostly meant as "a fifth more".
LARGEST_SUSPECT_SHARE = 0.6
WITHOUT_CHANCE = {
    "threat": ("a threat", "remove it, or write `hazard` for a risk whose probability you know"),
    "withstand": ("`withstand`", "remove it: each set of threats must be survived, however unlikely"),
}

_WRITTEN = re.compile(r"\(?(?P<plus>\+)? *(?P<digits>\d+(?:\.\d+)?)(?P<percent>%)?\)?")
_DEFINITION = re.compile(r" *= *([^\n;#}]*)")


def scenario(statement: tree.Declare, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `scenario`, `hazard` or `threat`. They share one set of names."""
    require_statement_place(statement, scope)
    context = scope.context
    keyword = statement.keyword.text
    block, random_at = _block(statement, scope, compile_block)

    def each(name: NewName, env: Env, _owner: Any) -> Draft:
        draft = _draft(name, statement, context.declared.scenarios, context)
        if draft.keyword != keyword:
            hint = f"write `{draft.keyword}`, or rename it"
            raise Fault(
                f"`{draft.name}` is already a {draft.keyword}", name.span, hint, [Label(draft.span, "declared here")]
            )
        draft.random_at = draft.random_at or random_at
        draft.blocks.append(partial(block, env))
        block(env, draft.changes)
        return draft

    return [Step(Phase.SCENARIOS, for_each_name(statement, scope, each), statement)]


def outcome(statement: tree.Declare, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `outcome`. Its block waits until all that its hazard says is known."""
    hint = (
        "put it directly in a hazard, as in `hazard fire { probability = 2%; outcome short { … }; outcome long { … } }`"
    )
    misplaced = Fault("only a hazard has outcomes", statement.keyword.span, hint)
    if scope.place != "scenario":
        raise misplaced
    block, _ = _block(statement, scope, compile_block)

    def each(name: NewName, env: Env, hazard: Changes) -> Draft:
        if hazard.outcomes is None:
            raise misplaced
        draft = _draft(name, statement, hazard.outcomes, scope.context)
        draft.blocks.append(partial(block, env))
        return draft

    return [Step(Phase.NAMES, for_each_name(statement, scope, each), statement)]


def withstand(statement: tree.Withstand, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `withstand K { … }`."""
    require_statement_place(statement, scope)
    context = scope.context
    read = expressions.number(statement.count, scope)
    block, _ = _block(statement, scope, compile_block)

    def run(env: Env, _owner: Any) -> None:
        count = read(env)
        if not 0 <= count <= ceilings.SCENARIOS.most or not count.is_integer():
            hint = "write `withstand 2` to get through any two threats at once"
            message = f"`withstand` takes a whole number of threats, from 0 to {ceilings.SCENARIOS.most:,}"
            raise Fault(message, statement.count.span, hint)
        context.budget.add(ceilings.SCENARIOS, 1, statement.span)
        alike = sum(at_most == count for at_most, _ in context.stated.withstands)
        changes = Changes(f"withstand {count:.0f}" + (f" ({alike + 1})" if alike else ""), statement.span)
        context.stated.withstands.append((int(count), changes))
        block(env, changes)

    return [Step(Phase.SCENARIOS, run, statement)]


def _draft(name: NewName, statement: tree.Declare, drafts: dict[str, ScenarioDraft], context: Context) -> ScenarioDraft:
    """Return the draft of that name. Declaring it again adds to it."""
    if name.key not in drafts:
        if drafts is context.declared.scenarios:
            context.budget.add(ceilings.SCENARIOS, 1, name.span)
        draft = drafts[name.key] = ScenarioDraft(name.text, name.span, len(drafts), name.cell)
        draft.keyword = statement.keyword.text
        draft.blocks = []
        draft.random_at = None
        draft.changes = Changes(name.text, statement.span)
        draft.changes.outcomes = {} if draft.is_hazard else None
    return drafts[name.key]


def _block(
    statement: tree.Declare | tree.Withstand, scope: Scope, compile_block: BlockCompiler
) -> tuple[Callable[[Env, Changes], None], Span | None]:
    """Return the compiled block, and the place of its first random draw."""
    draws = len(scope.draws)
    block = compile_block(statement.block, Scope(scope, "scenario"))
    random_at = scope.draws[draws] if len(scope.draws) > draws else None
    if statement.keyword.text not in WITHOUT_CHANCE:
        return block, random_at
    what, remedy = WITHOUT_CHANCE[statement.keyword.text]
    if random_at:
        raise Fault(f"{what} has no random values", random_at, "state the value that the design must get through")

    def run(env: Env, changes: Changes) -> None:
        block(env, changes)
        if stated := changes.values.pop(("probability", ANY), None):
            raise Fault(f"{what} has no probability", stated.span, remedy)

    return run, None


def disrupt(statement: tree.Disrupt, scope: Scope) -> list[Step]:
    """Compile `disrupt TARGET by R`."""
    require_statement_place(statement, scope)
    pick = selectors.target(statement.target, scope)
    read = amount(statement.share, scope, "the share lost", high=1) if statement.share else lambda _: 1.0

    def run(env: Env, changes: Changes) -> None:
        nodes, lanes, _ = pick(env)
        share = read(env)
        scope.context.budget.add(ceilings.CHANGED, len(nodes) + len(lanes), statement.span)
        scope.context.references.touch(statement.span, (*nodes, *lanes))
        for target in (*nodes, *lanes):

            def what(target: Draft = target) -> str:
                return f"the loss of `{target.label}` in `{changes.name}`"

            settings.record(changes.latest().values, ("disrupt", target), share, statement.span, env[TRAIL], what)

    return [Step(Phase.NAMES, run, statement)]


def scale(statement: tree.Scale, scope: Scope) -> list[Step]:
    """Compile `scale demand of K at NODE by F`, and likewise `cost` and `price`."""
    require_statement_place(statement, scope)
    subject = statement.subject.text
    if subject not in SCALED:
        meant = closest(subject, SCALED)
        hint = f"for a charge write `scale charge {subject} by …`; to shrink a capacity, use `disrupt … by`"
        raise Fault(
            f"`scale` takes `demand`, `cost`, `price` or `charge`, not `{subject}`",
            statement.subject.span,
            f"did you mean `{meant}`?" if meant else hint,
            replacement=meant,
        )
    if subject == "cost" and statement.target is None:
        hint = "add `at`, as in `scale cost at plant -> depot by 1.2`, or `at lane` for every lane"
        raise Fault("`scale cost` must say where", statement.span, hint)
    read_codes = selectors.commodities(statement.commodities, scope)
    pick = selectors.target(statement.target, scope) if statement.target else None
    read = watch_factor(statement.factor, scope, amount(statement.factor, scope, "a factor"))

    def run(env: Env, changes: Changes) -> None:
        nodes, lanes, at = pick(env) if pick else selectors.Picked([], [], None)
        if lanes and subject != "cost":
            raise Fault(f"{subject} lies at nodes, not on lanes", statement.span, "name a node or a type after `at`")
        scope.context.stated.scale_targets.setdefault(at, (nodes, lanes))
        key = "scale", (subject, frozenset(read_codes(env)), at)
        what = lambda: f"this factor in `{changes.name}`"  # noqa: E731
        settings.record(changes.latest().values, key, read(env), statement.span, env[TRAIL], what)

    return [Step(Phase.NAMES, run, statement)]


def destroy(statement: tree.Destroy, scope: Scope) -> list[Step]:
    """Compile `destroy stock of K at NODE by R`."""
    if not is_within("scenario", scope):
        hint = "put it in a scenario or hazard, as in `hazard fire { during 4 { destroy stock at tokyo } }`"
        raise Fault("the normal course destroys no stock", statement.keyword.span, hint)
    if scope.place not in ("scenario", "during"):
        raise Fault(
            "`destroy` names its nodes itself", statement.keyword.span, "move it out of this block, and add `at`"
        )
    if statement.subject.text != "stock":
        hint = "`destroy stock` takes from the reserve too; to shut a site, write `disrupt`"
        raise Fault(f"`destroy` takes `stock`, not `{statement.subject.text}`", statement.subject.span, hint)
    if statement.target is None:
        hint = "add `at`, as in `destroy stock at tokyo`, or `at node` for everywhere"
        raise Fault("`destroy stock` must say where", statement.span, hint)
    read_codes = selectors.commodities(statement.commodities, scope)
    pick = selectors.target(statement.target, scope)
    read = amount(statement.share, scope, "the share destroyed", high=1) if statement.share else lambda _: 1.0

    def run(env: Env, changes: Changes) -> None:
        nodes, lanes, _ = pick(env)
        if lanes:
            raise Fault("stock lies at nodes, not on lanes", statement.span, "name a node or a type after `at`")
        scope.context.budget.add(ceilings.CHANGED, len(nodes), statement.span)
        scope.context.references.touch(statement.span, nodes)
        changes.destroyed.append(Destruction(nodes, frozenset(read_codes(env)), read(env), statement.span))

    return [Step(Phase.NAMES, run, statement)]


def foreseen(statement: tree.Foreseen, scope: Scope) -> list[Step]:
    """Compile `foreseen from P`."""
    require_statement_place(statement, scope)
    read = periods.onward(statement.period, scope)

    def run(env: Env, changes: Changes) -> None:
        if (period := read(env)) is not None:
            what = f"the period from which `{changes.name}` is foreseen"
            settings.record(changes.values, ("foreseen", ANY), period, statement.span, env[TRAIL], lambda: what)

    return [Step(Phase.NAMES, run, statement)]


def sample(statement: tree.Sample, scope: Scope) -> list[Step]:
    """Compile `sample N seed S`."""
    require_statement_place(statement, scope)
    read_count = expressions.number(statement.count, scope)
    read_seed = expressions.number(statement.seed, scope) if statement.seed else lambda _: 0.0

    def run(env: Env, _owner: Any) -> None:
        count = read_count(env)
        seed = read_seed(env)
        ceilings.SCENARIOS.check(count, statement.count.span)
        if count < 1 or not count.is_integer():
            raise Fault("`sample` takes a whole number from 1", statement.count.span, "write it like `sample 100`")
        if statement.seed and not (0 <= seed < MAX_SEED and seed.is_integer()):
            raise Fault("a seed is a whole number from 0", statement.seed.span, "write it like `seed 7`")
        scope.context.stated.sample = int(count), int(seed), statement.span
        scope.context.stated.is_balanced = statement.is_balanced

    return [Step(Phase.SCENARIOS, run, statement)]


def watch_factor(factor: tree.Expression, scope: Scope, read: Reader) -> Reader:
    """Wrap `read` to warn of `by +10%` and `by 25%`, also if a variable says so, or a cell has the plus sign."""
    text = factor.span.text
    if isinstance(factor, tree.Word) and (variable := scope.find(text)) and variable.span:
        definition = _DEFINITION.match(variable.span.source.text, variable.span.end)
        text = definition[1].strip() if definition else text
    written = _WRITTEN.fullmatch(text)

    def warn(shown: str, number: float) -> None:
        rise, fall = (show_number(round(each, 12)) for each in (1 + number, 1 - number))
        hint = f"for a rise of that much, scale by {rise}"
        hint += f"; for a fall of that much, by {fall}" if number < 1 else ""
        hint += f"; if the factor is meant, write `{show_number(number)}`"
        scope.context.log.warn(f"`{shown}` multiplies by {show_number(number)}, not by {rise}", factor.span, hint)

    def as_written(env: Env) -> float:
        number = read(env)
        assert written
        is_as_written = abs(number - float(written["digits"]) / (100 if written["percent"] else 1)) < 1e-12
        is_signed = written["plus"] and (written["percent"] or number < 1)
        if is_as_written and number and (is_signed or (written["percent"] and number <= LARGEST_SUSPECT_SHARE)):
            warn(text, number)
        return number

    def from_a_cell(env: Env) -> float:
        number = read(env)
        row = owner.read(env) if owner else None
        if type(row) is Row and isinstance(factor, tree.Attribute):
            content = row.table.text(row.row, row.table.column(factor.name.text))
            if content.startswith("+") and (number < 1 or content.endswith("%")):
                warn(content, number)
        return number

    owner = scope.find(factor.owner.span.text) if isinstance(factor, tree.Attribute) else None
    return as_written if written else from_a_cell if owner else read
