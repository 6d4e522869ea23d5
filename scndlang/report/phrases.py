from scndlang.report.facts.figures import Units
from scndlang.report.wording.numbers import gap_text  # noqa: F401
from scndlang.report.wording.text import some  # noqa: F401


def objective_unit(network):  # type: ignore
    return Units.of(network).objective
