"""Conditions, events and changes in the model's own words and numbers."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from scndlang.analysis.infeasibility.events import Event
from scndlang.analysis.infeasibility.relaxation import Condition, Relaxation, StatedNumber
from scndlang.analysis.infeasibility.sides import right_side
from scndlang.network.linear import Rule
from scndlang.network.network import NONE, Network
from scndlang.network.scenario import Ints, Loss, Values
from scndlang.text.names import listing

LONGEST_QUOTE = 60


def number(value: float, digits: int = 6) -> str:
    """Never in scientific notation, and never rounded before the point."""
    if math.isinf(value):
        return "unlimited"
    return f"{Decimal(f'{value + 0.0:.{max(digits, len(str(int(abs(value)))))}g}'):,f}"


def joined(phrases: Iterable[str], most: int = 6, separator: str = ", ") -> str:
    shown = list(dict.fromkeys(phrases))
    if len(shown) > most + 1:
        shown = [*shown[:most], f"{len(shown) - most:,} more"]
    last = " and " if separator == ", " else separator
    return separator.join(shown[:-1]) + last + shown[-1] if len(shown) > 1 else "".join(shown)


def balances_phrase(network: Network, balances: Ints) -> str:
    goods = [network.commodities[k].name for k in np.unique(network.balances.commodity[balances])]
    nodes = [network.nodes[n].name for n in np.unique(network.balances.node[balances])]
    return f"{listing(goods, 4)} at {listing(nodes, 4)}"


def _limit(network: Network, limit: int) -> tuple[str, str]:
    node, commodity = network.limits.node[limit], network.limits.commodity[limit]
    owner = network.nodes[node].name if node != NONE else network.lane_name(network.limits.lane[limit])
    goods = "" if commodity == NONE else f" for `{network.commodities[commodity].name}`"
    return f"capacity{goods} of ", f"`{owner}`"


def _as_option(network: Network, option: int) -> str:
    is_implied = option == NONE or network.choices[option].name == "open"
    return "" if is_implied else f" as `{network.choices[option].name}`"


def _capacity(network: Network, limit: int, option: int = NONE) -> str:
    return "".join(_limit(network, limit)) + _as_option(network, option)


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
    """A limit's size with its largest option but no expansion, and that option."""
    additions = network.additions
    mine = [
        a for a in np.flatnonzero(additions.limit == limit) if network.choices[additions.choice[a]].kind != "expansion"
    ]
    if not mine:
        return base, NONE
    best = max(mine, key=lambda a: added[a])
    choice = int(additions.choice[best])
    return base + added[best], choice if network.choices[choice].kind == "option" else NONE


def _condition(network: Network, condition: Condition, values: Values | None) -> tuple[str, str]:
    """The words that it shares with others of its kind, and its own."""
    at = condition.at
    if condition.kind == "maximum":
        choice = network.choices[at]
        left = choice.upper * values.added[network.additions.choice == at].sum() if values else choice.upper
        size = number(choice.upper) + ("" if left == choice.upper else f", here {number(left)}")
        return "the expansion of ", f"`{network.nodes[choice.owner].name}` (up to {size})"
    if condition.kind == "max_sources":
        return "max_sources of ", f"`{network.rules[at].about}` ({number(-network.rules[at].expression.constant)})"
    if condition.kind != "limit":
        return _rule(network.rules[at])
    stated, option = _largest(network, at, network.limits.base[at], network.additions.amount)
    here = _largest(network, at, values.base[at], values.added)[0] if values else stated
    what, owner = _limit(network, at)
    size = f"{number(stated)}{_as_option(network, option)}{'' if here == stated else f', here {number(here)}'}"
    return f"the {what}", f"{owner} ({size})"


def conditions_phrase(network: Network, conditions: Iterable[Condition], values: Values | None = None) -> str:
    """`values` are those of the one scenario in question."""
    by_kind: dict[str, list[str]] = {}
    for condition in conditions:
        shared, own = _condition(network, condition, values)
        by_kind.setdefault(shared, []).append(own)
    groups = [shared + joined(own, 8) for shared, own in by_kind.items()]
    return (" and " if all(len(own) == 1 for own in by_kind.values()) else ", and ").join(groups)


def event_phrase(network: Network, event: Event) -> str:
    what = event.what
    if isinstance(what, Loss):
        target = network.nodes[what.at[0]].name if what.of == "node" else network.lane_name(what.at[0])
        return f"the loss of {'' if what.share[0] == 1 else f'{number(100 * what.share[0])}% of '}`{target}`"
    value = float(np.ravel(what.value)[0])
    if event.is_factor:
        return f"{what.field} scaled by {number(value)}"
    at, verb = np.asarray(what.at), "set to" if what.operation == "set" else "raised by"
    if what.field == "base":
        subject = f"the {_capacity(network, at[0])}"
    elif what.field == "added":
        choice = int(network.additions.choice[at[0]])
        kind, owner, _, _, most = network.choices[choice][:5]
        if kind == "expansion":
            return f"the expansion of `{network.nodes[owner].name}` set to at most {number(value * most)}"
        subject = f"the {_capacity(network, network.additions.limit[at[0]], choice if kind == 'option' else NONE)}"
    else:
        balances = network.activities.balance[at] if what.field == "cost" else at
        subject = f"the {what.field} of {balances_phrase(network, balances)}"
    return f"{subject} {verb} {number(value)}"


def rounded(old: float, change: float) -> float:
    """The new number in few digits, rounded away from the old one so that it still suffices."""
    new = old + change
    digits = max(0, 5 - math.floor(math.log10(abs(new) or 1.0)), 3 - math.floor(math.log10(abs(change))))
    if abs(round(new, digits) - new) <= 1e-11 * max(abs(new), abs(change)):
        return round(new, digits)
    return round((math.ceil if change > 0 else math.floor)(new * 10**digits) / 10**digits, digits)


def change_phrase(relaxation: Relaxation, stated: StatedNumber, change: float) -> str:
    network, condition = relaxation.original, relaxation.conditions[stated.condition]
    old, scale, suffix = stated.old or 0.0, 1.0, ""
    new = rounded(old, change) if len(condition.slacks) == 1 else float(f"{old + change:.12g}")
    within = f" in `{stated.scenario}`" if stated.scenario else ""
    if condition.kind == "limit":
        subject = _capacity(network, condition.at, stated.option) + within
    elif condition.kind == "maximum":
        subject = f"largest expansion of `{network.nodes[network.choices[condition.at].owner].name}`{within}"
    else:
        rule = network.rules[condition.at]
        subject = "".join(_rule(rule))
        if rule.origin == "decision" and any(network.choices[c].kind != "expansion" for c in rule.expression.choices):
            return f"undo {subject}"
        if (side := right_side(rule)) is None:
            return f"{subject}: its right side needs to be {number(abs(new), 12)} {'higher' if change > 0 else 'lower'}"
        scale, suffix = (100.0, "%") if side.is_percent else (1.0, "")
    return f"{subject}: {number(scale * old, 12)}{suffix}, needs {number(scale * new, 12)}{suffix}"


def scenarios_phrase(network: Network, scenarios: Sequence[int]) -> str:
    return f"scenario{'s' * (len(scenarios) > 1)} {listing((network.scenarios[s].name for s in scenarios), 4)}"
