"""What the page asks for, the same as statements of the language, and which change makes a model infeasible."""

from __future__ import annotations

import math
import shlex
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

from scndlang.analysis.designs import kept_design
from scndlang.analysis.stress.knockouts import StressTest, is_site
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.evaluate.values import SIGNED_NUMBER
from scndlang.compiler.state.drafts import great_circle
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.statements import SPECIAL_WORDS, decisions
from scndlang.syntax import tree
from scndlang.text.names import name_key, quoted, spell

ACTIONS = {"open": "forced open", "close": "forced shut", "disrupt": "knocked out"}


class SiteChange(NamedTuple):
    """A site that is forced open or shut, or knocked out."""

    site: str
    action: str
    option: str | None = None  # for `open`

    def __str__(self) -> str:
        return f"{self.site} {ACTIONS[self.action]}" + (f" as {self.option}" if self.option else "")


class Region(NamedTuple):
    """A circle in which every site is knocked out. Its centre is a `location` or a `position`, as `kind` says."""

    kind: str
    centre: tuple[float, float]
    radius: float  # in km from a location

    @classmethod
    def from_json(cls, kind: Any, centre: Any, radius: Any) -> Region:
        """Read a circle. Raises ValueError if it is none."""
        a, b = centre
        are_numbers = all(type(x) in (int, float) and abs(x) < 1e300 for x in (a, b, radius))
        if kind not in ("location", "position") or not are_numbers or radius < 0:
            raise ValueError("a region has a `location` or a `position` as its centre, and a radius of 0 or more")
        return cls(kind, (a, b), radius)

    def sites(self, network: Network) -> list[int]:
        """Return the nodes within it that ship, supply or make anything. A customer keeps its demand."""
        distance = great_circle if self.kind == "location" else math.dist
        places = ((n, getattr(network.nodes[n], self.kind)) for n in is_site(network).nonzero()[0].tolist())
        return [n for n, place in places if place and distance(self.centre, place) <= self.radius]


class Outage(NamedTuple):
    """Where and when the knock-outs strike. These are the options of `stress`, and None is its default."""

    scenario: str | None = None
    start: str | None = None
    lasting: int | None = None


Change = str | SiteChange | None  # a param's name, a forced site, or None for keeping the design


