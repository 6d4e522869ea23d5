"""Gives the network its threats and `withstand` statements, each with its own rules. No set of threats is listed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.state.drafts import Changes
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Effect, Scenario, Threat, ThreatSet, Withstand
from scndlang.network.threats import all_sets, with_sets


class Threats:
    """The blocks of the threats and of `withstand`.

    They are part of no scenario yet, so each has a negative number in place of one, by which its rules are known.
    """

    def __init__(self, context: Context) -> None:
        self._threats = [draft.changes for draft in context.declared.scenarios.values() if draft.keyword == "threat"]
        self._withstands = context.stated.withstands
        self.blocks = [*self._threats, *(block for _, block in self._withstands)]
        for number, block in enumerate(self.blocks):
            block.holds_in = (~number,)
        for at_most, block in self._withstands:
            if at_most and not self._threats and "scenario" not in context.failures.lost_kinds:
                hint = (
                    'declare some, as in `for n in depot { threat "loss of {n}" { disrupt n } }`; hazards do not count'
                )
                context.log.warn("the model has no threat to withstand", block.span, hint)

    def added_to(self, network: Network, effect_of: Mapping[Changes, Effect]) -> Network:
        """Return the network with them, and with their rules moved out of its own."""
        do_strike = any(at_most for at_most, _ in self._withstands)
        general: list[Rule] = []
        own: dict[Changes, list[Rule]] = defaultdict(list)
        for rule in network.rules:
            if not rule.scenarios or rule.scenarios[0] >= 0:
                general.append(rule)
                continue
            number = ~rule.scenarios[0]
            if not rule.expression.varies and (do_strike or number >= len(self._threats)):
                # It says the same in every scenario, and some set is sure to bring it in.
                general.append(rule._replace(scenarios=None, is_protection=True))
            else:
                own[self.blocks[number]].append(rule._replace(scenarios=None))
        return replace(
            network,
            rules=tuple(general),
            threats=tuple(Threat(effect_of[block], tuple(own[block])) for block in self._threats),
            withstands=tuple(Withstand(k, effect_of[block], tuple(own[block])) for k, block in self._withstands),
        )


def with_telling_sets(network: Network) -> Network:
    """Return the network with the sets that show the faults of all: each threat alone, and the largest returns."""
    if not network.withstands:
        return network
    sets = list(all_sets(network, at_most=1))
    changes = (change for threat in network.threats for change in threat.effect.replacements)
    has_returns = np.zeros(len(network.balances), dtype=bool)
    for change in (each for each in changes if each.field == "demand" and each.operation == "add"):
        has_returns[change.at] |= np.less(change.value, 0)
    balances = np.flatnonzero(has_returns)
    for statement, withstand in enumerate(network.withstands if len(balances) else ()):
        # Factors change no sign, so the lowest demand comes from the threats that take most from it.
        effects = [withstand.effect, *(threat.effect for threat in network.threats)]
        block, *threats = (effect._replace(factors=()) for effect in effects)
        usual = network.values(Scenario("", 0.0, (block,))).demand[balances]
        shifts = np.array([network.values(Scenario("", 0.0, (block, t))).demand[balances] - usual for t in threats])
        for shift in shifts.T:
            lowest = np.argsort(shift, kind="stable")[: withstand.at_most]
            sets.append(ThreatSet(statement, tuple(lowest[shift[lowest] < 0].tolist())))
    return with_sets(network, sets)
