"""Rates that an option may replace while it is chosen: handling, supplies, makes, and a lane's cost."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scndlang.compiler.drafts import Draft, Found
from scndlang.compiler.lower.choices import Choices
from scndlang.network.parts import NONE, Gate


class Rate(NamedTuple):
    """One cost of an activity, and when it applies."""

    cost: Found
    option: int = NONE
    gates: Sequence[Gate] = ()  # by period; none if it applies whenever its node or lane is open


def rates(choices: Choices, owner: Draft, find: Callable[[Sequence[Draft]], dict[int, Found]]) -> dict[int, list[Rate]]:
    """By commodity: the rate of each option that states one, and the owner's own for whenever none of those is chosen.

    `find` gives the value for each commodity that some layers state.
    """
    own = find(owner.layers)
    options = choices.stated_options(owner) if owner in choices.options else {}
    offered = {key: found for key, option in options.items() if (found := find(option.layers))}
    if not offered:
        return {commodity: [Rate(found)] for commodity, found in own.items()}
    result: dict[int, list[Rate]] = {}
    for commodity in sorted(set(own).union(*offered.values())):
        keys = [key for key, found in offered.items() if commodity in found]
        result[commodity] = []
        for key in keys:
            cost = offered[key][commodity]
            if cost.adds and commodity in own:
                cost = cost._replace(value=cost.value + own[commodity].value)
            result[commodity].append(Rate(cost, options[key].choice, [(state,) for state in options[key].dates.state]))
        if commodity in own and (gates := choices.gates_without(owner, keys)) is not None:
            result[commodity].append(Rate(own[commodity], NONE, gates if keys else ()))
    return result