@dataclass(frozen=True)
class WhatIf:
    """All that differs from the model as its files have it."""

    params: dict[str, str] = field(default_factory=dict)  # as `--set` takes them
    sites: tuple[SiteChange, ...] = ()
    holds_design: bool = False  # sites and sizes stay as they were when this was turned on
    outage: Outage = field(default_factory=Outage)
    regions: tuple[Region, ...] = ()
    case: str | None = None  # one of the model's own, whose statements win over these changes

    @classmethod
    def from_json(cls, document: Any) -> WhatIf:
        """Read a request. Raises ValueError for anything that `to_json` could not have given."""
        try:
            params = dict(document["params"])
            sites = tuple(SiteChange(**change) for change in document["sites"])
            holds_design = document["holds_design"]
            outage = Outage(**document.get("outage", {}))
            regions = tuple(Region.from_json(**region) for region in document.get("regions", ()))
            case = document.get("case")
        except (TypeError, KeyError) as error:
            raise ValueError("a request has `params`, `sites` and `holds_design`") from error
        optional = [*(change.option for change in sites), outage.scenario, outage.start, case]
        texts = [*params, *params.values(), *(text for change in sites for text in change[:2])]
        texts += [text for text in optional if text is not None]
        if not all(isinstance(text, str) and text.encode(errors="replace").decode() == text for text in texts):
            raise ValueError("names and values are text")
        if not isinstance(holds_design, bool) or any(change.action not in ACTIONS for change in sites):
            raise ValueError(f"an action is one of {', '.join(ACTIONS)}, and `holds_design` is true or false")
        if outage.lasting is not None and (type(outage.lasting) is not int or outage.lasting < 1):
            raise ValueError("a knock-out lasts a whole number of periods, from 1")
        return cls(params, sites, holds_design, outage, regions, case)

    def to_json(self) -> dict[str, Any]:
        """Return what the page keeps, changes and sends back."""
        lists = {name: [each._asdict() for each in getattr(self, name)] for name in ("sites", "regions")}
        return vars(self) | lists | {"outage": self.outage._asdict()}

    @property
    def has_knockout(self) -> bool:
        """Return whether a site or a region is knocked out."""
        return bool(self.regions) or self.sites != self.forced

    def knocked_out(self, network: Network, design: Floats | None = None) -> list[str]:
        """Return the names of the sites that are knocked out. Of a region, a design loses only those that it opens."""
        within = [n for region in self.regions for n in region.sites(network)]
        if design is not None:
            within = [n for n, is_open in zip(within, openness(network, design)[0][within], strict=True) if is_open]
        named = [change.site for change in self.sites if change.action == "disrupt"]
        return list(dict.fromkeys([*named, *(network.nodes[n].name for n in within)]))

    @property
    def forced(self) -> tuple[SiteChange, ...]:
        """Return the sites that are forced open or shut."""
        return tuple(change for change in self.sites if change.action != "disrupt")

    @property
    def foreseen(self) -> WhatIf:
        """Return the changes that the design is chosen for. Nobody foresees a knock-out, so it is not among them."""
        return WhatIf(self.params, self.forced, self.holds_design, case=self.case)

    def changes(self) -> dict[Change, str]:
        """Return each change that bears on the design, with the words for it."""
        found: dict[Change, str] = {name: f"{name} = {value}" for name, value in self.params.items()}
        found |= {change: str(change) for change in self.forced}
        return found | ({None: "“Keep this design”"} if self.holds_design else {})

    def without(self, undone: Collection[Change]) -> WhatIf:
        """Return the request with these changes undone."""
        params = {name: value for name, value in self.params.items() if name not in undone}
        sites = tuple(change for change in self.sites if change not in undone)
        return replace(self, params=params, sites=sites, holds_design=self.holds_design and None not in undone)

    def statements(self, variables: Collection[str]) -> str:
        """Return the params and forced sites as a file to run after the model, whose `variables` these are."""
        lines = [] if self.case is None else [f"# Pass --case {shlex.quote(' '.join(self.case.split()))}"]
        if self.params:
            values = {" ".join(param.split()): " ".join(value.split()) for param, value in self.params.items()}
            flags = " ".join(f"--set {shlex.quote(f'{param}={value}')}" for param, value in values.items())
            lines.append(f"# A later file cannot change a param. Pass {flags}, or edit the model:")
            lines += [f"#   param {param} = {value}" for param, value in values.items()]
        for site, action, option in self.forced:
            choice = f" as {_name(option, variables)}" if option and action == "open" else ""
            lines.append(f"{action} {_name(site, variables)}{choice}")
        return _text(lines)


def _name(text: str, variables: Collection[str]) -> str:
    """Return a name as a statement must write it. Without quotes, the name of a variable would mean its value."""
    is_taken = name_key(text) in map(name_key, (*variables, *SPECIAL_WORDS))
    return quoted(text) if is_taken else spell(text)


