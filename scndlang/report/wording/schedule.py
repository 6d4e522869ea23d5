"""What a phased design does in each period, in words."""

from collections import defaultdict

from scndlang.report.facts.findings import Findings
from scndlang.solution.design import named_design
from scndlang.text.numbers import amount


def schedule(findings: Findings) -> dict[str, list[str]]:
    """By the period's name, in order of time. Empty unless some node is phased and does something."""
    network = findings.network
    found = defaultdict(list)
    candidates = {node.name for node in network.nodes if node.is_candidate}
    for node, period, action, option, quantity in named_design(network, findings.design, 0.0).schedule:
        if action == "expand":
            found[period].append(f"expand {node} by {amount(quantity or 0.0)}")
        elif action == "close":
            found[period].append(f"close {node}" if node in candidates else f"give up {option} at {node}")
        else:
            found[period].append(f"open {node}" + ("" if option == "open" else f" as {option}"))
    return dict(found)
