"""A scenario taken apart, to find the few things in it that do the harm."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Ints, Loss, Scenario
from scndlang.text.source import Span


class Event(NamedTuple):
    """One loss of one node or lane, one factor, one destruction of stock, or one replaced value, in its periods."""

    effect: Effect
    what: Loss | Change
    is_factor: bool = False

    @property
    def span(self) -> Span | None:
        """Return the place of the event's scenario or hazard, or in the normal course that of its own statement."""
        what = self.what
        return self.effect.span or (what.span if isinstance(what, Change) else next(iter(what.spans), None))

    @property
    def may_help(self) -> bool:
        """Return whether the event could make the scenario easier to meet."""
        return isinstance(self.what, Change) and not (self.is_factor and np.all(self.what.value >= 1))

    @property
    def is_total(self) -> bool:
        """Return whether the event leaves nothing of a node, a lane or a stock."""
        what = self.what
        return bool(what.share[0] == 1 if isinstance(what, Loss) else what.field == "gain" and np.all(what.value == 0))


def events_of(network: Network, effects: Iterable[Effect]) -> list[Event]:
    """Return all that happens in these scenarios or hazards, or in the normal course."""
    events = []
    for effect in effects:
        for change in effect.replacements if effect.span else ():
            at = np.asarray(change.at)
            values = np.asarray(change.value)
            events += [Event(effect, change._replace(at=at[i], value=values[i])) for i in _by_subject(network, change)]
        events += [Event(effect, change, is_factor=True) for change in effect.factors]
        events += [Event(effect, loss) for loss in _single_losses(effect)]
    return events


def _single_losses(effect: Effect) -> Iterator[Loss]:
    """Yield each loss of one node or lane, with all the periods in which the same share is lost."""
    found: dict[tuple[str, int, float], Loss] = {}
    for loss in effect.losses:
        for i in np.flatnonzero(loss.share).tolist():
            key = loss.of, int(loss.at[i]), float(loss.share[i])
            first = found.get(key, Loss(loss.of, loss.at[[i]], loss.share[[i]], (), loss.spans[i : i + 1]))
            found[key] = first._replace(periods=loss.periods and (*(first.periods or ()), *loss.periods))
    return iter(found.values())


def _by_subject(network: Network, change: Change) -> Iterator[Ints]:
    """Return the groups of positions in a change that differ only in their period."""
    at = np.asarray(change.at)
    balances = network.balances
    activities = network.activities
    limits = network.limits
    if change.field in ("base", "added"):
        at = network.additions.limit[at] if change.field == "added" else at
        columns = [limits.kind, limits.node, limits.lane, limits.commodity]
    elif change.field in ("cost", "blocked"):
        columns = [activities.kind, activities.node, activities.lane, activities.commodity]
    else:
        columns = [balances.node, balances.commodity]
    keys = np.column_stack([*(column[at] for column in columns), np.asarray(change.value)])
    subject = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(subject, kind="stable")
    return iter(np.split(order, np.flatnonzero(np.diff(subject[order])) + 1) if len(at) else ())


def with_only(network: Network, scenario: Scenario, events: Iterable[Event]) -> Scenario:
    """Return the scenario as it would be, and become known, if nothing else happened in it."""
    effects = [
        each._replace(replacements=(), factors=(), losses=()) for each in scenario.effects if each.foreseen is not None
    ]
    for effect, what, is_factor in events:
        if isinstance(what, Loss):
            effects.append(Effect(effect.name, losses=(what,)))
        else:
            effects.append(Effect(effect.name, factors=(what,)) if is_factor else Effect(effect.name, (what,)))
    return network.dated(scenario._replace(effects=tuple(effects)))


def normal_with_only(network: Network, events: list[Event]) -> Effect:
    """Return the normal course with its stated values, but with only these of its losses and factors."""
    factors = tuple(event.what for event in events if isinstance(event.what, Change))
    losses = tuple(event.what for event in events if isinstance(event.what, Loss))
    return network.normal._replace(factors=factors, losses=losses)
