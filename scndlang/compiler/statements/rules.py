"""The statements `require`, `measure`, `minimize` and `maximize`."""

import math
from typing import Any

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import describe_trail
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Changes
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.declarations import NewName
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.network.linear import Linear, Measure, Risk, Rule, Side
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span


def require(statement: tree.Require, scope: Scope) -> list[Step]:
    """Compile a rule. In a scenario or `during` it waits on its Changes until the network can give its terms."""
    require_statement_place(statement, scope)
    context = scope.context
    comparison = statement.comparison
    while isinstance(comparison, tree.Group):
        comparison = comparison.inner
    sense: Any = comparison.operator.text if isinstance(comparison, tree.Binary) else None
    if not isinstance(comparison, tree.Binary) or sense not in ("<=", ">=", "=="):
        raise _not_a_rule(comparison, sense)
    left = expressions.operand(comparison.left, scope)
    right = expressions.operand(comparison.right, scope)
    read_label = expressions.text(statement.label, scope) if statement.label else None
    operator = comparison.operator.span
    side = _plain_side(comparison.right)
    context.stated.has_rules = True

    def make(env: Env, scenarios: tuple[int, ...] | None) -> None:
        expression = Linear().add(left(env)).add(right(env), -1.0)
        label = read_label(env) if read_label else None
        rule = Rule(expression, sense, "require", statement.span, label, describe_trail(env[TRAIL]), scenarios)
        rule = rule._replace(right=side if side and _still_shows(side, expression) else None)
        if not math.isfinite(expression.constant):
            if all(sign * expression.constant == -math.inf for sign in rule.signs):
                return
            raise Fault("nothing can meet a rule that asks for an unlimited amount", operator, "give a number")
        for weight, risk in expression.risks:
            if risk.kind != "expected" and any(sign * weight < 0 for sign in rule.signs):
                symbol, bound = (">=", "below") if _is_of_earnings(risk) else ("<=", "above")
                hint = f"write `{risk.kind}(…) {symbol} …`; a rule without `{risk.kind}` holds in every scenario"
                of = " of profit or revenue" if _is_of_earnings(risk) else ""
                raise Fault(f"`{risk.kind}`{of} may only be bounded from {bound}", operator, hint)
        _check_finite(expression, statement.span)
        context.budget.keep(expression, statement.span)
        context.stated.rules.append(rule)

    def postpone(env: Env, changes: Changes) -> None:
        context.budget.add(ceilings.WAITING_STEPS, 1, statement.span)
        changes.rules.append((Step(Phase.RULES, lambda env, owner: make(env, owner.holds_in), statement), env))

    if scope.in_scenario:
        return [Step(Phase.NAMES, postpone, statement)]
    return [Step(Phase.RULES, lambda env, _: make(env, None), statement)]


def _is_of_earnings(risk: Risk) -> bool:
    """Return whether the risk is of profit or revenue. Their low side is held as the high side of their negative."""
    return risk.inner.revenue < 0 or any(weight < 0 for weight in risk.inner.sales.values())


def _plain_side(side: tree.Expression) -> Side | None:
    """Return the side if it is a number, or a number times `demand(…)`. An explanation may propose to change it."""
    is_share = False
    if isinstance(side, tree.Binary) and side.operator.text == "*" and isinstance(side.right, tree.Call):
        is_share = side.right.function.text == "demand"
        side = side.left if is_share else side
    number = side.operand if isinstance(side, tree.Unary) and side.operator.text == "-" else side
    if not isinstance(number, tree.Number) or not math.isfinite(number.value):
        return None
    return Side(number.value if number is side else -number.value, side.span.text.endswith("%"), is_share, side.span)


def _still_shows(side: Side, expression: Linear) -> bool:
    """Return whether the side's share is all the demand that the rule holds."""
    if not side.is_share_of_demand:
        return True
    weights = expression.demands.values()
    return (
        bool(weights)
        and side.number > 0
        and not expression.risks
        and all(math.isclose(w, -side.number) for w in weights)
    )


