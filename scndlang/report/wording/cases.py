"""What `cases` says."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from scndlang.analysis.differences import Difference, SiteState
from scndlang.report.facts.cases import CasesFacts, Column
from scndlang.report.facts.lines import without_totals
from scndlang.report.wording.blocks import Block, Summary, Table
from scndlang.report.wording.comparison import cvar_title, money_titles
from scndlang.report.wording.lines import cost_label, figure_label
from scndlang.report.wording.numbers import UNKNOWN, finely, gap_text, in_brackets, roughly, share, signed
from scndlang.report.wording.phrases import breaches_text
from scndlang.report.wording.steps import state_text, steps_headline
from scndlang.report.wording.text import capitalized, display_width, in_prose, joined, named, sentence, titled
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted

TERMINAL_WIDTH = 120
MOST_DECISIONS = 15
MOST_DECISIONS_ON_PAGE = 60
WIDE_GAP = 1e-3  # from which it is worth saying that a better design may hide in it
NO_FINDING = "≈"
SAME = "·"


class Line(NamedTuple):
    """One row of the figures, with a value for each column."""

    label: str
    values: Sequence[float | str | None]
    text: Callable[[float | None], str] = roughly  # writes a number


def _names(columns: Sequence[Column]) -> str:
    return in_prose([named(column.name) for column in columns])


def reason(column: Column) -> str | None:
    """Return why a case has no design, or None if it has one."""
    return None if column.plan else next((error.message for error in column.outcome.errors), "not solved")


def _titles(facts: CasesFacts) -> dict[str, str]:
    """Return the headings of the money that any case has, by key. The first is that of the objective."""
    networks = [column.plan.network for column in facts.designed if column.plan] or [facts.network]
    is_uncertain = any(len(network.scenarios) > 1 for network in networks)
    each = [money_titles(network, cvar_title(*networks), is_uncertain) for network in networks]
    first = {} if len({next(iter(titles)) for titles in each}) == 1 else {"objective": "objective"}
    return first | {key: title for titles in each for key, title in titles.items()}


def objective_title(facts: CasesFacts) -> str:
    """Return what the objective is, such as "expected cost (k€)"."""
    return next(iter(_titles(facts).values()))


def _headline(facts: CasesFacts) -> str:
    judged = facts.with_verdict("holds", "regret", "fails")
    changing = facts.with_verdict("regret", "fails")
    if not facts.base.plan:
        met = f"{len(facts.designed):,} of {counted(len(facts.cases), 'case')}"
        lack = "No design can meet the base" if facts.base.status == "infeasible" else "The base was not solved"
        return f"{lack}; {met} {'has' if len(facts.designed) == 1 else 'have'} a design"
    if not judged:
        if not facts.cases:
            return "The model has no cases"
        if not facts.is_complete:
            return "Nothing is proven of the cases yet"
        if not facts.designed[1:]:
            return "No case has a design"
        most = max(facts.designed[1:], key=lambda case: abs(case.change or 0.0))  # each fixes its whole design
        if not most.change:
            return "No case leaves a decision open"
        return f"The case {named(most.name)} changes the {objective_title(facts)} by {signed(most.change)}"
    if changing:
        subject = f"{len(changing):,} of {counted(len(facts.cases), 'case')} call"
        if len(changing) == 1:
            is_only = len(judged) == len(facts.cases) > 1
            subject = f"{'Only the' if is_only else 'The'} case {named(changing[0].name)} calls"
        safe = facts.open_in_all([*facts.settled, *facts.differing])
        sites = in_prose(safe) if len(safe) <= 4 else counted(len(safe), "site")
        which = "every design" if facts.is_complete else "every design found"
        verb = "is" if len(safe) == 1 else "are"
        return f"{subject} for a redesign" + (f"; {sites} {verb} open in {which}" if safe else "")
    which = "every case" if len(judged) == len(facts.cases) else f"the {len(judged):,} cases that could be judged"
    which = which if len(judged) > 1 else f"the case {_names(judged)}"
    is_altered = any(case.outcome.not_held for case in judged)
    return f"The base's design holds in {which}" + (", but for what the case itself changes" if is_altered else "")


def setting_lines(facts: CasesFacts) -> list[str]:
    """Return the cases that the headline leaves out, and those that the base's design cannot meet."""
    changing = facts.with_verdict("regret", "fails")
    groups = {
        "The base's design cannot meet {}": facts.with_verdict("fails"),
        "Nothing changes in {} but what the case itself asks for": [
            case for case in facts.cases if changing and case.regret == 0 and case.outcome.not_held
        ],
        "No design can meet {}": [case for case in facts.cases if case.status == "infeasible"],
        "There is an error in {}": [case for case in facts.cases if case.status == "error"],
        "There is no finding yet for {}": [
            case for case in facts.cases if case.verdict == "unproven" or case.status == "unknown"
        ],
    }
    parts = [text.format(_names(cases)) for text, cases in groups.items() if cases]
    gaps = [case.outcome.result.gap or 0.0 for case in facts.with_verdict("holds") if case.outcome.result]
    if max(gaps, default=0.0) >= WIDE_GAP:
        parts.append(f"Where the design holds, that is to within a gap of {gap_text(max(gaps))}")
    return list(map(sentence, parts))


