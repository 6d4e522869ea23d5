"""The public `Comparison`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.analysis.appraisal import FIGURES, cvar_level, figures
from scndlang.analysis.compare import OWN_NAMES, Contender, Contest, Sample, Value, compare
from scndlang.analysis.designs import Choices, differences
from scndlang.analysis.out_of_sample import CONFIDENCE, FreshCost
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import expected_cost, likeliest
from scndlang.api.analysis import Analysis, as_csv, finite, frame, rule_names, supervised
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import Inputs
from scndlang.network.network import Network
from scndlang.report.analyses.text import UNKNOWN, figure, share, state, subject, table
from scndlang.report.files import Content
from scndlang.report.phrases import some
from scndlang.solution.design import named_design
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

if TYPE_CHECKING:
    import pandas as pd

FRESH_DRAWS = 1_000
MOST_DIFFERENCES = 15
WIDE = 0.01  # a proven value whose range is wider than this share of it is shown as a range all the same


class Comparison(Analysis):
    """What `Model.compare` found. The two values are None unless proven; `to_dict()` has their ranges."""

    _FILES = ("compare.json", "designs.csv", "differences.csv")

    def __init__(self, contest: Contest, compilations: Sequence[Compilation], budget: Budget) -> None:
        diagnostics = {str(d): d for compilation in compilations for d in compilation.diagnostics}
        found = [*diagnostics.values(), *contest.diagnostics]
        super().__init__(contest.status, contest.is_complete, found, compilations, budget)
        self._contest, self._level = contest, cvar_level(contest.network)
        stochastic, perfect = contest.stochastic_solution, contest.perfect_information
        self.value_of_stochastic_solution = stochastic.estimate if stochastic else None
        self.value_of_perfect_information = perfect.estimate if perfect else None
        tried = {c.name: c.appraisal.accounts for c in contest.contenders if c.appraisal}
        self._names = list(tried)
        self._differences = differences([Choices(a.network, *a.plan[:2]) for a in tried.values()])
        self._body = {
            "bound": contest.bound,
            "cvar_level": self._level,
            "likeliest_scenario": contest.network.scenarios[likeliest(contest.network)].name,
            "designs": [self._row(contender) for contender in contest.contenders],
            "differences": [
                {"kind": kind, "name": name, "designs": dict(zip(tried, states, strict=True))}
                for kind, name, states in self._differences
            ],
            "value_of_stochastic_solution": _value_document(stochastic),
            "value_of_perfect_information": _value_document(perfect),
            "fresh_samples": _fresh_document(contest.fresh),
        }

    def _row(self, contender: Contender) -> dict[str, Any]:
        row: dict[str, Any] = {"name": contender.name, "status": contender.status, "feasible": None}
        row |= figures(contender.appraisal, self._level) | {"failed_scenarios": [], "broken_rules": [], "design": None}
        if appraisal := contender.appraisal:
            accounts = appraisal.accounts
            scenarios = zip(accounts.network.scenarios, appraisal.failed, strict=True)
            row["feasible"], row["broken_rules"] = appraisal.is_feasible, rule_names(appraisal.broken)
            row["failed_scenarios"] = [scenario.name for scenario, has_failed in scenarios if has_failed]
            row["design"] = named_design(accounts.network, accounts.plan.design, accounts.design_cost).to_dict()
        return row

    @cached_property
    def designs(self) -> pd.DataFrame:
        """A row for each design."""
        columns = "name", "status", "feasible", *FIGURES, "failed_scenarios", "broken_rules"
        return frame(self._body["designs"], columns, FIGURES)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The decisions on which the designs disagree, with a column for each design."""
        rows = [{"kind": row["kind"], "name": row["name"], **row["designs"]} for row in self._body["differences"]]
        return frame(rows, ("kind", "name", *self._names), ())

    def _contents(self) -> list[Content]:
        return [as_csv(self.designs), as_csv(self.differences)]

    def __str__(self) -> str:
        contest, designs = self._contest, self._body["designs"]
        if not designs:
            return self._without_design()
        count = len(contest.network.scenarios)
        lines = [
            f"Each design tried in {counted(count, 'scenario')}. `mean` was planned on mean values, "
            f"`likeliest` on {self._body['likeliest_scenario']} alone.",
            "",
            *self._table(designs),
        ]
        notes = [note for row in designs for note in _notes(row, count, contest.bound)]
        lines += ["", *notes] if notes else []
        lines += ["", f"Value of the stochastic solution: {_value_text(contest.stochastic_solution)}"]
        lines.append(f"Value of perfect information:     {_value_text(contest.perfect_information)}")
        if contest.fresh:
            lines.append(_fresh_text(contest.fresh))
        if not self.complete:
            lines += ["", f"{self._stopped}, so some figures are ranges or are missing."]
        return "\n".join(lines)

    def _table(self, designs: list[dict[str, Any]]) -> list[str]:
        titles = "objective", "expected cost", "worst cost", f"CVaR {percent(self._level)}", "fill rate"
        rows = [["", *(row["name"] for row in designs)]]
        if any(map(_has_failed, designs)):
            verdicts = ("no" if _has_failed(row) else "yes" if row["feasible"] else UNKNOWN for row in designs)
            rows.append(["meets the model", *verdicts])
        for title, key in zip((*titles, "worst fill rate"), FIGURES, strict=True):
            if key != "objective" or self._contest.network.objective != expected_cost():
                missing = ["infeasible" if _has_failed(row) else UNKNOWN for row in designs]
                show = share if "fill" in key else figure
                rows.append(
                    [title, *(m if r[key] is None else show(r[key]) for r, m in zip(designs, missing, strict=True))]
                )
        shown = self._body["differences"][:MOST_DIFFERENCES]
        if shown:
            rows += [[text, *[""] * len(designs)] for text in ("", "Decisions that differ")]
        for each in shown:
            states = (state(each["designs"].get(row["name"])) for row in designs)
            rows.append([subject(each["kind"], each["name"]), *states])
        lines = table(rows, "<" + ">" * len(designs))
        if len(self._differences) > len(shown):
            lines.append(f"  … and {len(self._differences) - len(shown):,} more")
        return lines if shown or len(self._names) < 2 else [*lines, "", "The designs agree on every decision."]


