"""Curves as choices of the design, in a model with one scenario and one period.

Nothing is unknown there, so each switch may as well be set with the design. That leaves an LP for the flows, which
every method can solve. The choices exist only during the search, so no analysis takes them for decisions.

At a site with several sizes, each size gets its own switches. The relaxation then draws its chord up to that size's
capacity, and not to the largest one's, which is nearly exact for a site that is nearly full.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scndlang.network.charges import Pieces
from scndlang.network.extension import Extension
from scndlang.network.graph import Groups
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import GATE_OF_LANE_OR_OPTION, Kind, LimitKind
from scndlang.network.parts import NONE, Choice, Gate, Node, Payment
from scndlang.network.scenario import Change, Floats, Ints
from scndlang.solution.charges import as_operation
from scndlang.solution.plan import Outcome, Plan


def has_curve_choices(network: Network) -> bool:
    """Return whether the network has switches that can be choices of the design."""
    is_single = len(network.scenarios) == 1 and len(network.periods.planned) == 1
    return is_single and bool((network.charges.pieces.switch != NONE).any())


class CurveChoices:
    """`network` is the original with choices for its switches. The old switches and pieces stay, at 0."""

    def __init__(self, original: Network) -> None:
        self.original = original
        self._values = original.values(original.scenarios[0])
        self._added = Extension(original)
        self._choices = list(original.choices)
        self._rules: list[Rule] = []
        self._switches: list[int] = []  # for each new choice
        self._widest: dict[int, Gate] = {}  # each gate's last choice, which serves any load
        self._copies: list[tuple[int, int, int, int]] = []  # a new activity, its piece, its choice, and any option
        charges = original.charges
        self._cost = charges.unit_costs(np.ones(len(charges)), len(original.activities))
        self._capacity = charges.pieces.capacity.copy()
        self._capacities: dict[tuple[int, int, int], int] = {}  # the new ones
        self._additions = Groups(original.additions.limit, len(original.limits))
        members = original.limits.on_activities
        self._is_eased = set(members.limit[members.weight < 0].tolist())
        curves: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for piece in np.flatnonzero(charges.pieces.switch != NONE).tolist():
            curves[charges.pieces.limit[piece]][charges.pieces.switch[piece]].append(piece)
        for sections in curves.values():
            first = next(iter(sections.values()))[0]
            for size in self._sizes(first):
                self._add(sections, first, *size)
        self.network = self._finished()

    def _sizes(self, piece: int) -> list[tuple[Gate, int, float]]:
        """Return each way in which the curve's owner can be open: a gate, any option, and the most load."""
        network = self.original
        pieces = network.charges.pieces
        activities = network.activities
        at = pieces.activity[piece]
        capacity = pieces.capacity[piece]
        if activities.lane[at] != NONE:
            gate = int(network.lanes.gate[activities.lane[at]])
            return [(() if gate == NONE else (gate,), NONE, math.inf)]
        node = network.nodes[activities.node[at]]
        if not node.is_candidate or capacity in self._is_eased or node.expansions:
            return [(node.gate, NONE, math.inf)]
        if capacity == NONE:
            self._capacity[pieces.limit == pieces.limit[piece]] = self._unlimited(piece, node)
            return [((option,), option, math.inf) for option in node.options]
        additions = self._additions.of(capacity)
        added = dict(zip(network.additions.choice[additions].tolist(), self._values.added[additions], strict=True))
        return [((each,), each, self._values.base[capacity] + added.get(each, 0.0)) for each in node.options]

    def _unlimited(self, piece: int, node: Node) -> int:
        """Return an unlimited capacity for the piece's site, since the strong cuts are for sites that have one."""
        limits = self.original.limits
        load = self.original.charges.pieces.limit[piece]
        place = limits.node[load], NONE, limits.period[load]
        if place not in self._capacities:
            at = self._capacities[place] = self._added.limit(LimitKind.CAPACITY, *place, node.span)
            _, balances, usage = (each[limits.on_throughput.limit == load] for each in limits.on_throughput)
            self._added.on_throughput += [(at, *member) for member in zip(balances, usage, strict=True)]
            self._added.additions += [(at, option, math.inf, node.span) for option in node.options]
        return self._capacities[place]

    def _add(self, sections: dict[int, list[int]], first: int, gate: Gate, option: int, most: float) -> None:
        pieces = self.original.charges.pieces
        activities = self.original.activities
        at = pieces.activity[first]
        limit = pieces.limit[first]
        span = activities.span(at)
        place = activities.node[at], activities.lane[at], activities.period[at], span
        one = Linear(0.0 if gate else -1.0, dict.fromkeys(gate, -1.0))
        for switch, own in sections.items():
            if pieces.start[own[0]] >= most and own[0] != first:
                break
            choice = len(self._choices)
            self._choices.append(Choice("derived", NONE, f"curve section {choice}", 0.0, 1.0, span, is_whole=True))
            self._switches.append(switch)
            one.choices[choice] = 1.0
            self._added.additions += [(limit, choice, start, span) for start in [pieces.start[own[0]]] if start]
            for piece in own:
                upper = np.clip(most - pieces.start[piece], 0.0, activities.upper[pieces.activity[piece]])
                copy = self._added.activity(Kind.CURVE_PIECE, *place, upper=upper)
                self._added.on_activities.append((limit, copy, -1.0))
                self._copies.append((copy, piece, choice, option))
        self._widest[len(self._choices) - 1] = gate
        # Without a set-up cost, the first section also serves for a load of 0.
        self._rules.append(Rule(one, "<=" if self._cost[pieces.switch[first]] else "==", "definition", span))

    def _finished(self) -> Network:
        original = self.original
        charges = original.charges
        network, places = self._added.extended()
        copy, piece, choice, option = np.array(self._copies).T
        self._copy: Ints = places[copy]
        self._piece: Ints = charges.pieces.activity[piece]
        switches = np.array(self._switches)
        new = range(len(original.choices), len(self._choices))

        upper = network.activities.upper.copy()
        gates = network.activities.gates.copy()
        upper[charges.pieces.activity[charges.pieces.switch != NONE]] = 0.0
        upper[original.activities.of_kind(Kind.CURVE_SWITCH)] = 0.0
        gates[self._copy, GATE_OF_LANE_OR_OPTION] = len(original.gates) + choice - new.start
        options = network.activities.option.copy()
        options[self._copy] = option
        is_whole = network.activities.is_whole & (network.activities.kind != Kind.CURVE_SWITCH)
        copied = Pieces._make(each[piece] for each in charges.pieces)._replace(
            activity=self._copy, capacity=self._capacity[piece]
        )
        pieces = Pieces._make(map(np.append, charges.pieces, copied))
        paid_on = charges.paid_on.joined(copied.item, self._copy, self._cost[self._piece])
        costs = original.unit_costs(self._values)[switches].tolist()

        def with_choices(expression: Linear) -> Linear:
            """`cost` has the new choices by their payments, but `charge(NAME)` must name them."""
            risks = [(weight, risk._replace(inner=with_choices(risk.inner))) for weight, risk in expression.risks]
            charged = {key: w for key, w in expression.period_costs.items() if key >= len(original.periods)}
            if not charged:
                return replace(expression, risks=risks) if risks else expression
            weights = original.activity_weights(Linear(period_costs=charged), self._values)[switches].tolist()
            named = {choice: weight for choice, weight in zip(new, weights, strict=True) if weight}
            return replace(expression, risks=risks, choices=expression.choices | named)

        def as_before(changes: tuple[Change, ...]) -> tuple[Change, ...]:
            """A change of a whole array leaves out the new parts."""
            sizes = (len(getattr(self._values, change.field)) for change in changes)
            return tuple(
                c._replace(at=slice(size)) if isinstance(c.at, slice) else c
                for c, size in zip(changes, sizes, strict=True)
            )

        [scenario] = original.scenarios
        effects = tuple(effect._replace(factors=as_before(effect.factors)) for effect in scenario.effects)
        paid = (Payment("fixed", at, original.periods.first, cost) for at, cost in zip(new, costs, strict=True) if cost)
        return replace(
            network,
            activities=replace(network.activities, upper=upper, gates=gates, option=options, is_whole=is_whole),
            charges=replace(
                charges, paid_on=paid_on, pieces=pieces._replace(switch=np.full(len(pieces.item), NONE)), curves=()
            ),
            choices=(
                *original.choices,
                *(c._replace(cost=cost) for c, cost in zip(self._choices[new.start :], costs, strict=True)),
            ),
            scenarios=(scenario._replace(effects=effects),),
            gates=(*original.gates, *((at,) for at in new)),
            payments=(*original.payments, *paid),
            rules=(*(rule._replace(expression=with_choices(rule.expression)) for rule in original.rules), *self._rules),
            objective=with_choices(original.objective),
        )

    def design_for(self, design: Floats | None) -> Floats | None:
        """Return a design of this network in which each curve admits any load, for one of the original."""
        if design is None:
            return None
        longer = np.append(design, np.zeros(len(self._switches)))
        longer[list(self._widest)] = [design[list(gate)].sum() if gate else 1.0 for gate in self._widest.values()]
        return longer

    def outcome_of(self, outcome: Outcome) -> Outcome:
        """Return the original's outcome for one of this network."""
        others = [self.outcome_of(each) for each in outcome.next_best]
        return replace(outcome, plan=outcome.plan and self._plan_of(outcome.plan), next_best=others)

    def _plan_of(self, plan: Plan) -> Plan:
        count = len(self.original.choices)
        quantities = plan.operations[0].dense(len(self.network.activities))
        np.add.at(quantities, self._piece, quantities[self._copy])
        np.add.at(quantities, self._switches, plan.design[count:])
        operation = as_operation(quantities[: len(self.original.activities)])
        return Plan(plan.design[:count], (operation,), plan.objective)
