"""The answer of `run`, in about one screen however large the model."""

from collections.abc import Sequence

import numpy as np

from scndlang.network.network import NONE, Kind
from scndlang.report.diagnostics import display_width, printable
from scndlang.report.findings import Findings
from scndlang.report.phrases import decision_text, method_text, objective_terms, verdict
from scndlang.solution.statements import Decision, decisions
from scndlang.solve.run import Result
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

MOST_DECISIONS, MOST_SCENARIOS, MOST_SHORTAGES, MOST_MEASURES = 14, 6, 4, 3
WIDTH, WIDEST_NAME = 100, 44


def summary(result: Result, variables: frozenset[str] = frozenset()) -> str:
    """`variables` are the model's own, which a design must not use as bare names."""
    sections = [[verdict(result), method_text(result)]]
    if result.accounts:
        findings = Findings(result.accounts)
        sections += [_design(findings, variables), _costs(findings), _scenarios(findings), _shortages(findings)]
    if result.status in ("feasible", "unknown") and not result.interrupted:
        sections[0].append("a longer time limit may find " + ("a better design" if result.accounts else "one"))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names on the left, and figures on the right."""
    rows = [(_shortened(row[0]), *row[1:]) for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - display_width(cell)) for cell, width in zip(row, widths, strict=True)]
        figures = [gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True)]
        lines.append("   ".join([row[0] + gaps[0], *figures]).rstrip())
    return lines


def _shortened(name: str) -> str:
    """The middle goes, as the names of combined scenarios differ at their ends."""
    kept = WIDEST_NAME // 2 - 1
    return name if len(name) <= WIDEST_NAME else f"{name[:kept]}…{name[-kept:]}"


def _design(findings: Findings, variables: frozenset[str]) -> list[str]:
    network = findings.network
    made = decisions(network, findings.design, variables, rounded=True)
    if not made:
        return []
    closed = [d for d in made if d.verb == "close" and d.node != NONE]

    def ends(decision: Decision) -> tuple[int, int]:
        return network.lanes.origin[decision.lane], network.lanes.destination[decision.lane]

    # `open a -> b` means every mode, so the other modes between opened ends are stated too.
    joined = {ends(d) for d in made if d.lane != NONE and d.choice != NONE}
    listed = [d for d in made if (d.verb == "open" or d.choice != NONE if d.lane == NONE else ends(d) in joined)]
    weightiest = sorted(listed, key=lambda d: (d.choice == NONE, d.lane != NONE, -d.cost))
    shown = set(weightiest[: MOST_DECISIONS - (len(listed) > MOST_DECISIONS)])
    rows = [(d.statement, decision_text(findings, d)) for d in listed if d in shown]
    column = max((width for row in rows if (width := display_width(row[0])) <= WIDTH // 2), default=0)
    lines = [f"# The design costs {amount(findings.accounts.design_cost)}"]
    lines += [f"{text}{' ' * (column - display_width(text))}  # {note}" if note else text for text, note in rows]
    lines += [_closings(closed)] if closed else []
    if left := [d for d in listed if d not in shown]:
        cost = amount(sum(decision.cost for decision in left))
        lines.append(f"# … and {counted(len(left), 'more decision')}, costing {cost}; `--out` writes them all")
    if shut := sum(d.verb == "close" and d.lane != NONE and ends(d) not in joined for d in made):
        lines.append(f"# closed: {counted(shut, 'lane')}")
    return lines


def _closings(closed: list[Decision]) -> str:
    line, count = closed[0].statement, 1
    for decision in closed[1:]:
        longer = f"{line}, {decision.statement.removeprefix('close ')}"
        if display_width(longer) > WIDTH - 25:
            break
        line, count = longer, count + 1
    cost = sum(decision.cost for decision in closed)
    notes = [f"and {len(closed) - count:,} more"] * (count < len(closed)) + [f"cost {amount(cost)}"] * (cost > 0)
    return f"{line}  # {', '.join(notes)}" if notes else line


def _costs(findings: Findings) -> list[str]:
    total = findings.expected_cost
    rows = [("Expected cost" if len(findings.odds) > 1 else "Cost", amount(total), "")]
    rows += [(f"  {kind}", amount(cost), percent(cost / total)) for kind, cost in findings.costs.items() if cost]
    lines = _aligned(rows)
    if not findings.objective_is_cost:
        terms = objective_terms(findings)
        shown = [f"{term.label} {amount(term.value)}" for term in terms[:4]] + ["…"] * (len(terms) > 4)
        lines.append(f"Objective = {' + '.join(shown)}")
    return lines


def _scenarios(findings: Findings) -> list[str]:
    accounts, scenarios = findings.accounts, findings.network.scenarios
    shown, heading = list(range(len(scenarios))), "Scenario"
    if len(shown) > MOST_SCENARIOS:
        shown = np.lexsort((-findings.odds, -accounts.costs.astype(np.float32)))[: MOST_SCENARIOS - 1].tolist()
        heading = f"Costliest of {len(scenarios):,} scenarios"
    measures = list(accounts.measures.items())[:MOST_MEASURES]
    rows = [(heading, "probability", "cost", "fill rate", *(_shortened(name) for name, _ in measures))]
    for s in shown:
        figures = percent(scenarios[s].probability), amount(accounts.costs[s]), percent(accounts.fill_rates[s])
        rows.append((f"  {scenarios[s].name}", *figures, *(amount(values[s]) for _, values in measures)))
    if len(shown) < len(scenarios):
        fill_rate, means = findings.fill_rate(), (amount(float(findings.odds @ values)) for _, values in measures)
        figures = "100%", amount(findings.expected_cost), percent(1.0 if fill_rate is None else fill_rate)
        rows.append(("  (all, expected)", *figures, *means))
    more = len(accounts.measures) - len(measures)
    return _aligned(rows) + [f"  … and {counted(more, 'more measure')}; `--json` lists all"] * (more > 0)


def _shortages(findings: Findings) -> list[str]:
    network, odds = findings.network, findings.odds
    short = np.flatnonzero(findings.is_used & (network.activities.kind >= Kind.SHORT))
    if not len(short):
        return []
    most, where = np.zeros(len(network.activities)), np.zeros(len(network.activities), dtype=int)
    for s, (activity, quantity) in enumerate(findings.operations):
        is_larger = quantity > most[activity]
        most[activity[is_larger]], where[activity[is_larger]] = quantity[is_larger], s
    shown = short[np.lexsort((-most[short], -findings.quantities[short]))][:MOST_SHORTAGES]
    heading = "Short" if len(shown) == len(short) else f"Most short, of {len(short):,}"
    names = [f"  {network.balance_name(network.activities.balance[a])}" for a in shown]
    rows = [(name, amount(findings.quantities[a]), amount(most[a])) for name, a in zip(names, shown, strict=True)]
    if len(odds) == 1:
        return _aligned([(heading, "quantity"), *(row[:2] for row in rows)])
    places = ["", *(f" in {_shortened(network.scenarios[where[a]].name)}" for a in shown)]
    lines = _aligned([(heading, "expected", "at worst"), *rows])
    return [line + place for line, place in zip(lines, places, strict=True)]
