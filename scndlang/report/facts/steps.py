"""What it takes to get from one design to another, and the next-best designs that are told in that way."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from scndlang.analysis.differences import (
    Choices,
    Difference,
    Place,
    SiteState,
    State,
    Subject,
    differences,
    lane_key,
    plain_state,
)
from scndlang.network.parts import Periods
from scndlang.report.facts.document import design_document, stated
from scndlang.report.facts.figures import difference, relative
from scndlang.report.facts.findings import Findings, lane_label
from scndlang.solve.run import Alternative
from scndlang.text.names import name_key

# In the order in which they are told. `cancel` gives up an opening that lay ahead, and `run` is for a site that is
# open today with an option that is not known.
Verb = Literal[
    "open", "upgrade", "switch", "keep", "run", "close", "give up", "cancel",
    "bring forward", "postpone", "expand", "shrink", "hold", "raise", "cut", "release", "set", "use", "drop",
]  # fmt: skip
JSON_KEYS = {"node": "node", "expansion": "node", "lane": "lane", "reserve": "reserve", "decision": "decision"}


class Step(NamedTuple):
    """One thing to do to a site, a lane, an expansion, a reserve or a decision of the model's own."""

    verb: Verb
    kind: Subject
    place: Place  # for a lane or a decision, its label stands in for the node
    before: State
    after: State
    moved_from: str = ""  # the period that an expansion had, if the step only changes its date

    @property
    def period(self) -> str | None:
        """Return the name of the period from which the step holds, or None for the first."""
        if not isinstance(self.after, SiteState):
            return self.place.period or None
        if self.verb in ("close", "give up"):
            return self.after.closes_in
        return None if self.verb == "keep" else self.after.opens_in


def verbs(kind: Subject, before: State, after: State) -> list[Verb]:
    """Return what must be done to get from one state to the other. A site can need several steps, with their dates."""
    if isinstance(before, SiteState) and isinstance(after, SiteState):
        if kind == "node":
            return _site_verbs(before, after)
        if before == after:
            return []
        return ["switch" if before.is_open and after.is_open else "use" if after.is_open else "drop"]
    assert isinstance(before, float) and isinstance(after, float)
    if not difference(after, before):
        return []
    if kind == "expansion":
        return ["expand" if after > before else "shrink"]
    if kind == "decision":
        return ["set"]
    return ["hold" if not before else "release" if not after else "raise" if after > before else "cut"]


def _site_verbs(before: SiteState, after: SiteState) -> list[Verb]:
    # The dates of an upgrade are those of its option, since the site itself runs all along.
    had = before.has_option
    has = after.has_option
    start: Verb = "upgrade" if after.is_upgrade else "open"
    end: Verb = "give up" if after.is_upgrade else "close"
    if before.is_open and not after.is_open:
        return ["cancel" if before.opens_in and not before.is_upgrade else "close"]
    if had and not has:
        return ["cancel" if before.opens_in else end]
    found: list[Verb] = ["open"] if after.is_upgrade and not before.is_open else []
    if had and has and after.option != before.option:
        found.append("switch")
    if has and (not had or after.opens_in != before.opens_in):
        found.append(start)
    if has and after.closes_in != before.closes_in:
        found.append(end if after.closes_in else "keep")
    return found


class Steps:
    """How one plan's design differs from another's. The two may belong to different compilations."""

    def __init__(self, before: Findings, after: Findings) -> None:
        self.network = after.network
        self.before = Choices.of(before.accounts)
        # That a lane is allowed, at no cost and to no use, is no change.
        labels = _lanes_that_matter(before) | _lanes_that_matter(after)
        found = differences([self.before, Choices.of(after.accounts)])
        self.differences = [each for each in found if each.kind != "lane" or each.key in labels]
        # The later model says what kind of lane it is, if it still has it. A lane's key has its destination third.
        sources = {lane_key(self.network, lane) for lane in after.assignment_lanes}
        sources |= {lane_key(before.network, lane) for lane in before.assignment_lanes} - after.choices.states.keys()
        self.reassigned = len({each.key[2] for each in self.differences if each.key in sources})
        steps = _steps([each for each in self.differences if each.key not in sources], labels)
        self.steps = _with_moves(list(steps), self.network.periods)

    def document(self) -> list[dict[str, Any]]:
        """Return the `changes` of the JSON document."""
        return [
            {"kind": kind, JSON_KEYS[kind]: name, "from": plain_state(states[0]), "to": plain_state(states[1])}
            for kind, name, states, *_ in self.differences
        ]