def summary(facts: CasesFacts) -> Summary:
    """Return the top of the page."""
    unit = facts.units.objective
    what = objective_title(facts).removesuffix(f" ({unit})")
    tiles = [(f"{capitalized(what)} of the base", roughly(facts.base.objective, unit), "")] if facts.base.plan else []
    if moved := [case for case in facts.cases if case.is_change_proven]:
        most = max(moved, key=lambda case: abs(case.change or 0.0))
        tiles.append(("Largest change", signed(most.change or 0.0, unit), f"in {named(most.name)}"))
    if regretting := facts.with_verdict("regret"):
        most = max(regretting, key=lambda case: case.regret or 0.0)
        note = f"of the base's design, in {named(most.name)}"
        note += "; it cannot meet every case" if facts.with_verdict("fails") else ""
        tiles.append(("Largest regret", roughly(most.regret, unit), note))
    return Summary(_headline(facts), tiles, " ".join(setting_lines(facts)))


def _subject(decision: Difference, facts: CasesFacts) -> str:
    name = facts.lane_labels.get(decision.key, decision.name)
    return f"{decision.kind} of {name}" if decision.kind in ("expansion", "reserve") else name


def settled_lines(facts: CasesFacts, most: int) -> list[str]:
    """Return the decisions on which the base and all cases agree. Amounts of 0 and closed lanes are left unsaid."""
    groups: dict[str, list[str]] = {"open": [], "closed": [], "lanes in use": [], "amounts": []}
    for each in facts.settled:
        [state] = each.states
        if not isinstance(state, SiteState):
            groups["amounts"] += [titled(_subject(each, facts), roughly(state))] if state else []
        elif state.is_open:
            how = state_text(state).removeprefix("open").lstrip(", ")
            groups["open" if each.kind == "node" else "lanes in use"].append(titled(_subject(each, facts), how))
        elif each.kind == "node":
            groups["closed"].append(each.name)
    groups["open, but not with the same option or dates"] = facts.open_in_all(facts.differing)
    lines = [f"{capitalized(title)}: {in_prose(names, most)}" for title, names in groups.items() if names]
    return lines or ["No site, size or lane is chosen alike." if facts.differing else "There is nothing to decide."]


def settled_title(facts: CasesFacts) -> str:
    """Return the heading of `settled_lines`."""
    is_all = len(facts.designed) == len(facts.columns)
    title = "The same in the base and every case" if is_all else "The same wherever there is a design"
    return title + ("" if facts.is_complete else ", among the designs found so far")


def decision_lines(facts: CasesFacts) -> list[Line]:
    """Return the decisions that differ. The values are by column, and customers' sources are only counted."""
    lines = []
    for each in (each for each in facts.differing if each.key not in facts.assignments):
        states = dict(zip(facts.designed, each.states, strict=True))
        found = (states.get(column) for column in facts.columns)
        lines.append(Line(_subject(each, facts), [state_text(x) if isinstance(x, SiteState) else x for x in found]))
    moved = [column.steps.reassigned if column.steps else 0 if column.plan else None for column in facts.columns]
    return [*lines, Line("customers with other sources", moved)] if any(moved) else lines


