"""The arc formulation's columns and rows, grouped by what they mean and named in the model's own words."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.builder import Block
from scndlang.formulation.program import Program
from scndlang.network.linear import Rule
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.arc.mip import Mip
from scndlang.text.names import spell

CHOICES = {"option": "open", "site": "open_site", "lane": "open_lane", "expansion": "expansion"}
ACTIVITIES = {
    Kind.SUPPLY: "supply",
    Kind.MAKE: "make",
    Kind.FLOW: "flow",
    Kind.SHORT: "short",
    Kind.SHORT_INPUT: "short_input",
}
RISKS = ("threshold", "worst", "cvar")  # each starts a new term's columns or rows


class Members(NamedTuple):
    labels: list[str]  # unique
    parts: dict[str, list[str]]  # what each label is made of; "" where a part does not apply


class Family(NamedTuple):
    """`at` has an axis for scenarios, if they matter, and one for the members, if there are any."""

    name: str
    at: Ints  # columns or rows; NONE where a scenario does without
    members: Members | None = None


class NamedArcModel:
    """In the user's units. The last column is fixed at 1: it carries the objective's constant, and stands in each
    row that has no variable and cannot be met, because linopy and file readers drop empty rows."""

    def __init__(self, network: Network) -> None:
        self.network, self.program = network, Program(network, scaled=False)
        self.form = ArcForm(self.program)
        self.scenarios = [scenario.name for scenario in network.scenarios]
        form = self.form
        cost, integers = form.dense(form.objective), np.flatnonzero(self.program.is_integer)
        self.mip = without_constants(
            Mip(cost, form.objective.constant, *form.column_bounds(), integers, form.matrix(), *form.row_bounds())
        )
        self.columns = [family for family in self._columns() if family.at.size]
        self.rows = list(self._rows())

    def _columns(self) -> Iterator[Family]:
        network, form = self.network, self.form
        for kind, name in CHOICES.items():
            at = np.array([i for i, choice in enumerate(network.choices) if choice.kind == kind], dtype=np.intp)
            owners = np.array([network.choices[i].owner for i in at], dtype=np.intp)
            members = self._lanes(owners) if kind == "lane" else self._nodes(owners)
            if kind == "option":
                options = [network.choices[i].name for i in at]
                labels = [f"{node} as {spell(option)}" for node, option in zip(members.labels, options, strict=True)]
                members = Members(labels, members.parts | {"option": options})
            yield Family(name, at, members)
        starts = form.first + form.size * np.arange(len(self.scenarios))
        for activity_kind, name in ACTIVITIES.items():
            found = network.activities.of_kind(activity_kind)
            members = self._flows(found) if name == "flow" else self._balances(network.activities.balance[found])
            yield Family(name, starts[:, None] + found, members)
        blocks = _by_name(form.column_blocks)
        for name in ("threshold", "excess"):
            yield self._family(f"risk_{name}", blocks[name], _terms)
        shared = zip(blocks["shared"], _by_name(form.row_blocks)["shared"], strict=True)
        with_rules = [column._replace(item=row.item) for column, row in shared]
        yield self._family("rule_term", with_rules, _describer(self.program.spanning_rules))
        yield Family("constant", np.array(form.width))

    def _rows(self) -> Iterator[Family]:
        program, blocks = self.program, _by_name(self.form.row_blocks)
        spanning = _describer(program.spanning_rules)
        blocks["mixed_rule"] = [block for block in blocks["spanning_rule"] if block.scenario is not None]
        blocks["spanning_rule"] = [block for block in blocks["spanning_rule"] if block.scenario is None]
        meanings: dict[str, tuple[str, Callable[[Ints], Members]]] = {
            "design_rule": ("design_rule", _describer(program.design_rules)),
            "choice_link": (
                "expansion_link",
                lambda at: self._nodes(np.array([self.network.choices[c].owner for c in at])),
            ),
            "balance": ("balance", self._balances),
            "limit": ("capacity", self._limits),
            "input": ("short_input_cap", self._balances),
            "ceiling": ("ceiling", self._balances),
            "rule": ("scenario_rule", _describer(program.scenario_rules)),
            "open_link": ("open_link", self._balances),
            "lane_link": ("lane_link", self._flows),
            "origin_link": ("origin_link", self._flows),
            "spanning_rule": ("spanning_rule", spanning),
            "mixed_rule": ("mixed_rule", spanning),
            "shared": ("rule_term_value", spanning),
            "worst": ("worst", _terms),
            "cvar": ("cvar", _terms),
        }
        is_filled = np.append(np.diff(self.mip.matrix.indptr) > 0, False)
        for kind, found in blocks.items():
            family = self._family(meanings[kind][0], found, meanings[kind][1])
            if is_filled[family.at].any():
                yield family._replace(at=np.where(is_filled[family.at], family.at, NONE))

    def _family(self, name: str, blocks: list[Block], describe: Callable[[Ints], Members]) -> Family:
        def joined(parts: Iterable[Ints | None]) -> Ints:
            return np.concatenate([np.zeros(0, dtype=np.intp), *(part for part in parts if part is not None)])

        places = joined(np.arange(block.at.start, block.at.stop) for block in blocks)
        items, member = np.unique(joined(block.item for block in blocks), return_inverse=True)
        if not blocks or blocks[0].scenario is None:
            return Family(name, places[np.argsort(member)], describe(items))
        at = np.full((len(self.scenarios), len(items)), NONE)
        at[joined(block.scenario for block in blocks), member] = places
        return Family(name, at, describe(items))

    def _nodes(self, nodes: Ints) -> Members:
        names = [self.network.nodes[node].name for node in nodes.tolist()]
        return Members([spell(name) for name in names], {"node": names})

    def _lanes(self, lanes: Ints) -> Members:
        table = self.network.lanes
        origins, destinations = self._nodes(table.origin[lanes]), self._nodes(table.destination[lanes])
        modes = [table.mode[lane] or "" for lane in lanes.tolist()]
        labels = [
            f"{origin} -> {destination}" + (f" mode {spell(mode)}" if mode else "")
            for origin, destination, mode in zip(origins.labels, destinations.labels, modes, strict=True)
        ]
        return Members(labels, {"from": origins.parts["node"], "to": destinations.parts["node"], "mode": modes})

    def _of_commodities(self, commodities: Ints, places: Members) -> Members:
        names = [commodity.name for commodity in self.network.commodities] + [""]
        endings = [f": {spell(name)}" if name else "" for name in names]
        labels = [place + endings[k] for place, k in zip(places.labels, commodities.tolist(), strict=True)]
        return Members(labels, places.parts | {"commodity": [names[k] for k in commodities.tolist()]})

    def _balances(self, balances: Ints) -> Members:
        table = self.network.balances
        return self._of_commodities(table.commodity[balances], self._nodes(table.node[balances]))

    def _flows(self, flows: Ints) -> Members:
        network = self.network
        return self._of_commodities(network.activity_commodity[flows], self._lanes(network.activities.lane[flows]))

    def _limits(self, limits: Ints) -> Members:
        table = self.network.limits
        on_lane = table.lane[limits] != NONE
        nodes, lanes = self._nodes(table.node[limits[~on_lane]]), self._lanes(table.lane[limits[on_lane]])

        def merged(of_nodes: list[str] | str, of_lanes: list[str] | str) -> list[str]:
            texts = np.empty(len(limits), dtype=object)
            texts[~on_lane], texts[on_lane] = of_nodes, of_lanes
            return texts.tolist()

        parts = {key: merged(nodes.parts.get(key, ""), lanes.parts.get(key, "")) for key in nodes.parts | lanes.parts}
        return self._of_commodities(table.commodity[limits], Members(merged(nodes.labels, lanes.labels), parts))


def without_constants(mip: Mip) -> Mip:
    """The same program with one more column, fixed at 1, in place of its offset and in its unmet empty rows."""
    is_unmet = (np.diff(mip.matrix.indptr) == 0) & ((mip.row_lower > 1e-9) | (mip.row_upper < -1e-9))
    matrix = sparse.hstack([mip.matrix, sparse.csr_array(is_unmet[:, None], dtype=float)], format="csr")
    cost, lower, upper = np.append(mip.cost, mip.offset), np.append(mip.lower, 1.0), np.append(mip.upper, 1.0)
    return Mip(cost, 0.0, lower, upper, mip.integers, matrix, mip.row_lower + is_unmet, mip.row_upper + is_unmet)


def signs_and_sides(lower: Floats, upper: Floats) -> tuple[np.ndarray, Floats]:
    """Each of our rows is an equation or has one finite side."""
    has_upper = np.isfinite(upper)
    return np.where(lower == upper, "=", np.where(has_upper, "<=", ">=")), np.where(has_upper, upper, lower) + 0.0


def distinct(labels: Iterable[str], joint: str) -> list[str]:
    """Numbers each label that repeats an earlier one."""
    found: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for label in labels:
        numbered = label
        while numbered in found:
            repeats[label] += 1
            numbered = f"{label}{joint}{repeats[label] + 1}"
        found[numbered] = None
    return list(found)


def _by_name(blocks: list[Block]) -> defaultdict[str, list[Block]]:
    """The items of the blocks of `worst` and `cvar` become the number of their term."""
    found, term = defaultdict(list), 0
    for block in blocks:
        term += block.name in RISKS
        if block.name in (*RISKS, "excess"):
            block = block._replace(item=np.full(block.at.stop - block.at.start, term))
        found[block.name].append(block)
    return found


def _terms(numbers: Ints) -> Members:
    return Members([f"term {number}" for number in numbers], {})


def _describer(rules: Sequence[Rule]) -> Callable[[Ints], Members]:
    def label(rule: Rule) -> str:
        title = rule.label or (f"line {rule.span.line}" if rule.origin == "require" else rule.origin)
        return f"{title}: {rule.about}" if rule.about else title

    return lambda items: Members(distinct((label(rules[item]) for item in items.tolist()), " #"), {})
