"""The search's settings. They decide how fast it is, never what it proves.

*Work* is counted from iterations and sizes, not read from the clock. A unit is about a second on one slow core.
"""

from typing import NamedTuple

# Each can be switched off, to measure what it gains: see benchmarks/ablation.py.
TECHNIQUES = (
    *("diving", "local search", "large neighbourhoods", "relaxation", "second method"),  # tasks
    *("cuts at nodes", "likely cuts", "closed sites", "knapsack lifting", "late demand", "covers", "needed lanes"),
    *("aggregated children", "whole likely LPs", "ample reserves", "direct serving"),  # for linked periods
    *("cost groups", "strong branching", "reduced-cost fixing", "path pool"),
    *("interdiction", "regions"),  # for `withstand`
)
switched_off: frozenset[str] = frozenset()


def uses(technique: str) -> bool:
    """Say whether a technique is switched on."""
    assert technique in TECHNIQUES
    return technique not in switched_off


# Sizes, in flow variables over all scenarios, from benchmarks/methods.py.
SMALL_MODEL = 20_000
LARGEST_MIP = 200_000
FEW_ACTIVITIES = 500  # in one LP: so few are all in it from the start
FEW_LANES = 100  # with more lanes to open, the master holds only those that could gain, and lanes get their own tasks

# The loop
PATIENCE = 1.0  # work that a task may spend before it must show a gain
GAIN = 0.05  # of the open gap: what it must close, each time that its work doubles, to keep its share
FAIR_GAP = 0.02  # stands for the open gap while there is no good design to measure it by
DIVING_SHARE = 0.2
LOCAL_SEARCH_SHARE = 0.15  # more delays the proof, and less leaves the tree without a good cutoff
NEIGHBOURHOOD_SHARE = 0.2
COMPLETION_SHARE = 0.35  # of the work on a relaxation
UNRELAXED_SHARE = 0.3  # of the model's own search, once a relaxation that leads has stopped gaining
SECOND_METHOD_SHARES = 0.03, 0.15  # without a core of its own, and with one; it may take five times its estimate
ARC_TICK = 3e-5  # the work between two reports of the MIP solver at its root, for each flow variable

# The root, and rounding
ROOT_STEP = 0.3  # from the best point towards the master's; longer steps zigzag, as plain cutting planes do
START_SPREAD = 0.2  # from a given design towards the middle, where cuts also tell of the sites that it leaves closed
ROOT_ACCURACY = 1e-3  # of an LP far from the optimum, where exact cuts are wasted
ACCURACY = 0.02  # and near it, as a share of the open gap
MOST_ROUNDS = 500  # a guard, on the root and on the passes at one design: they usually take under 50
FIRST_ROUNDING = 4.0  # work after which an unfinished root is rounded
FIRST_EVALUATION = 12.0  # work after which a design of the wait-and-see relaxation is evaluated, however poor
LAST_CALL = 0.6  # of a time limit: there is then just time to round the relaxation as it stands
DIVE_ROUNDS = 2  # of fresh cuts in a dive, since the root's cuts flatter designs that lie far from it
OPEN_ENOUGH = 0.35  # a site that is open by this share is rounded to open: a shortage costs more than a spare site
PROMISE = 0.1  # of the open gap: what a design must be able to gain, to be worth evaluating
INNER_GAP = 0.15  # of the open gap: how well a first evaluation by nested Benders must know a design's cost
OWN_PASSES = 4  # of nested Benders at the parent's own plan, to be rid of the traces of other plans
NEARLY_SETTLED = 1e-3  # those are made only if the inner gap and the gap asked for are both smaller
SPARE_LANES = 150  # unused ones that a first assignment may open; more cost the MIP much time for little


class Cutting(NamedTuple):
    """How the tree works, which depends on how many cuts a round gives."""

    root_tolerance: float  # the tree goes on cutting, so the root need not be exact
    share: float  # work on rounds at fractional points, for each unit of the master's
    rounds: int  # at one node
    step: float  # from the point at which its ancestors were cut, towards its own
    plunge: float  # of the open gap: how far behind the best node it may fall, to keep the LP warm
    many_sites: int  # with fewer, it finds good designs sooner than large neighbourhoods do


# The tree. With many scenarios a round is slow, and tells much. With few, branching is blind without many short steps.
PLENTIFUL_CUTS = Cutting(root_tolerance=4e-3, share=1.2, rounds=1, step=1.0, plunge=0.3, many_sites=80)
SCARCE_CUTS = Cutting(root_tolerance=1e-3, share=5.0, rounds=3, step=0.4, plunge=0.1, many_sites=40)
# With losses of sites, the cuts at a node are about other sets than those at its parent.
INTERDICTION_CUTS = Cutting(root_tolerance=4e-3, share=50.0, rounds=3, step=1.0, plunge=0.01, many_sites=80)
FEW_CUTS = 4  # in a round: they are then scarce
ROUGH_SHARE = 10.0  # in place of `share`, for rough cuts
EXACT_SHARE = 0.15  # of all work, for exact cuts at nodes where there are good rough ones
LOOKAHEAD = 6  # splits tried at one node
SLACK = 0.05  # of the open gap: what the pool's cuts may still add to a node's bound when its LP is left

# Losses of sites, for `withstand`
FIRST_LOSSES = 2  # sites from which a bad set is grown at each point
ALL_LOSSES = 1_000_000  # flow variables over all sets of a design's sites; with fewer, each set is tried

# Rounds, and the LPs that hold cuts
BATCHES = 6  # in a round that may be given up early; more would leave workers idle
LIKELY = 5  # times the mean probability makes a scenario likely
GROUPS = 24  # of cost variables, and of periods; more slow each LP by more than they save
IDLE_SOLVES = 2  # a cut that has not bound for so long leaves the LP, since the pool can give it again
STEEPEST = 1e6  # a cut with larger numbers is flattened or scaled down
