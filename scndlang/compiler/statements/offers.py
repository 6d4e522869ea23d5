"""What a node or lane can do at a cost: supply, make, store, expand, hold a reserve, commit and surge."""

from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Scope
from scndlang.compiler.evaluate.values import to_text
from scndlang.compiler.state.drafts import MATERIALS, Commitment, Surge, makes_with
from scndlang.compiler.state.steps import Step
from scndlang.compiler.statements import by_commodity
from scndlang.compiler.statements.amounts import amount
from scndlang.compiler.statements.placement import (
    refuse_change,
    refuse_change_of_option_rate,
    require_place,
    require_statement_place,
)
from scndlang.compiler.statements.properties import single
from scndlang.language.places import NODE
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key, spell
from scndlang.text.source import Span


def offer(statement: tree.Offer, scope: Scope) -> list[Step]:
    """Compile `supplies`, `makes` or `stores`."""
    require_statement_place(statement, scope)
    word = statement.keyword.text
    if word == "stores":
        refuse_change(word, statement.keyword.span, scope)
    refuse_change_of_option_rate(word, statement.keyword.span, scope)
    if scope.in_scenario and statement.cost is None:
        raise Fault(f"in a scenario, `{word}` changes a cost", statement.span, f"state it: `{word} … at 5`")
    if statement.recipe and word != "makes":
        raise Fault("`with` names a recipe, so it goes with `makes`", statement.recipe.span, "leave it out")
    naming = _way_of_making(statement, scope) if word == "makes" else None
    return [by_commodity.record(statement, word, statement.cost, scope, naming=naming)]


def _way_of_making(statement: tree.Offer, scope: Scope) -> by_commodity.Naming:
    context = scope.context
    recipe = statement.recipe
    read_recipe = expressions.name(recipe, scope) if recipe else None

    def name(env: Env, code: int, _owner: Any) -> str:
        if code == MATERIALS or (code >= 0 and context.declared.commodity_list[code].group == MATERIALS):
            subject = (
                f"`{context.declared.commodity_list[code].name}` is a material, and materials"
                if code >= 0
                else "materials"
            )
            raise Fault(f"{subject} cannot be made", statement.span, "use `supplies`, or declare it as a `product`")
        if not recipe or not read_recipe:
            return "makes"
        return makes_with(_recipe_key(context, code, read_recipe(env), recipe.span))

    return name


def _recipe_key(context: Context, code: int, value: Any, span: Span) -> str:
    name = to_text(value, span)
    products = context.declared.members(code)
    key = name_key(name)
    for product in products:
        if key in product.recipes:
            context.references.mentions.setdefault(span, product.recipes[key])
            return key
    known = {recipe.name: None for product in products for recipe in product.recipes.values()}
    hint = f"declare it in the block of the product, with `recipe {spell(name)} {{ needs … }}`"
    raise context.failures.unknown("recipe", name, value, span, known, hint)


def expansion(statement: tree.ExpandUpTo, scope: Scope) -> list[Step]:
    """Compile `expand up to Q at C`."""
    require_place("expand up to", NODE, scope, statement.span)
    if scope.in_scenario and statement.cost:
        hint = "leave out `at`: the expansion is bought before the scenario is known"
        raise Fault("the cost of an expansion is the same in every scenario", statement.cost.span, hint)
    if not scope.in_scenario and not statement.cost:
        raise Fault("an expansion needs a cost", statement.span, "write it like `expand up to 400 at 25`, or `at 0`")
    most = amount(statement.amount, scope, "an expansion", finite=scope.in_scenario)
    cost = amount(statement.cost, scope, "a cost") if statement.cost else lambda _: 0.0
    return [single(statement, scope, "expand", lambda env: (most(env), cost(env)))]


def reserve(statement: tree.ReserveUpTo, scope: Scope) -> list[Step]:
    """Compile `reserve K up to Q at C`."""
    require_place("reserve … up to", NODE, scope, statement.span)
    refuse_change("reserve", statement.span, scope)
    if not statement.cost:
        hint = "write it like `reserve chip up to 500 at 0.5`, or `at 0`"
        raise Fault("a reserve needs a cost", statement.span, hint)
    return [
        by_commodity.record(statement, "reserve", statement.amount, scope, "limit"),
        by_commodity.record(statement, "reserve", statement.cost, scope, naming=lambda *_: "reserve_cost"),
    ]


def contract(statement: tree.Contract, scope: Scope) -> list[Step]:
    """Compile `commit to Q at C` or `surge up to Q at C`."""
    require_statement_place(statement, scope)
    cost = amount(statement.cost, scope, "a cost") if statement.cost else None
    if statement.keyword.text == "commit":
        least = amount(statement.amount, scope, "a commitment")
        return [single(statement, scope, "commit", lambda env: Commitment(least(env), cost(env) if cost else None))]
    if cost is None:
        raise Fault("a surge needs a cost", statement.span, "write it like `surge up to 200 at 15`, or `at 0`")
    most = amount(statement.amount, scope, "a surge", finite=False)
    return [single(statement, scope, "surge", lambda env: Surge(most(env), cost(env)))]
