"""From a network to a verified result, by whichever method."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

from scndlang.formulation.capped_costs import at_real_costs, cost_caps, with_capped_costs
from scndlang.formulation.diagnostics import too_far_apart
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.network.threats import unprotected
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Outcome, Plan, SolverError, Status
from scndlang.solution.plan_warnings import plan_warnings
from scndlang.solution.routes import circles
from scndlang.solution.verify import TOLERANCE, verified
from scndlang.solve.alternatives import find_next_best, in_order, node_options, too_few, without
from scndlang.solve.ceilings import Ceilings
from scndlang.solve.control import Control, Options, Progress, available_cores, relative_gap, resolution
from scndlang.solve.curves import CurveChoices, has_curve_choices
from scndlang.solve.evaluation import evaluate, holding, needs_decomposition
from scndlang.solve.search.portfolio import find_designs
from scndlang.solve.suitability import choose_method, refusal
from scndlang.solve.threats.generation import Generation, worst_sets
from scndlang.solve.ties import Finisher
from scndlang.solve.tolerances import SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic, ModelError


@dataclass(frozen=True)
class Alternative:
    """A next-best design. It differs in some node's option from the best, and from each alternative before it."""

    accounts: Accounts  # of its verified plan
    bound: float | None  # no design that differs so does better
    status: Status  # `optimal` if its place in the order is proven, to the gap asked for; else `feasible`

    @property
    def objective(self) -> float:
        """Return the objective as it is minimized, like the bound."""
        return self.accounts.objective


@dataclass(frozen=True)
class Result:
    """A verified answer, and how it was reached."""

    network: Network
    status: Status
    method: str
    reason: str | None  # why `auto` chose the method
    seconds: float
    accounts: Accounts | None = None  # of the verified plan
    bound: float | None = None
    interrupted: bool = False
    diagnostics: list[Diagnostic] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    alternatives: tuple[Alternative, ...] = ()  # in order; where there are fewer than asked, a diagnostic says why
    # For each `withstand`, the scenario of the set that loses most demand, or failing that costs most.
    worst_sets: tuple[int, ...] = ()
    unprotected: "Result | None" = None  # of the model without `withstand`, as far as the time allowed

    @property
    def objective(self) -> float | None:
        """Return the objective as it is minimized, if there is a design."""
        return self.accounts.objective if self.accounts else None

    @property
    def gap(self) -> float | None:
        """Return the relative gap, if there are a design and a bound."""
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)


def solve_network(network: Network, options: Options) -> Result:
    """Return the best design, verified.

    Raises ModelError if the method asked for cannot express the model, and SolverError if a solver fails.
    """
    return _supervised(network, options, None)


def evaluate_network(network: Network, design: Floats, options: Options) -> Result:
    """Return a given design's best flows, verified. The result is `infeasible` if the model does not allow it."""
    return _supervised(holding(network, design), replace(options, method="auto", alternatives=0), design)


def proven_ceilings(network: Network) -> tuple[Network, float]:
    """Return the network with proven ceilings in place of guesses, and the objective up to which they cut off no plan.

    Raises ModelError if there is no proof.
    """
    control = Control()
    program = Program(network)
    options = Options()
    run = _Run(choose_method(program)[0], options, control)
    outcome, network, _ = control.supervise(lambda: run.ceilings(program).prove(options.gap, least=1.0))
    if control.interrupted:
        raise KeyboardInterrupt
    if outcome.diagnostics:
        raise ModelError([replace(each, severity="error") for each in outcome.diagnostics])
    return network, outcome.objective


def _supervised(network: Network, options: Options, design: Floats | None) -> Result:
    listener = options.progress

    def negated(progress: Progress) -> object:
        figures = {name: 0.0 - x for name in ("objective", "bound") if (x := getattr(progress, name)) is not None}
        return listener and listener(replace(progress, **figures))

    control = Control(options.time_limit, negated if network.sense == "maximize" else listener)
    return control.supervise(lambda: _solve(network, options, control, design))