def _steps(found: list[Difference], lane_labels: dict[tuple[str, ...], str]) -> Iterator[Step]:
    closed = {name_key(each.name) for each in found if each.kind == "node" and each.states[1] == SiteState(False)}
    for kind, name, (before, after), key, place in found:
        # What a closed site had goes with it.
        if not place.node or name_key(place.node) not in closed:
            subject = place if place.node else Place(lane_labels.get(key, name))
            yield from (Step(verb, kind, subject, before, after) for verb in verbs(kind, before, after))


def _with_moves(steps: list[Step], periods: Periods) -> list[Step]:
    """Return the steps, with what a site adds in one period in place of another told as a change of date."""
    position = {name: at for at, name in enumerate(periods.names)} | {"": periods.first}
    by_site = defaultdict(list)
    for index, step in enumerate(steps):
        if step.kind == "expansion" and step.place.period in position:
            by_site[name_key(step.place.node)].append((position[step.place.period], index))
    rest = steps.copy()
    moves = []
    for dated in by_site.values():
        more = sorted((at, index) for at, index in dated if steps[index].verb == "expand")
        less = sorted((at, index) for at, index in dated if steps[index].verb == "shrink")
        for (new, gaining), (old, losing) in product(more, less):
            had, has = cast(tuple[float, float], (rest[gaining].before, rest[gaining].after))
            planned, kept = cast(tuple[float, float], (rest[losing].before, rest[losing].after))
            if size := min(difference(has, had), difference(planned, kept)):
                place = steps[gaining].place._replace(period=periods.names[new])
                verb: Verb = "bring forward" if new < old else "postpone"
                moves.append(Step(verb, "expansion", place, size, size, periods.names[old]))
                rest[gaining] = rest[gaining]._replace(before=had + size)
                rest[losing] = rest[losing]._replace(before=planned - size)
    return [*moves, *(step for step in rest if verbs(step.kind, step.before, step.after))]


def _lanes_that_matter(findings: Findings) -> dict[tuple[str, ...], str]:
    """Return the label of each lane that is used or paid for, by its key."""
    network = findings.network
    is_paid = np.array([choice.cost != 0 for choice in network.choices] + [False])[network.lanes.gate]
    lanes = {*np.flatnonzero(findings.lane_is_used | is_paid).tolist(), *network.lanes.options}
    return {lane_key(network, lane): lane_label(network, lane) for lane in lanes}


class RunnerUp:
    """One next-best design beside the best."""

    def __init__(self, best: Findings, alternative: Alternative) -> None:
        findings = Findings(alternative.accounts)
        self.alternative = alternative
        self.is_proven = alternative.status == "optimal"  # that is, its place in the order
        self.options = findings.options
        self.steps = Steps(best, findings)
        self.objective = findings.objective
        self.extra = difference(alternative.objective, best.accounts.objective)  # by how much it is worse
        self.extra_share = relative(self.extra, best.objective)
        self.fill_rate = findings.fill_rate()
        changed = [n for n, option in enumerate(findings.options) if option != best.options[n]]
        is_idle = (not best.node_is_open[n] and not findings.handled[:, n].any() for n in changed)
        self.only_adds_idle_sites = bool(changed) and all(is_idle)
        self.changed_sites = [best.network.nodes[n].name for n in changed]

    def document(self) -> dict[str, Any]:
        """Return its entry under `alternatives` in the JSON document."""
        accounts = self.alternative.accounts
        return {
            "status": self.alternative.status,
            "objective": self.objective,
            "bound": stated(accounts.network, self.alternative.bound),
            "extra": self.extra,
            "design": design_document(accounts),
            "changes": self.steps.document(),
            "only_adds_idle_sites": self.only_adds_idle_sites,
        }


def sites_in_all(best: Findings, runners_up: list[RunnerUp]) -> list[str]:
    """Return the nodes that have an option in the best design and in each of the others."""
    return [
        node.name
        for n, node in enumerate(best.network.nodes)
        if best.options[n] and all(other.options[n] for other in runners_up)
    ]
