"""The search's fitted constants. They decide how fast it is, never what it proves.

*Work* is counted from iterations and sizes, not read from the clock, so that a run can be repeated. A unit is about a
second on one core.
"""

from typing import NamedTuple

# The root relaxation
STEP = 0.3  # from the best point towards the master's; longer steps zigzag, as plain cutting planes do
SPARE_LANES = 1  # beyond `max_sources`, among which the first point spreads a node's supply
STALLED = 1e-5  # a round that raises the bound by less than this share is no progress
MOST_ROOT_ROUNDS = 500  # a guard: it usually takes under 50
ROUGH = 1e-3  # the accuracy of pricing far from the optimum, where exact cuts are wasted
ACCURACY = 0.02  # and near it, as a share of the open gap

# Rounding
FIRST_ROUNDING = 4.0  # work after which an unfinished root is rounded, since the user may stop us at any time
ROUNDING_INTERVAL = 5.0  # it is rounded again when the work has grown so many times, which bounds the waste
LAST_CALL = 0.6  # of a time limit: there is then just time to round the relaxation as it stands
DIVE_ROUNDS = 2  # of fresh cuts in a dive, since the root's cuts flatter designs that lie far from it
DIVE_ACCURACY = 1e-4
CLEAR = 0.8  # a share this high is rounded up without a look at the other side
MOST_TRIES = 20  # infeasible designs, before a dive gives up
OPEN_ENOUGH = 0.35  # a site that is open by this share is rounded to open: shortage is dearer than a spare site
SPARE_SIZE = 1.15  # and takes the option nearest to so many times its size, for the same reason
GOOD_ROUNDING = 0.025  # with a smaller gap from those sites, a free dive seldom finds better
LANE_BATCH = 0.15  # of the fractional lanes, opened in one step; one at a time takes seconds, and is no better

# Local search
SEARCH_SHARE = 0.07  # of all work; more delays the proof, and less leaves the tree without a good cutoff
MOST_SCREENED = 600  # single changes whose cost is estimated from the cuts
MOST_PAIRED = 40  # the best of those, which are also combined in pairs
MOST_COSTED = 3  # neighbours in one step; the estimates are too rough for later ones to be likely
PROMISE = 0.1  # the share of the open gap that a change must be able to save

# Regions
REGION_SHARE = 0.15  # of all work, for regions that bring nothing
REWARD = 0.3  # of its work counts against that share, where a region brought a better design
FIRST_REGION = 6.0  # sites; about as many as a dozen rounds can settle
GROWTH = 1.15  # from one region to the next
REGION_ROUNDS = 12  # with the next, the limits on a region's tree; most gains come before them
REGION_NODES = 100
RIVALS = 4  # the nearest sources of a node are taken to compete for it


class Cutting(NamedTuple):
    """How the tree works, which depends on how many cuts a round gives."""

    root_tolerance: float  # the tree goes on cutting, so the root need not be exact
    share: float  # work on rounds at fractional points, for each unit of the master's
    rounds: int  # at one node
    step: float  # from the point at which its ancestors were cut, towards its own
    plunge: float  # of the open gap: how far behind the best node it may fall, to keep the LP warm
    many_sites: int  # with fewer, it finds good designs sooner than regions do


# The tree
# With many scenarios a round is dear, and tells much. With few, branching is blind without many steady rounds.
PLENTIFUL_CUTS = Cutting(root_tolerance=4e-3, share=1.2, rounds=1, step=1.0, plunge=0.3, many_sites=80)
SCARCE_CUTS = Cutting(root_tolerance=1e-3, share=5.0, rounds=3, step=0.4, plunge=0.1, many_sites=40)
FEW_CUTS = 4  # in a round: they are then scarce
RELIABLE = 2  # trials of each side of a split, before its pseudo-costs are believed
LOOKAHEAD = 6  # splits tried at one node
LIKELY_SHARE = 1.0  # and on the likely scenarios alone, which buy much of a round's effect
SLACK = 0.05  # of the open gap: what the pool's cuts may still add to a node's bound when its LP is left
WORTHWHILE = 0.1  # of the open gap: what a round at a fractional point must promise, to go on
ASSUMED_GAP = 0.02  # stands for the open gap while there is no good design to measure it by

# Linked periods
RELAXATION_GAP = 5e-4  # where the search of the relaxation ends; that lies about ten times as far below the model
STEADY_SHARE = 10.0  # in place of a tree's `share`: with fewer rounds it reaches many designs, each dear to rule out
EXACT_SHARE = 0.15  # of its work, for rounds at nodes with the calm scenario's whole LP
# Costing a design takes as long as hundreds of the relaxation's nodes, so the first waits for one that may last.
FIRST_COSTING_GAP = 0.015  # of the relaxation
FIRST_COSTING_WORK = 12.0  # but no longer than this
LAST_COSTING = 0.25  # or this share of a time limit
COSTING_SHARE = 0.6  # work on later costing, for each unit on the relaxation
COSTING_PROMISE = 0.12  # of the open gap: what it must be able to gain

# Rounds
BATCHES = 6  # in a round that may be given up early; more would leave workers idle
LIKELY = 5  # times the mean probability makes a scenario worth solving on its own

# The master
GROUPS = 24  # cost variables; more rows slow each LP by more than they save in passes over the pool
IDLE_SOLVES = 2  # a row that has not bound for so long may be dropped, since the pool can make it again
CUTS_PER_GROUP = 2  # with the next, how many rows the LP holds before idle ones go; dropping costs a factorization
SPARE_CUTS = 10
FEW_LANES = 100  # with more lanes to open, the LP holds only those that could gain, since each is in every cut

# Lanes for given sites
LANE_SHARE = 0.2  # of all work, for new sites and their lanes, in a tree that holds the lanes too
DECIDED = 0.97  # a node whose lanes are this open at the relaxation keeps them
RIVAL_LANES = 2  # any other may choose among so many more
REFINING_ROUNDS = 6  # in a second dive at the best design's sites
SWAP_GAIN = 1e-3  # of the open gap: a swap of lanes that promises less is not worth a round
RELAXATION_SHARE = 0.1  # of the gap asked for: what the model without limits on sources may leave open
GUIDE_LEFT = 0.05  # of the open gap: a relaxation that can add no more to the bound has done its part
LARGEST_ASSIGNMENT = 500_000  # flow variables; building a larger arc model takes too long
ASSIGNMENT_SHARE = 0.5  # work on lanes, for each unit on the sites
ASSIGNMENT_GAP = 0.1  # of the open gap of the sites; a closer one is wasted on sites that will not last
DOUBTFUL_LANES = 150  # unused ones that a first attempt may open; more cost the MIP much time for little
PRICED_LANES = 6  # the nearest into each node, from which those are picked
ASSIGNMENT_NODES = 50  # of the MIP's tree, in a first attempt
EFFORT_GROWTH = 4  # of lanes and nodes from one attempt to the next, so the earlier ones cost a third of the last
MOST_ATTEMPTS = 12  # a guard: the last allows more nodes than any run has time for