def decision_tables(facts: CasesFacts, is_page: bool) -> list[Block]:
    """Return the decisions that differ, for the cases whose design is not that of the first column."""
    lines = decision_lines(facts)
    if not lines:
        return []
    first, *others = (at for at, column in enumerate(facts.columns) if column.plan)
    cells = [[_text(line, value) for value in line.values] for line in lines]
    shown = [at for at in others if any(line.values[at] != line.values[first] for line in lines)]
    most = MOST_DECISIONS_ON_PAGE if is_page else MOST_DECISIONS
    rows = [["", *(facts.columns[at].name for at in (first, *shown))]]
    for line, texts in zip(lines[:most], cells, strict=False):
        rows.append([line.label, texts[first], *(SAME if texts[at] == texts[first] else texts[at] for at in shown)])
    notes = [f"… and {len(lines) - most:,} more, in cases.xlsx"] if len(lines) > most else []
    alike = [facts.columns[at] for at in others if at not in shown]
    rest = f" So is all of {_names(alike)}." if alike else ""
    notes += [f"{SAME} is as in {named(facts.columns[first].name)}.{rest}"]
    if doubtful := [case for case in facts.with_verdict("holds", "unproven") if case.regret]:
        notes.append(f"The redesign for {_names(doubtful)} gains less than the gaps, so it is no finding.")
    return _side_by_side(rows, is_page, notes)


def _text(line: Line, value: float | str | None) -> str:
    return value if isinstance(value, str) else line.text(value)


def _side_by_side(rows: list[list[str]], is_page: bool, notes: Sequence[str] = ()) -> list[Block]:
    """Return the table, or as many as a terminal needs. Each repeats the labels and the first column."""
    widths = [2 + max(map(display_width, column)) for column in zip(*rows, strict=True)]
    parts = [[0, 1]]
    for at in range(2, len(widths)):
        if not is_page and len(parts[-1]) > 2 and sum(widths[each] for each in (*parts[-1], at)) > TERMINAL_WIDTH:
            parts.append([0, 1])
        parts[-1].append(at)
    tables = [Table([[row[at] for at in part] for row in rows], "<".ljust(len(part), ">")) for part in parts]
    return [*tables[:-1], tables[-1]._replace(notes=notes)]


def figure_lines(facts: CasesFacts) -> list[Line]:
    """Return the objective, each cost line and each figure. A line without values is a heading."""
    columns = facts.columns
    lines = [Line("status", [column.status for column in columns])]
    lines = lines if any(column.status != "optimal" for column in columns) else []
    lines += [Line(title, [column.money.get(key) for column in columns]) for key, title in _titles(facts).items()]
    is_uncertain = any(column.plan and column.plan.is_uncertain for column in columns)
    lines += [Line(titled("Expected costs" if is_uncertain else "Costs", facts.units.money), ())] if facts.costs else []
    lines += [Line(cost_label(line), line.values) for line in without_totals(facts.costs)]
    for heading, is_own in (("Service", False), ("The model's own figures", True)):
        group = [each for each in facts.figures if each.is_own == is_own]
        lines += [Line(heading, ())] if group else []
        for each in group:
            text = share if each.is_share else finely if is_own else roughly
            lines.append(Line(titled(figure_label(each), "" if each.is_share else each.unit), each.values, text))
    return lines


def figure_tables(facts: CasesFacts, is_page: bool) -> list[Block]:
    """Return a column for the base and for each case, with its own best design."""
    rows = [["", *(column.name for column in facts.columns)]]
    for line in figure_lines(facts):
        rows.append([line.label, *([_text(line, value) for value in line.values] or [""] * len(facts.columns))])
    return _side_by_side(rows, is_page)


def what_changes(column: Column) -> str:
    """Return the steps from the base's design to the case's own, or why there is none."""
    result = column.outcome.result
    if not result or not column.plan:
        return f"{column.status}: {reason(column)}"
    text = (steps_headline(column.steps) or "nothing") if column.steps else ""
    return joined(text, "" if column.status == "optimal" else f"(not proven; gap {gap_text(result.gap)})", by=" ")


