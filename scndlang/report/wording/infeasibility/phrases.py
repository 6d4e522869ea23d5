"""Conditions, events and changes in the model's own words and numbers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby

import numpy as np

from scndlang.analysis.infeasibility.conditions import Condition, StatedNumber
from scndlang.analysis.infeasibility.events import Event
from scndlang.analysis.infeasibility.relaxation import Relaxation, right_side
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Change, Ints, Loss, Scenario, Values
from scndlang.text.names import listing

LONGEST_QUOTE = 60
OPTIONS = ("option", "state", "lane option")  # kinds of choice, like the next
AMOUNTS = ("expansion", "reserve", "decision")


def number(value: float, digits: int = 6) -> str:
    """Write a number, never in scientific notation, and never rounded before the point."""
    if math.isinf(value):
        return "unlimited"
    return f"{Decimal(f'{value + 0.0:.{max(digits, len(str(int(abs(value)))))}g}'):,f}"


def joined(phrases: Iterable[str], most: int = 6, separator: str = ", ") -> str:
    """List each phrase once, with a count in place of a long tail."""
    shown = list(dict.fromkeys(phrases))
    if len(shown) > most + 1:
        shown = [*shown[:most], f"{len(shown) - most:,} more"]
    last = " and " if separator == ", " else separator
    return separator.join(shown[:-1]) + last + shown[-1] if len(shown) > 1 else "".join(shown)


def periods_phrase(network: Network, periods: Iterable[int], unless_all: bool = False) -> str:
    """Return words such as " in periods 2..4, 7", to put after a name; nothing in a model of one period."""
    names = network.periods.names
    planned = network.periods.planned
    listed = sorted(set(map(int, periods)))
    if (
        (len(names) == 1 and not network.periods.are_stated)
        or not listed
        or (unless_all and set(planned) <= set(listed))
    ):
        return ""
    if listed[-1] < planned.start:
        return " in the lead-in"
    runs = [[period for _, period in run] for _, run in groupby(enumerate(listed), lambda each: each[1] - each[0])]
    spans = [names[run[0]] + (f"..{names[run[-1]]}" if len(run) > 1 else "") for run in runs]
    return f" in period{'s' * (len(listed) > 1)} {', '.join(spans)}"


def balances_phrase(network: Network, balances: Ints) -> str:
    """Name the commodities, nodes and periods of these balances."""
    goods = [network.commodities[k].name for k in np.unique(network.balances.commodity[balances])]
    nodes = [network.nodes[n].name for n in np.unique(network.balances.node[balances])]
    return f"{listing(goods, 4)} at {listing(nodes, 4)}{periods_phrase(network, network.balances.period[balances])}"


def _owner(network: Network, node: int, lane: int) -> str:
    return f"`{network.nodes[node].name if node != NONE else network.lane_name(lane)}`"


def _limit(network: Network, limit: int) -> tuple[str, str]:
    limits = network.limits
    commodity = network.limits.commodity[limit]
    kind = LimitKind(limits.kind[limit]).name.lower().replace("_", " ")
    owner = _owner(network, limits.node[limit], limits.lane[limit])
    if commodity == NONE:
        return f"{kind} of ", owner
    goods = network.commodities[commodity].name
    return f"{kind} for `{goods}` of " if limits.sense[limit] == AT_MOST else f"{kind} of `{goods}` at ", owner


def _as_option(network: Network, option: int) -> str:
    is_implied = option == NONE or network.choices[option].name == "open"
    return "" if is_implied else f" as `{network.choices[option].name}`"


def _limit_name(network: Network, limit: int, option: int = NONE) -> str:
    return "".join(_limit(network, limit)) + _as_option(network, option)


def _amount(network: Network, choice: int) -> tuple[str, str]:
    """Name an expansion, a reserve or a decision: its kind, and then its owner."""
    kind, owner = network.choices[choice][:2]
    if kind == "decision":
        return "decision ", f"`{network.decisions[owner].label}`"
    goods = f"`{network.commodities[network.choices[choice].commodity].name}` at " if kind == "reserve" else ""
    return f"{kind} of {goods}", f"`{network.nodes[owner].name}`"


def _per_scenario(network: Network, activity: int) -> str:
    return next(f"`{decision.label}`" for decision in network.decisions if activity in decision.activities)


def _quote(text: str) -> str:
    line = " ".join(text.split())
    return f"`{line if len(line) <= LONGEST_QUOTE else line[: LONGEST_QUOTE - 1] + '…'}`"


def _rule(rule: Rule) -> tuple[str, str]:
    if rule.origin == "max_sources":
        return "max_sources of ", f"`{rule.about}`"
    if rule.origin == "decision":
        is_plain = f" {rule.about} " in f"{rule.span.text} "
        return ("", _quote(rule.span.text)) if is_plain else (f"{_quote(rule.span.text)} for ", f"`{rule.about}`")
    name = f"`{rule.label}`" if rule.label else _quote(rule.span.text.removeprefix("require"))
    return (f"the rule {name} for ", rule.about) if rule.about else ("", f"the rule {name}")


def _largest(network: Network, limit: int, base: float, added: np.ndarray) -> tuple[float, int]:
    """Return a limit's size with its largest option but no expansion, and that option."""
    additions = network.additions
    added_to = np.flatnonzero(additions.limit == limit)
    mine = [at for at in added_to.tolist() if network.choices[additions.choice[at]].kind != "expansion"]
    if not mine:
        return base, NONE
    best = max(mine, key=lambda at: added[at])
    choice = int(additions.choice[best])
    return base + added[best], choice if network.choices[choice].kind in OPTIONS else NONE


