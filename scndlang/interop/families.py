"""The arc formulation's columns and rows, grouped by what they mean and named in the model's own words."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.builder import Block
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.interop.members import Members, Namer, distinct
from scndlang.network.network import Network
from scndlang.network.operations import Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints

CHOICES = {
    "option": "open",
    "site": "open_site",
    "lane": "open_lane",
    "expansion": "expansion",
    "lane option": "open_lane_option",
    "state": "open_in",
    "reserve": "reserve",
    "derived": "derived",
}
BALANCES = {pot: "balance" if pot == Pot.GOODS else f"{pot.name.lower()}_balance" for pot in Pot}
# A limit may not share its name with a variable, as their coordinates are named after them.
LIMITS = {kind: kind.name.lower() for kind in LimitKind} | {
    LimitKind.SURGE: "surge_limit",
    LimitKind.RESERVE: "reserve_size",
}
RISKS = ("threshold", "worst", "cvar")  # each starts a new term's columns or rows

Describe = Callable[[Ints], Members]


class Family(NamedTuple):
    """`at` has an axis for scenarios, one for the members and one for periods, each only if it matters."""

    name: str
    at: Ints  # columns or rows; NONE where there is none
    members: Members | None = None
    by_scenario: bool = False
    by_period: bool = False


class NamedArcModel:
    """In the user's units, and minimized. The last column is fixed at 1: it carries the objective's constant, and
    stands in each row that has no variable and cannot be met, because linopy and file readers drop empty rows.
    Without `share`, each scenario has its own copy of the periods that it shares."""

    def __init__(self, network: Network, share: bool = True) -> None:
        self.network = network
        self.program = Program(network, scaled=False)
        self.form = ArcForm(self.program, share=share)
        self.mip = without_constants(self.form.mip())
        self.scenarios = [scenario.name for scenario in network.scenarios]
        self.periods = list(network.periods.names)
        self._has_periods = network.periods.are_stated or len(network.periods) > 1
        self._namer = Namer(network)
        self.columns = [*self._choices(), *self._activities(), *self._other_columns()]
        self.rows = list(self._rows())

    def _choices(self) -> Iterator[Family]:
        network = self.network
        found = defaultdict(list)
        for at, choice in enumerate(network.choices):
            if choice.kind == "decision":
                found[f"decide_{network.decisions[choice.owner].name}", choice.is_whole].append(at)
            else:
                is_dated = choice.kind == "expansion" and choice.period != NONE
                found["expansion_in" if is_dated else CHOICES[choice.kind], False].append(at)
        order = list(CHOICES.values())
        keys = sorted(found, key=lambda key: order.index(key[0]) if key[0] in order else len(order))
        self._names = distinct((name for name, _ in keys), "_")
        for name, key in zip(self._names, keys, strict=True):
            yield self._family(name, np.array(found[key]), None, np.array(found[key]), self._namer.choices)

    def _activities(self) -> Iterator[Family]:
        activities = self.network.activities
        count = len(self.scenarios)
        groups = [(kind.name.lower(), activities.of_kind(kind).tolist()) for kind in Kind if kind != Kind.DECISION]
        decisions = defaultdict(list)
        for each in self.network.decisions:
            for at in each.activities:
                decisions[f"decide_{each.name}", bool(activities.is_whole[at])].append(at)
        names = distinct([*self._names, *(name for name, _ in decisions)], "_")[len(self._names) :]
        for name, found in (*groups, *zip(names, decisions.values(), strict=True)):
            if found:
                scenario = np.repeat(np.arange(count), len(found))
                item = np.tile(found, count)
                yield self._family(name, self.form.columns[scenario, item], scenario, item, self._namer.activities)

    def _other_columns(self) -> Iterator[Family]:
        blocks = _by_name(self.form.column_blocks)
        spanning = partial(self._namer.rules, self.program.spanning_rules)
        for name, kind, describe in (
            ("risk_threshold", "threshold", _terms),
            ("risk_excess", "excess", _terms),
            ("rule_term", "shared", spanning),
        ):
            if blocks[kind]:
                yield self._family(name, *_joined(blocks[kind]), describe)
        yield Family("constant", np.array(self.form.width))

    def _rows(self) -> Iterator[Family]:
        program = self.program
        network = self.network
        namer = self._namer
        blocks = _by_name(self.form.row_blocks)
        blocks["mixed_rule"] = [block for block in blocks["spanning_rule"] if block.scenario is not None]
        blocks["spanning_rule"] = [block for block in blocks["spanning_rule"] if block.scenario is None]
        spanning = partial(namer.rules, program.spanning_rules)
        links = np.array(["reserve_link" if each.kind == "reserve" else "expansion_link" for each in network.choices])
        # A family's name, or one for each item.
        meanings: dict[str, tuple[str | np.ndarray, Describe]] = {
            "design_rule": ("design_rule", partial(namer.rules, program.design_rules)),
            "choice_link": (links, namer.gated_choices),
            "balance": (np.array([BALANCES[pot] for pot in Pot])[network.balances.pot], namer.balances),
            "limit": (np.array([LIMITS[kind] for kind in LimitKind])[network.limits.kind], namer.limits),
            "input": ("short_input_cap", namer.balances),
            "ceiling": ("ceiling", namer.balances),
            "rule": ("scenario_rule", partial(namer.rules, program.scenario_rules)),
            "open_link": ("open_link", namer.balances),
            "node_link": ("node_link", namer.activities),
            "lane_link": ("lane_link", namer.activities),
            "origin_link": ("origin_link", namer.activities),
            "tie": ("not_yet_known", namer.activities),
            "spanning_rule": ("spanning_rule", spanning),
            "mixed_rule": ("mixed_rule", spanning),
            "shared": ("rule_term_value", spanning),
            "worst": ("worst", _terms),
            "cvar": ("cvar", _terms),
        }
        is_filled = np.append(np.diff(self.mip.matrix.indptr) > 0, False)
        for kind, found in blocks.items():
            names, describe = meanings[kind]
            places, scenario, item = _joined(found)
            names = np.full(len(item), names) if isinstance(names, str) else names[item]
            for name in dict.fromkeys(names.tolist()):
                mine = names == name
                family = self._family(
                    name, places[mine], None if scenario is None else scenario[mine], item[mine], describe
                )
                if is_filled[family.at].any():
                    yield family._replace(at=np.where(is_filled[family.at], family.at, NONE))

    def _family(self, name: str, places: Ints, scenario: Ints | None, item: Ints, describe: Describe) -> Family:
        """Each place is a column or a row, for an item in a scenario."""
        items, which = np.unique(item, return_inverse=True)
        described = describe(items)
        period = described.period if self._has_periods and described.period is not None else None
        labels = list(described.labels)
        for each in [np.arange(len(items))] if period is None else [np.flatnonzero(period == at) for at in set(period)]:
            for at, label in zip(each.tolist(), distinct((labels[at] for at in each.tolist()), " #"), strict=True):
                labels[at] = label
        first: dict[str, int] = {}
        _, member = np.unique([first.setdefault(label, at) for at, label in enumerate(labels)], return_inverse=True)
        axes = [(member[which], len(first))]
        if scenario is not None:
            axes.insert(0, (scenario, len(self.scenarios)))
        if period is not None:
            axes.append((period[which], len(self.periods)))
        grid = np.full([size for _, size in axes], NONE)
        grid[tuple(index for index, _ in axes)] = places
        members = described._replace(labels=labels).taken(list(first.values()))
        return Family(name, grid, members, scenario is not None, period is not None)


def without_constants(mip: Mip) -> Mip:
    """The same program with one more column, fixed at 1, in place of its offset and in its unmet empty rows."""
    is_unmet = (np.diff(mip.matrix.indptr) == 0) & ((mip.row_lower > 1e-9) | (mip.row_upper < -1e-9))
    matrix = sparse.hstack([mip.matrix, sparse.csr_array(is_unmet[:, None], dtype=float)], format="csr")
    cost = np.append(mip.cost, mip.offset)
    lower = np.append(mip.lower, 1.0)
    upper = np.append(mip.upper, 1.0)
    return Mip(cost, 0.0, lower, upper, mip.integers, matrix, mip.row_lower + is_unmet, mip.row_upper + is_unmet)


def one_sided(mip: Mip) -> Mip:
    """The same program, with each row an equation or with one finite side."""
    has_upper = np.isfinite(mip.row_upper)
    above = np.flatnonzero(has_upper)
    below = np.flatnonzero(np.isfinite(mip.row_lower) & (mip.row_lower < mip.row_upper))
    lower = np.append(np.where(mip.row_lower == mip.row_upper, mip.row_lower, -np.inf)[above], mip.row_lower[below])
    upper = np.append(mip.row_upper[above], np.full(len(below), np.inf))
    return replace(mip, matrix=mip.matrix[np.append(above, below)], row_lower=lower, row_upper=upper)


def signs_and_sides(lower: Floats, upper: Floats) -> tuple[np.ndarray, Floats]:
    """Of rows that are equations or have one finite side."""
    has_upper = np.isfinite(upper)
    return np.where(lower == upper, "=", np.where(has_upper, "<=", ">=")), np.where(has_upper, upper, lower) + 0.0


def _joined(blocks: list[Block]) -> tuple[Ints, Ints | None, Ints]:
    """The places, scenarios and items of them all."""

    def joined(parts: Iterable[Ints | None]) -> Ints:
        return np.concatenate([np.zeros(0, dtype=np.intp), *(part for part in parts if part is not None)])

    places = joined(np.arange(block.at.start, block.at.stop) for block in blocks)
    scenario = joined(block.scenario for block in blocks) if blocks and blocks[0].scenario is not None else None
    return places, scenario, joined(block.item for block in blocks)


def _by_name(blocks: list[Block]) -> defaultdict[str, list[Block]]:
    """The items of the blocks of `worst` and `cvar` become the number of their term."""
    found = defaultdict(list)
    term = 0
    for block in blocks:
        term += block.name in RISKS
        if block.name in (*RISKS, "excess"):
            block = block._replace(item=np.full(block.at.stop - block.at.start, term))
        found[block.name].append(block)
    return found


def _terms(numbers: Ints) -> Members:
    return Members([f"term {number}" for number in numbers], {})
