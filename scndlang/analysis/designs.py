"""Designs across compilations, where only names stay the same: carrying one over, and what statements fix of one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scndlang.analysis.differences import AMOUNTS, Choices, Key, lane_key
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.parts import NONE, Choice
from scndlang.network.scenario import Floats
from scndlang.solution.design import Design
from scndlang.solve.tolerances import EQUAL
from scndlang.text.names import name_key

BY_THE_LANGUAGE = ("definition", "one option")  # origins of rules that every design meets
LANE_CHOICES = ("lane", "lane option")


def _key(network: Network, choice: Choice) -> Key:
    if choice.kind == "decision":
        return "decision", name_key(network.decisions[choice.owner].label)
    if choice.kind in LANE_CHOICES:
        return *lane_key(network, choice.owner), name_key(choice.name)
    if choice.kind == "derived":
        return ("derived",)
    name = network.commodities[choice.commodity].name if choice.kind == "reserve" else choice.name
    # What is not phased is there from the first period.
    is_first = choice.period == NONE or (choice.kind == "expansion" and choice.period == network.periods.first)
    period = "" if is_first else network.periods.names[choice.period]
    return choice.kind, name_key(network.nodes[choice.owner].name), name_key(name), name_key(period)


def carried(design: Floats, source: Network, target: Network) -> Floats | None:
    """Return the same design in the target's indices, or None if the target cannot express it."""
    values = {_key(source, choice): value for choice, value in zip(source.choices, design.tolist(), strict=True)}
    # Where only one of the two has phases or a choice to close, the states below tell whether they agree.
    found = _from_keys(values, target, optional=("derived", "state", "site"))
    if found is None:
        return None
    before = Choices(source, design).states
    after = Choices(target, found).states
    return found if all(before[key] == after[key] for key in before.keys() & after.keys()) else None


class KeptDesign(NamedTuple):
    """An earlier design, as far as it can be kept in a changed model."""

    design: Floats
    free_nodes: frozenset[int]  # the solver decides all about these, whatever `design` says
    free_lanes: frozenset[int]
    lost: list[str]  # the names of what cannot stay as it was


def kept_design(design: Floats, source: Network, target: Network) -> KeptDesign:
    """Hold the sites and sizes of a design in a changed model, and leave each customer's sources to the solver.

    New candidates stay shut. The target's own `open`, `close` and other such statements win over the design.
    """
    values = {_key(source, choice): value for choice, value in zip(source.choices, design.tolist(), strict=True)}
    keys = [_key(target, choice) for choice in target.choices]
    wanted = np.array([values.get(key, float(key[0] == "site")) for key in keys])
    for node in (node for node in target.nodes if node.states):
        # A period that is new continues the one before it.
        previous = node.options
        for states in node.states[target.periods.first :]:
            wanted[list(states)] = [values.get(keys[s], wanted[p]) for s, p in zip(states, previous, strict=True)]
            previous = states
        wanted[list(node.options)] = wanted[np.array(node.states[target.periods.first :])].max(axis=0)
    kept = np.minimum(wanted, [choice.upper for choice in target.choices])
    overruled = set()
    for rule in (rule for rule in target.rules if rule.origin in ("decision", "most expansion")):
        weights = rule.expression.choices
        value = rule.expression.constant + sum(weight * kept[choice] for choice, weight in weights.items())
        if any(sign * value > EQUAL * abs(rule.expression.constant) for sign in rule.signs):
            first = next(iter(weights))
            if rule.origin == "decision" and target.choices[first].kind in AMOUNTS:
                kept[first] = -rule.expression.constant
            else:
                overruled.add(target.choices[first])

    known = set(keys)
    assignments = _assignments(source)
    gone = [
        index
        for index, choice in enumerate(source.choices)
        if design[index] and choice.kind not in ("derived", "state", "site") and _key(source, choice) not in known
        if choice.kind != "lane" or choice.owner not in assignments
    ]
    without_option = {_key(source, source.choices[c])[1] for c in gone if source.choices[c].kind == "option"}
    nodes = {choice.owner for choice in overruled if choice.kind not in LANE_CHOICES}
    nodes |= {n for n, node in enumerate(target.nodes) if name_key(node.name) in without_option}
    lanes = {choice.owner for choice in overruled if choice.kind in LANE_CHOICES}
    lost = [source.choice_name(choice).removesuffix(" as open") for choice in gone]
    lost += [target.nodes[n].name for n in sorted(nodes) if name_key(target.nodes[n].name) not in without_option]
    lost += [target.choice_name(choice) for choice in np.flatnonzero(kept != wanted).tolist()]
    lost += map(target.lane_name, sorted(lanes - _assignments(target)))
    touches = np.isin(target.lanes.origin, list(nodes)) | np.isin(target.lanes.destination, list(nodes))
    lanes |= _assignments(target) | set(np.flatnonzero(touches).tolist())
    return KeptDesign(kept, frozenset(nodes), frozenset(lanes), lost)


def _assignments(network: Network) -> set[int]:
    """Return the lanes whose opening only says who supplies whom: those that are free, or that end at a customer."""
    lanes = network.lanes
    ships = np.isin(lanes.destination, lanes.origin)
    gated = np.flatnonzero(lanes.gate != NONE).tolist()
    plain = (lane for lane in gated if lane not in lanes.options)
    return {lane for lane in plain if not ships[lane] or not network.choices[lanes.gate[lane]].cost}


