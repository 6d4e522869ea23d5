"""A scenario taken apart, to find the few things in it that do the harm."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scndlang.network.scenario import Change, Effect, Loss, Scenario


class Event(NamedTuple):
    """One loss of one node or lane, one factor, or one replaced value."""

    effect: Effect
    what: Loss | Change
    is_factor: bool = False

    @property
    def may_help(self) -> bool:
        return isinstance(self.what, Change) and not (self.is_factor and np.all(self.what.value >= 1))


def events_of(scenario: Scenario) -> list[Event]:
    events = []
    for effect in scenario.effects:
        for change in effect.replacements if effect.span else ():
            at, values = np.asarray(change.at), np.asarray(change.value)
            events += [Event(effect, change._replace(at=at[[i]], value=values[[i]])) for i in range(len(at))]
        events += [Event(effect, change, is_factor=True) for change in effect.factors]
        for loss in effect.losses:
            events += [Event(effect, Loss(loss.of, loss.at[[i]], loss.share[[i]])) for i in np.flatnonzero(loss.share)]
    return events


def with_only(scenario: Scenario, events: Iterable[Event]) -> Scenario:
    effects = []
    for effect, what, is_factor in events:
        if isinstance(what, Loss):
            effects.append(Effect(effect.name, losses=(what,)))
        else:
            effects.append(Effect(effect.name, factors=(what,)) if is_factor else Effect(effect.name, (what,)))
    return scenario._replace(effects=tuple(effects))
