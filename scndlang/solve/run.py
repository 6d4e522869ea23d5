"""From a network to a verified result, by whichever method."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Outcome, Plan, SolverError, Status
from scndlang.solution.plan_warnings import plan_warnings
from scndlang.solution.routes import circles
from scndlang.solution.verify import TOLERANCE, verified
from scndlang.solve.alternatives import by_solving_again, in_order, too_few
from scndlang.solve.control import Control, Options, Progress, relative_gap, resolution
from scndlang.solve.precision import unproven, with_capped_costs
from scndlang.solve.suitability import choose_method, needs_a_start, refusal
from scndlang.solve.tolerances import SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic, ModelError

if TYPE_CHECKING:
    from scndlang.solve.ceilings import Ceilings


@dataclass(frozen=True)
class Alternative:
    """A next-best design. It differs in some node's option from the best, and from each alternative before it."""

    accounts: Accounts  # of its verified plan
    bound: float | None  # no design that differs so does better
    status: Status  # `optimal` if its place in the order is proven, to the gap asked for; else `feasible`

    @property
    def objective(self) -> float:
        """The objective as it is minimized, like the bound."""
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


class _MaximizingProgress(Progress):
    """Progress in the user's own figures, where the solver minimizes their negative."""

    @property
    def gap(self) -> float | None:
        return None if self.objective is None or self.bound is None else relative_gap(-self.objective, -self.bound)


def solve_network(network: Network, options: Options) -> Result:
    """Raises ModelError if the method asked for cannot express the model, and SolverError if a solver fails."""
    listener = options.progress

    def negated(progress: Progress) -> object:
        figures = {name: 0.0 - x for name in ("objective", "bound") if (x := getattr(progress, name)) is not None}
        return listener and listener(_MaximizingProgress(**vars(progress) | figures))

    control = Control(options.time_limit, negated if network.sense == "maximize" else listener)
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
    outcome = _best_designs(program, method, gap, options, control)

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
        diagnostics += plan_warnings(accounts, program.reach.circling_rewarded_at)
        if len(ranked) < options.alternatives:
            diagnostics.append(too_few(outcome, options.alternatives))
    details = control.interrupted, diagnostics, outcome.statistics, tuple(ranked)
    return Result(network, status, method, reason, control.seconds, accounts, bound, *details)


def _known(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _judged(program: Program, accounts: Accounts, bound: float, gap: float) -> Alternative:
    """Return the design with its status, which is `optimal` only if the bound meets the verified objective."""
    objective = accounts.objective
    bound = max(bound, _trivial_bound(program.network))
    size = accounts.objective_size
    if bound > objective + TOLERANCE * (size or 1e-3 * program.money):
        raise SolverError(f"the bound {bound:.12g} lies above the verified cost {objective:.12g}; {NUMERICAL_ADVICE}")
    if objective - bound <= resolution(size, program.money):
        bound = objective
    return Alternative(accounts, _known(bound), "optimal" if objective - bound <= gap * abs(objective) else "feasible")


def _best_designs(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    if not program.reach.guesses:
        return with_capped_costs(program, gap, control, lambda each: _search(each, method, gap, options, control))

    def solve(network: Network) -> Outcome:
        return ceilings_of(Program(network), method, options, control).solve(gap)

    # Ceilings are proven for plans as good as a given one, so each next-best design needs its own.
    outcome = solve(program.network)
    by_solving_again(program.network, outcome, options.alternatives, control, solve)
    return outcome


def ceilings_of(program: Program, method: str, options: Options, control: Control) -> "Ceilings":
    """Return what proves the program's guessed ceilings, with this method for its searches."""
    from scndlang.solve.ceilings import Ceilings

    options = replace(options, alternatives=0)

    def search(program: Program, gap: float) -> Outcome:
        return with_capped_costs(program, gap, control, lambda each: _search(each, method, gap, options, control))

    def search_arcs(program: Program, gap: float, start: Plan | None) -> Outcome:
        return _by_arcs(program, gap, options, control, start, options.workers)

    return Ceilings(program, control, search, search_arcs)


def _search(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    if method != "arc":
        from scndlang.solve.decomposition.method import solve_decomposed

        return solve_decomposed(program, method, gap, options, control)

    def solve(each: Program) -> Outcome:
        start = None if options.solver else _start(each, gap, options, control)
        return _by_arcs(each, gap, options, control, start, options.workers)

    outcome = solve(program)
    by_solving_again(program.network, outcome, options.alternatives, control, lambda rest: solve(Program(rest)))
    return outcome


def _by_arcs(
    program: Program, gap: float, options: Options, control: Control, start: Plan | None, threads: int | None
) -> Outcome:
    from scndlang.solve.arc.method import solve_arc
    from scndlang.solve.arc.mip import solve_with_highs

    return solve_arc(program, gap, control, options.engine or solve_with_highs, start, threads=threads)


def _start(program: Program, gap: float, options: Options, control: Control) -> Plan | None:
    """A MIP solver can take minutes to find a sensible design for a large model, and a decomposition takes seconds."""
    if not needs_a_start(program):
        return None
    from scndlang.solve.decomposition.method import first_design

    return first_design(program, gap, options, control)


def _trivial_bound(network: Network) -> float:
    """Return the bound that follows because no cost, revenue or quantity is negative."""
    parts = list(network.objective.parts())
    weights = [w for _, p in parts for w in (p.cost, p.revenue, *(w for each in p.weighted for w in each.values()))]
    return sum(weight * part.constant for weight, part in parts) if min(weights) >= 0 else -math.inf


def _without_idle_circles(program: Program, plan: Plan) -> Plan:
    """Return the plan without circles that nothing rewards. They cost nothing, and are an accident of the solver."""
    if not program.reach.on_cycle.any() or program.reach.circling_rewarded_at:
        return plan
    return plan._replace(operations=tuple(circles(program.network, each)[1] for each in plan.operations))
