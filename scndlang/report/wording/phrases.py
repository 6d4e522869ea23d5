"""The short phrases that the terminal, the annotated source, the report and the workbook share."""

from collections.abc import Sequence

from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.threats import without_sets
from scndlang.report.facts.design import IdleSite, Purpose, Reserve, Territory
from scndlang.report.facts.document import stated
from scndlang.report.facts.figures import Units, difference
from scndlang.report.facts.findings import Findings, Term, Use
from scndlang.report.wording.numbers import figure, gap_text, roughly, signed
from scndlang.report.wording.text import in_prose, named, some
from scndlang.solve.run import Result
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

COST_NAMES = {
    "fixed": "fixed costs",
    "closing": "closing costs",
    "running": "running costs",
    "reserve": "reserves",
    "decision": "own decisions",
    "lane": "transport",
    "holding": "holding stock",
    "restock": "restocking",
    "commitment": "unused commitments",
}
LONGEST_RULE = 60
WHOLE = 0.995  # the share of a customer's deliveries from which a site counts as its only source


def cost_name(kind: str) -> str:
    """Return a kind of cost as a reader would call it."""
    return COST_NAMES.get(kind, kind)


def verdict(result: Result) -> str:
    """Return the status, and what it promises."""
    if result.accounts is None:
        return f"{result.status}: {no_design_text(result)}"
    network = result.network
    unit = Units.of(network).objective
    limit = stated(network, result.bound)
    bound = "" if limit is None or result.gap == 0 else f", bound {figure(limit, unit)}"
    figures = f"objective {figure(stated(network, result.objective), unit)}{bound}, gap {gap_text(result.gap)}"
    stopped = "interrupted" if result.interrupted else "stopped"
    return f"optimal: {figures}" if result.status == "optimal" else f"feasible, {stopped} before a proof: {figures}"


def no_design_text(result: Result) -> str:
    """Return a clause on why a result has no design."""
    if result.status == "infeasible":
        return "no design can meet the model"
    bound = f"; {bound_text(result)}" if result.bound else ""
    return f"{'interrupted' if result.interrupted else 'stopped'} before any design was found{bound}"


def bound_text(result: Result) -> str:
    """Return a clause on what no design can beat."""
    network = result.network
    limit = figure(stated(network, result.bound), Units.of(network).objective)
    return f"none has an objective {'above' if network.sense == 'maximize' else 'below'} {limit}"


def sample_text(result: Result) -> str:
    """Return a clause that says that the status is about a sample, or nothing if it is not."""
    sample = result.network.sample
    if not sample or sample.is_exact or not result.accounts:
        return ""
    about = "optimal for" if result.status == "optimal" else "the figures are for"
    fresh = "fresh draws" if sample.balanced else "fresh ones"
    return f"{about} {sample_name(result.network)} (seed {sample.seed}); `compare` tries the design on {fresh}"


def sample_name(network: Network) -> str:
    """Return words such as "this sample of 200 draws". A balanced one has scenarios with weights, and no draws."""
    assert network.sample is not None
    if network.sample.balanced:
        return f"this balanced sample of {counted(len(without_sets(network).scenarios), 'scenario')}"
    return f"this sample of {counted(network.sample.draws, 'draw')}"


def foresight_text(result: Result, with_names: bool = False) -> str:
    """Return a clause on scenarios that the plan tells apart before they differ, or nothing if there are none."""
    network = result.network
    found = network.foreseen() if result.accounts else None
    if found is None:
        return ""
    names = f", such as {in_prose([named(network.scenarios[s].name) for s in found.scenarios])}," if with_names else ""
    return f"the plan foresees how scenarios that start alike{names} will end; `no foresight` forbids that"


def method_text(result: Result) -> str:
    """Return how the answer was found."""
    nouns = {"paths": "path", "nodes": "search node", "cuts": "cut"}
    work = [counted(int(count), noun) for key, noun in nouns.items() if (count := result.statistics.get(key))]
    text = ", ".join([f"{result.method} method", f"{result.seconds:.1f} s", *work])
    return f"{text}; chosen because {result.reason}" if result.reason else text


def scenario_text(findings: Findings, s: int) -> str:
    """Return a scenario's name for a sentence."""
    if findings.sets and s == findings.usual and not findings.is_uncertain:
        return "the normal course"
    return f"the scenario {named(findings.network.scenarios[s].name)}"


def set_text(network: Network, s: int) -> str:
    """Return the name of a set of threats, which has no probability to go with it."""
    return named(network.scenarios[s].name)


def use_text(use: Use | None) -> str:
    """Return how full some limits run."""
    if use is None:
        return ""
    peak = percent(use.peak)
    if use.mean is None:
        return f"unlimited at times, else up to {peak} used"
    mean = percent(use.mean)
    return f"{mean} used" if mean == peak else f"{mean} used (peak {peak})"


def rule_name(rule: Rule) -> str:
    """Return a rule's label, or else its own text, in quotation marks."""
    text = " ".join(rule.span.text.split()).removeprefix("require ")
    return named(rule.label or (text if len(text) <= LONGEST_RULE else text[: LONGEST_RULE - 1] + "…"))


