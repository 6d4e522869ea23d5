"""Why the design keeps sites that are idle in calm times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scndlang.analysis.standby import Closure
from scndlang.network.scenario import Floats
from scndlang.report.facts.findings import Findings
from scndlang.report.wording.numbers import signed
from scndlang.report.wording.phrases import rule_name
from scndlang.report.wording.text import in_prose
from scndlang.solution.statements import Decision
from scndlang.text.names import counted
from scndlang.text.numbers import percent

MOST_PURPOSES = 3
NOTABLE = 0.05  # the share of a site's worth from which a scenario is named


class StandbySite(NamedTuple):
    """One idle site. Both texts are short phrases."""

    name: str
    cost: float  # of having it
    purpose: str  # the scenarios that it is there for
    if_closed: str


def standby_sites(findings: Findings, made: list[Decision], closures: Mapping[int, Closure]) -> list[StandbySite]:
    """`closures` has those of them whose closing was tried."""
    found = []
    for site in findings.idle_sites:
        closure = closures.get(site)
        extra_use = findings.handled[:, site] - findings.handled[findings.usual, site]
        is_needed = closure and 0 < len(closure.failed) < len(extra_use)
        if closure and is_needed:
            worth = np.isin(np.arange(len(extra_use)), closure.failed).astype(float)
        else:
            worth = closure.losses * (extra_use > 0) if closure and closure.losses.max() > 0 else extra_use
        cost = sum(decision.cost for decision in made if decision.node == site)
        name = findings.network.nodes[site].name
        found.append(StandbySite(name, cost, _purpose(findings, worth.clip(min=0)), _if_closed(findings, closure)))
    return sorted(found, key=lambda site: -site.cost)


def _purpose(findings: Findings, worth: Floats) -> str:
    if not worth.any():
        return "none: it is never used"
    expected = findings.probabilities * worth
    weights = expected if expected.any() else worth
    ranked = np.argsort(-weights, stable=True)[: np.count_nonzero(worth)]
    named = [s for s in ranked[:MOST_PURPOSES].tolist() if weights[s] >= NOTABLE * weights[ranked[0]]]
    names = [f"{findings.network.scenarios[s].name} ({percent(findings.probabilities[s])})" for s in named]
    rest = len(ranked) - len(named)
    return in_prose(names + [counted(rest, "lesser scenario")] * (rest > 0))


def _if_closed(findings: Findings, closure: Closure | None) -> str:
    if closure is None:
        return "not worked out in the time allowed"
    if closure.extra is not None:
        return signed(closure.extra, findings.units.money)
    if closure.broken:
        return f"breaks {in_prose(list(dict.fromkeys(map(rule_name, closure.broken))), 2)}"
    return f"demand cannot be met in {in_prose([findings.network.scenarios[s].name for s in closure.failed], 2)}"
