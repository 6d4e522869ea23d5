"""Chooses the lanes for given sites, by a MIP over those few that are in doubt.

Whole customers must be packed into capacities, which cuts describe badly and a MIP solver well.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.arc.mip import Hints, loaded, solve_with_highs, stop_lp_with
from scndlang.solve.arc.search import TRUSTED
from scndlang.solve.control import Control
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import PlainLanes
from scndlang.solve.decomposition.scenario_solver import best_of_each
from scndlang.solve.lp.conditioning import largest_cost, narrowed
from scndlang.solve.lp.highs import Status, floats

FLOW_LINKS = ("open_link", "node_link", "lane_link", "origin_link")


class Assigned(NamedTuple):
    """What one attempt found, in the user's units."""

    design: Floats | None
    objective: float  # the MIP solver's
    bound: float  # on all designs with these sites; known only from an attempt with all lanes


class Assignment:
    """Holds the arc model, and solves parts of it."""

    def __init__(self, program: Program, control: Control) -> None:
        self.program = program
        self.control = control
        network = program.network
        activities = program.network.activities
        self.form = form = ArcForm(program)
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
            self.is_about_lanes[block.at] = block.name in FLOW_LINKS
        entries = abs(mip.matrix)
        self.is_about_lanes |= (entries[:, form.first :].sum(axis=1) == 0) & (
            entries[:, self.lanes.choice].sum(axis=1) > 0
        )
        self.work = 0.0

    def attempt(
        self, design: Floats, held: Ints, effort: int, gap: float, cutoff: float, among: Ints | None = None
    ) -> Assigned:
        """The `held` choices stay as in the design. Each step of effort allows more nodes, and more lanes unless they
        are given, as the choices to pick `among`."""
        y = design / self.program.choice_unit
        mip = self.mip.fixed(held, y[held])
        is_usable = np.ones(len(mip.cost), dtype=bool)
        is_usable[self.form.columns[:, self.program.network.closed_by(mip.upper[: self.form.first])]] = False
        is_candidate = ~self.lanes.has_gate | (self.lanes.gates @ mip.upper[: self.form.first] > 0)
        growth = tuning.EFFORT_GROWTH**effort
        doubtful = tuning.DOUBTFUL_LANES * growth
        is_whole = doubtful >= is_candidate.sum() / 2
        if among is not None:
            is_candidate &= np.isin(self.lanes.choice, among)
            is_whole = False
        elif not is_whole:
            sites = np.setdiff1d(np.flatnonzero(self.program.is_integer), self.lanes.choice)
            is_candidate = self._likely_lanes(mip.fixed(sites, y[sites]), is_usable, is_candidate, doubtful)
        part, columns = self._part(mip, is_usable, is_candidate, np.ones(len(mip.row_lower), dtype=bool))
        # No one cost may dwarf the rest, or the solver's bound is not to be trusted.
        if cutoff < math.inf and is_whole:
            if (within := narrowed(part, cutoff / self.unit)) is None:
                return Assigned(None, math.inf, cutoff)
            part = within
        is_whole &= largest_cost(part) <= TRUSTED * abs(cutoff / self.unit)
        hints = Hints(cutoff=cutoff / self.unit, node_limit=tuning.ASSIGNMENT_NODES * growth)
        x, bound, _ = solve_with_highs(part, gap, self.control, lambda *_: None, hints)
        self.work += 0.05 + 3e-5 * part.matrix.nnz + 3e-3 * int((part.lower < part.upper)[part.integers].sum())
        bound = min(bound * self.unit, cutoff) if is_whole else -math.inf
        if x is None:
            return Assigned(None, math.inf, bound)
        y = np.zeros(len(mip.cost))
        y[columns] = x
        return Assigned(
            self.program.design_of(y[: self.form.first]), float(part.cost @ x + part.offset) * self.unit, bound
        )

    def _part(self, mip: Mip, is_usable: Flags, is_candidate: Flags, rows: Flags) -> tuple[Mip, Ints]:
        """With these lanes alone; and its columns."""
        is_kept = is_usable & np.append(is_candidate, True)[self.lane_of]
        is_free = is_kept & (mip.lower < mip.upper)
        at_least = np.where(is_kept & ~is_free, mip.lower, 0.0)
        load = mip.matrix @ at_least
        is_idle = (abs(mip.matrix) @ is_free == 0) & (mip.row_lower <= load) & (load <= mip.row_upper)
        columns = np.flatnonzero(is_kept)
        return mip.part(np.flatnonzero(rows & ~is_idle), columns), columns

    def _likely_lanes(self, mip: Mip, is_usable: Flags, is_candidate: Flags, count: int) -> Flags:
        """Those that carry goods when all are open, and so many of those that would cost the least to use."""
        lanes = self.lanes
        candidates = np.flatnonzero(is_candidate)
        most = tuning.PRICED_LANES * max(1, count // tuning.DOUBTFUL_LANES)
        is_near = np.zeros(len(is_candidate), dtype=bool)
        is_near[candidates[best_of_each(lanes.destination[candidates], lanes.rank[candidates].astype(float), most)]] = (
            True
        )
        # A bound on a flow would take the price that tells its rivals' regret.
        opened = replace(mip, upper=np.where(self.is_carried, math.inf, mip.upper)).bounded(lanes.choice, 1.0, 1.0)
        lp, columns = self._part(opened.relaxed(), is_usable, is_near, ~self.is_about_lanes)
        highs = loaded(lp)
        stop_lp_with(highs, self.control)
        highs.run()
        self.control.check()
        if highs.getModelStatus() != Status.kOptimal:
            return is_near
        solution = highs.getSolution()
        carried = self.is_carried[columns]
        lane = self.lane_of[columns[carried]]
        size = mip.upper[columns[carried]]
        is_used = np.bincount(lane, floats(solution.col_value)[carried], len(is_near)) > 0
        regret = np.bincount(lane, floats(solution.col_dual)[carried] * size, len(is_near))
        others = np.flatnonzero(is_near & ~is_used & (np.bincount(lane, size, len(is_near)) > 0))
        is_used[others[np.argsort(regret[others], kind="stable")[:count]]] = True
        return is_used
