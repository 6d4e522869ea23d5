"""When a node has an option, and what it pays for it in each period."""

from itertools import pairwise
from typing import NamedTuple

from scndlang.compiler.lower.design_space import DesignSpace, total
from scndlang.network.linear import Linear
from scndlang.network.parts import NONE, Node, Payment


class Dates(NamedTuple):
    """Choices by period, for one option. The lead-in has those of the first period."""

    state: tuple[int, ...]  # 1 while the node has it
    taken_up: tuple[int, ...]  # 1 from the period in which it is taken up, also after it is given up

    def taken_up_in(self, period: int) -> Linear:
        """1 if that happens at the start of the period."""
        now = total((self.taken_up[period],))
        return now.add(total((self.taken_up[period - 1],)), -1.0)

    def given_up_in(self, period: int) -> Linear:
        """1 if that happens at the start of the period."""
        return self.taken_up_in(period).add(total((self.state[period - 1],))).add(total((self.state[period],)), -1.0)


def dates_of(space: DesignSpace, option: int, node: str, phases_in: bool, phases_out: bool) -> Dates:
    """The option itself serves wherever it says the same: phased in, it is there at the end."""
    periods = space.periods
    always = (option,) * len(periods)
    if len(periods.planned) == 1 or not (phases_in or phases_out):
        return Dates(always, always)
    choice = space.choices[option]
    about = f"{node} as {choice.name}"
    first, *between, last = periods.planned
    same_as_option = {last} if not phases_out else {first} if not phases_in else set()
    state = [
        option
        if period in same_as_option
        else space.add_binary("state", choice.owner, choice.name, choice.span, period)
        for period in periods.planned
    ]
    if phases_in and phases_out:
        inner = [space.add_binary("derived", NONE, f"{about} is taken up", choice.span, period) for period in between]
        taken_up = [state[0], *inner, option]
    else:
        taken_up = state if phases_in else [option] * len(state)
    dates = Dates(*((by_period[0],) * first + tuple(by_period) for by_period in (state, taken_up)))
    for _, period in pairwise(periods.planned):
        space.define(dates.taken_up_in(period), ">=", choice.span, about)
        space.define(dates.given_up_in(period), ">=", choice.span, about)
        if phases_in and phases_out:  # what is taken up stays for a period at least
            space.define(dates.taken_up_in(period).add(total((dates.state[period],)), -1.0), "<=", choice.span, about)
    return dates


def pay_for_option(space: DesignSpace, dates: Dates, fixed: float, running: float, node: int, lane: int) -> None:
    """The fixed cost when it is taken up, and the running cost while it is there."""
    first = space.periods.first
    space.pay(Payment("fixed", dates.taken_up[first], first, fixed, node, lane))
    for period in space.periods.planned if running or dates.taken_up[first] != dates.taken_up[-1] else ():
        space.pay(Payment("running", dates.state[period], period, running, node, lane))
        for choice, weight in dates.taken_up_in(period).choices.items() if period > first else ():
            space.pay(Payment("fixed", choice, period, weight * fixed, node, lane))


def pay_for_closing(space: DesignSpace, index: int, node: Node, options: list[Dates]) -> None:
    """In the period when the node closes, or in the first if it never opens."""
    if not node.gate or not node.closing_cost:
        return
    first = space.periods.first
    space.pay(Payment("closing", NONE, first, node.closing_cost, index))
    for choice in node.gate:
        space.pay(Payment("closing", choice, first, -node.closing_cost, index))
    for dates in options if node.is_candidate and node.phases_out else ():
        for period in space.periods.planned[1:]:
            for choice, weight in dates.given_up_in(period).choices.items():
                space.pay(Payment("closing", choice, period, weight * node.closing_cost, index))
