"""A second reading of the language for time, money and surprise: a plan's optimum, from the manual's equations.

It shares no code with the package. Periods count from 1, and the lead-in from 0 downwards.
"""

import copy
import functools
import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from tests.random_plans.plans import GOODS, NEEDS

BIG = 2_000  # above any quantity in a plan


class Sum(dict):
    """Weights by variable; the constant is that of None."""

    def __add__(self, other):
        result = Sum(self)
        for key, weight in other.items() if isinstance(other, Sum) else [(None, other)]:
            result[key] = result.get(key, 0) + weight
        return result

    def __mul__(self, factor):
        return Sum({key: weight * factor for key, weight in self.items()})

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    __radd__ = __add__
    __rmul__ = __mul__


class Mip:
    def __init__(self):
        self.columns = {}
        self.rows = []

    def var(self, *key, upper=math.inf, whole=False, lower=0):
        self.columns.setdefault(key, (len(self.columns), lower, upper, whole))
        return Sum({key: 1})

    def binary(self, *key):
        return self.var(*key, upper=1, whole=True)

    def at_most(self, left, right):
        self.rows.append(Sum() + left - right)

    def equal(self, left, right):
        self.at_most(left, right)
        self.at_most(right, left)

    def both(self, *flags):
        result = self.binary("both", len(self.columns))
        for flag in flags:
            self.at_most(result, flag)
        self.at_most(sum(flags) - len(flags) + 1, result)
        return result

    def minimum(self, objective):
        entries = [(r, self.columns[k][0], w) for r, row in enumerate(self.rows) for k, w in row.items() if k]
        row, column, weight = zip(*entries, strict=True)
        matrix = coo_array((weight, (row, column)), shape=(len(self.rows), len(self.columns)))
        _, lower, upper, whole = zip(*self.columns.values(), strict=True)
        result = milp(
            [objective.get(key, 0) for key in self.columns],
            constraints=LinearConstraint(matrix, ub=[-row.get(None, 0) for row in self.rows]),
            bounds=Bounds(lower, upper),
            integrality=np.array(whole, dtype=int),
            options={"mip_rel_gap": 1e-9, "presolve": False},
        )
        assert result.status in (0, 2), result.message
        return result.fun + objective.get(None, 0) if result.status == 0 else None


def values_in(plan, period, courses):
    """The blocks of all nodes and lanes, with `left` and `destroyed`, under the normal course and then the others."""
    blocks = copy.deepcopy(plan.nodes | plan.lanes)
    courses = [[c for c in changes if c[0] is None or period in c[0]] for changes in (plan.normal, *courses)]
    for _, word, target, *rest in itertools.chain(*courses):
        if word == "set":
            blocks[target][rest[0]] = rest[1]
            for option in blocks[target].get(("options",), {}).values():
                if rest[0][0] in ("supplies", "makes", "cost") and rest[0] in option:
                    option[rest[0]] = rest[1]
    for block in blocks.values():
        block["left",], block["kept",] = 1, 1
    for changes in courses:
        latest = {(c[1], c[2], *c[3:-1]): c[-1] for c in changes if c[1] in ("disrupt", "scale")}
        for (word, target, *subject), number in latest.items():
            if word == "disrupt":
                blocks[target]["left",] *= 1 - number
                continue
            words = ("supplies", "makes", "cost") if subject == ["cost"] else subject
            for block in [blocks[target]] if target else blocks.values():
                for layer in (block, *block.get(("options",), {}).values()):
                    layer.update({key: value * number for key, value in layer.items() if key[0] in words})
        for when, word, target, *share in changes:
            if word == "destroy" and period == (when[0] if when else 1):
                blocks[target]["kept",] *= 1 - share[0]
    return blocks