def _condition(network: Network, condition: Condition, values: Values) -> tuple[str, str, int | None]:
    """Return the words that a condition shares with others of its kind, its own words, and its period."""
    at = condition.at
    limits = network.limits
    if condition.kind == "maximum":
        choice = network.choices[at]
        what, owner = _amount(network, at)
        shares = values.added[network.additions.choice == at] if choice.kind == "expansion" else np.ones(1)
        left = choice.upper * shares.min(initial=math.inf)
        size = number(choice.upper) + ("" if left == choice.upper or math.isinf(left) else f", here {number(left)}")
        return f"the {what}", f"{owner} (up to {size})", None
    if condition.kind == "up to":
        return "the decision ", f"{_per_scenario(network, at)} (up to {number(network.activities.upper[at])})", None
    if condition.kind == "max_sources":
        rule = network.rules[at]
        return "max_sources of ", f"`{rule.about}` ({number(-rule.expression.constant)})", None
    if condition.kind not in ("limit", "floor"):
        return *_rule(network.rules[at]), network.rules[at].period
    what, owner = _limit(network, at)
    if limits.kind[at] == LimitKind.RESERVE:
        return f"the need to put back the {what}", owner, None
    stated, option = _largest(network, at, limits.base[at], network.additions.amount)
    here = _largest(network, at, values.base[at], values.added)[0]
    size = f"{number(stated)}{_as_option(network, option)}{'' if here == stated else f', here {number(here)}'}"
    is_once = limits.kind[at] in (LimitKind.OPENING_STOCK, LimitKind.CLOSING_STOCK)
    return f"the {what}", f"{owner} ({size})", None if is_once else int(limits.period[at])


def conditions_phrase(network: Network, conditions: Iterable[Condition], values: Values | None = None) -> str:
    """Name these conditions. `values` are those of the one scenario in question."""
    values = values or network.values(Scenario("", 0.0))
    by_kind: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for condition in conditions:
        shared, own, period = _condition(network, condition, values)
        by_kind[shared][own] += [] if period is None else [period]
    groups = [
        shared + joined((own + periods_phrase(network, periods) for own, periods in each.items()), 8)
        for shared, each in by_kind.items()
    ]
    return (" and " if all(len(each) == 1 for each in by_kind.values()) else ", and ").join(groups)


def event_phrase(network: Network, event: Event) -> str:
    """Say what happens, and when."""
    what = event.what
    if isinstance(what, Loss):
        target = _owner(network, *((what.at[0], NONE) if what.of == "node" else (NONE, what.at[0])))
        return f"the loss of {_part(what.share[0])}{target}{periods_phrase(network, what.periods or (), True)}"
    value = float(np.ravel(what.value)[0])
    if what.field == "gain":
        stock = balances_phrase(network, network.activities.balance[what.at])
        return f"the destruction of {_part(1 - value)}the stock of {stock}"
    when = periods_phrase(network, _periods(network, what), True)
    if event.is_factor:
        return f"{what.field} scaled by {number(value)}{when}"
    return _replacement(network, what, value) + when


