"""What it takes to get from one design to another, in words."""

from collections import defaultdict
from typing import Any

import numpy as np

from scndlang.analysis.differences import Choices, Difference, differences
from scndlang.network.network import Network
from scndlang.report.facts.findings import Findings
from scndlang.report.wording.phrases import lane_label
from scndlang.report.wording.text import in_prose
from scndlang.text.names import counted
from scndlang.text.numbers import amount

VERBS = ("open", "close", "change", "expand", "shrink", "reserve", "set", "use", "drop", "reassign")
LONGEST_HEADLINE = 130
_OF_LANES = ("use", "drop", "reassign")
_NOUNS = {"change": "choice", "reserve": "buffer", "set": "decision", "use": "lane", "drop": "lane"}


def assignment_lanes(network: Network) -> set[int]:
    """The lanes that are opened only to say which source a node has. They cost nothing to open."""
    limited = {choice for rule in network.rules if rule.origin == "max_sources" for choice in rule.expression.choices}
    return {
        lane
        for lane, gate in enumerate(network.lanes.gate.tolist())
        if gate in limited and not network.choices[gate].cost and lane not in network.lanes.options
    }


class Steps:
    """How one plan's design differs from another's. The two may belong to different compilations."""

    def __init__(self, before: Findings, after: Findings) -> None:
        found = differences([Choices.of(before.accounts), Choices.of(after.accounts)])
        found = [d._replace(states=[s if isinstance(s, float) else str(s) for s in d.states]) for d in found]
        # That a lane is allowed, at no cost and to no use, is no change.
        self._labels = _lanes_that_matter(before) | _lanes_that_matter(after)
        self.differences = [each for each in found if each.kind != "lane" or each.name in self._labels]
        network = after.network
        self._served = {network.lane_name(lane): network.lanes.destination[lane] for lane in assignment_lanes(network)}

    def by_verb(self) -> dict[str, list[str]]:
        """Such as `open`, with the sites to open. Nodes that only get another source are counted."""
        found: dict[str, list[str]] = defaultdict(list)
        reassigned = set()
        for difference in self.differences:
            if difference.kind == "lane" and difference.name in self._served:
                reassigned.add(self._served[difference.name])
            else:
                label = self._labels[difference.name] if difference.kind == "lane" else difference.name
                verb, words = _step(difference._replace(name=label))
                found[verb].append(words)
        # After a plain name, "as large" would seem to be about that one too.
        for verb in found.keys() & {"open", "use"}:
            found[verb].sort(key=lambda words: " as " not in words and " from " not in words)
        if reassigned:
            found["reassign"] = [counted(len(reassigned), "customer")]
        return {verb: found[verb] for verb in VERBS if verb in found}

    def text(self, most: int = 3) -> str:
        """In one line, which names the `most` of each verb."""
        return "; ".join(f"{verb} {in_prose(words, most)}" for verb, words in self.by_verb().items())

    def headline(self) -> str:
        """Shorter still: lanes and sources are left out if sites change, and many of a verb are counted."""
        steps = self.by_verb()
        main = {verb: words for verb, words in steps.items() if verb not in _OF_LANES} or steps
        for most in (3, 2, 1):
            text = "; ".join(
                f"{verb} {in_prose(words) if len(words) <= most else counted(len(words), _NOUNS.get(verb, 'site'))}"
                for verb, words in main.items()
            )
            if len(text) <= LONGEST_HEADLINE:
                break
        return text

    def document(self) -> list[dict[str, Any]]:
        """For JSON."""
        return [
            {"kind": kind, _SUBJECTS[kind]: name, "from": states[0], "to": states[1]}
            for kind, name, states, *_ in self.differences
        ]


_SUBJECTS = {"node": "node", "expansion": "node", "lane": "lane", "reserve": "reserve", "decision": "decision"}


def _lanes_that_matter(findings: Findings) -> dict[str, str]:
    """Those that are used or paid for: their names, and their labels for a reader."""
    network = findings.network
    is_paid = np.array([choice.cost != 0 for choice in network.choices] + [False])[network.lanes.gate]
    lanes = {*np.flatnonzero(findings.lane_is_used | is_paid).tolist(), *network.lanes.options}
    return {network.lane_name(lane): lane_label(network, lane) for lane in lanes}


def _step(difference: Difference) -> tuple[str, str]:
    kind, name, (before, after), *_ = difference
    if isinstance(before, float) and isinstance(after, float):
        if kind == "expansion" and after > before:
            return "expand", f"{name} by {amount(after - before)}" + " more" * (before > 0)
        if kind == "expansion":
            return "shrink", f"{name} by {amount(before - after)}"
        verb = "reserve" if kind == "reserve" else "set"
        words = f"{amount(after)} {name}" if kind == "reserve" else f"{name} = {amount(after)}"
        return verb, words + f" (was {amount(before)})" * (before > 0)
    if after == "closed":
        return "drop" if kind == "lane" else "close", name
    if before == "closed":
        return "use" if kind == "lane" else "open", name + _with_option(after)
    return "change", f"{name} to {after} (was {before})"


def _with_option(state: object) -> str:
    text = str(state)
    if text == "open" or text.startswith(("open from ", "open, ")):
        return text.removeprefix("open")
    return "" if text == "no option" else f" as {text}"
