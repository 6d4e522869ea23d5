"""The statements that declare or change commodities, recipes, types, nodes and options."""

from collections.abc import Callable
from functools import partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions, selectors
from scndlang.compiler.evaluate.entities import GROUPS
from scndlang.compiler.evaluate.scope import Env, Scope
from scndlang.compiler.evaluate.values import Bare, to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import (
    MATERIALS,
    PRODUCTS,
    Cell,
    Changes,
    CommodityDraft,
    Draft,
    NodeDraft,
    TypeDraft,
)
from scndlang.compiler.state.errors import DECLARES, EVERYTHING, AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.placement import require_place, require_statement_place
from scndlang.language.places import CHANGES, TOP, place_within
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS, examples_of
from scndlang.language.words import NO_TYPE_NAMES
from scndlang.syntax import tree
from scndlang.syntax.errors import NOT_IN_THE_LANGUAGE
from scndlang.syntax.forms import meant_word
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest, name_key, spell
from scndlang.text.source import Span

Runner = Callable[[Env, Any], None]
BlockCompiler = Callable[[tree.Block | None, Scope], Runner]


class NewName:
    """A name as a declaration spells it."""

    def __init__(self, value: Any, span: Span) -> None:
        self.value = value
        self.span = span
        self.text = " ".join(to_text(value, span).split())
        self.key = name_key(self.text)
        self.cell = value if type(value) is Cell else None
        if not self.key:
            raise Fault("a name cannot be empty", span, "give it at least one character")


def for_each_name(
    statement: tree.Declare | tree.DeclareNodes, scope: Scope, declare: Callable[[NewName, Env, Any], Draft]
) -> Runner:
    """Return a runner that declares every name that it can, so that one bad name does not lose the others."""
    context = scope.context
    readers = [(expressions.name(name, scope), name.span) for name in statement.names]

    def run(env: Env, owner: Any) -> None:
        for read, span in readers:
            try:
                found = read(env)
                for value in found if type(found) is list else (found,):
                    draft = declare(NewName(value, span), env, owner)
                    context.references.mentions.setdefault(span, draft)
                    context.references.touch(statement.span, (draft,))
            except (Fault, AlreadyReported) as failure:
                context.failures.fail(failure, statement, owner)

    return run


