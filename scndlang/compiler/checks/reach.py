"""What goods can get where, whatever the limits: demand and inputs without a source, and nodes without a use."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.lower.operations.flows import Carried
from scndlang.compiler.state.drafts import ANY, NodeDraft, separation
from scndlang.network.graph import reachable
from scndlang.network.network import Network
from scndlang.network.operations import Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Field, Flags, Floats
from scndlang.text.diagnostics import Diagnostic, Label, Severity
from scndlang.text.names import name_key
from scndlang.text.source import Span

MOST_EXPLAINED = 6  # the log shows only the first few of a kind
MOST_PAIRS = 200_000  # tried for the nearest source of one balance


class Range(NamedTuple):
    """The lowest and the highest value of each entry of an array."""

    lowest: Floats
    highest: Floats


def value_range(network: Network, field: Field, base: Floats) -> Range:
    """Return each entry's range over the normal course with any one scenario or hazard.

    Factors above 1 are left out.
    """
    lowest = base.copy()
    highest = base.copy()
    for effect in (network.normal, *network.distinct_effects):
        for _, operation, at, value, _ in (change for change in effect.replacements if change.field == field):
            changed = value + (base[at] if operation == "add" else 0.0)
            lowest[at] = np.minimum(lowest[at], changed)
            highest[at] = np.maximum(highest[at], changed)
    for effects in ((network.normal,), network.distinct_effects):
        least = np.ones(len(base))
        for _, _, at, value, _ in (change for effect in effects for change in effect.factors if change.field == field):
            least[at] = np.minimum(least[at], value)
        lowest *= least
    return Range(lowest, highest)


class Reach:
    """What goods can get where. Periods are taken together: whether goods come in time is for the solver to say."""

    def __init__(self, context: Context, network: Network, carried: Carried) -> None:
        self.context = context
        self.network = network
        self.carried = carried
        self.pairs = network.balances.node * carried.width + network.balances.commodity  # by balance
        self.reached = np.isin(self.pairs, self._supplied)
        self.explained = 0

    def check_demand(self) -> bool:
        """Report the demand that no source reaches, and return whether all of it is reached."""
        network = self.network
        may_go_short = set(network.activities.balance[network.activities.of_kind(Kind.SHORT)].tolist())
        is_wanted = value_range(network, "demand", network.balances.demand).highest > 0
        missed: dict[int, int] = {}  # one balance for each pair, and first those that may not go short
        for balance in sorted(np.flatnonzero(is_wanted & ~self.reached).tolist(), key=may_go_short.__contains__):
            missed.setdefault(self.pairs[balance], balance)
        for balance in missed.values():
            node, commodity = self._names(balance)
            message = f"no source of `{commodity}` can reach the demand at `{node}`"
            span = network.balances.demand_spans[balance]
            if balance in may_go_short:
                self._report("warning", f"{message}, so all of it goes short", span, balance, "")
            else:
                self._report("error", message, span, balance, f"; or allow a `shortage` at `{node}`")
        return not missed

    def check_inputs(self) -> None:
        """Warn of each way of making whose input no source reaches."""
        network = self.network
        activities = self.network.activities
        making, balances, _ = network.inputs
        may_go_short = set(self.pairs[activities.balance[activities.of_kind(Kind.SHORT_INPUT)]].tolist())
        missed = ~self.reached[balances]
        messages = set()
        for activity, balance in zip(making[missed].tolist(), balances[missed].tolist(), strict=True):
            node, commodity = self._names(balance)
            product = network.commodities[activities.commodity[activity]]
            recipe = activities.recipe[activity]
            way = " without a recipe" if product.recipes else ""
            way = way if recipe == NONE else f" with `{product.recipes[recipe].name}`"
            outcome = f"it cannot make `{product.name}`{way}"
            outcome = "all of it goes short" if self.pairs[balance] in may_go_short else outcome
            if (message := f"no source of `{commodity}` can reach `{node}`, so {outcome}") not in messages:
                messages.add(message)
                self._report("warning", message, activities.span(activity), balance, "")

    def check_idle_nodes(self) -> None:
        """Warn of nodes that nothing can reach, or from which nothing can be of use."""
        network = self.network
        log = self.context.log
        if not network.balances.demand_spans:
            if network.nodes:
                log.warn(
                    "the model has no demand, so nothing is shipped", network.nodes[-1].span, "add `demand` to a node"
                )
            return
        useful = self._useful()
        supplied = np.zeros(len(network.nodes), dtype=bool)
        supplied[self._supplied // self.carried.width] = True
        idle = ~np.isin(np.arange(len(network.nodes)), network.balances.node[useful])
        # Only where a chain of lanes breaks off: the nodes further along are idle for that reason alone.
        origin = network.lanes.origin
        destination = network.lanes.destination
        follows = np.zeros(len(network.nodes), dtype=bool)
        follows[destination[~supplied[origin] & ~supplied[destination] & idle[origin]]] = True
        follows[origin[supplied[origin] & supplied[destination] & idle[destination]]] = True
        for index in np.flatnonzero(idle & ~follows).tolist():
            node = network.nodes[index]
            if supplied[index]:
                message = f"nothing from `{node.name}` can reach any demand{self._in_workbook(node.name)}"
                log.warn(message, node.span, "add a lane out of it, with a cost for what it has; or give it `demand`")
            else:
                message = f"nothing can reach `{node.name}`, so it is never used{self._in_workbook(node.name)}"
                log.warn(message, node.span, "add a lane into it, or say what it `supplies` or `makes`")

    def _in_workbook(self, name: str) -> str:
        """Return where a node is listed, if on a sheet: who fills one in may never see the statement that reads it."""
        cell = self.context.declared.nodes[name_key(name)].cell
        note = cell and cell.table.address_note(cell.row, cell.column)
        return f": see {cell.table.row_place(cell.row)}{note}" if cell and note else ""

    def _useful(self) -> Flags:
        """Return, by balance, whether goods there can serve demand, be an input, or be held to the end."""
        network = self.network
        activities = self.network.activities
        moves = (activities.source != NONE) & (activities.balance != NONE)
        limits = network.limits
        members = network.limits.on_activities
        held = members.item[(limits.kind[members.limit] == LimitKind.CLOSING_STOCK) & (limits.base[members.limit] > 0)]
        held_from = activities.source[held][activities.source[held] != NONE]
        ends = np.array([*network.balances.demand_spans, *network.inputs[1], *held_from], dtype=np.intp)
        leads_there = reachable(activities.balance[moves], activities.source[moves], ends, len(network.balances))
        useful = self.reached & leads_there
        useful[list(network.balances.demand_spans)] = True
        return useful

    def _names(self, balance: int) -> tuple[str, str]:
        network = self.network
        balances = self.network.balances
        return network.nodes[balances.node[balance]].name, network.commodities[balances.commodity[balance]].name

    def _report(self, severity: Severity, message: str, span: Span, balance: int, alternative: str) -> None:
        commodity = int(self.network.balances.commodity[balance])
        labels = []
        name = self.network.commodities[commodity].name
        hint = f"add a lane with a cost for `{name}`"
        self.explained += 1
        if commodity not in self._available:
            hint = "no node `supplies` or `makes` it"
        elif self.explained <= MOST_EXPLAINED and (gap := self._gap(balance)):
            hint = gap[0]
            labels = [gap[1]]
        self.context.log.add(Diagnostic(severity, message, span, hint + alternative, tuple(labels)))

    @cached_property
    def _available(self) -> set[int]:
        return set((self.carried.sources % self.carried.width).tolist())

    @cached_property
    def _supplied(self) -> np.ndarray:
        """The keys of all pairs that a source reaches, also those that lead nowhere."""
        return _closure(self.carried.tails, self.carried.heads, self.carried.sources)

    def _gap(self, balance: int) -> tuple[str, Label] | None:
        """Return where the way from a source breaks off: at a lane that `where` left out, or one that lacks a cost."""
        width = self.carried.width
        nodes = list(self.context.declared.nodes.values())
        node = int(self.network.balances.node[balance])
        commodity = int(self.network.balances.commodity[balance])
        upstream = _closure(self.carried.heads, self.carried.tails, np.array([node * width + commodity]))
        having = {nodes[key // width] for key in self._supplied[self._supplied % width == commodity].tolist()}
        lacking = {nodes[key // width] for key in upstream.tolist()}
        left_out: list[tuple[float, NodeDraft, NodeDraft, Span]] = []
        for condition, origins, destinations in self.context.deferred.filters:
            for end in (end for end in destinations if end in lacking and len(left_out) < MOST_PAIRS):
                starts = (start for start in origins if start in having and end.index not in start.lanes)
                left_out += [(np.inf if (d := separation(a, end)) is None else d, a, end, condition) for a in starts]
        if left_out:
            distance, start, end, condition = min(left_out, key=lambda pair: pair[0])
            if distance == np.inf:
                hint = f"a `where` leaves out `{start.name} -> {end.name}`: loosen it"
            else:
                away = f"{distance:,.1f}".removesuffix(".0") + (" km" if start.value("location") else "")
                hint = f"the nearest source is `{start.name}`, {away} from `{end.name}`: loosen the `where`"
            return hint, Label(condition, f"this leaves out `{start.name} -> {end.name}`")
        name = self.network.commodities[commodity].name
        for lane in self.context.declared.lanes:
            if lane.origin in having and lane.destination in lacking and ("cost", ANY) not in lane.values:
                return f"give `{lane.label}` a cost for `{name}`", Label(lane.span, f"this does not carry `{name}`")
        for lane in self.context.declared.lanes:
            if lane.destination in having and lane.origin in lacking:
                return "turn that lane round, or write `<->`", Label(lane.span, f"`{lane.label}` runs the other way")
        return None


def _closure(tails: np.ndarray, heads: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    keys, ids = np.unique(np.concatenate([tails, heads, seeds]), return_inverse=True)
    tails, heads, seeds = np.split(ids, [len(tails), 2 * len(tails)])
    return keys[reachable(tails, heads, seeds, len(keys))]
