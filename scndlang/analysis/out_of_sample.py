"""A design's cost on samples that it was not planned on."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import appraise
from scndlang.analysis.designs import carried
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.inputs import Inputs
from scndlang.compiler.statements.uncertainty import MAX_SEED
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import ModelError
from scndlang.text.source import Source

CONFIDENCE = 0.95
# Only whole batches count: a compiled sample lists its commonest scenarios first, so a part of one would be biased.
BATCH = 250


class Sample(NamedTuple):
    """How to draw a sampled model's scenarios anew."""

    inputs: Inputs
    seed: int  # the model's own, which is not used again
    fresh_draws: int


class Estimate(NamedTuple):
    """A mean, and half the width of its confidence interval."""

    mean: float
    margin: float


class FreshCost(NamedTuple):
    """The means over fresh draws."""

    draws: int
    cost: Estimate | None  # None if some draw leaves demand unmet
    profit: Estimate | None  # likewise, and without prices
    fill_rate: float
    failure_rate: float  # the share of the draws in which the design is infeasible


def fresh_cost(sample: Sample, best: Accounts, budget: Budget) -> FreshCost | None:
    """None if no batch could be finished. Raises ModelError if a fresh sample does not compile."""
    inputs, seed, draws = sample
    batches: list[np.ndarray] = []
    done = 0
    while done < draws and budget.control.remaining:
        stage = f"fresh samples from {done + 1:,}"
        size = min(BATCH, draws - done)
        budget.announce(stage)
        resized = (*inputs.files, Source("<fresh samples>", f"sample {size}\n"))
        compilation = replace(inputs, files=resized, seed=(seed + 1 + len(batches)) % MAX_SEED).compile()
        network = compilation.network
        if network is None:
            raise ModelError(compilation.diagnostics)
        design = carried(best.plan.design, best.network, network)
        if design is None:
            return None
        appraisal = appraise(network, design, budget, stage)
        if appraisal is None:
            break
        costs = np.where(appraisal.unmet > 0, np.nan, appraisal.accounts.costs)
        times = np.round(network.probabilities * size).astype(int)
        batches.append(
            np.repeat(
                [costs, appraisal.accounts.revenues - costs, appraisal.fill_rates, appraisal.failed], times, axis=1
            )
        )
        done += size
    if not batches:
        return None
    costs, profits, fill_rates, failed = np.concatenate(batches, axis=1)
    profit = _estimate(profits) if best.network.has_prices else None
    return FreshCost(done, _estimate(costs), profit, float(fill_rates.mean()), float(failed.mean()))


def _estimate(draws: np.ndarray) -> Estimate | None:
    from scipy.special import stdtrit

    if np.isnan(draws).any():
        return None
    spread = draws.std(ddof=1) / math.sqrt(len(draws))
    return Estimate(float(draws.mean()), float(stdtrit(len(draws) - 1, (1 + CONFIDENCE) / 2) * spread))