def _not_a_rule(comparison: tree.Expression, symbol: str | None) -> Fault:
    if isinstance(comparison, tree.Binary) and symbol in ("<", ">"):
        span = comparison.operator.span
        return Fault(f"a rule cannot use the strict `{symbol}`", span, f"write `{symbol}=`", replacement=f"{symbol}=")
    hint = "state each part as a rule of its own" if symbol == "and" else "write it like `require open(depot) <= 3`"
    if isinstance(comparison, tree.Conditional):
        hint = "put the choice in brackets, as in `require open(depot) <= (5 if big else 9)`"
    return Fault("a rule compares two sides with `<=`, `>=` or `==`", comparison.span, hint)


def _check_finite(expression: Linear, span: Span) -> None:
    for weight, part in expression.parts():
        numbers = (
            weight,
            part.constant,
            part.cost,
            part.revenue,
            *(w for each in part.weighted for w in each.values()),
        )
        if not math.isfinite(sum(map(abs, numbers))):
            raise Fault("this holds an unlimited number", span, "give a finite one")


def measure(statement: tree.Measure, scope: Scope) -> list[Step]:
    """Compile `measure NAME = E`."""
    require_statement_place(statement, scope)
    context = scope.context
    word = statement.name
    read_name = expressions.name(word, scope)
    read = expressions.operand(statement.value, scope)
    variable = scope.find(word.text) if isinstance(word, tree.Word) else None
    if word.span.text == "cost" or (variable and variable.kind in ("param", "let")):
        raise Fault(f"`{word.span.text}` already has a meaning", word.span, "give the measure another name")

    def run(env: Env, _owner: Any) -> None:
        name = NewName(read_name(env), word.span)
        expression = Linear().add(read(env))
        if name.key in context.declared.decision_names:
            raise Fault(f"`{name.text}` is already a decision", word.span, "give the measure another name")
        earlier = context.declared.measures.get(name.key)
        if earlier and earlier.span is statement.span:
            hint = f'give each turn its own name, as in `measure "{name.text} {{…}}"`, or add them up with `sum`'
            raise Fault(f"the loop defines the measure `{name.text}` twice", word.span, hint)
        _check_finite(expression, statement.span)
        context.budget.keep(expression, statement.span)
        context.declared.measures[name.key] = Measure(
            earlier.name if earlier else name.text, expression, statement.span
        )

    return [Step(Phase.RULES, run, statement)]


def objective(statement: tree.Objective, scope: Scope) -> list[Step]:
    """Compile `minimize E` or `maximize E`; the later one wins."""
    maximizes = statement.keyword.text == "maximize"
    require_statement_place(statement, scope)
    context = scope.context
    span = statement.value.span
    read = expressions.operand(statement.value, scope)
    context.stated.has_rules = True

    def run(env: Env, _owner: Any) -> None:
        objective = Linear().add(read(env))
        if objective.varies:
            hint = "wrap what varies in `expected(…)`, `worst(…)` or `cvar(…, 95%)`"
            message = f"this differs from scenario to scenario, so it cannot be {statement.keyword.text}d as it stands"
            raise Fault(message, span, hint)
        for weight, risk in objective.risks:
            if risk.kind != "expected" and weight and (weight > 0) == maximizes:
                raise _wrong_side(risk, maximizes, span)
        _check_finite(objective, span)
        if (
            context.stated.objective
            and context.stated.objective[1] is statement.span
            and context.stated.objective[0] != objective
        ):
            label = Label(statement.span, "each turn replaces the last")
            raise Fault("the loop sets the objective twice", span, "add the turns up with `sum(… for …)`", [label])
        context.stated.objective = objective, statement.span
        context.stated.maximizes = maximizes

    return [Step(Phase.RULES, run, statement)]


def _wrong_side(risk: Risk, maximizes: bool, span: Span) -> Fault:
    if _is_of_earnings(risk):
        message = f"`{risk.kind}` of profit or revenue takes their low side, which may only be made larger"
        return Fault(message, span, f"write `maximize {risk.kind}(…)`, with a weight of 0 or more")
    if maximizes:
        message = f"`{risk.kind}` takes the high side of this, which may only be made smaller"
        return Fault(
            message, span, f"subtract it, as in `maximize expected(profit) - {risk.kind}(…)`, or use `minimize`"
        )
    hint = f"to reward something, put the sign inside: `{risk.kind}(cost - 2 * flow(a -> b)…)`"
    return Fault(f"`{risk.kind}` may not have a negative weight", span, hint)
