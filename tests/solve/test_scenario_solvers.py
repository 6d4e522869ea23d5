"""One scenario's LP: paths and arcs give the same, pricing misses no path, and cuts hold everywhere."""

import math

import numpy as np
import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.network.parts import NONE
from scndlang.solve.benders.cuts.pool import cover
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver
from scndlang.solve.control import Control
from scndlang.solve.paths.pool import PathPool
from scndlang.solve.paths.solver import PathSolver
from scndlang.solve.suitability import refusal
from tests.solve.random_models import random_model


def programs(count, size):
    every = ((seed, Program(scndlang.loads(random_model(seed, size))._network)) for seed in range(count))
    return [(seed, program) for seed, program in every if not refusal(program, "path")]


@pytest.fixture(scope="module")
def models():
    found = programs(30, 2)
    assert len(found) > 20
    return found


def solvers(program):
    layout, scenario = Layout(program), program.scenario(len(program.network.scenarios) - 1)
    return ArcSolver(layout, scenario, 0.0, Control()), PathSolver(PathPool(layout), scenario, 0.0, Control())


def design(program, rng, whole):
    """Most things are open, so that most designs are feasible."""
    y = np.where(program.is_integer, rng.random(len(program.is_integer)) < 0.8, 0.0)
    y = y if whole else y * rng.uniform(0.5, 1, len(y))
    for node in program.network.nodes:
        options = list(node.options)
        if options:
            shares = np.eye(len(options))[rng.integers(len(options))] if whole else rng.dirichlet([1] * len(options))
            y[options] = shares * y[options].max()
        for expansion in node.expansions:
            is_open = y[list(node.gate)].sum() if node.gate else 1.0
            y[expansion] = is_open * rng.random() * program.choice_upper[expansion]
    return y


@pytest.mark.parametrize("whole", [True, False])
def test_the_path_lp_equals_the_arc_lp(models, whole):
    costs = []
    for seed, program in models:
        rng, (arcs, paths) = np.random.default_rng(seed), solvers(program)
        for _ in range(4):
            y = design(program, rng, whole)
            by_arcs, by_paths = arcs.evaluate(y), paths.evaluate(y)
            costs.append(by_arcs.cost)
            assert by_paths.cost == pytest.approx(by_arcs.cost, rel=1e-7, abs=1e-7), seed
            for evaluation in (by_arcs, by_paths) if whole and math.isfinite(by_arcs.cost) else ():
                assert evaluation.cut.at(y) == pytest.approx(evaluation.cost, rel=1e-7, abs=1e-7), seed
    assert 20 < sum(map(math.isfinite, costs)) < len(costs)


@pytest.mark.parametrize("accuracy", [1e-10, 0.5])
def test_every_cut_holds_at_every_other_design(models, accuracy):
    feasibility_cuts = 0
    for seed, program in models:
        rng, (exact, _) = np.random.default_rng(seed), solvers(program)
        others = [design(program, rng, True) for _ in range(8)]
        costs = [exact.evaluate(y).cost for y in others]
        for solver in solvers(program):
            for whole in (True, False, True):
                y = design(program, rng, whole)
                evaluation = solver.evaluate(y, accuracy)
                for other, cost in zip(others, costs, strict=True):
                    assert evaluation.cut.at(other) <= cost + 1e-7 * (1 + cost), seed
                if feasibility_cut := evaluation.feasibility_cut:
                    feasibility_cuts += 1
                    assert feasibility_cut.at(y) > 0, seed
                    for cut in filter(
                        None, (feasibility_cut, cover(feasibility_cut, program.is_integer, program.choice_upper))
                    ):
                        assert all(cut.at(o) <= 1e-7 for o, cost in zip(others, costs, strict=True) if cost < math.inf)
    assert feasibility_cuts > 10


def all_paths(network, end, visited=()):
    """Lists of activities, from a balance back to where goods arise."""
    activities = network.activities
    for activity in np.flatnonzero((activities.balance == end) & network.is_throughput):
        source = activities.source[activity]
        if source == NONE:
            yield [activity]
        elif source not in visited:
            yield from ([activity, *rest] for rest in all_paths(network, source, (*visited, end)))


def test_at_convergence_no_path_has_a_negative_reduced_cost(models):
    enumerated = generated = 0
    for seed, program in models:
        _, solver = solvers(program)
        y, scenario = design(program, np.random.default_rng(seed), True), solver.scenario
        if not math.isfinite(solver.evaluate(y).cost):
            continue
        cost = np.append(solver.penalty, solver.paths.sums(solver.cost))
        _, x, duals, _ = solver.lp.solve(cost, solver._sides(solver.lp.rows))
        every = np.zeros(len(solver.lp.place))
        every[solver.lp.rows] = duals
        reduced = scenario.cost - scenario.matrix.T @ every[: program.height] - every[program.height :]
        is_usable = (scenario.upper > 0) & (solver.openness[solver.gate] > 0)
        generated += len(x) - solver.lasting_columns
        for end in solver.pool.ends[scenario.balance_upper[solver.pool.ends] > 0]:
            for path in all_paths(program.network, end):
                if is_usable[path].all():
                    enumerated += 1
                    assert reduced[path].sum() > -1e-6, seed
    assert enumerated > 2 * generated > 0
