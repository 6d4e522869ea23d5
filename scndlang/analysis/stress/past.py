"""What has happened by the time of a knock-out: goods have moved as in the plan for all of the model's scenarios."""

from contextlib import suppress
from functools import cached_property

from scndlang.analysis.appraisal import appraise
from scndlang.analysis.rerouting import Rerouter
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import is_risk_neutral, operation_in
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Scenario
from scndlang.network.tree import Tree
from scndlang.solution.plan import Operation, Plan, SolverError
from scndlang.solve.benders.decomposition import evaluate_design
from scndlang.solve.control import Stopped, available_cores
from scndlang.solve.elastic import ElasticLp
from scndlang.solve.evaluation import needs_decomposition
from scndlang.solve.run import evaluate_network

PLANNING_SHARE = 0.75  # of the time left
MOST_REPLANNED_COLUMNS = 50_000  # past which the solver's plan serves as it is, whatever it made of ties


class Past:
    """The plan of a design, which may hold stock against the model's scenarios and the threats that it withstands."""

    def __init__(self, network: Network, design: Floats, solved: Plan | None, budget: Budget) -> None:
        self.network = network
        self.design = design
        self.solved = solved
        self.budget = budget
        # Whether a knock-out can look like another scenario once it has struck.
        self.may_mislead = network.no_foresight and len(network.scenarios) > 1

    def followed(self, scenario: int, stricken: Scenario, start: int) -> tuple[int, int]:
        """Return the scenario whose plan a knock-out follows, and the period from which it no longer does.

        That is when it strikes. With `no foresight` it may look like another of the model's scenarios for longer.
        """
        network = self.network
        if self.may_mislead:
            own = [each for each in network.scenarios if each.threat_set is None]
            differs_from = len(network.periods) - len(stricken.looks)
            tree = Tree.of(network.periods, [*own, stricken._replace(known_from=differs_from)])
            until = int(tree.shared[-1])
            if until > start and (leader := int(tree.leaders[-1, until - 1])) != tree.leaders[scenario, until - 1]:
                return leader, until
        return scenario, start

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """Return each scenario's flows.

        Where holding costs nothing, stock could be anywhere by the time of an outage. The plan taken leaves it at rest.
        """
        network = self.network
        count = len(network.scenarios)
        is_small = is_risk_neutral(network) and count * len(network.activities) <= MOST_REPLANNED_COLUMNS
        if not network.withstands and (count == 1 or is_small):
            form = ElasticLp(Program(operation_in(network, 0) if count == 1 else network), self.design, range(count))
            return tuple(routing.operation for routing in Rerouter(form, self.budget).route(with_stock_at_rest=True))
        if self.solved is not None:
            return self.solved.operations
        stage = "planning all scenarios"
        if not network.withstands and is_risk_neutral(network) and (plan := self._by_decomposition(stage)):
            return plan.operations
        accounts = evaluate_network(network, self.design, self.budget.options_for(stage, PLANNING_SHARE)).accounts
        if accounts is None:  # a design that fails some scenario has a plan all the same
            appraisal = appraise(network, self.design, self.budget, stage)
            if appraisal is None:
                raise Stopped
            accounts = appraisal.accounts
        return accounts.plan.operations

    def _by_decomposition(self, stage: str) -> Plan | None:
        """Return the best plan of a large model, without the choice among ties, which would take as long again."""
        program = Program(self.network)
        if not needs_decomposition(program) or program.reach.guesses:
            return None
        self.budget.announce(stage)
        with suppress(SolverError):
            return evaluate_design(
                program, self.design, self.budget.control, self.budget.options.workers or available_cores()
            )
        return None
