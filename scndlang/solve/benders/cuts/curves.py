"""Stronger cuts at sites whose curve has become choices; see `solve/curves.py`.

The LP has one dual for a site's load, whatever its size and section. As in `sites.py`, each pair of the two may take
its own best dual. Its coefficient is then what the site gains by the best shipments, at that section's slopes.
"""

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import GATE_OF_LANE_OR_OPTION
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.tolerances import CANCELLATION


class Sections:
    """The sections of one curve at each site. Loads are in the unit of the site's capacity."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram, options: Ints, option_site: Ints) -> None:
        """`options` are those of the sites whose duals can be shifted, and `option_site` has the site of each."""
        program = layout.program
        network = program.network
        pieces = network.charges.pieces
        place = np.full(len(network.choices) + 1, NONE)
        place[options] = np.arange(len(options))
        option = place[network.activities.option[pieces.activity]]
        rows = layout.row_of[program.rows["limit"]]
        own = np.flatnonzero((option != NONE) & (rows[pieces.limit] != NONE))
        # Two curves at one site would count the same gain twice.
        last = np.full(option_site.max(initial=0) + 1, NONE)
        last[option_site[option[own]]] = pieces.limit[own]
        own = own[pieces.limit[own] == last[option_site[option[own]]]]
        activity = pieces.activity[own]
        gates, first, self.section = np.unique(
            network.activities.gates[activity, GATE_OF_LANE_OR_OPTION], return_index=True, return_inverse=True
        )
        units = program.row_unit[program.rows["limit"]]
        unit = units[pieces.capacity[own]]
        # By piece.
        self.column = layout.column_of[activity]
        self.per_column = unit / program.activity_unit[activity]
        self.start = pieces.start[own] / unit
        self.width = scenario.upper[self.column] / self.per_column
        # By section.
        self.choice = np.array([network.gates[gate][0] for gate in gates.tolist()], dtype=np.intp)
        self.option = option[own][first]
        self.site = option_site[self.option]
        self.row = rows[pieces.limit[own][first]]
        self.per_row = (unit / units[pieces.limit[own]])[first]
        self.floor = -np.asarray(scenario.coupling[self.row, self.choice]) / self.per_row if len(own) else self.start

    def savings(
        self, duals: Floats, reduced: Floats, site: Ints, gain: Floats, size: Floats, capacity: Floats
    ) -> Floats:
        """Return what each section gains in the cut by itself, less what it and its option can really gain.

        `site`, `gain` and `size` are by shipment, with gains before the dual of capacity. `capacity` is by option.
        """
        dual = -duals[self.row] * self.per_row
        extra = np.zeros(max(site.max(initial=0), self.site.max()) + 1)
        extra[self.site] = dual
        gain = gain + extra[site]
        profitable = np.flatnonzero(gain > 0)
        scale = 2 * gain.max(initial=1.0)
        keys = site[profitable] - gain[profitable] / scale  # by site, and the best first
        order = np.argsort(keys)
        keys = keys[order]
        profitable = profitable[order]
        filled = np.append(0.0, np.cumsum(size[profitable]))
        gained = np.append(0.0, np.cumsum((size * gain)[profitable]))
        first, end = np.searchsorted(keys, [self.site - 0.75, self.site + 0.25])

        excess = reduced[self.column] * self.per_column  # of a piece's slope over the dual
        slope = excess + dual[self.section]
        of_piece = self.site[self.section]
        worth = filled[np.searchsorted(keys, of_piece - np.clip(slope / scale, 0.0, 0.6))] - filled[first[self.section]]
        room = capacity[self.option]
        used = np.clip(np.minimum(worth, room[self.section]) - self.start, 0.0, self.width)
        used = np.where(slope < 0, self.width, used)
        load = np.minimum(room, self.floor + np.bincount(self.section, used))
        best = np.interp(np.minimum(filled[first] + load, filled[end]), filled, gained) - gained[first]
        best -= np.bincount(self.section, slope * used)
        counted = dual * self.floor + np.bincount(self.section, np.maximum(-excess, 0.0) * self.width)
        return counted - best - 10 * CANCELLATION * (gained[-1] + np.abs(counted))
