"""What `compare` and `sweep` say."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scndlang.analysis.appraisal import cvar_level
from scndlang.analysis.comparison.baseline import TriedDesign
from scndlang.analysis.comparison.compare import OWN_NAMES, Compared, Value
from scndlang.analysis.comparison.fresh import CONFIDENCE, Gap, has_time
from scndlang.analysis.differences import SiteState
from scndlang.analysis.what_if import minimizes_net_cost
from scndlang.network.network import Network
from scndlang.network.threats import count_sets
from scndlang.report.facts.analyses import PROFIT, yardstick
from scndlang.report.facts.comparison import ComparisonFacts, SweepFacts
from scndlang.report.wording.blocks import Block, Summary, Table, breach_phrase
from scndlang.report.wording.numbers import UNKNOWN, figure, finely, gap_text, roughly, share
from scndlang.report.wording.steps import option_text, state_text, step_texts
from scndlang.report.wording.text import capitalized, in_prose, named, some, titled
from scndlang.solution.design import Design
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted, listing
from scndlang.text.numbers import amount, percent

MOST_DIFFERENCES = 15
MOST_DIFFERENCES_ON_PAGE = 300
MOST_CHANGES = 3  # in a row of the terminal's table of a sweep
WIDE = 0.01  # a proven value whose range is wider than this share of it is shown as a range all the same
WORTH = "What planning for uncertainty is worth"
NO_GAP = {
    "worst": "no sample can tell the true `worst`",
    "rule": "a rule across scenarios means something else in each sample",
    "infeasible": "it does not meet the model in another sample",
    "time": "there was no time to solve other samples",
    "unasked": "`--fresh 1000` also solves other samples, to put a limit on it",
}


def cvar_title(*networks: Network) -> str:
    """Return the heading of the CVaR, with its level if all the networks have the same."""
    levels = set(map(cvar_level, networks))
    return f"CVaR {percent(levels.pop())}" if len(levels) == 1 else "CVaR"


def money_titles(network: Network, cvar: str, is_uncertain: bool) -> dict[str, str]:
    """Return headings by key of `design_figures`. A figure that would merely repeat another is left out."""
    money = yardstick(network)
    expected = "expected " if is_uncertain else ""
    titles = {money.expected: expected + money.name}
    if is_uncertain:
        titles |= {money.worst: f"worst {money.name}", money.tail: cvar}
    if money == PROFIT:
        titles |= {"expected_revenue": f"{expected}revenue", "expected_cost": f"{expected}cost"}
    elif network.has_prices:
        titles["expected_profit"] = f"{expected}profit"
    titles = {key: titled(title, network.labels.money or "") for key, title in titles.items()}
    return titles if _objective_is_money(network) else {"objective": "objective"} | titles


def _objective_is_money(network: Network) -> bool:
    return minimizes_net_cost(network) and (network.sense == "maximize") == (yardstick(network) == PROFIT)


def shown_designs(facts: ComparisonFacts) -> list[dict[str, Any]]:
    """Return the rows to show. With one scenario, the two simpler designs are just the optimal one again."""
    return [row for row in facts.rows if facts.is_uncertain or row["name"] not in OWN_NAMES[1:]]


def failure_mark(row: dict[str, Any]) -> str:
    """Return how a design fails the model in a few words, or nothing if it is not known to fail."""
    if row["broken_rules"]:
        return "breaks a rule"
    return "infeasible" if row["status"] == "infeasible" or row["feasible"] is False else ""


def comparison_blocks(facts: ComparisonFacts, stopped: str, is_page: bool) -> list[Block]:
    """Return a column for each design, then what fails and what planning is worth."""
    count = len(facts.network.scenarios)
    designs = shown_designs(facts)
    unit = facts.units.objective
    opening = "With one scenario, there is no uncertainty to plan for."
    values = []
    if facts.is_uncertain:
        sets = sum(count_sets(facts.network, statement) for statement in range(len(facts.network.withstands)))
        threats = f" and against {counted(sets, 'set')} of threats" if sets else ""
        opening = (
            f"Each design tried in {counted(count, 'scenario')}{threats}. "
            f"{named('mean')} was planned on mean values, "
            f"{named('likeliest')} on the scenario {named(facts.likeliest)} alone"
            f"{', and neither for threats' if sets else ''}."
        )
        values = [
            f"Value of the stochastic solution: {_value_text(facts.stochastic_solution, unit)}",
            f"Value of perfect information:     {_value_text(facts.perfect_information, unit)}",
            *(["Perfect information also tells which threats will strike, if any."] if sets else []),
        ]
    agree = sum(row["name"] in facts.appraised for row in designs) > 1 and not facts.differing
    return [
        [opening],
        _designs_table(facts, designs, is_page),
        ["The designs agree on every decision."] if agree else [],
        [note for row in designs for note in _notes(facts, row)],
        values,
        *_fresh_blocks(facts, is_page),
        [] if facts.found.is_complete else [f"{stopped}, so some figures are ranges or are missing."],
    ]


def _designs_table(facts: ComparisonFacts, designs: list[dict[str, Any]], is_page: bool) -> Table:
    is_uncertain = facts.is_uncertain
    number = roughly if is_page else figure
    most = MOST_DIFFERENCES_ON_PAGE if is_page else MOST_DIFFERENCES
    marks = list(map(failure_mark, designs))
    rows = [["", *(row["name"] for row in designs)]]
    if any(marks):
        verdicts = ("no" if failure_mark(row) else "yes" if row["feasible"] else UNKNOWN for row in designs)
        rows.append(["meets the model", *verdicts])
    rates = {"demand_met": "fill rate"} | ({"worst_fill_rate": "worst fill rate"} if is_uncertain else {})
    for key, title in (money_titles(facts.network, cvar_title(facts.network), is_uncertain) | rates).items():
        show = share if key in rates else number
        cells = ("infeasible" if row[key] is None and failure_mark(row) else show(row[key]) for row in designs)
        rows.append([title, *cells])
    if facts.differing:
        rows += [[text, *[""] * len(designs)] for text in ("", "Decisions that differ")]
    for each in facts.differing[:most]:
        states = dict(zip(facts.appraised, each.states, strict=True))
        found = (states.get(row["name"]) for row in designs)
        subject = f"{each.kind} of {each.name}" if each.kind in ("expansion", "reserve") else each.name
        rows.append([subject, *(state_text(x) if isinstance(x, SiteState) else number(x) for x in found)])
    notes = [f"… and {len(facts.differing) - most:,} more"] if len(facts.differing) > most else []
    return Table(rows, "<" + ">" * len(designs), notes, [1] if any(marks) else [])


def _notes(facts: ComparisonFacts, row: dict[str, Any]) -> Iterator[str]:
    design = f"The design {named(row['name'])}"
    if row["status"] == "infeasible" and row["name"] in OWN_NAMES:
        yield f"There is no design {named(row['name'])}: even its one scenario is infeasible."
    elif row["status"] == "infeasible":
        yield f"{design} cannot meet the model. To see why, run the model with that file after it."
    elif row["feasible"] is None:
        yield f"{design} was not reached."
    elif row["status"] != "optimal":
        bound = facts.document["bound"] if row["name"] == "optimal" else None
        side = "above" if facts.network.sense == "maximize" else "below"
        limit = "" if bound is None else f"; no design is {side} {figure(bound, facts.units.objective)}"
        yield f"{design} is only the best that was found, without a proof{limit}."
    own = {scenario.name for scenario in facts.network.scenarios}
    if failed := [named(name) for name in row["failed_scenarios"] if name in own]:
        yield f"{design} is infeasible in {len(failed):,} of {counted(len(own), 'scenario')}: {some(failed)}."
    # The search stops at the first sets that a design fails, so they are not counted.
    if failed := [named(name) for name in row["failed_scenarios"] if name not in own]:
        yield f"{design} does not withstand the threats. It fails, for one, in {failed[0]}."
    if row["broken_rules"]:
        yield f"{design} {breach_phrase(row['broken_rules'])}."


def comparison_summary(facts: ComparisonFacts) -> Summary:
    """Return the top of the page, for a comparison with at least one design."""
    money = yardstick(facts.network)
    best = facts.rows[0]
    which = "of the optimal design" if best["status"] == "optimal" else "of the best design found"
    outcome = roughly(best[money.expected], facts.units.money)
    failing = (row for row in shown_designs(facts) if failure_mark(row))
    setting = " ".join(
        f"The design {named(row['name'])} {'breaks a rule' if row['broken_rules'] else 'is infeasible'}."
        for row in failing
    )
    if not facts.is_uncertain:
        figures = [(capitalized(money.name), outcome, which), ("Demand met", share(best["demand_met"]), which)]
        return Summary("With one scenario, there is no uncertainty to plan for", figures, setting)
    unit = facts.units.objective
    figures = [
        (f"Expected {money.name}", outcome, which),
        ("Demand met", share(best["demand_met"]), f"{share(best['worst_fill_rate'])} at the lowest"),
        _tile("Value of the stochastic solution", facts.stochastic_solution, unit, "against planning on mean values"),
        _tile("Value of perfect information", facts.perfect_information, unit, "of knowing the scenario beforehand"),
    ]
    return Summary(_comparison_headline(facts), figures, setting)


def _tile(label: str, value: Value | None, unit: str, note: str) -> tuple[str, str, str]:
    if value is not None and value.estimate is not None:
        return label, roughly(value.estimate, unit), note
    if value and value.low == math.inf:
        return label, "unlimited", "as the mean-value design is infeasible"
    return label, UNKNOWN, _value_text(value, unit)


def _comparison_headline(facts: ComparisonFacts) -> str:
    value = facts.stochastic_solution
    if value and value.low == math.inf:
        return "A design planned on mean values would not meet the model"
    if value is None or value.estimate is None:
        return WORTH
    if not value.estimate:
        return "A design planned on mean values does just as well"
    verb = "is worth" if _objective_is_money(facts.network) else "improves the objective by"
    return f"Planning for uncertainty {verb} {roughly(value.estimate, facts.units.objective)}"


def _value_text(value: Value | None, unit: str) -> str:
    if value is None:
        return "not known"
    if value.low == math.inf:
        return "unlimited, as the mean-value design is infeasible"
    if value.estimate is not None and value.high - value.low <= WIDE * value.estimate:
        return figure(value.estimate, unit)
    low = figure(value.low, unit)
    span = f"at least {low}" if math.isinf(value.high) else f"from {low} to {figure(value.high, unit)}"
    if value.estimate is None:
        return f"{span} (not proven)"
    return f"{figure(value.estimate, unit)} ({span}, within the gap)"


def _fresh_blocks(facts: ComparisonFacts, is_page: bool) -> list[Block]:
    """Return every design on the same fresh draws, and how near the optimum the proposal is."""
    shown = {row["name"] for row in shown_designs(facts)}
    designs = [row for row in facts.fresh_rows if row["name"] in shown]
    if not designs:
        return []
    number = roughly if is_page else figure
    money = yardstick(facts.network)
    titles = money_titles(facts.network, cvar_title(facts.network), True)

    def cells(key: str, high: str | None = None) -> Iterator[str]:
        for row in designs:
            if row[key] is None:
                yield "infeasible" if row["infeasible_share"] else UNKNOWN
            else:
                yield number(row[key]) + (f" ± {_margin(row[high] - row[key])}" if high else "")

    rows = [
        ["", *(row["name"] for row in designs)],
        [titles[money.expected], *cells(money.expected, "high_profit" if money == PROFIT else "high")],
        [titles[money.tail], *cells(money.tail)],
        ["fill rate", *(share(row["demand_met"]) for row in designs)],
    ]
    if any(row["infeasible_share"] for row in designs):
        rows.append(["draws that it fails", *(percent(row["infeasible_share"]) for row in designs)])
    if len(designs) > 1:
        title = "optimal earns more by" if money == PROFIT else "optimal saves"
        rows.append([titled(title, facts.units.money), "", *list(cells("saving", "high_saving"))[1:]])
    draws = counted(facts.found.fresh["optimal"].draws, "fresh draw")
    opening = f"Each design on the same {draws}, with {percent(CONFIDENCE)} confidence intervals:"
    return [[opening], Table(rows, "<" + ">" * len(designs)), list(_gap_lines(facts))]


def _margin(margin: float) -> str:
    return figure(float(f"{margin:.2g}"))


def _gap_lines(facts: ComparisonFacts) -> Iterator[str]:
    gap = facts.found.gap
    if isinstance(gap, Gap):
        objective = abs(facts.rows[0]["objective"])
        part = f" ({gap_text(gap.limit / objective)})" if objective else ""
        yield (
            f"With {percent(CONFIDENCE)} confidence, no design beats {named('optimal')} by more than "
            f"{figure(gap.limit, facts.units.objective)}{part} over the true distribution."
        )
        caveat = ", and is approximate, as scenarios can share periods" if has_time(facts.network) else ""
        yield f"That comes from solving {gap.samples} other samples of {gap.size:,}{caveat}."
    elif gap:
        yield f"How far {named('optimal')} lies from the true optimum is not known: {NO_GAP[gap]}."


def unasked_warning(tried: TriedDesign) -> Diagnostic | None:
    """Return a warning if the solver decided something that a design file left open."""
    if not tried.appraisal or not (tried.built_unasked or tried.closed_unasked):
        return None
    network = tried.appraisal.accounts.network
    choices = {index: network.choices[index] for index in tried.built_unasked}
    built = [
        network.nodes[choice.owner].name if choice.kind in ("option", "state") else network.choice_name(index)
        for index, choice in choices.items()
    ]
    names = dict.fromkeys([*built, *(network.nodes[node].name for node in tried.closed_unasked)])
    hint = "to hold a network as it is, `close` each type first, then `open` and `expand` what you have"
    return Diagnostic("warning", f"`{tried.name}` does not decide {listing(names)}, so the solver did", hint=hint)


def comparison_warnings(found: Compared) -> list[Diagnostic]:
    """Return what limits the meaning of a comparison."""
    warnings = list(filter(None, map(unasked_warning, found.designs)))
    warnings += [replace(d, severity="warning", message=f"in a fresh sample, {d.message}") for d in found.fresh_errors]
    if found.designs and found.perfect_information is None:
        message = "this objective has no value of perfect information: it gives no single scenario an optimum"
        hint = "that takes `expected` alone, or `expected`, `worst` and `cvar` of one and the same quantity"
        warnings.append(Diagnostic("warning", message, found.network.objective_span, hint))
    return warnings


def sweep_titles(facts: SweepFacts) -> dict[str, str]:
    """Return the headings of the money that any value of a sweep has."""
    each = (money_titles(network, cvar_title(*facts.networks), facts.is_uncertain) for network in facts.networks)
    return {key: title for titles in sorted(each, key=len, reverse=True) for key, title in titles.items()}


def sweep_blocks(facts: SweepFacts, stopped: str, is_page: bool) -> list[Block]:
    """Return one table, with the changes of design marked."""
    titles = sweep_titles(facts)
    number = roughly if is_page else figure
    own = [each for each in facts.figures if each.is_own]
    rows = [[facts.param, *titles.values(), "fill rate", *(each.name for each in own), "design"]]
    for index in facts.order:
        row = facts.rows[index]
        amounts = (number(row[key]) for key in titles)
        measures = ((finely if each.kind == "reported" else number)(each.values[index]) for each in own)
        note = design_note(facts, index, None if is_page else MOST_CHANGES)
        rows.append([str(facts.points[index].value), *amounts, share(row["demand_met"]), *measures, note])
    changed = [line for line, index in enumerate(facts.order, 1) if facts.points[index].changes]
    unproven = sum(point.status in ("feasible", "unknown") and not point.failure for point in facts.points)
    return [
        Table(rows, ">" * (len(rows[0]) - 1) + "<", marked=changed),
        ["* the design changes here"] if changed else [],
        [f"{stopped} with {counted(unproven, 'value')} unsolved or not proven."] if unproven else [],
    ]


def design_note(facts: SweepFacts, index: int, most: int | None = None) -> str:
    """Return the first design of a sweep in full, and for the later ones what changes."""
    point = facts.points[index]
    design = facts.designs[index]
    row = facts.rows[index]
    if point.failure:
        return f"error: {row['reason']}"
    if design is None:
        return "infeasible" if point.status == "infeasible" else "not solved"
    if point.previous is None:
        parts = design_parts(design, most is None)
        text = some(parts, most or len(parts)) or "nothing built"
    else:
        parts = change_texts(facts, index)
        text = f"* {some(parts, most or len(parts))}" if parts else "same"
    return text + ("" if point.status == "optimal" else f" (not proven; gap {gap_text(row['gap'])})")


def change_texts(facts: SweepFacts, index: int) -> list[str]:
    """Return what it takes to reach one value's design from that of the value before."""
    return step_texts(facts.steps[index]) if index in facts.steps else []


