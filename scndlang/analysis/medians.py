"""Places that make the sum of weight × distance to the nearest one small, on a sphere or a plane.

This is the multi-source Weber problem, and the method is a heuristic. Each start alternates between giving points to
their nearest site and moving sites towards their points' median (Cooper 1964), and then tries moving single sites
far away. Effort is counted in steps and the draws are seeded, so each run gives the same answer.
"""

from typing import NamedTuple, Protocol

import numpy as np

from scndlang.network.scenario import Floats, Ints

STARTS = (3, 30)  # the fewest and the most
START_WORK = 2_000_000  # over points × sites, gives the number of starts
MOVE_WORK = 1_800_000  # over points, gives the number of far moves that all starts may try together
FAILED_MOVES = 12  # in a row, after which a start is left
CANDIDATES = 48  # the points weighed as the end of one far move
ROUGH = 1e-4  # the relative gain below which a descent ends, while searching
FINE = 1e-12  # and for the answer
MOST_STEPS = 500
MOST_PAIRS = 2_000_000  # of points and sites, past which a tree finds the nearest
TOUCHING = 1e-12  # as a share of the points' extent


class Surface(Protocol):
    """Points are rows of coordinates, such that the nearest in a straight line is the nearest on the surface."""

    def length(self, chords: Floats) -> Floats:
        """Return the distances on the surface between points that are this far apart in a straight line."""

    def along(self, at: Floats, offsets: Floats) -> Floats:
        """Return the part of each offset that lies in the surface at its point."""

    def moved(self, at: Floats, steps: Floats) -> Floats:
        """Return where each point gets by a step along the surface."""


class Plane(Surface):
    """The surface on which points are x and y."""

    def length(self, chords: Floats) -> Floats:
        return chords

    def along(self, at: Floats, offsets: Floats) -> Floats:
        return offsets

    def moved(self, at: Floats, steps: Floats) -> Floats:
        return at + steps


class Sphere(Surface):
    """The surface on which points are unit vectors and distances angles, so that no pole or meridian is special."""

    def length(self, chords: Floats) -> Floats:
        return 2 * np.arcsin(np.minimum(chords / 2, 1.0))

    def along(self, at: Floats, offsets: Floats) -> Floats:
        return offsets - at * np.einsum("ij,ij->i", at, offsets)[:, None]

    def moved(self, at: Floats, steps: Floats) -> Floats:
        angles = _norms(steps)[:, None]
        ends = np.cos(angles) * at + np.sinc(angles / np.pi) * steps
        return np.where(angles > 0, ends / _norms(ends)[:, None], at)


class Placement(NamedTuple):
    """Sites, and the points that each one serves."""

    sites: Floats  # a row for each site
    nearest: Ints  # by point: its site
    distances: Floats  # by point: to its site
    total: float  # weight × distance