def _text(lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def kept_statements(held: Accounts, network: Network, variables: frozenset[str]) -> tuple[str, list[str]]:
    """Return the statements that keep a design's sites and sizes in this network, and the names of what they cannot."""
    kept = kept_design(held.plan.design, held.network, network)
    ends = list(zip(network.lanes.origin.tolist(), network.lanes.destination.tolist(), strict=True))
    made = [each for each in decisions(network, kept.design, variables) if each.node not in kept.free_nodes]
    # A statement on a lane without a mode means every mode, so lanes with the same ends are held or freed together.
    held_ends = {ends[each.lane] for each in made if each.lane != NONE and each.lane not in kept.free_lanes}
    lines = [each.statement for each in made if each.lane == NONE or ends[each.lane] in held_ends]
    return _text(["# The design that is kept:", *lines] if lines else []), kept.lost


def knockout_statements(test: StressTest, compilation: Compilation, variables: frozenset[str]) -> str:
    """Return the knock-out as a scenario of probability 0, which is how a model says that nobody plans for a loss.

    A scenario cannot start from another one, so the text is empty if the tested one differs from the normal course.
    """
    network = test.network
    effects = network.scenarios[test.scenario].effects
    has_own_rules = any(rule.scenarios and test.scenario in rule.scenarios for rule in network.rules)
    if has_own_rules or any(effect.replacements or effect.factors or effect.losses for effect in effects):
        return ""
    drafts = compilation.context.declared.scenarios
    scenarios = [draft for draft in drafts.values() if draft.keyword == "scenario"]
    lines = []
    if not any(draft.changes.setting("probability") for draft in scenarios):  # then all must state one, or none
        names = [draft.name for draft in scenarios] or ["base"]
        share = f"1 / {len(names)}" if len(names) > 1 else "100%"
        lines += [f"scenario {_name(name, variables)} {{ probability = {share} }}" for name in names]
    sites = [network.nodes[node].name for node in test.singles[0].nodes]
    losses = _losses(sites, test.timing.periods(network), network, variables)
    return _text([*lines, f"scenario {_knockout_name(compilation)} {{", "  probability = 0", f"  {losses}", "}"])


def _knockout_name(compilation: Compilation) -> str:
    name = "knock-out"
    while name in compilation.context.declared.scenarios:
        name += " again"
    return quoted(name)


def _losses(sites: list[str], periods: range, network: Network, variables: frozenset[str]) -> str:
    losses = "; ".join(f"disrupt {_name(site, variables)}" for site in sites)
    if periods == network.periods.planned:
        return losses
    return f"during {_name(network.periods.names[periods.start], variables)} lasting {len(periods)} {{ {losses} }}"


def case_statement(name: str, what_if: WhatIf, changes: str, solution: Solution, variables: frozenset[str]) -> str:
    """Return a what-if as a `case`, given its `changes` and the solution with them.

    A knock-out fixes the whole design. It is a certain hazard, since no reserve is drawn in the normal course.
    """
    compilation = solution._compilation
    accounts = solution._result.accounts
    lines = []
    for param, value in what_if.params.items():
        define = compilation.context.reading.params[variable_key(param)]
        # A case reads a text as `--set` does. Spaces are kept, since it may name a file.
        text = '"' + " ".join(quoted(word)[1:-1] for word in value.strip().split(" ")) + '"'
        is_number = isinstance(define.value, tree.Number) and SIGNED_NUMBER.fullmatch(value.strip())
        lines.append(f"param {define.variable.text} = {value.strip().removeprefix('+') if is_number else text}")
    lines += [line for line in changes.split("\n") if line and not line.startswith("#")]
    if accounts and (sites := what_if.knocked_out(accounts.network, accounts.plan.design)):
        network = accounts.network
        _, start, lasting = what_if.outage
        planned = network.periods.planned
        at = next((at for at, period in enumerate(planned) if network.periods.names[period] == start), 0)
        lines += [each.statement for each in decisions(network, accounts.plan.design, variables)]
        losses = _losses(sites, planned[at:][:lasting], network, variables)
        lines.append(f"hazard {_knockout_name(compilation)} {{ probability = 100%; {losses} }}")
    return _text([f"case {quoted(name)} {{", *(f"  {line}" for line in lines), "}"])


def remedies(what_if: WhatIf, is_feasible: Callable[[WhatIf], bool]) -> list[tuple[Change, ...]]:
    """Return sets of changes whose undoing gives an infeasible request a design. Each set has been tried.

    They are all the single changes that do so, or else one set from which no change could be left out.
    """
    changes = tuple(what_if.changes())

    @cache
    def helps(undone: tuple[Change, ...]) -> bool:
        return bool(undone) and is_feasible(what_if.without(undone))

    if singles := [(change,) for change in changes if helps((change,))]:
        return list(singles)
    if not helps(changes):
        return []
    undone = changes
    for change in changes:
        fewer = tuple(each for each in undone if each != change)
        undone = fewer if helps(fewer) else undone
    return [undone]