def design_parts(design: Design | None, with_lanes: bool = True) -> list[str]:
    """Return all that a design builds. Without `with_lanes`, its lanes are only counted."""
    if design is None:
        return []
    dates = dict.fromkeys(design.open, "")
    for action in design.schedule:
        if action.action != "expand" and action.node in dates:
            dates[action.node] += f" {'from' if action.action == 'open' else 'until the start of'} {action.period}"
    parts = [
        node + ("" if option == "open" else f" as {option_text(option)}") + dates[node]
        for node, option in design.open.items()
    ]
    staged = [action for action in design.schedule if action.action == "expand"]
    for node, size in design.expansion.items():
        stages = [f"{roughly(each.quantity)} from {each.period}" for each in staged if each.node == node]
        parts.append(f"{node} expanded by {in_prose(stages, len(stages)) or roughly(size)}")
    parts += [f"reserve of {roughly(size)} {commodity} at {node}" for node, commodity, size in design.reserves]
    parts += [f"{name} = {amount(value)}" for name, value in design.decisions.items() if value]
    lanes = [
        f"{lane.origin} -> {lane.destination}"
        + (f" mode {lane.mode}" if lane.mode else "")
        + (f" as {design.lane_options[lane]}" if lane in design.lane_options else "")
        for lane in design.lanes
    ]
    return parts + (lanes if with_lanes or len(lanes) < 2 else [counted(len(lanes), "lane")])