def declare(statement: tree.Declare, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `material`, `product`, `recipe`, `type`, `node` or `option`."""
    word = statement.keyword.text
    require_statement_place(statement, scope)
    block = compile_block(statement.block, Scope(scope, place_within(word, scope.place)))
    if word == "node":
        return [_change_nodes(statement, scope, block)]
    if word in ("option", "recipe"):
        declare_part = partial(_option if word == "option" else _recipe, block, scope.context)
        return [Step(Phase.NAMES, for_each_name(statement, scope, declare_part), statement)]
    context = scope.context
    later = Step(Phase.DEFAULTS if word == "type" else Phase.RECIPES, block, statement)

    def each(name: NewName, env: Env, _owner: Any) -> Draft:
        draft = _type(name, context) if word == "type" else _commodity(name, GROUPS[word], context)
        if statement.block:
            context.agenda.run((later,), env, draft)
        return draft

    return [Step(Phase.NAMES, for_each_name(statement, scope, each), statement)]


def _type(name: NewName, context: Context) -> TypeDraft:
    if name.key in NO_TYPE_NAMES:
        message = f"a type may not be called `{name.text}`, which starts a statement"
        raise Fault(message, name.span, f"choose another name, such as `{name.key}_site`")
    if name.key not in context.declared.types:
        context.budget.add(ceilings.TYPES, 1, name.span)
        draft = context.declared.types[name.key] = TypeDraft(
            name.text, name.span, len(context.declared.types), name.cell
        )
        draft.nodes = []
    return context.declared.types[name.key]


def _commodity(name: NewName, group: int, context: Context) -> CommodityDraft:
    if type(name.value) is Bare and name.value in GROUPS:
        raise Fault(f"`{name.text}` names a group of commodities", name.span, "choose another name")
    draft = context.declared.commodities.get(name.key)
    if draft is None:
        context.budget.add(ceilings.COMMODITIES, 1, name.span)
        draft = context.declared.commodities[name.key] = CommodityDraft(
            name.text, name.span, len(context.declared.commodities), name.cell
        )
        draft.group = group
        draft.recipes = {}
        context.declared.commodity_list.append(draft)
        context.declared.groups[group].append(draft)
    elif draft.group != group:
        kind = {PRODUCTS: "product", MATERIALS: "material"}[draft.group]
        hint = "what is made is a `product`, even if other products need it"
        raise Fault(f"`{draft.name}` is already a {kind}", name.span, hint, [Label(draft.span, "declared here")])
    return draft


def _option(block: Runner, context: Context, name: NewName, env: Env, owner: Draft) -> Draft:
    if name.key == "none":
        raise Fault("an option may not be called `none`, which means no option", name.span, "choose another name")
    if owner.options is None:
        owner.options = {}
    context.budget.add(ceilings.OPTIONS, name.key not in owner.options, name.span)
    option = owner.options.setdefault(name.key, Draft(name.text, name.span, cell=name.cell))
    block(env, option)
    owner.flawed |= option.flawed
    return option


def _recipe(block: Runner, context: Context, name: NewName, env: Env, product: CommodityDraft) -> Draft:
    if product.group == MATERIALS:
        hint = f"declare it as `product {product.name}`, if it is made"
        raise Fault(f"`{product.name}` is a material, so it has no recipe", name.span, hint)
    context.budget.add(ceilings.OPTIONS, name.key not in product.recipes, name.span)
    recipe = product.recipes.setdefault(name.key, Draft(name.text, name.span, cell=name.cell))
    block(env, recipe)
    product.flawed |= recipe.flawed
    return recipe


def _change_nodes(statement: tree.Declare, scope: Scope, block: Runner) -> Step:
    context = scope.context
    pick = selectors.nodes(statement.names, scope)

    def run(env: Env, scenario: Changes | None) -> None:
        picked = pick(env)
        changes = scenario.latest() if scenario else None
        context.budget.spend(len(picked), statement.span)
        context.references.touch(statement.span, picked)
        for node in picked:
            if changes and node not in changes.nodes:
                context.budget.add(ceilings.CHANGED, 1, statement.span)
            block(env, changes.nodes.setdefault(node, Draft(node.name, statement.span)) if changes else node)

    return Step(Phase.NAMES if scope.in_scenario else Phase.NODES, run, statement)


def nodes(statement: tree.DeclareNodes, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `TYPE a, b { … }`."""
    context = scope.context
    head = statement.type
    _check_head(statement, scope)
    read_type = expressions.name(head, scope)
    with context.failures.unless_misspelt(
        head.span.text if isinstance(head, tree.Word) and not scope.find(head.text) else None
    ):
        block = compile_block(statement.block, Scope(scope, "node"))

    def find_type(env: Env) -> TypeDraft:
        value = read_type(env)
        text = to_text(value, head.span)
        if found := context.declared.types.get(name_key(text)):
            context.references.mentions.setdefault(head.span, found)
            return found
        if node := context.declared.nodes.get(name_key(text)):
            raise Fault(
                f"`{node.name}` is a node, not a type", head.span, f"to add to it, write `node {head.span.text}`"
            )
        known = [t.name for t in context.declared.types.values()]
        if type(value) is Bare and text in NOT_IN_THE_LANGUAGE:
            raise Fault(f"there is no `{text}`", head.span, NOT_IN_THE_LANGUAGE[text])
        if type(value) is Bare and not closest(text, known, 0.75) and (meant := meant_word(text, STATEMENTS)):
            context.failures.lost_kinds.update(EVERYTHING if meant == "include" else (DECLARES.get(meant, meant),))
            if meant == text:
                raise _incomplete(statement, f"; for nodes of such a type, declare `type {text}`")
            raise Fault(f"unknown statement `{text}`", head.span, f"did you mean `{meant}`?", replacement=meant)
        failure = context.failures.unknown(
            "type", text, value, head.span, known, f"declare it with `type {spell(text)}`"
        )
        if type(value) is Bare and not closest(text, known):
            context.failures.lost_names.add(name_key(text))  # one declaration fixes all its uses
        raise failure

    def each(name: NewName, env: Env, _owner: Any) -> Draft:
        node = _node(name, find_type(env), context)
        block(env, node)
        return node

    def lacks_names(env: Env, _owner: Any) -> None:
        name = find_type(env).name
        hint = f"name them, as in `{name} tokyo`; to change all of this type, write `node {name}`"
        raise Fault(f"this declares no nodes of type `{name}`", head.span, hint)

    return [Step(Phase.NODES, for_each_name(statement, scope, each) if statement.names else lacks_names, statement)]


def _check_head(statement: tree.DeclareNodes, scope: Scope) -> None:
    """Refuse a statement that only parses as a declaration of nodes because it lacks its `=` or is misspelt."""
    word = statement.type.span.text
    span = statement.type.span
    if word in PROPERTIES and (word in NO_TYPE_NAMES or scope.place != "model"):
        raise Fault(
            f"`{word}` lacks its `=` and a value", statement.span, f"write it like `{PROPERTIES[word].example}`"
        )
    if scope.place == "model":
        return
    if word in NOT_IN_THE_LANGUAGE:
        raise Fault(f"there is no `{word}`", span, NOT_IN_THE_LANGUAGE[word])
    if word in STATEMENTS:
        raise _incomplete(statement)
    if meant := meant_word(word, (*STATEMENTS, *PROPERTIES)):
        raise Fault(f"unknown statement `{word}`", span, f"did you mean `{meant}`?", replacement=meant)
    if scope.place in CHANGES:
        changer = "a scenario" if scope.place == "scenario" else "`during`"
        raise Fault(f"{changer} cannot declare nodes", span, "to change one here, write `node NAME { … }`")
    require_place(word, TOP, scope, span)


def _incomplete(statement: tree.DeclareNodes, more_advice: str = "") -> Fault:
    word = statement.type.span.text
    hint = f"write it like `{examples_of(word)}`{more_advice}"
    return Fault(f"this is not how `{word}` is written", statement.type.span, hint)


def _node(name: NewName, of: TypeDraft, context: Context) -> NodeDraft:
    node = context.declared.nodes.get(name.key)
    if node is None:
        if taken := context.declared.types.get(name.key):
            hint = "nodes and types share one set of names; rename one"
            raise Fault(f"`{name.text}` is already a type", name.span, hint, [Label(taken.span, "declared here")])
        context.budget.add(ceilings.NODES, 1, name.span)
        node = context.declared.nodes[name.key] = NodeDraft(
            name.text, name.span, len(context.declared.nodes), name.cell
        )
        node.type = of
        node.lanes = {}
        of.nodes.append(node)
    elif node.type is not of:
        raise Fault(
            f"`{node.name}` is already of type `{node.type.name}`, so it cannot be of type `{of.name}`",
            name.span,
            f'give each its own name, such as `"{of.name} {{…}}"`; `node NAME` adds to one that exists',
            [Label(node.span, "declared here")],
        )
    return node
