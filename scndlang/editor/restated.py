"""A draft's values as statements, once a type's defaults and the rules of precedence are applied."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import ANY, CommodityDraft, Draft, PerCommodity, lookup, makes_with, mentioned
from scndlang.compiler.evaluate.values import show_number, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.language.properties import PROPERTIES
from scndlang.text.diagnostics import Fault
from scndlang.text.names import spell

OFFERS = ("supplies", "makes", "stores")
AMOUNT_AND_COST = {"expand": "expand up to", "surge": "surge up to", "commit": "commit to"}


def statements(draft: Draft, context: Context) -> list[str]:
    """All that its block would hold."""
    lines = list(_values(draft.layers, context))
    for key in {key: None for layer in reversed(draft.layers) for key in layer.options or ()}:
        layers = [layer.options[key] for layer in draft.layers if layer.options and key in layer.options]
        lines.append(one_line(f"option {spell(layers[-1].name)}", list(_values(layers, context))))
    for recipe in draft.recipes.values() if isinstance(draft, CommodityDraft) else ():
        lines.append(one_line(f"recipe {spell(recipe.name)}", statements(recipe, context)))
    return lines


def one_line(header: str, body: Sequence[str]) -> str:
    """A declaration with its block, if it has anything in it."""
    return f"{header} {{ {'; '.join(body)} }}" if body else header


def _values(layers: Sequence[Draft], context: Context) -> Iterator[str]:
    for name in {name: None for layer in layers for name, _ in layer.values}:
        if name == "reserve":
            yield from _reserves(layers, context)
        elif name != "reserve_cost":
            yield from _property(name, layers, context)
    for name, setting in {k: v for layer in reversed(layers) for k, v in (layer.attributes or {}).items()}.items():
        with suppress(Fault):
            yield f"let {name} = {to_text(setting.value, setting.span)}"


def _property(name: str, layers: Sequence[Draft], context: Context) -> Iterator[str]:
    depth = next((i for i, layer in enumerate(layers) if (name, ANY) in layer.values), None)
    general = None if depth is None else layers[depth].values[name, ANY]
    recipe = name.removeprefix(makes_with("")) if name.startswith(makes_with("")) else None
    # A general number is shown as such: it may leave out the node's inputs, so it cannot be spread over all.
    is_spread = general is not None and (general.adds or isinstance(general.value, PerCommodity) or bool(recipe))
    if general and depth is not None and not is_spread:
        yield _general(name, general.value)
        if not (name in PROPERTIES and PROPERTIES[name].is_shared_limit):  # which hides none of the separate ones
            layers = layers[: depth + 1]
    for commodity in mentioned(layers, name, context.commodity_list):
        with suppress(Fault, AlreadyReported):
            found = lookup(layers, name, commodity, general=is_spread)
            if found and recipe is None:
                yield f"{name} {spell(commodity.name)} {'at' if name in OFFERS else '='} {_number(found.value)}"
            elif found and recipe in commodity.recipes:
                way = commodity.recipes[recipe].name
                yield f"makes {spell(commodity.name)} with {spell(way)} at {_number(found.value)}"


def _general(name: str, value: object) -> str:
    if value is True:
        return name
    numbers = [_number(each) for each in (value if isinstance(value, tuple) else (value,)) if each is not None]
    if name in AMOUNT_AND_COST:
        return f"{AMOUNT_AND_COST[name]} {' at '.join(numbers)}"
    joint = " at" if name in OFFERS else " =" if name in PROPERTIES else ""
    return f"{name}{joint} {', '.join(numbers)}"


def _reserves(layers: Sequence[Draft], context: Context) -> Iterator[str]:
    for commodity in mentioned(layers, "reserve", context.commodity_list):
        with suppress(Fault, AlreadyReported):
            most = lookup(layers, "reserve", commodity)
            cost = lookup(layers, "reserve_cost", commodity)
            if most and cost:
                yield f"reserve {spell(commodity.name)} up to {_number(most.value)} at {_number(cost.value)}"


def _number(value: object) -> str:
    return show_number(float(f"{value:.10g}")) if isinstance(value, int | float) else "…"