def medians(surface: Surface, points: Floats, weights: Floats, count: int) -> Placement:
    """Return the best placement found. The points are distinct and their weights above 0."""
    search = _Search(surface, points, weights)
    if count >= len(points):
        return Placement(points, np.arange(len(points)), np.zeros(len(points)), 0.0)
    starts = int(np.clip(min(START_WORK // (len(points) * count), len(points)), *STARTS))
    moves = MOVE_WORK // len(points) // starts if count > 1 else 0
    found = (search.improved(search.descended(search.spread(count), ROUGH), moves) for _ in range(starts))
    return search.polished(min(found, key=lambda placement: placement.total))


def _norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


class _Search:
    def __init__(self, surface: Surface, points: Floats, weights: Floats) -> None:
        self.surface = surface
        self.points = points
        self.weights = weights
        self.centre = points.mean(axis=0)
        self.centred = points - self.centre  # so that squares of far-off coordinates do not swamp their differences
        self.touching = TOUCHING * float(np.abs(self.centred).max())
        self.random = np.random.Generator(np.random.PCG64(0))

    def drawn(self, shares: Floats, count: int) -> Ints:
        """Draw some points, each as likely as its share."""
        sums = np.cumsum(shares)
        return np.searchsorted(sums, sums[-1] * self.random.random(count), side="right").clip(max=len(sums) - 1)

    def distances_to(self, places: Floats) -> Floats:
        """Return the distance from each point to its own row of `places`, or to the one place."""
        return self.surface.length(_norms(self.points - places))

    def spread(self, count: int) -> Floats:
        """Put sites on points that are heavy, and far from the sites before."""
        chosen = [int(self.drawn(self.weights, 1)[0])]
        distances = np.full(len(self.points), np.inf)
        while len(chosen) < count:
            distances = np.minimum(distances, self.distances_to(self.points[chosen[-1]]))
            chosen.append(int(self.drawn(self.weights * distances, 1)[0]))
        return self.points[chosen]

    def ranked(self, sites: Floats, rank: int) -> Ints:
        """Return each point's nearest site, or with a rank of 2 its second nearest."""
        centred = sites - self.centre
        if len(self.points) * len(sites) > MOST_PAIRS:
            from scipy.spatial import KDTree

            return KDTree(centred).query(self.centred, [rank])[1][:, 0]
        remoteness = self.centred @ -centred.T
        remoteness += 0.5 * (centred**2).sum(axis=1)
        if rank == 2:
            remoteness[np.arange(len(remoteness)), remoteness.argmin(axis=1)] = np.inf
        return remoteness.argmin(axis=1)

    def placed(self, sites: Floats) -> Placement:
        nearest = self.ranked(sites, 1)
        distances = self.distances_to(sites[nearest])
        return Placement(sites, nearest, distances, float(self.weights @ distances))

    def stepped(self, placement: Placement) -> Floats:
        """Take Weiszfeld's step for every site. A point under a site holds it back (Vardi and Zhang 2000)."""
        sites, nearest, distances, _ = placement
        at = sites[nearest]
        directions = self.surface.along(at, self.points - at)
        is_apart = distances > self.touching
        pulls = np.where(is_apart, self.weights, 0.0)

        def by_site(values: Floats) -> Floats:
            return np.bincount(nearest, values, len(sites)).astype(float)

        scales = pulls / np.maximum(_norms(directions), 1e-200)
        forces = np.column_stack([by_site(scales * axis) for axis in directions.T])
        stiffness = by_site(pulls / np.where(is_apart, distances, 1.0))
        strengths = _norms(forces)
        surplus = np.maximum(strengths - by_site(self.weights - pulls), 0.0)
        lengths = np.divide(surplus, strengths * stiffness, out=np.zeros(len(sites)), where=surplus > 0)
        return self.surface.moved(sites, forces * lengths[:, None])

    def descended(self, sites: Floats, least_gain: float) -> Placement:
        best = self.placed(sites)
        for _ in range(MOST_STEPS):
            following = self.placed(self.stepped(best))
            if following.total >= best.total * (1 - least_gain):
                return following if following.total < best.total else best
            best = following
        return best

    def improved(self, best: Placement, moves: int) -> Placement:
        failures = 0
        for _ in range(moves):
            trial = self.descended(self.with_one_moved(best, is_greedy=failures % 2 == 0), ROUGH)
            failures = 0 if trial.total < best.total * (1 - ROUGH) else failures + 1
            best = trial if trial.total < best.total else best
            if failures == FAILED_MOVES:
                break
        return best

    def with_one_moved(self, placement: Placement, is_greedy: bool) -> Floats:
        """Put one site on a badly served point: by the best of some such moves, or any, to leave a local optimum."""
        sites, nearest, distances, _ = placement
        fallback = self.distances_to(sites[self.ranked(sites, 2)])
        moves = []
        for point in set(self.drawn(self.weights * distances, CANDIDATES if is_greedy else 1).tolist()):
            to_new = self.distances_to(self.points[point])
            kept = np.minimum(distances, to_new)
            losses = np.bincount(nearest, self.weights * (np.minimum(fallback, to_new) - kept), len(sites))
            site = int(losses.argmin()) if is_greedy else int(self.random.random() * len(sites))
            moves.append((float(self.weights @ kept + losses[site]), site, point))
        _, site, point = min(moves)
        moved = sites.copy()
        moved[site] = self.points[point]
        return moved

    def snapped(self, placement: Placement) -> Floats:
        """Put each site on its nearest point, where that is no worse. Steps only creep towards such a median."""
        sites, nearest, distances, _ = placement
        order = np.lexsort((distances, nearest))
        serving, first = np.unique(nearest[order], return_index=True)
        on_points = sites.copy()
        on_points[serving] = self.points[order[first]]
        change = np.bincount(nearest, self.weights * (self.distances_to(on_points[nearest]) - distances), len(sites))
        return np.where((change < 0)[:, None], on_points, sites)

    def polished(self, placement: Placement) -> Placement:
        for _ in range(2):
            placement = self.placed(self.snapped(self.descended(placement.sites, FINE)))
        # A site that serves nobody does better on any point that has none.
        for idle in np.setdiff1d(np.arange(len(placement.sites)), placement.nearest).tolist():
            sites = placement.sites.copy()
            sites[idle] = self.points[np.argmax(self.weights * placement.distances)]
            placement = self.descended(sites, FINE)
        return placement
