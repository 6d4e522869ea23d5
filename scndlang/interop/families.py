"""The arc formulation's columns and rows, grouped by what they mean and named in the model's own words."""

import math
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
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.arc.mip import Origin
from scndlang.solve.run import proven_ceilings
from scndlang.solve.threats.listing import with_all_sets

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
    """Columns or rows of one meaning. `at` has axes for scenarios, members and periods, each only if it matters."""

    name: str
    at: Ints  # columns or rows; NONE where there is none
    members: Members | None = None
    by_scenario: bool = False
    by_period: bool = False


class Labelled(NamedTuple):
    """A program in which every column and every row that has entries belongs to a family.

    Each row is an equation or has one side. The last column is fixed at 1: it carries the objective's constant, and
    stands in each row that has no variable and cannot be met, because linopy and file readers drop empty rows.
    """

    mip: Mip
    columns: list[Family]
    rows: list[Family]
    scenarios: dict[str, float]  # the probability of each, by its name
    periods: list[str]


def plain_form(network: Network, share: bool) -> tuple[ArcForm, float]:
    """Return the arc model in the user's units, and the objective up to which its ceilings cut off no plan.

    It lists every set of threats, and no ceiling in it is a guess. Raises ModelError if the sets are too many, or if it
    needs a ceiling that cannot be proven.
    """
    network = with_all_sets(network, "the whole model has a scenario for each set of threats")
    program = Program(network, scaled=False)
    if not program.reach.guesses:
        return ArcForm(program, share=share), math.inf
    form = ArcForm(Program(program.without_ceilings(), scaled=False), share=share)
    if form.mip().indicators is None:
        return form, math.inf
    network, cutoff = proven_ceilings(network)
    return ArcForm(Program(network, scaled=False), share=share), cutoff


def labelled_form(form: ArcForm) -> Labelled:
    """Return the whole arc model with its labels."""
    return labelled(form.mip(), Origin(form, np.arange(form.width), np.arange(form.height)))


def labelled(mip: Mip, origin: Origin | None) -> Labelled:
    """Return a program with the labels that its columns and rows have in the arc model.

    What the arc model lacks, such as the rows that a search adds, goes into plain families of its own.
    """
    is_range = np.isfinite(mip.row_lower) & (mip.row_lower < mip.row_upper) & np.isfinite(mip.row_upper)
    mip = _without_constants(_one_sided(mip, is_range))
    is_filled = (np.diff(mip.matrix.indptr) > 0) & (np.isfinite(mip.row_lower) | np.isfinite(mip.row_upper))
    columns: list[Family] = []
    rows: list[Family] = []
    scenarios: dict[str, float] = {}
    periods: list[str] = []
    if origin:
        named = _Families(origin.form)
        scenarios = named.scenarios
        periods = named.periods
        columns = _moved(named.columns, np.append(origin.columns, origin.form.width), np.arange(len(mip.cost)))
        kept = np.flatnonzero(is_filled[: len(origin.rows)])
        rows = _moved(named.rows, origin.rows[kept], kept)
    other_columns = _left_out(columns, np.ones(len(mip.cost), dtype=bool))
    is_whole = np.isin(other_columns, mip.integers)
    columns += [Family("count", other_columns[is_whole]), Family("amount", other_columns[~is_whole])]
    rows.append(Family("search", _left_out(rows, is_filled)))
    columns, rows = ([each for each in found if (each.at != NONE).any()] for found in (columns, rows))
    return Labelled(mip, columns, rows, scenarios, periods)


def _moved(families: list[Family], old: Ints, new: Ints) -> list[Family]:
    """Return the families with each `old` place renumbered, and NONE for all others."""
    place = np.full(2 + max([old.max(initial=0), *(family.at.max() for family in families)]), NONE)
    place[old] = new
    return [family._replace(at=np.asarray(place[family.at])) for family in families]


def _left_out(families: list[Family], is_wanted: Flags) -> Ints:
    is_left = np.append(is_wanted, False)
    for family in families:
        is_left[family.at] = False
    return np.flatnonzero(is_left)


class _Families:
    """The families of an arc model's columns and rows."""

    def __init__(self, form: ArcForm) -> None:
        self.form = form
        self.program = form.program
        self.network = network = form.program.network
        self.scenarios = {scenario.name: scenario.probability for scenario in network.scenarios}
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
            "switch": ("curve_link", lambda found: namer.activities(program.switched_pieces[found])),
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
        for kind, found in blocks.items():
            names, describe = meanings[kind]
            places, scenario, item = _joined(found)
            names = np.full(len(item), names) if isinstance(names, str) else names[item]
            for name in dict.fromkeys(names.tolist()):
                mine = names == name
                yield self._family(
                    name, places[mine], None if scenario is None else scenario[mine], item[mine], describe
                )

    def _family(self, name: str, places: Ints, scenario: Ints | None, item: Ints, describe: Describe) -> Family:
        """Return the family in which each place is the column or the row of an item in a scenario."""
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


def _without_constants(mip: Mip) -> Mip:
    """Return the program with one more column, fixed at 1, in place of its offset and in its unmet empty rows."""
    is_unmet = (np.diff(mip.matrix.indptr) == 0) & ((mip.row_lower > 1e-9) | (mip.row_upper < -1e-9))
    matrix = sparse.hstack([mip.matrix, sparse.csr_array(is_unmet[:, None], dtype=float)], format="csr")
    cost = np.append(mip.cost, mip.offset)
    lower = np.append(mip.lower, 1.0)
    upper = np.append(mip.upper, 1.0)
    return Mip(cost, 0.0, lower, upper, mip.integers, matrix, mip.row_lower + is_unmet, mip.row_upper + is_unmet)


def _one_sided(mip: Mip, is_range: Flags) -> Mip:
    """Return the program with the lower side of each row that has two sides moved to a new row at the end."""
    if not is_range.any():
        return mip
    matrix = sparse.vstack([mip.matrix, mip.matrix[is_range]], format="csr")
    lower = np.append(np.where(is_range, -np.inf, mip.row_lower), mip.row_lower[is_range])
    upper = np.append(mip.row_upper, np.full(is_range.sum(), np.inf))
    return replace(mip, matrix=matrix, row_lower=lower, row_upper=upper)


def signs_and_sides(lower: Floats, upper: Floats) -> tuple[np.ndarray, Floats]:
    """Return the sign and the right side of rows that are equations or have one finite side."""
    has_upper = np.isfinite(upper)
    return np.where(lower == upper, "=", np.where(has_upper, "<=", ">=")), np.where(has_upper, upper, lower) + 0.0


def _joined(blocks: list[Block]) -> tuple[Ints, Ints | None, Ints]:
    """Return the places, scenarios and items of all the blocks."""

    def joined(parts: Iterable[Ints | None]) -> Ints:
        return np.concatenate([np.zeros(0, dtype=np.intp), *(part for part in parts if part is not None)])

    places = joined(np.arange(block.at.start, block.at.stop) for block in blocks)
    scenario = joined(block.scenario for block in blocks) if blocks and blocks[0].scenario is not None else None
    return places, scenario, joined(block.item for block in blocks)


def _by_name(blocks: list[Block]) -> defaultdict[str, list[Block]]:
    """Group the blocks by name. The items of those of `worst` and `cvar` become the number of their term."""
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