@dataclass(frozen=True)
class _Run:
    """The steps around a method: proofs of ceilings, capped costs, and the choice among plans that tie."""

    method: str
    options: Options
    control: Control
    design: Floats | None = None  # one to evaluate, in place of a search

    def best_designs(self, program: Program, gap: float) -> Outcome:
        """Return the best plan, and as many next-best ones as the options ask for."""
        if not program.reach.guesses:
            return self._finished(self._capped(program, gap), program, gap)

        def solve(network: Network) -> Outcome:
            return self._finished(*self.ceilings(Program(network)).solve(gap), gap)

        # Ceilings are proven for the plans that are as good as a given one, so each next-best design needs its own.
        def solve_without(design: Floats) -> Outcome:
            excluded.append(design)
            network = program.network
            return solve(without(network, excluded)) if len(node_options(network)) else Outcome(None, math.inf)

        excluded: list[Floats] = []
        outcome = solve(program.network)
        find_next_best(outcome, self.options.alternatives, self.control, solve_without)
        return outcome

    def ceilings(self, program: Program) -> Ceilings:
        """Return the program's guessed ceilings, with this run's searches to prove them."""
        alone = replace(self, options=replace(self.options, alternatives=0))
        return Ceilings(program, self.control, alone._capped, self._threads)

    @property
    def _threads(self) -> int:
        return self.options.workers or available_cores()

    def _finished(self, outcome: Outcome, program: Program, gap: float) -> Outcome:
        again = _Run("benders", replace(self.options, alternatives=0), self.control)
        is_joint = (outcome.method or self.method) == "arc" if self.design is None else not needs_decomposition(program)
        finisher = Finisher(
            program, gap, self.control, self._threads, is_joint, lambda ties: again._search(ties, gap).plan
        )
        finisher.finish(outcome)
        return outcome

    def _capped(self, program: Program, gap: float) -> Outcome:
        """Solve the model as it is, and with its highest costs lowered, until one of them gives a proof."""
        best = Outcome(None, -math.inf)
        failure: SolverError | None = None
        for cap in cost_caps(program):
            try:
                if cap == math.inf:
                    best = self._search(program, gap).joined(best)
                else:
                    lowered = Program(with_capped_costs(program, cap))
                    best = at_real_costs(program.network, self._search(lowered, gap)).joined(best)
            except SolverError as error:
                if type(error) is not SolverError:
                    raise
                failure = error
            is_proven = all(each.is_proven(gap) for each in (best, *best.next_best))
            if is_proven or best.diagnostics or not self.control.remaining:
                break
        if failure and not best.plan and best.bound < math.inf:
            raise failure
        return best

    def _search(self, program: Program, gap: float) -> Outcome:
        if self.design is not None:
            return evaluate(program, self.design, gap, self.control, self._threads)
        return find_designs(program, self.method, gap, self.options, self.control)


def _solve(network: Network, options: Options, control: Control, design: Floats | None) -> Result:
    if not network.withstands:
        program = Program(network)
        return _result(program, _search(program, options, control, design), options, control)
    sets = Generation(network, options, control, partial(_search, design=design), design is not None)
    network, outcome = sets.run()
    result = _result(Program(network), outcome, options, control)
    if (accounts := result.accounts) is None:
        return result
    if sets.unprotected:
        alone = replace(options, alternatives=0)
        other = _result(Program(unprotected(network)), sets.unprotected, alone, Control(0.0))
        result = replace(result, unprotected=other)
    return replace(result, worst_sets=worst_sets(accounts))


def _search(program: Program, options: Options, control: Control, design: Floats | None) -> Outcome:
    """Search with just the scenarios that the network has."""
    if has_curve_choices(program.network):
        curves = CurveChoices(program.network)
        # A given design is held by the network's rules, and its switches are still to be found.
        start = curves.design_for(options.start if design is None else design)
        return curves.outcome_of(_search(Program(curves.network), replace(options, start=start), control, None))
    method = "arc" if options.solver else options.method
    reason = None
    if method == "auto":
        method, reason = choose_method(program, options.scheduler is not None)
    if method != "arc" and (error := refusal(program, method)):
        raise ModelError([error])
    outcome = _Run(method, options, control, design).best_designs(program, max(options.gap, SMALLEST_GAP))
    if outcome.plan and outcome.method not in (None, method) and reason:
        return replace(outcome, reason=f"it found the design before `{method}` did")
    return replace(outcome, method=method, reason=reason)


def _result(program: Program, outcome: Outcome, options: Options, control: Control) -> Result:
    network = program.network
    gap = max(options.gap, SMALLEST_GAP)
    if outcome.plan:
        control.report(stage="verifying")
    diagnostics = outcome.diagnostics
    found = [
        (verified(network, _without_idle_circles(program, each.plan)), each.bound)
        for each in (outcome, *outcome.next_best)
        if each.plan
    ]
    if not found:
        status: Status = "infeasible" if outcome.bound == math.inf else "unknown"
        accounts = None
        bound = _known(max(outcome.bound, network.objective.least))
        ranked = []
    else:
        best, *ranked = (_judged(program, *each, gap) for each in in_order(found))
        status = best.status
        accounts = best.accounts
        bound = best.bound
        control.report(objective=best.objective, bound=bound)
        if status == "feasible" and control.remaining and not diagnostics:
            diagnostics.append(too_far_apart(network))
        diagnostics += plan_warnings(accounts, program.reach.circling_rewarded_at)
        if len(ranked) < options.alternatives:
            diagnostics.append(too_few(outcome, options.alternatives))
    details = control.interrupted, diagnostics, outcome.statistics, tuple(ranked)
    return Result(
        network, status, outcome.method or options.method, outcome.reason, control.seconds, accounts, bound, *details
    )


def _known(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _judged(program: Program, accounts: Accounts, bound: float, gap: float) -> Alternative:
    """Return the design with its status, which is `optimal` only if the bound meets the verified objective."""
    objective = accounts.objective
    bound = max(bound, program.network.objective.least)
    size = accounts.objective_size
    if bound > objective + TOLERANCE * (size or 1e-3 * program.money):
        raise SolverError(f"the bound {bound:.12g} lies above the verified cost {objective:.12g}; {NUMERICAL_ADVICE}")
    if objective - bound <= resolution(size, program.money):
        bound = objective
    return Alternative(accounts, _known(bound), "optimal" if objective - bound <= gap * abs(objective) else "feasible")


def _without_idle_circles(program: Program, plan: Plan) -> Plan:
    """Return the plan without circles that nothing rewards. They cost nothing, and are an accident of the solver."""
    if not program.reach.on_cycle.any() or program.reach.circling_rewarded_at:
        return plan
    return plan._replace(operations=tuple(circles(program.network, each)[1] for each in plan.operations))
