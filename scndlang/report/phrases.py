"""The wording that the terminal, the annotated source and the report share."""

from collections.abc import Sequence

from scndlang.network.linear import Rule
from scndlang.report.findings import Findings, Use
from scndlang.report.numbers import amount, percent
from scndlang.solve.run import Result
from scndlang.syntax.names import counted


def verdict(result: Result) -> str:
    """The status, and what it promises."""
    if result.status == "infeasible":
        return "infeasible: no design can meet the model"
    stopped = "interrupted" if result.interrupted else "stopped"
    if result.objective is None:
        bound = f"; none has an objective below {amount(result.bound)}" if result.bound else ""
        return f"unknown: {stopped} before any design was found{bound}"
    bound = "" if result.bound is None or result.gap == 0 else f", bound {amount(result.bound)}"
    figures = f"objective {amount(result.objective)}{bound}, gap {gap_text(result.gap)}"
    return f"optimal: {figures}" if result.status == "optimal" else f"feasible, {stopped} before a proof: {figures}"


def gap_text(gap: float | None) -> str:
    return "unknown" if gap is None else f"{100 * gap:.2f}%" if 0.001 <= gap < 0.1 else percent(gap)


def method_text(result: Result) -> str:
    nouns = {"paths": "path", "nodes": "search node", "cuts": "cut"}
    work = [counted(int(count), noun) for key, noun in nouns.items() if (count := result.statistics.get(key))]
    text = ", ".join([f"{result.method} method", f"{result.seconds:.1f} s", *work])
    return f"{text}; chosen because {result.reason}" if result.reason else text


def use_text(use: Use | None) -> str:
    if use is None:
        return ""
    mean, peak = percent(use.mean), percent(use.peak)
    return f"{mean} used" if mean == peak else f"{mean} used (peak {peak})"


def some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def rule_text(findings: Findings, rules: Sequence[Rule]) -> str:
    """For the rules that one statement made."""
    slacks = [findings.slacks(rule) for rule in rules]
    binding = [rule.about for rule, slack in zip(rules, slacks, strict=True) if not slack.all()]
    if not binding:
        is_even = len(rules) == 1 and slacks[0].min() == slacks[0].max()
        return f"{'slack' if is_even else 'least slack'} {amount(min(slack.min() for slack in slacks))}"
    if len(rules) > 1:
        return f"binds for {len(binding):,} of {len(rules):,}" + (f": {some(binding)}" if all(binding) else "")
    tight = int((slacks[0] == 0).sum())
    return "binds" if tight == len(slacks[0]) else f"binds in {tight:,} of {len(slacks[0]):,} scenarios"
