"""The design on the terminal, as statements that can be pasted after the model."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from scndlang.network.parts import NONE
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import assignment_lanes
from scndlang.report.wording.numbers import figure
from scndlang.report.wording.phrases import decision_text
from scndlang.report.wording.schedule import schedule
from scndlang.report.wording.text import display_width
from scndlang.solution.statements import Decision, decisions
from scndlang.text.names import counted
from scndlang.text.numbers import amount

WIDTH = 100
MOST_DECISIONS = 16
MOST_CLOSING_LINES = 3
MOST_ZEROS = 6  # own decisions, up to which those that are 0 are shown too
MOST_PERIODS = 8


def fitted(start: str, words: Sequence[str]) -> str:
    """As many of the words as a line holds, and a count of the rest."""
    line = start + words[0]
    count = 1
    for word in words[1:]:
        room = WIDTH - (0 if count == len(words) - 1 else len(" and 1,000 more"))
        if display_width(f"{line}, {word}") > room:
            return f"{line} and {len(words) - count:,} more"
        line = f"{line}, {word}"
        count += 1
    return line


def design_lines(findings: Findings, variables: frozenset[str]) -> list[str]:
    """`variables` are the model's own, which a design must not use as bare names."""
    network = findings.network
    made = decisions(network, findings.design, variables, rounded=True)
    if not made:
        return []
    closed = [d for d in made if d.verb == "close" and d.node != NONE and d.period == NONE]
    assigned = assignment_lanes(network)

    def owner(decision: Decision) -> Hashable:
        """One statement about a node, or a pair of ends, can overrule another, so those are shown all or none."""
        if decision.lane != NONE:
            return network.lanes.origin[decision.lane], network.lanes.destination[decision.lane]
        return decision.statement if decision.node == NONE else decision.node

    built = {owner(d) for d in made if d.lane != NONE and d.choice != NONE and d.lane not in assigned}
    always_shown = ("open", "set") if sum(d.verb == "set" for d in made) <= MOST_ZEROS else ("open",)
    groups: dict[Hashable, list[Decision]] = defaultdict(list)
    for d in made:
        is_telling = d.verb in always_shown or d.choice != NONE or d.period != NONE
        if is_telling if d.lane == NONE else owner(d) in built:
            groups[owner(d)].append(d)
    shown = _weightiest(list(groups.values()))
    listed = [d for group in groups.values() for d in group]
    rows = [(d.statement, decision_text(findings, d)) for d in listed if d in shown]
    column = max((width for row in rows if (width := display_width(row[0])) <= WIDTH // 2), default=0)
    lines = [f"# The design costs {figure(findings.accounts.design_cost, findings.units.money)}"]
    lines += [f"{text}{' ' * (column - display_width(text))}  # {note}" if note else text for text, note in rows]
    lines += _closings(closed)
    if left := [d for d in listed if d not in shown]:
        cost = amount(sum(decision.cost for decision in left))
        lines.append(f"# … and {counted(len(left), 'more decision')}, costing {cost}; `--out` writes them all")
    if shut := sum(
        d.verb == "close" and d.lane != NONE and d.lane not in assigned and owner(d) not in built for d in made
    ):
        lines.append(f"# closed: {counted(shut, 'lane')}")
    return lines


def _weightiest(groups: list[list[Decision]]) -> set[Decision]:
    room = MOST_DECISIONS - (sum(map(len, groups)) > MOST_DECISIONS)
    shown: set[Decision] = set()
    for group in sorted(groups, key=lambda group: (group[0].lane != NONE, -sum(d.cost for d in group))):
        if len(shown) + len(group) <= room or not shown:
            shown.update(group)
    return shown


def _closings(closed: list[Decision]) -> list[str]:
    """Those that cost something come first, as they are the sites that run today."""
    lines: list[list[Decision]] = []
    texts: list[str] = []
    for decision in sorted(closed, key=lambda decision: not decision.cost):
        longer = f"{texts[-1]}, {decision.statement.removeprefix('close ')}" if texts else ""
        if texts and display_width(longer) <= WIDTH - 25 and bool(decision.cost) == bool(lines[-1][0].cost):
            texts[-1] = longer
            lines[-1].append(decision)
        elif len(texts) < MOST_CLOSING_LINES and (decision.cost or not lines or lines[-1][0].cost):
            texts.append(decision.statement)
            lines.append([decision])
    notes = [[f"cost {amount(cost)}"] if (cost := sum(d.cost for d in line)) else [] for line in lines]
    if left := len(closed) - sum(map(len, lines)):
        notes[-1].append(f"and {left:,} more")
    return [f"{text}  # {', '.join(note)}" if note else text for text, note in zip(texts, notes, strict=True)]


def schedule_lines(findings: Findings) -> list[str]:
    """What happens when, if anything happens after the first period."""
    dated = schedule(findings)
    column = max(map(display_width, dated), default=0)
    shown = list(dated.items())[:MOST_PERIODS]
    lines = [fitted(f"  {period}{' ' * (column - display_width(period))}  ", steps) for period, steps in shown]
    more = [f"  … and more in {counted(len(dated) - len(shown), 'later period')}"] * (len(shown) < len(dated))
    return [f"Schedule, by {findings.network.labels.period or 'period'}", *lines, *more] if dated else []
