"""The names of the figures that `compare` and `sweep` give for a design."""

from scndlang.analysis.what_if import expected_cost
from scndlang.network.network import Network
from scndlang.report.analyses.text import titled


def money_titles(network: Network, cvar: str) -> dict[str, str]:
    """By key of `appraisal.figures`. The objective is left out where another figure repeats it."""
    titles = {"expected_cost": "expected cost", "worst_cost": "worst cost", "cvar": cvar}
    titles = {key: titled(title, network.labels.money or "") for key, title in titles.items()}
    return titles if network.objective == expected_cost() else {"objective": "objective"} | titles