def from_names(design: Design, network: Network) -> Floats | None:
    """Return a `Design` in the network's indices, or None if the network cannot express it.

    A `Design` lists what is chosen, so every other candidate is closed, and a node that is always open stays so.
    """
    values: dict[Key, float] = {("option", name_key(n), name_key(o), ""): 1.0 for n, o in design.open.items()}
    values |= {("reserve", name_key(r.node), name_key(r.commodity), ""): r.quantity for r in design.reserves}
    values |= {("decision", name_key(label)): value for label, value in design.decisions.items()}
    gated = {lane_key(network, lane) for lane in np.flatnonzero(network.lanes.gate != NONE).tolist()}
    for lane in design.lanes:
        key = "lane", *(name_key(part or "") for part in lane)
        if option := design.lane_options.get(lane):
            values[*key, name_key(option)] = 1.0
        if key in gated or not option:
            values[*key, ""] = 1.0
    dated = _dated(design, network)
    return None if dated is None else _from_keys(values | dated, network, optional=())


def _dated(design: Design, network: Network) -> dict[Key, float] | None:
    """Return the expansions and the states of dated nodes, or None if the network lacks one of the dates."""
    periods = [name_key(name) for name in network.periods.names[network.periods.first :]]
    if any(name_key(action.period) not in periods for action in design.schedule):
        return None
    scheduled = {action.node for action in design.schedule if action.action == "expand"}
    values: dict[Key, float] = {
        ("expansion", name_key(node), "", ""): size for node, size in design.expansion.items() if node not in scheduled
    }
    for action in design.schedule:
        node = name_key(action.node)
        start = periods.index(name_key(action.period))
        if action.action == "expand":
            values["expansion", node, "", periods[start] if start else ""] = action.quantity or 0.0
        elif action.option and (start or action.action == "close"):
            without = periods[:start] if action.action == "open" else periods[start:]
            values |= {("state", node, name_key(action.option), period): 0.0 for period in without}
    states = {_key(network, choice) for choice in network.choices if choice.kind == "state"}
    return values if all(key in states for key in values if key[0] == "state") else None


def _from_keys(values: dict[Key, float], network: Network, optional: tuple[str, ...]) -> Floats | None:
    """Return the design with these values, or None. The network need not have choices of the `optional` kinds."""
    keys = [_key(network, choice) for choice in network.choices]
    known = set(keys)
    if any(value and key not in known and key[0] not in optional for key, value in values.items()):
        return None
    design = np.array([np.nan if key[0] == "derived" else values.get(key, float(key[0] == "site")) for key in keys])
    for node in network.nodes:
        # Without a date of its own, a phased node has its option throughout.
        for states in node.states:
            for state, option in zip(states, node.options, strict=True):
                design[state] = values.get(keys[state], design[option])
    settled = _settled(network, design, (rule for rule in network.rules if rule.origin in BY_THE_LANGUAGE))
    return None if settled is None or np.isnan(settled).any() else settled


def decided(network: Network) -> Floats:
    """Return the value at which statements such as `open` and `expand` fix each choice, or NaN where they do not."""
    free = np.full(len(network.choices), np.nan)
    fixed = _settled(network, free, (r for r in network.rules if r.origin in ("decision", *BY_THE_LANGUAGE)))
    return free if fixed is None else fixed


def given_design(network: Network) -> Floats | None:
    """Return the design, if the model's statements leave nothing to choose and do not contradict each other."""
    design = decided(network)
    return None if np.isnan(design).any() else design


def _settled(network: Network, design: Floats, rules: Iterable[Rule]) -> Floats | None:
    """Fill in each NaN that the rules and gates settle, by bound propagation. Return None on a contradiction."""
    most = np.array([choice.upper for choice in network.choices], dtype=float)
    is_whole = np.array([choice.is_whole for choice in network.choices], dtype=bool)
    lower = np.nan_to_num(design)
    upper = np.fmin(design, most)
    rows = [(sign, rule.expression) for rule in rules for sign in rule.signs]
    entries = [(at, c, sign * w) for at, (sign, e) in enumerate(rows) for c, w in e.choices.items() if w]
    row, choice = (np.array([entry[part] for entry in entries], dtype=np.intp) for part in (0, 1))
    weight = np.array([entry[2] for entry in entries], dtype=float)
    constant = np.array([sign * expression.constant for sign, expression in rows], dtype=float)
    gated = [(index, list(each.gate)) for index, each in enumerate(network.choices) if each.gate]
    # Each pass but the last fixes a choice, as statements and definitions hold only whole numbers and equalities.
    for _ in range(len(design) + 2):
        least = weight * np.where(weight > 0, lower[choice], upper[choice])
        is_open_ended = np.isinf(least)
        least[is_open_ended] = 0.0
        # The constant is added last, so that a row with one choice fixes it without a rounding error.
        others = (np.bincount(row, least, len(rows))[row] - least) + constant[row]
        are_others_bounded = np.bincount(row, is_open_ended, len(rows))[row] == is_open_ended
        limit = -others / weight
        caps = are_others_bounded & (weight > 0)
        floors = are_others_bounded & (weight < 0)
        new_lower = lower.copy()
        new_upper = upper.copy()
        np.minimum.at(new_upper, choice[caps], np.where(is_whole[choice], np.floor(limit + EQUAL), limit)[caps])
        np.maximum.at(new_lower, choice[floors], np.where(is_whole[choice], np.ceil(limit - EQUAL), limit)[floors])
        new_upper[[index for index, gate in gated if not upper[gate].any()]] = 0.0
        if np.any(new_lower > new_upper):
            return None
        if np.array_equal(new_lower, lower) and np.array_equal(new_upper, upper):
            break
        lower = new_lower
        upper = new_upper
    return np.where(lower == upper, lower + 0.0, np.nan)
