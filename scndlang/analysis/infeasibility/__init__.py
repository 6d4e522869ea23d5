"""Says why no design can meet a model, and what would mend it."""

from scndlang.analysis.infeasibility.explanation import tell
from scndlang.analysis.infeasibility.investigation import investigate
from scndlang.network.network import Network
from scndlang.solve.control import Control, Options
from scndlang.text.diagnostics import Diagnostic

MOST_SECONDS = 60.0
LEAST_SECONDS = 2.0  # enough for a small model, however short the solve's own limit


def explain(network: Network, options: Options) -> list[Diagnostic]:
    """For a network that is proven infeasible. There is always at least one diagnostic."""
    seconds = MOST_SECONDS if options.time_limit is None else min(MOST_SECONDS, max(LEAST_SECONDS, options.time_limit))
    control = Control(seconds, options.progress)
    control.report(stage="explaining")
    findings = control.supervise(lambda: investigate(network, options, control))
    if findings.failure:
        ending = "the solver met numerical trouble"
    else:
        ending = "the explanation was stopped" if control.interrupted else "the explanation reached its limit"
    return tell(network, findings, ending)