def finding(column: Column) -> str:
    """Return the verdict on the base's design in a few words, for a sheet that has no room for marks."""
    verdicts = {"holds": "the design holds", "regret": "a redesign pays", "fails": "needs a redesign"}
    verdict = verdicts.get(column.verdict, "not proven") if column.verdict else ""
    return joined(
        verdict, "the change is within the gaps" if column.change and not column.is_change_proven else "", by="; "
    )


def _held_text(column: Column) -> str:
    held = column.outcome.held
    if column.held_objective is not None:
        return roughly(column.held_objective) + ("" if held and held.status == "optimal" else " (not proven)")
    return {"fails": "infeasible", "unproven": "not solved"}.get(column.verdict or "", UNKNOWN)


def overview(facts: CasesFacts) -> Table:
    """Return a row for each case: what it changes, and what the base's design would regret."""
    base = facts.base
    rows = [["", objective_title(facts), "against the base", "base's design held", "regret", "what changes"]]
    rows.append([base.name, roughly(base.objective), "", "", "", what_changes(base)])
    for case in facts.cases:
        change = UNKNOWN if case.change is None else signed(case.change)
        if case.is_change_proven and case.change and base.objective and base.objective > 0:
            change += in_brackets(case.change / base.objective)
        elif case.change and not case.is_change_proven:
            change = f"{NO_FINDING} {change}"
        is_doubtful = case.regret is not None and (
            case.verdict == "unproven" or (case.verdict == "holds" and case.regret)
        )
        regret = joined(NO_FINDING if is_doubtful else "", roughly(case.regret), by=" ")
        rows.append([case.name, roughly(case.objective), change, _held_text(case), regret, what_changes(case)])
    is_marked = any(cell.startswith(NO_FINDING) for row in rows for cell in row[2:5])
    marked = [at for at, case in enumerate(facts.cases, 2) if case.verdict in ("regret", "fails")]
    return Table(rows, "<>>>><", [f"{NO_FINDING} is within the gaps, and so no finding."] if is_marked else [], marked)


def held_notes(facts: CasesFacts) -> list[str]:
    """Return what a regret is, and for each case where the base's design could not be held or falls short."""
    if not facts.base.plan or not facts.cases:
        return []
    notes = ["The regret is how much worse the base's design does in a case than the case's own best design."]
    for case in facts.cases:
        if case.plan and case.outcome.not_held:
            notes.append(f"Not held, as {named(case.name)} does not allow it: {in_prose(case.outcome.not_held, 6)}.")
        if shortfall := case.outcome.shortfall:
            is_short = shortfall.unmet[shortfall.accounts.network.probabilities > 0].any()
            met = f"meets {share(case.held_document()['demand_met'])} of all demand" if is_short else ""
            scenarios = zip(shortfall.accounts.network.scenarios, shortfall.failed, strict=True)
            failed = [named(scenario.name) for scenario, has_failed in scenarios if has_failed]
            where = f"fails in {in_prose(failed, 2)}" if 0 < len(failed) < len(shortfall.failed) else ""
            parts = [part for part in (where, met, breaches_text(shortfall.broken)) if part]
            notes += [f"In {named(case.name)}, the base's design {'; it '.join(parts)}."] if parts else []
    return notes


def diagnostics(facts: CasesFacts) -> Iterator[Diagnostic]:
    """Yield each diagnostic once, with the first case that has it. Where some design was found, all are warnings."""
    told = set()
    for column in facts.columns:
        result = column.outcome.result
        own = [*(column.compilation.diagnostics if column.compilation else ()), *(result.diagnostics if result else ())]
        for each in (*(each for each in own if each.severity != "error"), *column.outcome.errors):
            key = str(each), each.severity == "error" and column.name
            if key not in told:
                told.add(key)
                prefix = "" if column is facts.base else f"in the case {named(column.name)}, "
                severity = "warning" if facts.designed else each.severity
                yield replace(each, severity=severity, message=prefix + each.message)
    if not facts.cases:
        hint = 'write one, like `case "Fuel +30%" { param rate = 0.026 }`'
        yield Diagnostic("warning", "the model has no `case`, so there is nothing to compare", hint=hint)
