"""A sampled model's designs on draws that they were not planned on, and the proposal's distance from the optimum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise, cvar_level
from scndlang.analysis.comparison.baseline import TriedDesign
from scndlang.analysis.designs import carried
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import spans_scenarios
from scndlang.compiler.inputs import Inputs
from scndlang.compiler.statements.uncertainty import MAX_SEED
from scndlang.network.linear import Linear, Risk
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats
from scndlang.network.threats import with_sets
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import ModelError
from scndlang.text.source import Source

CONFIDENCE = 0.95
# Only whole batches count: a compiled sample lists its commonest scenarios first, so a part of one would be biased.
BATCH = 250
REPLICATIONS = 15  # samples that are solved anew


class Redraw(NamedTuple):
    """How to draw a sampled model's scenarios anew."""

    inputs: Inputs
    of_designs: Mapping[str, Inputs]  # the model with a given design's statements, which may add choices to it
    seed: int  # the model's own, which is not used again
    draws: int
    bounds_gap: bool  # that takes many solves, so it waits to be asked for

    def network(self, inputs: Inputs, size: int, number: int, is_balanced: bool = False) -> Network:
        """Return the model with one of its other samples. Raise ModelError if that is wrong."""
        statement = Source("<fresh samples>", f"sample {size}{' balanced' if is_balanced else ''}\n")
        seed = (self.seed + 1 + number) % MAX_SEED
        compilation = replace(inputs, files=(*inputs.files, statement), seed=seed).compile()
        if compilation.network is None:
            raise ModelError(compilation.diagnostics)
        return compilation.network


class Estimate(NamedTuple):
    """A mean, and half the width of its confidence interval."""

    mean: float
    margin: float


class FreshCost(NamedTuple):
    """One design over the fresh draws. Its money is None if some draw leaves demand unmet."""

    draws: int
    cost: Estimate | None
    profit: Estimate | None
    cvar: float | None
    cvar_profit: float | None
    # What the first design gains on this one, draw by draw. What the draws do to both alike cancels.
    saving: Estimate | None
    gain: Estimate | None  # likewise, in profit
    fill_rate: float  # the plain mean of the draws' rates
    demand_met: float  # weighted by each draw's demand
    failure_rate: float  # the share of the draws in which the design is infeasible


class Gap(NamedTuple):
    """How much better than the proposal any design may be, in the objective over the true distribution."""

    estimate: float  # it errs on the high side
    limit: float  # one-sided, with `CONFIDENCE`
    samples: int
    size: int


# Why there is no such limit. The first three: the objective has `worst`, a rule spans scenarios, a sample is failed.
NoGap = Literal["worst", "rule", "infeasible", "time", "unasked"]


def fresh_costs(redraw: Redraw, designs: Sequence[TriedDesign], budget: Budget) -> dict[str, FreshCost]:
    """Try the designs on the same fresh draws. The first is the proposal. Return nothing if no batch ends in time."""
    planned = {tried.name: tried.appraisal.accounts for tried in designs if tried.appraisal}
    batches: list[dict[str, Floats]] = []
    for number, done in enumerate(range(0, redraw.draws, BATCH)):
        stage = f"fresh samples from {done + 1:,}"
        if (batch := _batch(redraw, planned, number, min(BATCH, redraw.draws - done), budget, stage)) is None:
            break
        batches.append(batch)
    if not batches:
        return {}
    figures = {name: np.concatenate([batch[name] for batch in batches], axis=1) for name in planned}
    first_costs, first_profits, *_ = figures[designs[0].name]
    tail = Risk("cvar", Linear(), cvar_level(planned[designs[0].name].network))
    found = {}
    for name, (costs, profits, fill_rates, demands, failed) in figures.items():
        equal = np.full(len(costs), 1 / len(costs))
        is_priced = not np.isnan(costs).any()
        found[name] = FreshCost(
            len(costs),
            estimate(costs),
            estimate(profits),
            risk_value(tail, costs, equal) if is_priced else None,
            0.0 - risk_value(tail, -profits, equal) if is_priced else None,
            estimate(costs - first_costs),
            estimate(first_profits - profits),
            float(fill_rates.mean()),
            float(np.average(fill_rates, weights=demands)) if demands.any() else 1.0,
            float(failed.mean()),
        )
    return found