def sweep_headline(facts: SweepFacts) -> str:
    """Return where the design changes. A sweep shows only that a change lies between two of its values."""
    points = [facts.points[index] for index in facts.order]
    steps = [(facts.points[p.previous].value, p.value) for p in points if p.changes and p.previous is not None]
    if len(steps) > 3:
        return f"The design changes {len(steps):,} times from {facts.param} = {steps[0][0]} to {steps[-1][1]}"
    if steps:
        return f"The design changes as {facts.param} goes {in_prose([f'from {a} to {b}' for a, b in steps])}"
    return f"The design is the same for each value of {facts.param}" + ("" if all(facts.designs) else " that has one")


def at_value(diagnostic: Diagnostic, param: str, value: object) -> Diagnostic:
    """Return a diagnostic that says which value of a sweep it is about."""
    return replace(diagnostic, message=f"with {param} = {value}, {diagnostic.message}")


def sweep_diagnostics(facts: SweepFacts) -> Iterator[Diagnostic]:
    """Yield each diagnostic once. One that some values lack names the first value that has it."""
    param = facts.param
    solved = [point for point in facts.points if point.result]
    found: dict[str, list[tuple[object, Diagnostic]]] = {}
    for point in solved:
        for diagnostic in (*point.compilation.diagnostics, *(point.result.diagnostics if point.result else ())):
            found.setdefault(str(diagnostic), []).append((point.value, diagnostic))
    for (value, diagnostic), *others in found.values():
        yield diagnostic if len(others) + 1 >= len(solved) else at_value(diagnostic, param, value)
    for point in facts.points:
        # The sweep has an answer, so to it these are warnings.
        yield from (at_value(replace(error, severity="warning"), param, point.value) for error in point.errors)
    if infeasible := [str(point.value) for point in facts.points if point.status == "infeasible"]:
        hint = f"`scndlang run` with `--set {param}={infeasible[0]}` says why"
        message = f"no design can meet the model with {param} = {some(infeasible, 6)}"
        yield Diagnostic("error" if len(infeasible) == len(solved) else "warning", message, hint=hint)
