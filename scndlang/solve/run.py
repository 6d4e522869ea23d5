"""From a network to a verified result, by whichever method."""

import math
from dataclasses import dataclass, field

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, Plan, SolverError, Status
from scndlang.solution.routes import circles
from scndlang.solution.verify import TOLERANCE, verified
from scndlang.solve.control import SMALLEST_GAP, Control, Options, relative_gap
from scndlang.solve.highs import NUMERICAL_ADVICE
from scndlang.solve.suitability import choose_method, obstacle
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
    program, gap = Program(network), max(options.gap, SMALLEST_GAP)
    method, reason = options.method, None
    if options.solver:
        method = "arc"
    elif method == "auto":
        method, reason = choose_method(program, options.scheduler is not None)
    if method != "arc" and (refusal := obstacle(program, method)):
        raise ModelError([refusal])
    outcome = _search(program, method, gap, options, control)

    status: Status = "infeasible" if outcome.bound == math.inf else "unknown"
    accounts, bound = None, max(outcome.bound, _trivial_bound(network))
    if outcome.plan:
        control.report(stage="verifying")
        accounts = verified(network, _without_idle_circles(program, outcome.plan, outcome.diagnostics))
        size = float(accounts.evaluate(network.objective).size[0])
        if bound > accounts.objective + TOLERANCE * (size + 1e-3 * program.money):
            message = f"the bound {bound:.12g} lies above the verified cost {accounts.objective:.12g}"
            raise SolverError(f"{message}; {NUMERICAL_ADVICE}")
        is_rounding = accounts.objective - bound <= 1e-12 * size + (0.0 if size else 1e-9 * program.money)
        bound = accounts.objective if is_rounding else bound
        status = "optimal" if accounts.objective - bound <= gap * abs(accounts.objective) else "feasible"
        control.report(objective=accounts.objective, bound=bound)
    known = bound if math.isfinite(bound) else None
    details = control.interrupted, outcome.diagnostics, outcome.statistics
    return Result(network, status, method, reason, control.seconds, accounts, known, *details)


def _search(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    if method != "arc":
        from scndlang.solve.decomposition.method import solve_decomposed

        return solve_decomposed(program, method, gap, options, control)
    from scndlang.solve.arc.method import solve_arc

    if options.solver is None:
        return solve_arc(program, gap, control)
    from scndlang.interop.other_solvers import linopy_engine

    return solve_arc(program, gap, control, linopy_engine(options.solver))


def _trivial_bound(network: Network) -> float:
    """No cost and no quantity is negative."""
    parts = list(network.objective.parts())
    weights = [w for _, p in parts for w in (p.cost, *p.choices.values(), *p.activities.values(), *p.demands.values())]
    return sum(weight * part.constant for weight, part in parts) if min(weights) >= 0 else -math.inf


def _without_idle_circles(program: Program, plan: Plan, diagnostics: list[Diagnostic]) -> Plan:
    """A circle that costs nothing is an accident of the solver. One that a rule calls for deserves a warning."""
    network, rewarded_at = program.network, program.reach.circling_rewarded_at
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
