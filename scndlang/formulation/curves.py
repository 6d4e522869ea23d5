"""What curves add to a scenario's program; see `network/charges.py`.

A piece may be used only while its switch is on. The big M for that is the piece's own bound, which follows from the
demand that can reach the load, as every other bound does.
"""

import numpy as np
from scipy import sparse

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints


def switched(network: Network) -> tuple[Ints, Ints]:
    """Return the pieces that have a switch, and their switches. Both are activities."""
    pieces = network.charges.pieces
    return pieces.activity[pieces.switch != NONE], pieces.switch[pieces.switch != NONE]


def bound_pieces(network: Network, loads: Floats, room: Floats, upper: Floats) -> None:
    """Lower the pieces' bounds in place, given the most that each limit can be loaded with, and can take."""
    pieces = network.charges.pieces
    most = np.minimum(loads[pieces.limit], np.append(room, np.inf)[pieces.capacity])
    upper[pieces.activity] = np.clip(most - pieces.start, 0.0, network.activities.upper[pieces.activity])


def switch_rows(network: Network, upper: Floats | None = None) -> sparse.csr_array:
    """Return the rows `piece - upper * switch <= 0`: the part of the pieces, or with `upper` that of the switches."""
    piece, switch = switched(network)
    weights, columns = (np.ones(len(piece)), piece) if upper is None else (-upper[piece], switch)
    return sparse.csr_array((weights, (np.arange(len(piece)), columns)), (len(piece), len(network.activities)))
