"""Says why no design can meet a model."""

from scndlang.network.network import Network
from scndlang.solve.control import Options
from scndlang.syntax.diagnostics import Diagnostic


def explain(network: Network, options: Options) -> list[Diagnostic]:
    return [Diagnostic("error", "no design can meet the model")]