def breaches_text(rules: Sequence[Rule]) -> str:
    """Return that these rules are broken, as in "breaks the rule “cost <= 5”", or nothing for none."""
    names = list(dict.fromkeys(map(rule_name, rules)))
    return f"breaks the {'rule' if len(names) == 1 else 'rules'} {in_prose(names)}" if names else ""


def rule_text(findings: Findings, rules: Sequence[Rule]) -> str:
    """Return whether the rules that one statement made bind, or else their slack."""
    slacks = [findings.slacks(rule) for rule in rules]
    periods = findings.network.periods.names
    binding = [
        rule.about or ("" if rule.period is None else f"period {periods[rule.period]}")
        for rule, slack in zip(rules, slacks, strict=True)
        if not slack.all()
    ]
    if not binding:
        is_even = len(rules) == 1 and slacks[0].min() == slacks[0].max()
        scope = " in the sets that were added" if findings.sets and any(r.expression.varies for r in rules) else ""
        return f"{'slack' if is_even else 'least slack'} {roughly(min(slack.min() for slack in slacks))}{scope}"
    if len(rules) > 1:
        return f"binds for {len(binding):,} of {len(rules):,}" + (f": {some(binding)}" if all(binding) else "")
    tight = int((slacks[0] == 0).sum())
    noun = "added sets" if rules[0].is_protection else "scenarios and added sets" if findings.sets else "scenarios"
    return "binds" if tight == len(slacks[0]) else f"binds in {tight:,} of {len(slacks[0]):,} {noun}"


def draw_text(findings: Findings, choices: Sequence[int]) -> str:
    """Return how likely it is that any of these reserves is drawn on."""
    if not any(findings.draws[choice].any() for choice in choices):
        return "never drawn"
    if findings.sets and not any(findings.draws[choice][findings.own].any() for choice in choices):
        return "drawn on only under threats"
    return f"{percent(findings.draw_chance(choices))} chance of a draw" if findings.is_uncertain else "drawn on"


def cover_text(reserve: Reserve, network: Network) -> str:
    """Return how long a reserve lasts at the usual rate, or without periods what share of the usual need it is."""
    if reserve.cover is None:
        return ""
    if not network.periods.are_stated:
        return f"{percent(reserve.cover)} of usual use"
    length = f"{reserve.cover:.2g}" if reserve.cover < 10 else f"{reserve.cover:,.0f}"
    unit = network.labels.period or "period"
    # The unit is the user's word, whose plural we know only if it is a common English one.
    if unit in ("period", "hour", "shift", "day", "week", "fortnight", "month", "quarter", "season", "year"):
        return f"{length} {unit}{'' if length == '1' else 's'}"
    return f"{length} × {unit}"


def purpose_text(findings: Findings, purpose: Purpose, most: int = 3) -> str:
    """Return the scenarios that something is there for, each with its probability."""
    scenarios = findings.network.scenarios
    names = [f"{scenarios[s].name} ({percent(scenarios[s].probability)})" for s in purpose.leading[:most]]
    rest = purpose.others + len(purpose.leading) - len(names)
    others = [counted(rest, "other scenario")] if rest else []
    if purpose.sets and not names:
        names = [set_text(findings.network, s) for s in purpose.sets[:most]]
        others = [counted(len(purpose.sets) - most, "other set")] if purpose.sets[most:] else []
    elif purpose.sets:
        others.append(f"{counted(len(purpose.sets), 'set')} of threats")
    unused = "no scenario, nor any set of threats that is listed" if findings.sets else "none: it is never used"
    return in_prose([*names, *others]) or unused


def closure_text(findings: Findings, site: IdleSite) -> str:
    """Return what would come of closing an idle site."""
    closure = site.closure
    if closure is None:
        return "not worked out in the time allowed"
    if closure.extra is not None:
        return signed(difference(closure.extra, 0.0, findings.objective_size), findings.units.objective)
    if closure.broken:
        return f"breaks {in_prose(list(dict.fromkeys(map(rule_name, closure.broken))), 2)}"
    failed = in_prose([named(name) for name in closure.failed_names], 2)
    return "demand cannot be met" + (f" in {failed}" if findings.has_scenarios or findings.sets else "")


def customer_names(territory: Territory, network: Network) -> list[str]:
    """Return the names of a site's customers. One that has other sources too shows its share."""
    return [
        network.nodes[n].name + (f" ({percent(round(x, 2) or x)})" if x < WHOLE else "") for n, x in territory.customers
    ]


def term_label(term: Term) -> str:
    """Return a term of the objective with the size of its weight, but not the sign."""
    level = "" if term.level is None else f", {100 * term.level:g}%"
    name = f"{term.risk}({term.of or '…'}{level})" if term.risk else "other terms"
    return name if abs(term.weight) == 1 else f"{abs(term.weight):g} × {name}"


def summed_terms(terms: Sequence[Term], with_values: bool = False) -> str:
    """Return the terms of the objective with the signs between them."""
    words: list[str] = []
    for term in terms:
        words += ["-"] if term.weight < 0 else ["+"] if words else []
        words += [term_label(term), amount(term.value)] if with_values else [term_label(term)]
    return " ".join(words)
