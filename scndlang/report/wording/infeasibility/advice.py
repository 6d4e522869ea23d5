"""What would fix an infeasible model, as the hint of a diagnostic."""

from scndlang.analysis.infeasibility.conflicts import Conflict
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.analysis.infeasibility.remedies import Remedy
from scndlang.network.operations import LimitKind
from scndlang.report.wording.infeasibility.phrases import change_phrase, joined

MOST_CHANGES = 30  # in a hint
ALLOW_SHORTAGE = "state a `shortage` cost where demand may go unmet"
RESTOCK = "state a `restock` cost for what may be missing at the end"
AT_A_PRICE = {
    LimitKind.COMMITMENT: "give the commitment a price with `at`, for what is not taken",
    LimitKind.CLOSING_STOCK: RESTOCK,
    LimitKind.RESERVE: RESTOCK,
}


def _listed(relaxation: Relaxation, remedy: Remedy) -> str:
    return joined((change_phrase(relaxation, *change) for change in remedy.changes), MOST_CHANGES, "; ")


def _remedy(relaxation: Relaxation, remedy: Remedy, is_first: bool) -> str:
    changes = _listed(relaxation, remedy)
    count = len(remedy.changes)
    if not remedy.suffices:
        return f"{'it takes ' if is_first else ''}at least this much, and perhaps more: {changes}"
    if remedy.is_smallest and remedy.is_mixed and count > 1:
        return f"these {count} changes together would do, and none of them can be smaller: {changes}"
    if remedy.is_smallest:
        start = ["the smallest change that would do"] if is_first else []
        start += [f"in {count} parts"] if count > 1 else []
        return f"{', '.join(start)}: {changes}" if start else changes
    total = sum(abs(change) for _, change in remedy.changes)
    share = int(100 * (remedy.least or 0.0) / total)
    floor = f", though not less than {min(share, 99)}% of it" if share > 0 else ""
    return f"{'a change' if count == 1 else f'{count} changes'} that would do (less may be enough{floor}): {changes}"


def advice(relaxation: Relaxation, findings: Findings) -> str:
    """Return the remedies for the whole model, the proven ones first, and then the other ways out."""
    remedies = sorted(findings.remedies, key=lambda remedy: not remedy.suffices)
    if remedies and remedies[0].suffices:
        remedies = [remedy for remedy in remedies if remedy.suffices]
    parts = [_remedy(relaxation, remedy, is_first=not at) for at, remedy in enumerate(remedies)]
    if parts and findings.cutoffs:
        parts[0] = f"leaving aside the demand that is cut off, {parts[0]}"
    if not parts and any(conflict.conditions for conflict in findings.conflicts):
        parts = ["drop or loosen one of these; no change of their numbers was found that would do"]
    parts += _other_ways(relaxation, findings.conflicts)
    if all(conflict.shortfall for conflict in findings.conflicts):
        parts.append(ALLOW_SHORTAGE)
    return ". Or else, ".join(parts)


def _other_ways(relaxation: Relaxation, conflicts: list[Conflict]) -> list[str]:
    """Suggest words of the language that would put a price on what is now required, or give warning."""
    floors = (relaxation.conditions[c] for conflict in conflicts for c in conflict.conditions)
    kinds = {LimitKind(relaxation.original.limits.kind[c.at]) for c in floors if c.kind == "floor"}
    ways = list(dict.fromkeys(way for kind, way in AT_A_PRICE.items() if kind in kinds))
    if any(conflict.is_due_to_sharing for conflict in conflicts):
        ways.append(
            "allow for stock, a `reserve` or a shorter `lead_time`, or say when it is announced: `foreseen from`"
        )
    return ways


def part_of_remedy(relaxation: Relaxation, conflict: Conflict, remedies: list[Remedy]) -> str:
    """Return the hint for one of several conflicts."""
    for remedy in remedies:
        if remedy.suffices and (mine := [c for c in remedy.changes if set(c[0].conditions) & set(conflict.conditions)]):
            return f"as part of the remedy below, {_listed(relaxation, remedy._replace(changes=mine))}"
    return "drop or loosen one of these" + (f", or {ALLOW_SHORTAGE}" if conflict.shortfall else "")
