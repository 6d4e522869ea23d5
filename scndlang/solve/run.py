"""From a network to a verified result, by whichever method."""

import math
from dataclasses import dataclass, field

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Outcome, Plan, SolverError, Status
from scndlang.solution.plan_warnings import plan_warnings
from scndlang.solution.routes import circles
from scndlang.solution.verify import TOLERANCE, verified
from scndlang.solve.alternatives import by_solving_again, in_order, too_few
from scndlang.solve.control import SMALLEST_GAP, Control, Options, relative_gap, resolution
from scndlang.solve.dear_costs import with_caps
from scndlang.solve.precision import unproven
from scndlang.solve.suitability import choose_method, needs_a_start, refusal
from scndlang.text.diagnostics import Diagnostic, ModelError


@dataclass(frozen=True)
class Alternative:
    """A next-best design. It differs in some node's option from the best, and from each alternative before it."""

    accounts: Accounts  # of its verified plan
    bound: float | None  # no design that differs so does better
    status: Status  # `optimal` if its place in the order is proven, to the gap asked for; else `feasible`

    @property
    def objective(self) -> float:
        """As minimized, like the bound."""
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

    @property
    def objective(self) -> float | None:
        return self.accounts.objective if self.accounts else None

    @property
    def gap(self) -> float | None:
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)


def solve_network(network: Network, options: Options) -> Result:
    """Raises ModelError if the method asked for cannot express the model, and SolverError if a solver fails."""
    control = Control(options.time_limit, options.progress)
    return control.supervise(lambda: _solve(network, options, control))


def _solve(network: Network, options: Options, control: Control) -> Result:
    program = Program(network)
    gap = max(options.gap, SMALLEST_GAP)
    method = options.method
    reason = None
    if options.solver:
        method = "arc"
    elif method == "auto":
        method, reason = choose_method(program, options.scheduler is not None)
    if method != "arc" and (error := refusal(program, method)):
        raise ModelError([error])
    outcome = with_caps(program, gap, control, lambda each: _search(each, method, gap, options, control))

    if outcome.plan:
        control.report(stage="verifying")
    diagnostics = outcome.diagnostics
    found = [
        (verified(network, _without_idle_circles(program, each.plan, each.diagnostics)), each.bound)
        for each in (outcome, *outcome.next_best)
        if each.plan
    ]
    if not found:
        status: Status = "infeasible" if outcome.bound == math.inf else "unknown"
        accounts = None
        bound = _known(max(outcome.bound, _trivial_bound(network)))
        ranked = []
    else:
        best, *ranked = (_judged(program, *each, gap) for each in in_order(found))
        status = best.status
        accounts = best.accounts
        bound = best.bound
        control.report(objective=best.objective, bound=bound)
        if status == "feasible" and control.remaining and not diagnostics:
            diagnostics.append(unproven(network))
        diagnostics += plan_warnings(accounts)
        if len(ranked) < options.alternatives:
            diagnostics.append(too_few(outcome, options.alternatives))
    details = control.interrupted, diagnostics, outcome.statistics, tuple(ranked)
    return Result(network, status, method, reason, control.seconds, accounts, bound, *details)


def _known(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _judged(program: Program, accounts: Accounts, bound: float, gap: float) -> Alternative:
    """Says `optimal` only if the bound meets the verified objective."""
    objective = accounts.objective
    bound = max(bound, _trivial_bound(program.network))
    size = float(accounts.evaluate(program.network.objective).size[0])
    if bound > objective + TOLERANCE * (size or 1e-3 * program.money):
        raise SolverError(f"the bound {bound:.12g} lies above the verified cost {objective:.12g}; {NUMERICAL_ADVICE}")
    if objective - bound <= resolution(size, program.money):
        bound = objective
    return Alternative(accounts, _known(bound), "optimal" if objective - bound <= gap * abs(objective) else "feasible")


def _search(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    if method != "arc":
        from scndlang.solve.decomposition.method import solve_decomposed

        outcome = solve_decomposed(program, method, gap, options, control)
        if outcome.plan and program.reach.allowance.open_ended:
            from scndlang.solve.arc.endless import endless_surplus

            if error := endless_surplus(program, outcome.plan):
                raise ModelError([error])
        return outcome
    outcome = _by_arcs(program, gap, options, control)

    def solve(rest: Network) -> Outcome:
        return _by_arcs(Program(rest), gap, options, control)

    by_solving_again(program.network, outcome, options.alternatives, control, solve)
    return outcome


def _by_arcs(program: Program, gap: float, options: Options, control: Control) -> Outcome:
    from scndlang.solve.arc.method import solve_arc

    if options.engine is None:
        return solve_arc(program, gap, control, start=_start(program, gap, options, control))
    return solve_arc(program, gap, control, options.engine)


def _start(program: Program, gap: float, options: Options, control: Control) -> Plan | None:
    """A MIP solver can take minutes to find a sensible design for a large model, and a decomposition takes seconds."""
    if not needs_a_start(program):
        return None
    from scndlang.solve.decomposition.method import first_design

    return first_design(program, gap, options, control)


def _trivial_bound(network: Network) -> float:
    """No cost, revenue or quantity is negative."""
    parts = list(network.objective.parts())
    weights = [w for _, p in parts for w in (p.cost, p.revenue, *(w for each in p.weighted for w in each.values()))]
    return sum(weight * part.constant for weight, part in parts) if min(weights) >= 0 else -math.inf


def _without_idle_circles(program: Program, plan: Plan, diagnostics: list[Diagnostic]) -> Plan:
    """A circle that costs nothing is an accident of the solver. One that a rule calls for deserves a warning."""
    network = program.network
    rewarded_at = program.reach.circling_rewarded_at
    if not program.reach.on_cycle.any():
        return plan
    found = [circles(network, operation) for operation in plan.operations]
    if not rewarded_at:
        return plan._replace(operations=tuple(rest for _, rest in found))
    for scenario, (routes, _) in zip(network.scenarios, found, strict=True):
        if routes:
            flows = routes[0].activities
            stops = " -> ".join(network.nodes[network.activity_node[a]].name for a in (flows[-1], *flows))
            goods = network.commodities[network.activity_commodity[flows[0]]].name
            message = f"in `{scenario.name}`, {routes[0].quantity:,.6g} of `{goods}` go round in a circle: {stops}"
            hint = "this statement rewards flow; count `output`, or the flow to customers, instead"
            diagnostics.append(Diagnostic("warning", message, rewarded_at[0], hint))
            break
    return plan
