"""Checks a plan against the network.

This is a second reading of the model, on purpose. It shares no code with the formulation or the solvers, and works out
balances, stock, lead times, limits and rules from the language's own terms, so that one mistake cannot be in both.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan, SolverError
from scndlang.solution.verify.curves import curve_faults
from scndlang.solution.verify.operations import Places, operation_faults, sharing_faults
from scndlang.solution.verify.rules import broken_rules, objective_faults, rule_faults
from scndlang.solution.verify.tolerance import ROUNDING, TOLERANCE, negligible, total_need

__all__ = ["ROUNDING", "TOLERANCE", "broken_rules", "negligible", "total_need", "verified"]

SHOWN = 3  # faults in one message


def verified(network: Network, plan: Plan) -> Accounts:
    """Return the plan's accounts, if it meets the model and costs what the solver said."""
    _refuse(_design_faults(network, plan.design))
    _refuse(_scenario_faults(network, plan))
    _refuse(sharing_faults(network, plan))
    accounts = Accounts(network, plan)
    _refuse(curve_faults(accounts))
    _refuse(rule_faults(accounts))
    _refuse(objective_faults(accounts))
    return accounts


def _refuse(faults: Iterator[str]) -> None:
    if found := list(islice(faults, SHOWN)):
        raise SolverError("the solver's answer failed verification: " + "; ".join(found))


def _design_faults(network: Network, design: Floats) -> Iterator[str]:
    for index, (choice, value) in enumerate(zip(network.choices, design.tolist(), strict=True)):
        if not (0 <= value <= choice.upper and np.isfinite(value)) or (choice.is_whole and value % 1):
            yield f"{network.choice_name(index)} is {value}"
        elif value and choice.gate and not design[list(choice.gate)].any():
            yield f"{network.choice_name(index)} is {value:.9g}, but its node is closed"


def _scenario_faults(network: Network, plan: Plan) -> Iterator[str]:
    if len(plan.operations) != len(network.scenarios):
        yield "a scenario has no flows"
        return
    closed = network.closed_by(plan.design)
    places = Places(network)
    for scenario, operation in zip(network.scenarios, plan.operations, strict=True):
        for fault in operation_faults(places, scenario, plan.design, closed, operation):
            yield f"in {scenario.name}, {fault}"
