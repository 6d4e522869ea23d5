"""The order of the work, and what is known at any moment."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from scndlang.analysis.infeasibility.conditions import statement_of
from scndlang.analysis.infeasibility.conflicts import Conflict, find_conflict
from scndlang.analysis.infeasibility.cutoff import Cutoff, find_cutoffs
from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.analysis.infeasibility.remedies import Remedy, find_remedies
from scndlang.analysis.infeasibility.search_state import SearchState
from scndlang.analysis.infeasibility.threats import FailingSets, find_failing_sets
from scndlang.network.network import Network
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control, Options, Share, Stopped
from scndlang.solve.threats.listing import with_only

MOST_CONFLICTS = 5
MOST_SECONDS = 60.0
LEAST_SECONDS = 2.0  # enough for a small model, however short the solve's own limit


@dataclass
class Findings:
    """What is known of why a model is infeasible. The conflicts and remedies leave cut-off demand aside."""

    network: Network
    cutoffs: list[Cutoff] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    remedies: list[Remedy] = field(default_factory=list)  # alternatives
    relaxation: Relaxation | None = None
    failing: set[int] = field(default_factory=set)  # scenarios that are known to fail by themselves
    is_complete: bool = False  # without the conflicts' conditions, the model is feasible
    failure: SolverError | None = None
    is_interrupted: bool = False
    failing_sets: FailingSets | None = None  # under `withstand`; the network then has just these sets


def investigate(network: Network, options: Options) -> Findings:
    """Return the causes and remedies of a network that is proven infeasible, as far as the time allows."""
    seconds = MOST_SECONDS if options.time_limit is None else min(MOST_SECONDS, max(LEAST_SECONDS, options.time_limit))
    control = Control(seconds, options.progress)
    control.report(stage="explaining")
    findings = Findings(network)
    try:
        with suppress(Stopped):
            control.supervise(lambda: _investigate(network, options, control, findings))
    except SolverError as failure:  # the verdict stands, and what was found so far is still true
        findings.failure = failure
    findings.is_interrupted = control.interrupted
    return findings


def _investigate(network: Network, options: Options, control: Control, findings: Findings) -> None:
    has_other_sets = bool(network.withstands)
    if has_other_sets:
        control.report(stage="explaining: looking for the threats to blame")
        findings.failing_sets = find_failing_sets(network, options, Share(control, 0.6))
        network = findings.network = with_only(network, findings.failing_sets.sets)
    control.report(stage="explaining: looking for demand that is cut off")
    findings.cutoffs = find_cutoffs(network, control)
    excused = np.zeros(len(network.balances), dtype=bool)
    for cutoff in findings.cutoffs:
        excused[cutoff.balances] = True
    control.check()
    state = SearchState(network, excused)
    findings.relaxation = state.relaxation
    findings.failing = state.failing

    control.report(stage="explaining: looking for conflicts")
    left_out = [] if state.fits_whole else state.spanning
    enforced = [c for c in range(len(state.conditions)) if c not in left_out]
    searching = Share(control, 0.8)
    with suppress(Stopped):
        while len(findings.conflicts) < MOST_CONFLICTS:
            conflict = find_conflict(state, enforced, searching)
            if conflict is None:
                findings.is_complete = not left_out and not (has_other_sets and findings.conflicts)
                if left_out and not findings.conflicts and not findings.cutoffs:
                    findings.conflicts.append(Conflict(sorted(state.order), left_out, with_the_rest=True))
                break
            findings.conflicts.append(conflict)
            if not conflict.is_minimal or not conflict.conditions:
                break
            # The same conflict in another period would be no news.
            named = {statement_of(network, state.conditions[c]) for c in conflict.conditions}
            enforced = [c for c in enforced if statement_of(network, state.conditions[c]) not in named]
            if len(findings.conflicts) == 1:
                searching = Share(control, 0.3)  # a remedy is worth more than further conflicts

    control.report(stage="explaining: looking for the smallest change")
    if findings.conflicts:
        for remedy in find_remedies(state, findings.conflicts, options, control):
            if not has_other_sets:
                findings.remedies.append(remedy)
            elif remedy.is_smallest or not remedy.suffices:  # the other sets may need more
                findings.remedies.append(remedy._replace(suffices=False, is_smallest=False))
