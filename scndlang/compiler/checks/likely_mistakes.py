"""Warnings about a model that is valid, but probably not what was meant."""

from collections.abc import Callable

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.evaluate.term_functions import modes_count_apart, twin_lanes
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.syntax import tree
from scndlang.text.diagnostics import Label
from scndlang.text.source import Span

WIDEST_RANGE = 1e12  # doubles carry 16 digits, and an answer needs about four of them


def check_params(context: Context) -> None:
    """Warn of a param that nothing reads, as `--set` and `sweep` would have no effect on it."""
    params = [variable for variable in context.variables if variable.kind == "param"]
    used = {variable_key(variable.name) for variable in params if variable.uses}
    for case, _ in context.reading.cases:
        names = {part.variable for part in case.walk() if isinstance(part, tree.Define)}
        used |= {variable_key(part.text) for part in case.walk() if isinstance(part, tree.Word) and part not in names}
    for variable in params:
        if variable_key(variable.name) not in used:
            message = f"the param `{variable.name}` is never used, so setting it changes nothing"
            context.log.warn(message, variable.span, "use it, or remove it")


def check_node_names(context: Context) -> None:
    """Warn where a table declares both `Basel` and `Basel.`, which are two nodes."""
    nodes = context.declared.nodes
    for key, node in nodes.items():
        if node.cell and key[-1] in ".,;:" and (twin := nodes.get(key[:-1].rstrip())):
            message = f"`{node.name}` ({node.cell.table.row_place(node.cell.row)}) and `{twin.name}` are two nodes"
            context.log.warn(message, node.span, "if they are one place, write both alike")


def check_sources(context: Context) -> None:
    """Warn where `max_sources` counts two modes from one source as two sources."""
    for node in context.declared.nodes.values():
        if most := node.setting("max_sources"):
            lanes = context.memory.lanes_into(node, context.declared.lanes)
            if len(lanes) > most.value and (twins := twin_lanes(lanes)):
                message = f"`max_sources` counts lanes, not nodes: {modes_count_apart(twins)}"
                hint = "raise it, keep one mode, or count sources with a `decide` for each"
                context.log.warn(message, most.span, hint, Label(twins[-1].span, "another mode from the same source"))


def check_whole_numbers(context: Context, network: Network) -> None:
    """Warn of a whole number per scenario that the rules only sum: one week's trucks then serve another's."""
    is_whole = network.activities.is_whole
    if len(network.periods.planned) < 2 or not is_whole.any():
        return
    owner = {activity: decision for decision in network.decisions for activity in decision.activities}
    summed_in: dict[Span, tuple[str, Span]] = {}  # by `decide` statement
    dated: set[Span] = set()
    for rule in network.rules:
        # A chance rule counts the scenarios in which a yes or no is used at all, in whichever period.
        averaged = (a for _, risk in rule.expression.risks if risk.kind == "expected" for a in risk.inner.activities)
        dated.update(owner[a].span for a in averaged if is_whole[a] and network.activities.upper[a] == 1)
        for _, part in rule.expression.parts():
            for decision in {owner[a].literal: owner[a] for a in part.activities if is_whole[a]}.values():
                if rule.period is None and len({part.activities.get(a) for a in decision.activities}) == 1:
                    summed_in.setdefault(decision.span, (decision.name, rule.span))
                else:
                    dated.add(decision.span)
    for declared, (name, span) in summed_in.items():
        if declared not in dated:
            message = f"`{name}` is a whole number in each period, but the rules speak only of its sum over all periods"
            hint = "to have the rule hold in each period, put it in `during period { … }`"
            context.log.warn(message, span, hint, Label(declared, "declared here"))


def check_magnitudes(context: Context, network: Network) -> None:
    """Warn of numbers that are too far apart.

    A huge capacity is harmless, as demand bounds every flow; so is an odd tiny cost, as it hardly counts.
    """
    needs = [
        (quantity, commodity.span) for commodity in network.commodities for _, quantity in commodity.greatest_needs
    ]
    kinds: list[tuple[str, Floats, Callable[[int], Span], float]] = [
        ("demands", network.balances.demand, network.balances.demand_spans.__getitem__, 0.0),
        ("costs", network.activities.cost, network.activities.span, 0.25),
        ("fixed costs", np.array([c.cost for c in network.choices]), lambda i: network.choices[i].span, 0.25),
        ("quantities in recipes", np.array([quantity for quantity, _ in needs]), lambda i: needs[i][1], 0.0),
    ]
    for what, values, span_of, ignored_share in kinds:
        positive = np.flatnonzero(values > 0)
        if not len(positive):
            continue
        ordered = positive[np.argsort(values[positive], kind="stable")]
        small = int(ordered[int(ignored_share * len(ordered))])
        large = int(ordered[-1])
        if values[large] / WIDEST_RANGE > values[small]:
            hint = "check the units, and leave out what is too small to matter"
            if what == "costs":
                hint = "to forbid something leave it out, in place of pricing it out; or check the units"
            context.log.warn(
                f"the {what} run from {values[small]:g} to {values[large]:g}, too far apart to solve safely",
                span_of(large),
                hint,
                Label(span_of(small), "the small one"),
            )