class Reference:
    def __init__(self, plan):
        self.plan = plan
        self.mip = Mip()
        self.last = max(1, plan.periods)
        self.horizon = range(1, self.last + 1)
        self.lead = {ends: block.get(("lead_time",), 0) for ends, block in plan.lanes.items()}
        lead_in = max(map(self.longest_route, plan.nodes)) if plan.lead_in is None else plan.lead_in
        self.times = range(1 - lead_in, self.last + 1)
        self.paid = defaultdict(Sum)  # by period
        self.has, self.is_open, self.added = {}, {}, {}
        for owner, block in (plan.nodes | plan.lanes).items():
            self.design(owner, block)
        for node, block in plan.nodes.items():
            sources = [self.is_open[lane, 1] for lane in plan.lanes if lane[1] == node]
            self.mip.at_most(sum(sources), block.get(("max_sources",), len(sources)))
        for node, option, opens, closes in plan.fixed:
            for t in self.horizon:
                self.mip.equal(self.has[node, option, t], float(opens <= t < (closes or math.inf)))
        self.futures = []
        scenarios = [(p, {(name, foreseen)}, changes) for name, (p, foreseen, changes) in plan.scenarios.items()]
        for parts in itertools.product(scenarios, *map(self.ways_to_go, plan.hazards)):
            chances, notices, courses = zip(*parts, strict=True)
            future = Future(self, len(self.futures), courses, {each for each in set().union(*notices) if each[1]})
            self.futures.append((math.prod(chances), future))

    def ways_to_go(self, hazard):
        """Each with its probability, its notices, and its changes."""
        chance, foreseen, changes = self.plan.hazards[hazard]
        yield 1 - chance, set(), []
        for name, (share, announced, more) in self.plan.outcomes.get(hazard, {None: (1, None, [])}).items():
            yield chance * share, {(hazard, foreseen), ((hazard, name), announced)}, changes + more

    def longest_route(self, node):
        """`c1` and `d1` are the only nodes that can form a circle."""
        group = {"c1", "d1"} if node in ("c1", "d1") and ("c1", "d1") in self.lead else {node}
        leaving = [(b, lead) for (a, b), lead in self.lead.items() if a in group]
        inner = max((lead for b, lead in leaving if b in group), default=0)
        return inner + max((lead + self.longest_route(b) for b, lead in leaving if b not in group), default=0)

    def design(self, owner, block):
        mip = self.mip
        options = block.get(("options",), {})
        is_candidate = bool(options) and ("capacity",) not in block
        if ("fixed_cost",) in block or ("running_cost",) in block:
            options, is_candidate = {"open": block}, True
        starts, stops = defaultdict(Sum), defaultdict(Sum)
        for name, option in options.items():
            has = Sum()
            for t in self.horizon:
                start = mip.binary("start", owner, name, t) if t == 1 or ("phase in",) in block else Sum()
                stop = mip.binary("stop", owner, name, t) if t > 1 and ("phase out",) in block else Sum()
                mip.at_most(stop, has)
                has = self.has[owner, name, t] = has + start - stop
                starts[t] += start
                stops[t] += stop
                self.paid[t] += start * option.get(("fixed_cost",), 0) + has * option.get(("running_cost",), 0)
        ever = sum(starts.values(), Sum())
        mip.at_most(ever, 1)
        is_counted = owner in self.plan.lanes and ("max_sources",) in self.plan.nodes[owner[1]]
        permitted = mip.binary("permitted", owner) if is_counted else Sum() + 1
        added = Sum()
        for t in self.horizon:
            chosen = sum((self.has[owner, name, t] for name in options), Sum())
            self.is_open[owner, t] = chosen if is_candidate else permitted
            mip.at_most(chosen, self.is_open[owner, t])
            self.has[owner, None, t] = self.is_open[owner, t] - chosen
            self.paid[t] += (stops[t] + (1 - ever) * (t == 1)) * block.get(("closing_cost",), 0) * is_candidate
            if ("expand",) in block and (t == 1 or ("phase in",) in block):
                added += mip.var("expand", owner, t)
                self.paid[t] += mip.var("expand", owner, t) * block["expand",][1]
            self.added[owner, t] = added
        self.is_open[owner, None] = ever if is_candidate else Sum() + 1
        mip.at_most(added, self.is_open[owner, None] * block.get(("expand",), [0])[0])
        for k in GOODS:
            if most_and_cost := block.get(("reserve", k)):
                mip.at_most(mip.var("reserve", owner, k), self.is_open[owner, 1] * most_and_cost[0])
                self.paid[1] += mip.var("reserve", owner, k) * most_and_cost[1]

    @functools.cache  # noqa: B019
    def lane_counts(self, lane, t):
        if t is not None:
            return self.mip.both(*(self.is_open[each, t] for each in (lane, *lane)))
        return 1 - self.mip.both(*(1 - self.lane_counts(lane, t) for t in self.horizon))

    def risk(self, kind, values):
        """Of the high side."""
        weighted = [(probability, value) for (probability, _), value in zip(self.futures, values, strict=True)]
        if kind == "expected":
            return sum(value * probability for probability, value in weighted)
        result = threshold = self.mip.var("threshold", len(self.mip.columns), lower=-math.inf)
        for probability, value in weighted:
            excess = self.mip.var("excess", len(self.mip.columns)) if kind == "cvar" else Sum()
            self.mip.at_most(value - threshold, excess)
            result = result + excess * (probability / 0.25)
        return result

    def optimum(self):
        """None if no design meets the plan."""
        plan = self.plan
        for when, risk, terms, sense, number in plan.rules:
            words = {word for _, word, *_ in terms}
            is_decided = any(plan.decisions[word]["per scenario",] for word in words & plan.decisions.keys())
            if when and set(when) >= set(self.horizon) and is_decided and words & {"flow", "throughput"}:
                when = self.times
            for t in when or [None]:
                values = [sum(f.term(t, *term) * weight for weight, *term in terms) for _, f in self.futures]
                for value in [self.risk(risk, values)] if risk else values:
                    self.mip.at_most(*((value, number) if sense == "<=" else (number, value)))
        losses = [future.term(None, "cost") - future.term(None, "revenue") for _, future in self.futures]
        least = self.mip.minimum(sum(self.risk(risk, losses) * w for w, risk in plan.objective or [(1, "expected")]))
        return -least if plan.has_prices and least is not None else least