def _batch(
    redraw: Redraw, planned: Mapping[str, Accounts], number: int, size: int, budget: Budget, stage: str
) -> dict[str, Floats] | None:
    """Return each design's figures, with a column for each draw, or None if there was no time."""
    if not budget.control.remaining:
        return None
    budget.announce(stage)
    common = redraw.network(redraw.inputs, size, number)
    figures: dict[str, Floats] = {}
    known: dict[tuple[str | None, bytes], Floats] = {}
    for name, accounts in planned.items():
        inputs = redraw.of_designs.get(name)
        key = name if inputs else None, accounts.plan.design.tobytes()
        if key not in known:
            network = redraw.network(inputs, size, number) if inputs else common
            if not has_time(network):
                network = replace(network, withstands=())  # no draw shares a decision with a set of threats
            if (appraisal := _tried(accounts, network, budget, stage)) is None:
                return None
            fresh = appraisal.accounts
            costs = np.where(appraisal.unmet > 0, np.nan, fresh.costs)
            rows = [costs, fresh.revenues - costs, appraisal.fill_rates, fresh.demand, appraisal.failed]
            known[key] = np.repeat(rows, np.round(fresh.network.probabilities * size).astype(int), axis=1)
        figures[name] = known[key]
    return figures


def has_time(network: Network) -> bool:
    """Return whether the model has periods or a lead-in, whose decisions its scenarios may share."""
    return network.periods.are_stated or bool(network.periods.first)


def _tried(planned: Accounts, network: Network, budget: Budget, stage: str) -> Appraisal | None:
    design = carried(planned.plan.design, planned.network, network)
    return None if design is None else appraise(_with_sets_of(planned, network), design, budget, stage)


def _with_sets_of(planned: Accounts, network: Network) -> Network:
    """Return the network with the sets of threats that mattered before, which spares rounds of finding them."""
    sets = (scenario.threat_set for scenario in planned.network.scenarios if scenario.threat_set)
    return with_sets(network, sets) if network.withstands else network


def optimality_gap(redraw: Redraw, best: Accounts, budget: Budget, share: float) -> Gap | NoGap:
    """Return the limit of the multiple replications procedure (Mak, Morton and Wood 1999).

    A sample's optimum is on average below the true one. So the proposal's objective on a sample, less the bound that
    is proven for that sample, is on average at least the true gap. That holds for balanced samples too, as they have
    no bias (Bayraksan and Morton 2006).
    """
    own = best.network
    assert own.sample is not None
    if any(weight and risk.kind == "worst" for weight, risk in own.objective.risks):
        return "worst"
    if any(map(spans_scenarios, own.rules)):
        return "rule"
    if not redraw.bounds_gap:
        return "unasked"
    size = max(own.sample.draws, redraw.draws // REPLICATIONS)
    gaps = []
    for done in range(REPLICATIONS):
        if not budget.control.remaining:
            return "time"
        stage = f"optimality gap, sample {done + 1} of {REPLICATIONS}"
        # The seeds follow those of the batches.
        network = redraw.network(redraw.inputs, size, math.ceil(redraw.draws / BATCH) + done, own.sample.balanced)
        if (appraisal := _tried(best, network, budget, stage)) is None:
            return "time"
        if appraisal.objective is None:
            return "infeasible"
        accounts = appraisal.accounts
        result = budget.solve(accounts.network, stage, share / (REPLICATIONS - done), start=accounts.plan.design)
        if result.bound is None:
            return "time"
        gaps.append(max(0.0, accounts.objective + _tail_excess(best, accounts) - result.bound))
    found = estimate(np.array(gaps), CONFIDENCE)
    assert found is not None
    return Gap(found.mean, found.mean + found.margin, REPLICATIONS, size)


def _tail_excess(planned: Accounts, fresh: Accounts) -> float:
    """Return what the objective's CVaR terms gain if their tails begin where they did in the model's own sample.

    A sample's CVaR is too low on average, as its threshold is fitted to it. With any fixed threshold it is not
    (Rockafellar and Uryasev 2000).
    """
    excess = 0.0
    for (weight, risk), (_, before) in zip(fresh.network.objective.risks, planned.network.objective.risks, strict=True):
        if risk.kind == "cvar":
            earlier = planned.evaluate(before.inner).value
            threshold = np.quantile(earlier, risk.level, weights=planned.network.probabilities, method="inverted_cdf")
            values = fresh.evaluate(risk.inner).value
            chances = fresh.network.probabilities
            held = threshold + chances @ np.maximum(values - threshold, 0.0) / (1 - risk.level)
            excess += weight * (float(held) - risk_value(risk, values, chances))
    return excess


def estimate(draws: Floats, quantile: float = (1 + CONFIDENCE) / 2) -> Estimate | None:
    """Return the mean of independent draws, with the margin up to this quantile of Student's t. None if one is NaN."""
    from scipy.special import stdtrit

    if np.isnan(draws).any():
        return None
    spread = draws.std(ddof=1) / math.sqrt(len(draws))
    return Estimate(float(draws.mean()), float(stdtrit(len(draws) - 1, quantile) * spread))