def _has_failed(row: dict[str, Any]) -> bool:
    return row["status"] == "infeasible" or row["feasible"] is False


def _notes(row: dict[str, Any], scenarios: int, bound: float | None) -> list[str]:
    name, notes = f"`{row['name']}`", []
    if row["status"] == "infeasible":
        is_own = row["name"] in OWN_NAMES
        reason = "even its one scenario is infeasible" if is_own else "`scndlang run` with both files says why"
        notes.append(f"{name} has no design that meets the model: {reason}.")
    elif row["feasible"] is None:
        notes.append(f"{name} was not reached.")
    elif row["status"] != "optimal":
        limit = f"; no design is below {amount(bound)}" if row["name"] == "optimal" and bound is not None else ""
        notes.append(f"{name} is only the best that was found, without a proof{limit}.")
    if failed := row["failed_scenarios"]:
        notes.append(f"{name} is infeasible in {len(failed):,} of {counted(scenarios, 'scenario')}: {some(failed)}.")
    if row["broken_rules"]:
        notes.append(f"{name} breaks {some(row['broken_rules'])}.")
    return notes


def _value_document(value: Value | None) -> dict[str, Any] | None:
    if value is None:
        return None
    numbers = {"value": value.estimate, "low": finite(value.low), "high": finite(value.high)}
    return numbers | {"proven": value.is_proven, "unlimited": value.low == math.inf}


def _value_text(value: Value | None) -> str:
    if value is None:
        return "not known"
    if value.low == math.inf:
        return "unlimited, as the mean-value design is infeasible"
    if value.estimate is not None and (value.high - value.low <= WIDE * value.estimate or amount(value.high) == "0"):
        return amount(value.estimate)
    span = f"at least {amount(value.low)}"
    span = span if math.isinf(value.high) else f"from {amount(value.low)} to {amount(value.high)}"
    return f"{span} (not proven)" if value.estimate is None else f"{amount(value.estimate)} ({span}, within the gap)"


def _fresh_document(fresh: FreshCost | None) -> dict[str, Any] | None:
    if fresh is None:
        return None
    draws, mean, margin, fill_rate, failure_rate = fresh
    low, high = (None, None) if mean is None or margin is None else (mean - margin, mean + margin)
    interval = {"expected_cost": mean, "low": low, "high": high, "confidence": CONFIDENCE}
    return {"draws": draws, **interval, "fill_rate": fill_rate, "infeasible_share": failure_rate}


def _fresh_text(fresh: FreshCost) -> str:
    parts = [f"fill rate {percent(fresh.fill_rate)}"]
    if fresh.mean is not None and fresh.margin is not None:
        parts.insert(
            0, f"expected cost {amount(fresh.mean)} ± {amount(fresh.margin)} ({percent(CONFIDENCE)} confidence)"
        )
    if fresh.failure_rate:
        parts.append(f"infeasible in {percent(fresh.failure_rate)} of them")
    return f"`optimal` on {counted(fresh.draws, 'fresh draw')}: {', '.join(parts)}"


def _rival_networks(network: Network, rivals: Sequence[tuple[Path, Compilation]]) -> dict[str, Network]:
    """By the name of their column."""
    named: dict[str, Network] = {}
    for path, compilation in rivals:
        rival = compilation.network
        assert rival is not None
        same_futures = [s[:2] for s in rival.scenarios] == [s[:2] for s in network.scenarios]
        if not same_futures or (rival.objective_span and rival.objective_span.source.path == str(path)):
            message = f"`{path}` changes the scenarios or the objective, so its costs could not be compared"
            hint = "keep it to `open`, `close` and `expand`, and move the rest into the model"
            raise ModelError([Diagnostic("error", message, hint=hint)])
        candidates = path.stem, str(path), *(f"{path} ({n})" for n in range(2, len(rivals) + 2))
        named[next(name for name in candidates if name not in (*OWN_NAMES, "kind", "name", *named))] = rival
    return named


def run_comparison(
    inputs: Inputs,
    compilation: Compilation,
    rivals: Sequence[tuple[Path, Compilation]],
    fresh: int | None,
    options: Options,
) -> Comparison:
    if fresh is not None and (not isinstance(fresh, int) or fresh < 0 or fresh == 1):
        raise ValueError(f"`fresh` is a whole number of draws from 2, or 0 for none, not {fresh!r}")
    network, budget, sampling = compilation.network, Budget(options), compilation.context.sample
    assert network is not None
    named = _rival_networks(network, rivals)
    sample = Sample(inputs, sampling[1], FRESH_DRAWS if fresh is None else fresh) if sampling else None
    contest = supervised(budget, lambda: compare(network, named, sample, budget), compilation.diagnostics)
    if fresh and not sample:
        message = "no fresh samples are drawn: the model has no `sample`, so its scenarios are all there is"
        contest.diagnostics.append(Diagnostic("warning", message))
    return Comparison(contest, [compilation, *(rival for _, rival in rivals)], budget)