class Future:
    """One scenario with its hazards."""

    def __init__(self, reference, index, courses, notices):
        self.reference, self.index, self.mip, self.plan = reference, index, reference.mip, reference.plan
        horizon = reference.horizon
        normal = {t: values_in(self.plan, t, []) for t in horizon}
        self.values = {t: values_in(self.plan, t, courses) if t > 0 else normal[1] for t in reference.times}
        self.looks = [(self.values[t], {name for name, date in notices if date == t}) for t in horizon]
        self.known = min((t for t in horizon if self.looks[t - 1] != (normal[t], set())), default=math.inf)
        self.surprises = [self.known]
        differing = set()
        for t in horizon if self.plan.no_foresight else ():
            blocks = self.values[t]
            before, differing = differing, {o for o in blocks if blocks[o] | {("kept",): 1} != normal[t][o]}
            if differing - before or any(block["kept",] < 1 for block in blocks.values()):
                self.surprises.append(t)
        others = [future for _, future in reference.futures] if self.plan.no_foresight else []
        self.first_alike = {t: next(f.index for f in [*others, self] if f.looks[:t] == self.looks[:t]) for t in horizon}
        self.terms = defaultdict(Sum)  # by word, owner and period
        self.net = defaultdict(Sum)  # by node, commodity and period: what comes in less what goes out
        self.through = defaultdict(Sum)
        for lane in self.plan.lanes:
            self.ship(lane)
        for node, t in itertools.product(self.plan.nodes, reference.times):
            self.operate(node, t)
            for k in GOODS if t > 0 else ():
                self.serve(node, k, t)
            if t > 0:
                self.hold(node, t)
        for name, block in self.plan.decisions.items():
            for t in reference.times if block["per scenario",] else [1]:
                key = self.key(name, t) if block["per scenario",] else (name,)
                amount = self.terms[name, None, t] = self.mip.var(*key, whole=block["whole",])
                self.pay(t, amount * block["cost",])
        for balance in self.net.values():
            self.mip.equal(balance, 0)

    def key(self, *key):
        """The last part is the period."""
        is_shared = key[-1] < (self.known if self.plan.periods else 1)
        return *key, "all" if is_shared else self.first_alike[key[-1]]

    def var(self, *key):
        return self.mip.var(*self.key(*key))

    def pay(self, t, amount):
        self.terms["cost", None, max(t, 1)] += amount

    def term(self, t, word, owner=None):
        reference = self.reference
        if word == "open":
            return reference.lane_counts(owner, t) if owner in self.plan.lanes else reference.is_open[owner, t]
        if word == "expansion":
            return reference.added[owner, t or reference.last]
        if word == "reserve":
            return sum((self.mip.var(word, owner, k) for k in GOODS if (word, k) in self.plan.nodes[owner]), Sum())
        if word in self.plan.decisions and not self.plan.decisions[word]["per scenario",]:
            return self.terms[word, None, 1]
        total = Sum()
        for each in reference.times if t is None else [t]:
            value = self.terms[word, owner, each] + (reference.paid[each] if word == "cost" else 0)
            total += value * (
                (1 + self.plan.discount) ** (1 - each) if t is None and word in ("cost", "revenue") else 1
            )
        return total

    def states(self, owner, t):
        """For each option and for none: its name, whether it is the state, and the block that then holds."""
        block = self.values[t][owner]
        options = block.get(("options",), {"open": {}} if (owner, "open", 1) in self.reference.has else {})
        for name, option in [*options.items(), (None, {})]:
            yield name, self.reference.has[owner, name, max(t, 1)], block | option

    def limit(self, owner, t, load):
        """The shared capacity with its surge, and the commitment."""
        block, mip, reference = self.values[t][owner], self.mip, self.reference
        left = block["left",]
        room = reference.added[owner, max(t, 1)] * left
        for name, has, state in self.states(owner, t):
            own = block.get(("capacity",), 0) if name in block.get(("options",), {}) else 0
            room += has * ((own + state["capacity",]) * left if ("capacity",) in state else BIG)
            if ("surge",) in state:
                surge = self.var("surge", owner, name, t)
                mip.at_most(surge, has * (state["surge",][0] * left))
                self.pay(t, surge * state["surge",][1])
                room += surge
            if ("commit",) in state and t > 0:
                quantity, cost = state["commit",]
                binds = mip.both(has, reference.lane_counts(owner, t)) if owner in self.plan.lanes else has
                unused = Sum() if cost is None else self.var("unused", owner, name, t)
                mip.at_most(binds * (quantity * left), load + unused)
                self.pay(t, unused * (cost or 0))
        mip.at_most(load, room)

    def by_state(self, word, owner, k, t, cost_of):
        """A quantity, at the cost that the owner's state gives it."""
        total = Sum()
        for name, has, state in self.states(owner, t):
            if (cost := cost_of(state)) is not None and any(has.values()):
                amount = self.var(word, owner, k, name, t)
                self.mip.at_most(amount, has * (BIG if state["left",] else 0))
                self.pay(t, amount * cost)
                total += amount
        return total

    def ship(self, lane):
        origin, destination = lane
        lead, times = self.reference.lead[lane], self.reference.times
        for t in times:
            for k in GOODS if t + lead in times else ():
                flow = self.by_state("flow", lane, k, t, lambda state: state["cost",])
                self.mip.at_most(
                    flow, self.reference.is_open[origin, max(t, 1)] * (BIG if self.values[t][origin]["left",] else 0)
                )
                self.terms["flow", lane, t] += flow
                self.net[origin, k, t] -= flow
                arrives = flow * (1 - self.plan.lanes[lane].get(("loss",), 0))
                if any(t < surprise <= t + lead for surprise in self.surprises):
                    parts = {u: self.var("late", lane, k, t, u) for u in times if u >= t + lead}
                    self.mip.at_most(sum(parts.values()), arrives)
                else:
                    parts = {t + lead: arrives}
                for u, part in parts.items():
                    self.through[destination, k, u] += part
            self.limit(lane, t, self.terms["flow", lane, t])

    def operate(self, node, t):
        block = self.values[t][node]
        recipes = [recipe for recipe in NEEDS if ("makes", "g", *filter(None, [recipe])) in block]
        used = defaultdict(Sum)
        for recipe in recipes:
            made = self.by_state(
                "make", node, recipe, t, lambda state, r=recipe: state["makes", "g", *filter(None, [r])]
            )
            self.through[node, "g", t] += made
            for k, quantity in NEEDS[recipe].items():
                used[k] += made * quantity
        load = Sum()
        for k in GOODS:
            self.through[node, k, t] += self.by_state("buy", node, k, t, lambda state, k=k: state.get(("supplies", k)))
            through = self.through[node, k, t]
            handled = self.by_state(
                "handle", node, k, t, lambda state, k=k: 0 if k in used else state.get(("handling",), 0)
            )
            self.mip.equal(through, handled)
            self.net[node, k, t] += through - used.get(k, 0)
            self.terms["throughput", node, t] += through
            load += through * block.get(("usage", k), k not in used)
            if k in used and ("shortage", k) in block:
                missing = self.var("missing", node, k, t)
                self.mip.at_most(missing, used[k])
                self.net[node, k, t] += missing
                self.pay(t, missing * block["shortage", k])
        self.limit(node, t, load)

    def serve(self, node, k, t):
        block = self.values[t][node]
        if ("demand", k) not in block:
            return
        short = self.var("short", node, k, t) if ("shortage",) in block else Sum()
        before, after = (
            self.var("backlog", node, k, u) if ("backlog",) in block and 0 < u < self.reference.last else Sum()
            for u in (t - 1, t)
        )
        served = before + block["demand", k] - short - after
        self.mip.at_most(0, served)
        self.net[node, k, t] -= served
        self.pay(t, short * block.get(("shortage",), 0) + after * block.get(("backlog",), 0))
        self.terms["revenue", None, t] += served * block.get(("price", k), 0)
        self.terms["short", node, t] += short
        self.terms["backlog", node, t] += after
        self.terms["demand", node, t] += block["demand", k]

    def hold(self, node, t):
        block, mip, is_open, last = self.values[t][node], self.mip, self.reference.is_open, self.reference.last
        room = Sum()
        for k in GOODS:
            pots = []
            if any((word, k) in block for word in ("stores", "stock", "closing_stock")):
                opening = block.get(("stock", k), 0)
                pots.append(
                    (
                        "stock",
                        is_open[node, 1] * opening,
                        is_open[node, last] * block.get(("closing_stock", k), opening),
                    )
                )
            if ("reserve", k) in block:
                pots.append(("reserve", mip.var("reserve", node, k), mip.var("reserve", node, k)))
            for word, opening, closing in pots:
                before = (opening if t == 1 else self.var("held", word, node, k, t - 1)) * block["kept",]
                after = self.var("held", word, node, k, t)
                self.net[node, k, t] += before - after
                if not block["left",] or (word == "reserve" and t < self.known):
                    mip.equal(before, after)
                if t == last:
                    restocked = self.var("restock", word, node, k, t) if ("restock", k) in block else Sum()
                    mip.at_most(closing, after + restocked)
                    self.pay(t, restocked * block.get(("restock", k), 0))
                if word == "reserve":
                    mip.at_most(after, opening)
                else:
                    mip.at_most(after, is_open[node, t] * BIG)
                    mip.at_most(after, is_open[node, min(t + 1, last)] * BIG)
                    self.pay(t, after * block.get(("stores", k), 0))
                    self.terms["stock", node, t] += after
                room += (opening if word == "reserve" else after) * block.get(("space", k), 1)
        if ("storage",) in block:
            options = block.get(("options",), {}).items()
            mip.at_most(
                room, sum(self.reference.has[node, name, t] * o["storage",] for name, o in options) + block["storage",]
            )
