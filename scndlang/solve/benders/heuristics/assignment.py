"""The lanes for given sites, chosen by a MIP over the few that are worth considering.

Whole customers must be packed into capacities, which cuts describe badly and a MIP solver well.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.mip import Mip
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.arc.mip import Hints, solve_with_highs
from scndlang.solve.arc.search import TRUSTED
from scndlang.solve.benders.lanes import PlainLanes
from scndlang.solve.benders.subproblems.lp import best_of_each
from scndlang.solve.lp.conditioning import largest_cost, narrowed
from scndlang.solve.lp.warm import Lp, Matrix
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState


class Assigned(NamedTuple):
    """What one attempt found, in the user's units."""

    design: Floats | None
    objective: float  # the MIP solver's
    bound: float  # on all designs with these sites; known only from an attempt with all lanes


class Assignment:
    """The arc model, of which each attempt solves a part."""

    def __init__(self, state: SearchState) -> None:
        self.state = state
        self.program = program = state.program
        network = program.network
        activities = program.network.activities
        self.form = form = ArcForm(program, state.control)
        mip = form.mip(implied_bounds=True)
        self.unit = program.money / len(network.scenarios)
        self.mip = replace(mip, cost=mip.cost / self.unit, offset=mip.offset / self.unit)
        self.lanes = PlainLanes(network)
        places = np.full(len(network.choices) + 1, NONE)
        places[self.lanes.choice] = np.arange(len(self.lanes.choice))
        flows = activities.of_kind(Kind.FLOW)
        self.lane_of = np.full(len(mip.cost), NONE)  # by column: the plain lane that it opens or runs on
        self.lane_of[: form.first] = places[:-1]
        self.lane_of[form.columns[:, flows]] = places[network.lanes.gate[activities.lane[flows]]]
        self.is_carried = (self.lane_of != NONE) & (np.arange(len(mip.cost)) >= form.first)
        # Without these rows, every lane is open and none counts against a rule.
        self.is_about_lanes = np.zeros(len(mip.row_lower), dtype=bool)
        for block in form.row_blocks:
            self.is_about_lanes[block.at] = block.name in ("open_link", "node_link", "lane_link", "origin_link")
        entries = abs(mip.matrix)
        self.is_about_lanes |= (entries[:, form.first :].sum(axis=1) == 0) & (
            entries[:, self.lanes.choice].sum(axis=1) > 0
        )

    def attempt(self, design: Floats, effort: int, gap: float) -> Assigned:
        """Choose lanes for the nodes' options in a design. Each step of effort allows four times the lanes."""
        held = self.state.options
        cutoff = self.state.cutoff
        y = design / self.program.choice_unit
        mip = self.mip.fixed(held, y[held])
        is_usable = np.ones(len(mip.cost), dtype=bool)
        is_usable[self.form.columns[:, self.program.network.closed_by(mip.upper[: self.form.first])]] = False
        is_candidate = self.lanes.may_open(mip.upper)
        growth = 4**effort
        is_whole = settings.SPARE_LANES * growth >= is_candidate.sum() / 2
        if not is_whole:
            sites = np.setdiff1d(np.flatnonzero(self.program.is_integer), self.lanes.choice)
            is_candidate = self._likely_lanes(mip.fixed(sites, y[sites]), is_usable, is_candidate, growth)
        part, columns = self._part(mip, is_usable, is_candidate, np.ones(len(mip.row_lower), dtype=bool))
        # No one cost may dwarf the rest, or the solver's bound is not to be trusted.
        if cutoff < math.inf and is_whole:
            if (within := narrowed(part, cutoff / self.unit)) is None:
                return Assigned(None, math.inf, cutoff)
            part = within
        is_whole &= largest_cost(part) <= TRUSTED * abs(cutoff / self.unit)
        hints = Hints(cutoff=cutoff / self.unit, node_limit=50 * growth, threads=1)
        x, bound, _ = solve_with_highs(part, gap, self.state.control, lambda *_: None, hints)
        self.state.clock.add(0.05 + 3e-5 * part.matrix.nnz + 3e-3 * (part.lower < part.upper)[part.integers].sum())
        bound = min(bound * self.unit, cutoff) if is_whole else -math.inf
        if x is None:
            return Assigned(None, math.inf, bound)
        y = np.zeros(len(mip.cost))
        y[columns] = x
        return Assigned(
            self.program.design_of(y[: self.form.first]), float(part.cost @ x + part.offset) * self.unit, bound
        )

    def _part(self, mip: Mip, is_usable: Flags, is_candidate: Flags, rows: Flags) -> tuple[Mip, Ints]:
        """Return the program with these lanes alone, and its columns."""
        is_kept = is_usable & np.append(is_candidate, True)[self.lane_of]
        is_free = is_kept & (mip.lower < mip.upper)
        at_least = np.where(is_kept & ~is_free, mip.lower, 0.0)
        load = mip.matrix @ at_least
        is_idle = (abs(mip.matrix) @ is_free == 0) & (mip.row_lower <= load) & (load <= mip.row_upper)
        columns = np.flatnonzero(is_kept)
        return mip.part(np.flatnonzero(rows & ~is_idle), columns), columns

    def _likely_lanes(self, mip: Mip, is_usable: Flags, is_candidate: Flags, growth: int) -> Flags:
        """Flag the lanes that carry goods when the nearest are all open, and the spare ones of least reduced cost."""
        lanes = self.lanes
        candidates = np.flatnonzero(is_candidate)
        is_near = np.zeros(len(is_candidate), dtype=bool)
        is_near[
            candidates[best_of_each(lanes.destination[candidates], lanes.rank[candidates].astype(float), 6 * growth)]
        ] = True
        # A bound on a flow would take the dual that tells its rivals' regret.
        opened = replace(mip, upper=np.where(self.is_carried, math.inf, mip.upper)).bounded(lanes.choice, 1.0, 1.0)
        lp, columns = self._part(opened.relaxed(), is_usable, is_near, ~self.is_about_lanes)
        bounds = lp.lower, lp.upper
        sides = lp.row_lower, lp.row_upper
        solver = Lp(Matrix.of(lp.matrix.tocsc()), "the flows with all lanes open")
        solution = solver.solve(lp.cost, bounds, sides, check=self.state.control.check, may_be_infeasible=True)
        if solution is None:
            return is_near
        carried = self.is_carried[columns]
        lane = self.lane_of[columns[carried]]
        size = mip.upper[columns[carried]]
        is_used = np.bincount(lane, solution.x[carried], len(is_near)) > 0
        regret = np.bincount(lane, solution.reduced[carried] * size, len(is_near))
        others = np.flatnonzero(is_near & ~is_used & (np.bincount(lane, size, len(is_near)) > 0))
        is_used[others[np.argsort(regret[others], kind="stable")[: settings.SPARE_LANES * growth]]] = True
        return is_used
