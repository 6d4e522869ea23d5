"""Says which sets of threats no design withstands."""

from scndlang.analysis.infeasibility.threats import FailingSets
from scndlang.network.network import Network
from scndlang.network.scenario import ThreatSet
from scndlang.report.wording.infeasibility.phrases import joined
from scndlang.text.diagnostics import Diagnostic, Label
from scndlang.text.source import Span

MOST_NAMED = 12  # sets, or threats in one set


def failing_sets(network: Network, found: FailingSets) -> Diagnostic:
    """Return the error that names the sets. The messages after it say what falls short in them."""

    def names(threat_set: ThreatSet) -> list[str]:
        return [network.threats[threat].name for threat in threat_set.threats]

    first, *others = found.sets
    statement = next(each.effects[0] for each in network.scenarios if each.threat_set == first)
    if others:
        listed = joined((f"`{'+'.join(names(each)) or 'no threat'}`" for each in found.sets), MOST_NAMED)
        message = f"no one design withstands all of these {len(found.sets)} sets of threats: {listed}"
        message += "; without any one of them, the rest can be withstood" if found.is_minimal else ""
    elif not first.threats:
        message = f"no design meets `{statement.name}` even when no threat strikes"
    else:
        threats = joined((f"`{name}`" for name in names(first)), MOST_NAMED)
        message = f"no design withstands {threats}" + (" together" if len(first.threats) > 1 else "")
        message += "; no smaller set is to blame" if found.is_smallest and len(first.threats) > 1 else ""
    hint = "loosen what the block asks for, or make one of the changes below"
    if first.threats or others:
        size = found.feasible_size
        fewer = f"withstand at most {size} at a time, which can be done; or " if size else ""
        hint = f"{fewer}add a source that these threats spare, or let some demand go short in them"
    spans: dict[Span | None, list[str]] = {}
    for threat in sorted({threat for each in found.sets for threat in each.threats}):
        spans.setdefault(network.threats[threat].effect.span, []).append(f"`{network.threats[threat].name}`")
    labels = tuple(Label(span, joined(named)) for span, named in spans.items() if span)
    return Diagnostic("error", message, statement.span, hint, labels[:4])
