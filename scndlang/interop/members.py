"""What the columns and rows of the arc model stand for, in the model's own names."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Ints
from scndlang.text.names import spell


class Members(NamedTuple):
    """A label for each of some things. Those that differ only in their period have the same."""

    labels: list[str]
    parts: dict[str, list[str]]  # what each label is made of; "" where a part does not apply
    period: Ints | None = None  # of each, if they are by period

    def joined(self, part: str, names: list[str], joint: str, always: bool = False) -> "Members":
        """Return the members with one more part, which is left out if no member has it."""
        if not always and not any(names):
            return self
        endings = {name: joint + spell(name) if name else "" for name in set(names)}
        labels = [label + endings[name] for label, name in zip(self.labels, names, strict=True)]
        return Members(labels, self.parts | {part: names}, self.period)

    def taken(self, places: list[int]) -> "Members":
        """Return some of the members, without their periods."""
        parts = {key: [names[at] for at in places] for key, names in self.parts.items()}
        return Members([self.labels[at] for at in places], parts)


def distinct(labels: Iterable[str], joint: str) -> list[str]:
    """Return the labels, with a number added to each that repeats an earlier one."""
    found: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for label in labels:
        numbered = label
        while numbered in found:
            repeats[label] += 1
            numbered = f"{label}{joint}{repeats[label] + 1}"
        found[numbered] = None
    return list(found)


class Namer:
    """Each method takes indices into one of the network's tables."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._nodes = [node.name for node in network.nodes] + [""]
        self._spelt = [spell(name) if name else "" for name in self._nodes]
        self._commodities = [commodity.name for commodity in network.commodities] + [""]
        self._decisions = {at: each for each in network.decisions for at in each.activities}

    def _places(self, nodes: Ints, lanes: Ints) -> Members:
        """Label each item by its lane if it has one, and else by its node."""
        table = self.network.lanes
        on_lane = lanes != NONE
        node = np.where(on_lane, NONE, nodes).tolist()
        origin, destination = (np.append(ends, NONE)[lanes].tolist() for ends in (table.origin, table.destination))
        labels = [
            self._spelt[at] if a == NONE else f"{self._spelt[a]} -> {self._spelt[b]}"
            for at, a, b in zip(node, origin, destination, strict=True)
        ]
        ends = {"node": node} if not on_lane.all() else {}
        ends |= {"from": origin, "to": destination} if on_lane.any() else {}
        members = Members(labels, {part: [self._nodes[at] for at in each] for part, each in ends.items()})
        modes = [(table.mode[lane] or "") if lane != NONE else "" for lane in lanes.tolist()]
        return members.joined("mode", modes, " mode ", always=bool(on_lane.any()))

    def _of(self, members: Members, commodities: Ints, always: bool = True) -> Members:
        return members.joined("commodity", [self._commodities[k] for k in commodities.tolist()], ": ", always)

    def choices(self, choices: Ints) -> Members:
        """Label choices of one kind."""
        network = self.network
        chosen = [self.network.choices[at] for at in choices.tolist()]
        if chosen[0].kind == "decision":
            return Members([", ".join(network.decisions[each.owner].index) for each in chosen], {})
        if chosen[0].kind == "derived":
            return Members([network.choice_name(at) for at in choices.tolist()], {})
        owners = np.array([each.owner for each in chosen], dtype=np.intp)
        nothing = np.full(len(owners), NONE)
        members = self._places(*((nothing, owners) if chosen[0].kind.startswith("lane") else (owners, nothing)))
        if chosen[0].kind in ("option", "lane option", "state"):
            members = members.joined("option", [each.name for each in chosen], " as ")
        members = self._of(members, np.array([each.commodity for each in chosen]), always=False)
        period = np.array([each.period for each in chosen], dtype=np.intp)
        return members._replace(period=period if (period != NONE).all() else None)

    def gated_choices(self, choices: Ints) -> Members:
        """Label expansions or reserves, of which only some may have a period."""
        periods = [self.network.choices[at].period for at in choices.tolist()]
        names = ["" if period == NONE else self.network.periods.names[period] for period in periods]
        return self.choices(choices)._replace(period=None).joined("period", names, " in ")

    def activities(self, found: Ints) -> Members:
        """Label activities, with the option, recipe or pot that tells them apart. Mixed kinds are named too."""
        network = self.network
        table = self.network.activities
        kinds = table.kind[found]
        period = table.period[found]
        if (kinds == Kind.DECISION).all():
            return Members([", ".join(self._decisions[at].index) for at in found.tolist()], {}, period)
        members = self._places(table.node[found], table.lane[found])._replace(period=period)
        members = self._of(members, table.commodity[found], always=False)
        recipes = [
            "" if recipe == NONE else network.commodities[product].recipes[recipe].name
            for product, recipe in zip(table.commodity[found].tolist(), table.recipe[found].tolist(), strict=True)
        ]
        options = ["" if at == NONE else network.choices[at].name for at in table.option[found].tolist()]
        members = members.joined("recipe", recipes, " with ").joined("option", options, " as ")
        pot = np.append(network.balances.pot, Pot.GOODS)
        is_reserve = (kinds == Kind.OPENING) & (pot[table.balance[found]] == Pot.RESERVE)
        is_overdue = pot[table.source[found]] == Pot.WAITING
        members = members.joined("pot", np.select([is_reserve, is_overdue], ["reserve", "overdue"], "").tolist(), ", ")
        if len(np.unique(kinds)) > 1:
            names = [
                self._decisions[at].label if kind == Kind.DECISION else Kind(kind).name.lower()
                for at, kind in zip(found.tolist(), kinds.tolist(), strict=True)
            ]
            members = members.joined("activity", names, ", ")
        return members

    def balances(self, found: Ints) -> Members:
        """Label balances of one pot."""
        table = self.network.balances
        members = self._places(table.node[found], np.full(len(found), NONE))
        return self._of(members, table.commodity[found])._replace(period=table.period[found])

    def limits(self, found: Ints) -> Members:
        """Label limits of one kind. They have all the parts of both nodes and lanes."""
        table = self.network.limits
        members = self._places(table.node[found], table.lane[found])
        parts = {part: members.parts.get(part, [""] * len(found)) for part in ("node", "from", "to", "mode")}
        return self._of(Members(members.labels, parts, table.period[found]), table.commodity[found])

    def rules(self, rules: Sequence[Rule], found: Ints) -> Members:
        """Label rules by their own label or their line, with what each instance is for."""

        def label(rule: Rule) -> str:
            title = rule.label or (f"line {rule.span.line}" if rule.origin == "require" else rule.origin)
            when = "" if rule.period is None else self.network.in_period(rule.period)
            return (f"{title}: {rule.about}" if rule.about else title) + ("" if when.strip() in rule.about else when)

        return Members([label(rules[at]) for at in found.tolist()], {})