def _part(share: float) -> str:
    return "" if share == 1 else f"{number(100 * share)}% of "


def _periods(network: Network, change: Change) -> Ints:
    if change.field in ("base", "added"):
        return network.limits.period[network.additions.limit[change.at] if change.field == "added" else change.at]
    return (network.activities if change.field in ("cost", "blocked") else network.balances).period[change.at]


def _replacement(network: Network, change: Change, value: float) -> str:
    at = int(np.asarray(change.at)[0])
    activities = network.activities
    if change.field == "base":
        subject = _limit_name(network, at)
    elif change.field == "added":
        index = int(network.additions.choice[at])
        choice = network.choices[index]
        if choice.kind == "expansion":
            return f"the {''.join(_amount(network, index))} set to at most {number(value * choice.upper)}"
        subject = _limit_name(network, network.additions.limit[at], index if choice.kind in OPTIONS else NONE)
    elif change.field in ("cost", "blocked"):
        is_on_lane = activities.node[at] == NONE
        owner = _owner(network, activities.node[at], activities.lane[at])
        if change.field == "blocked":
            return f"the commitment of {owner} {'without' if value else 'with'} a price"
        commodity = activities.commodity[at]
        goods = "" if commodity == NONE else f"of `{network.commodities[commodity].name}` "
        subject = f"cost {goods}{'on' if is_on_lane else 'at'} {owner}"
    else:
        node = network.balances.node[at]
        commodity = network.balances.commodity[at]
        subject = f"{change.field} of `{network.commodities[commodity].name}` at `{network.nodes[node].name}`"
    return f"the {subject} {'set to' if change.operation == 'set' else 'raised by'} {number(value)}"


def rounded(old: float, change: float) -> float:
    """Return the new number in few digits, rounded away from the old one so that it still suffices."""
    new = old + change
    digits = max(0, 5 - math.floor(math.log10(abs(new) or 1.0)), 3 - math.floor(math.log10(abs(change))))
    if abs(round(new, digits) - new) <= 1e-11 * max(abs(new), abs(change)):
        return round(new, digits)
    return round((math.ceil if change > 0 else math.floor)(new * 10**digits) / 10**digits, digits)


def change_phrase(relaxation: Relaxation, stated: StatedNumber, change: float) -> str:
    """Say what to write in place of a number."""
    network = relaxation.original
    condition = relaxation.conditions[stated.condition]
    old = stated.old or 0.0
    scale = 1.0
    suffix = ""
    new = rounded(old, change) if len(condition.slacks) == 1 else float(f"{old + change:.12g}")
    within = (f" in `{stated.scenario}`" if stated.scenario else "") + periods_phrase(network, stated.periods)
    if condition.kind in ("limit", "floor"):
        subject = _limit_name(network, condition.at, stated.option) + within
    elif condition.kind == "maximum":
        subject = f"largest {''.join(_amount(network, condition.at))}{within}"
    elif condition.kind == "up to":
        subject = f"largest decision {_per_scenario(network, condition.at)}"
    else:
        rule = network.rules[condition.at]
        subject = "".join(_rule(rule)) + periods_phrase(network, () if rule.period is None else [rule.period])
        if rule.origin == "decision" and any(network.choices[c].kind not in AMOUNTS for c in rule.expression.choices):
            return f"undo {subject}"
        if rule.origin == "decision":
            subject += periods_phrase(network, {network.choices[c].period for c in rule.expression.choices} - {NONE})
        if (side := right_side(rule)) is None:
            return f"{subject}: its right side needs to be {number(abs(new), 12)} {'higher' if change > 0 else 'lower'}"
        scale, suffix = (100.0, "%") if side.is_percent else (1.0, "")
    return f"{subject}: {number(scale * old, 12)}{suffix}, needs {number(scale * new, 12)}{suffix}"


def scenarios_phrase(network: Network, scenarios: Sequence[int]) -> str:
    """Name these scenarios."""
    return f"scenario{'s' * (len(scenarios) > 1)} {listing((network.scenarios[s].name for s in scenarios), 4)}"
