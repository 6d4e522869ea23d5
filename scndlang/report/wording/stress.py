"""What `stress` says, and what the app says of one knock-out."""

import math
from collections.abc import Callable

from scndlang.analysis.stress.knockouts import Damage
from scndlang.network.network import Network
from scndlang.report.facts.analyses import PROFIT, rule_names
from scndlang.report.facts.figures import difference
from scndlang.report.facts.stress import StressFacts, TimeToSurvive, worst_of
from scndlang.report.wording.blocks import Block, Summary, Table, breach_phrase
from scndlang.report.wording.comparison import unasked_warning
from scndlang.report.wording.numbers import UNKNOWN, figure, roughly, share
from scndlang.report.wording.steps import period_text
from scndlang.report.wording.text import capitalized, in_prose, joined, named, titled
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.numbers import amount

# By kind of table: the most rows in the terminal, and on the page.
MOST_ROWS = {"threat": (10, 200), "group": (12, 200), "site": (10, 200), "lane": (8, 25), "customer": (3, 10)}
MOST_ROWS |= {"pair": (8, 25), "lengths": (12, 200)}
ENGLISH_PERIODS = ("period", "hour", "shift", "day", "week", "month", "quarter", "year")


def harm_title(facts: StressFacts) -> str:
    """Return the name of the money by which knock-outs are ranked."""
    return "lost profit" if facts.money == PROFIT else "added cost"


def duration(network: Network, periods: float) -> str:
    """Return a number of periods with their unit."""
    unit = network.labels.period or "period"
    # The unit may be in any language, so only the English ones take a plural.
    return f"{amount(periods)} {unit}" + ("s" if periods != 1 and unit in ENGLISH_PERIODS else "")


def time_text(network: Network, time: TimeToSurvive | None) -> str:
    """Return a time to survive, in the model's own unit if it has one."""
    if time is None:
        return UNKNOWN
    if math.isinf(time.periods):
        return "for ever"
    return ("at least " if time.is_lower_bound else "") + duration(network, time.periods)


def breach_text(damage: Damage) -> str:
    """Return which rules a knock-out breaks that hold without it, or nothing if there are none."""
    return breach_phrase(rule_names(damage.newly_broken))


def _circumstances(facts: StressFacts) -> str:
    network = facts.network
    periods = network.periods
    text = f"in the scenario {named(facts.scenario)}"
    if not periods.are_stated:
        return text
    outage = facts.test.timing.periods(network)
    length = "to the end" if outage.stop == len(periods) else f"lasting {duration(network, len(outage))}"
    text += f", from {period_text(periods.names[outage.start], network)} {length}, unforeseen"
    return text + ("; threats keep their own dates" if facts.test.threats else "")


def _setting(facts: StressFacts) -> str:
    which = "optimal design" if facts.test.status == "optimal" else "best design found (not proven optimal)"
    if any(rule.origin == "decision" for rule in facts.network.rules):
        which += ", given the decisions that the model fixes"
    return f"Knock-outs of the {'given design' if facts.test.is_given else which}, {_circumstances(facts)}"


def other_name(facts: StressFacts) -> str:
    """Return what a sentence or a heading calls the design that is set beside the tested one."""
    return "today" if facts.against_name == "today" else named(facts.against_name)


def absent_text(facts: StressFacts, kind: str) -> str:
    """Return why a design lacks a knock-out that the other design has."""
    return UNKNOWN if facts.test.untested else "unused" if kind == "lane" else "closed"


def _usual(facts: StressFacts, number: Callable[..., str]) -> str:
    assert facts.test.intact is not None
    money = number(facts.setting[facts.money.name], facts.units.money)
    return f"{facts.money.name} {money}, fill rate {share(facts.test.intact.fill_rate)}"


def stress_blocks(facts: StressFacts, stopped: str, is_page: bool) -> list[Block]:
    """Return the tables of all that was asked for. `stopped` says why work may be undone."""
    test = facts.test
    if test.intact is None:
        return [[f"{stopped} before any knock-out was tried."]]
    tables = _Tables(facts, is_page)
    top = [_setting(facts), f"With nothing lost: {_usual(facts, tables.number)}"]
    if tables.other:
        top.append(f"{capitalized(other_name(facts))}, with nothing lost: {_usual(tables.other, tables.number)}")
    elif facts.against:
        why = "no design meets its file" if facts.against.test.status == "infeasible" else stopped.lower()
        top.append(f"{capitalized(other_name(facts))} was not tested: {why}.")
    usual = facts.setting["cost"]
    bases = (
        each.cost - each.added_cost for each in test.threats if each.cost is not None and each.added_cost is not None
    )
    if usual is not None and any(difference(base, usual) for base in bases):
        top.append(
            "A threat's added cost counts from a plan that runs as before until it strikes, which may cost more."
        )
    blocks: list[Block] = [top, *tables.worst(), *tables.ranking("threat", "Threats")]
    if grouping := test.question.grouping:
        blocks += tables.ranking("group", f"Sites by {grouping.attribute}")
        nodes = dict.fromkeys(node for each, _ in tables.designs for node in each.test.ungrouped)
        names = in_prose([facts.network.nodes[node].name for node in nodes], 200 if is_page else 8)
        blocks += [[f"These sites have no {grouping.attribute}, so each stands alone: {names}."]] if nodes else []
    blocks += tables.ranking("site", "Sites")
    blocks += [_survival_note(facts)] if facts.site_times else []
    blocks += tables.lengths()
    blocks += tables.ranking("lane", "Lanes")
    blocks += tables.ranking("customer", "Customers")
    blocks += tables.pairs() if test.question.with_pairs else []
    if any((damage.harm or 0.0) < 0 for damage in (*test.threats, *facts.sites, *test.shorter)):
        blocks.append(["A knock-out can save money, as where it frees a reserve, lifts a commitment or cuts demand."])
    if untested := sum(each.test.untested for each, _ in tables.designs):
        blocks.append([f"{stopped} with {counted(untested, 'knock-out')} untested, which may be worse than any above."])
    return blocks


def _survival_note(facts: StressFacts) -> list[str]:
    own = f"The site's own stock {'may still leave' if facts.test.timing.stock_ships else 'is stuck'}."
    if shortest := facts.shortest_time:
        own += f" The shortest is that of {shortest[0]}: {time_text(facts.network, shortest[1])}."
    lines = [
        "Time to survive: how long a site can be out before more demand is lost, with all stock used up, at any cost.",
        own,
    ]
    if any(time.is_lower_bound for time in facts.site_times.values()):
        lines.append("“At least” means that part of a longer outage would be felt only after the last period.")
    if facts.test.intact and facts.test.intact.fill_rate < 1:
        lost = roughly(facts.test.intact.lost, facts.units.demand)
        lines.append(f"Demand of {lost} is lost anyway. Only totals count, so serving that can make up for a loss.")
    return lines


class _Tables:
    """The tables of a test, for the terminal or the page."""

    def __init__(self, facts: StressFacts, is_page: bool) -> None:
        self.facts = facts
        self.is_page = is_page
        self.number: Callable[..., str] = roughly if is_page else figure
        self.other = facts.against if facts.against and facts.against.test.intact else None
        # Each design, with what follows the title of a table of its own.
        self.designs = [(facts, ""), *([(self.other, f", {other_name(facts)}")] if self.other else [])]
        self.harm_title = titled(harm_title(facts), facts.units.money)

    def _harm(self, damage: Damage) -> str:
        return self.number(damage.harm) if damage.is_feasible or damage.harm is not None else "infeasible"

    def _table(self, kind: str, header: list[str], rows: list[list[str]], rest: str = ", none of them worse") -> Table:
        """Return the first rows. The last cell of each says which rules are broken."""
        most = MOST_ROWS.get(kind, (len(rows),) * 2)[self.is_page]
        notes = [f"… and {len(rows) - most:,} more{rest}"] if len(rows) > most else []
        marked = [at for at, row in enumerate(rows[:most], 1) if row[-1]]
        return Table([[*header, ""], *rows[:most]], f"<{'>' * (len(header) - 1)}<", notes, marked)

    def ranking(self, kind: str, title: str, keep: Callable[[Damage], bool] = bool) -> list[Table]:
        """Return a table of these knock-outs, with the other design's beside them, or none if there are none."""
        facts = self.facts
        rankings = facts.ranked[kind], self.other.ranked[kind] if self.other else []
        both = facts.beside(*(list(filter(keep, ranking)) for ranking in rankings))
        titles = [self.harm_title, titled("lost demand", facts.units.demand), "fill rate", "time to survive"]
        shown = [0, *([] if self.other else [1]), 2, *([3] if kind in ("site", "group") and facts.times else [])]

        def cells(each: StressFacts, damage: Damage | None) -> list[str]:
            if damage is None:
                return [absent_text(each, kind), "", "", ""]
            time = time_text(each.network, each.times.get(damage.target))
            return [self._harm(damage), self.number(damage.lost_demand), share(damage.fill_rate), time]

        rows = []
        for own, other in both:
            sides = [cells(each, damage) for (each, _), damage in zip(self.designs, (own, other), strict=False)]
            theirs = breach_text(other) if other else ""
            breaches = joined(breach_text(own) if own else "", theirs and f"{other_name(facts)} {theirs}", by="; ")
            name = " + ".join(facts.names(next(filter(None, (own, other)))))
            rows.append([name, *(side[at] for at in shown for side in sides), breaches])
        header = [each for at in shown for each in (titles[at], other_name(facts))[: len(self.designs)]]
        return [self._table(kind, [title, *header], rows)] if rows else []

    def pairs(self) -> list[Block]:
        """Return the pairs that are worse than either of their sites, in either design."""
        facts = self.facts
        worse = {frozenset(pair.nodes) for each, _ in self.designs for pair in each.worse_pairs}
        count = len({frozenset(pair.nodes) for each, _ in self.designs for pair in each.test.pairs})
        if not count:
            return [] if facts.test.untested else [["There are no two sites to pair."]]
        others = count - len(worse)
        rest = [f"{counted(others, 'other pair' if worse else 'pair')}: no worse than losing one of the two"]
        tables = self.ranking("pair", "Pairs of sites", lambda pair: frozenset(pair.nodes) in worse)
        return [each._replace(notes=[*each.notes, *(rest if others else ())]) for each in tables] or [rest]

    def worst(self) -> list[Block]:
        """Return each design's worst sets."""
        facts = self.facts
        money = facts.money.name
        titles = [titled(money, facts.units.money), self.harm_title, titled("lost demand", facts.units.demand)]
        blocks: list[Block] = []
        for each, whose in self.designs if facts.test.question.worst else ():
            rows = [
                [
                    " + ".join(facts.names(damage)),
                    self.number(facts.totals(damage)[money]),
                    *(self._harm(damage), self.number(damage.lost_demand), share(damage.fill_rate)),
                    breach_text(damage),
                ]
                for damage in each.worst
            ]
            title = f"{sets_title(each)}{whose}"
            if rows:
                is_short = any(len(facts.names(damage)) != facts.test.question.worst for damage in each.worst)
                notes = ["A set is left out where a part of it hurts as much."] if is_short else []
                blocks.append(self._table("worst", [title, *titles, "fill rate"], rows)._replace(notes=notes))
            else:
                why = "the search did not come to its end" if each.test.worst is None else "none does harm"
                blocks.append([f"{title}: {why}."])
        return blocks

    def lengths(self) -> list[Table]:
        """Return each design's loss by site and length."""
        facts = self.facts
        lengths = [duration(facts.network, length) for length in facts.test.question.lengths]

        def cell(damage: Damage | None) -> str:
            if damage is None:
                return UNKNOWN
            return self._harm(damage) + (f" ({share(damage.fill_rate)})" if damage.lost_demand > 0 else "")

        def row(damages: list[Damage | None]) -> list[str]:
            tried = [(length, damage) for length, damage in zip(lengths, damages, strict=True) if damage]
            breach = next((f"{breach_text(d)} at {length}" for length, d in tried if d.newly_broken), "")
            return [facts.names(tried[0][1])[0], *map(cell, damages), breach]

        tables = []
        for each, whose in self.designs:
            if each.by_length:
                header = [f"{capitalized(self.harm_title)} by length{whose}", *lengths]
                table = self._table("lengths", header, list(map(row, each.by_length)), rest="")
                loses = any(damage and damage.lost_demand > 0 for damages in each.by_length for damage in damages)
                legend = ["In brackets: the fill rate, where demand is lost."] if loses else []
                tables.append(table._replace(notes=[*table.notes, *legend]))
        return tables


def _members(facts: StressFacts) -> str:
    """Return how many of what the worst sets are made of, as in "3 threats"."""
    question = facts.test.question
    if question.grouping:
        return f"{counted(question.worst or 0, 'group')} by {question.grouping.attribute}"
    return counted(question.worst or 0, "threat" if facts.network.threats else "site")


def sets_title(facts: StressFacts) -> str:
    """Return the title of the worst sets."""
    return f"Worst sets of up to {_members(facts)}"


def stress_summary(facts: StressFacts) -> Summary:
    """Return the top of the page, for a test with at least one knock-out."""
    figures = _figures(facts)
    headline, worst = _finding(facts)
    setting = f"{_setting(facts)}."
    if facts.against and facts.against.test.intact:
        other = other_name(facts)
        for label, (value, note) in _figures(facts.against).items():
            is_count = note.startswith("of ")
            own, own_note = figures.get(label, ("0" if is_count else UNKNOWN, ""))
            theirs = " ".join([value, *note.split()[:2]]) if is_count else value
            figures[label] = own, joined(own_note, f"{other}: {theirs}", by="; ")
        finding, theirs_worst = _finding(facts.against)
        are_alike = not facts.against.test.untested and bool(facts.worst) == bool(facts.against.worst)
        are_priced = all(each and (each.harm or 0.0) > 0 and not each.newly_broken for each in (worst, theirs_worst))
        if theirs_worst and are_alike and are_priced:
            where = other if other == "today" else f"in {other}"
            headline += f", against {roughly(theirs_worst.harm, facts.units.money)} for the worst {where}"
        setting += f" {capitalized(other)}: {finding}."
    return Summary(capitalized(headline), [(label, *figure) for label, figure in figures.items()], setting)


def _figures(facts: StressFacts) -> dict[str, tuple[str, str]]:
    """Return each key figure's value and note, by its label."""
    test = facts.test
    assert test.intact is not None
    sites = facts.sites
    usual = roughly(facts.setting[facts.money.name], facts.units.money)
    met = f"with {share(test.intact.fill_rate)} of demand met"
    figures = {f"{facts.money.name.capitalize()} with nothing lost": (usual, met)}
    if test.threats:
        critical = sum(damage.lost_demand > 0 for damage in test.threats)
        figures["Threats that lose demand"] = f"{critical:,}", f"of {counted(len(test.threats), 'threat')} tried"
    tried = f"of {counted(len(sites), 'site')} tried"
    figures["Sites whose loss loses demand"] = f"{sum(damage.lost_demand > 0 for damage in sites):,}", tried
    if breaking := sum(bool(damage.newly_broken) for damage in sites):
        figures["Sites whose loss breaks a rule"] = f"{breaking:,}", tried
    if losing := [damage for damage in (*sites, *test.groups, *test.threats, *facts.worst) if damage.lost_demand > 0]:
        lowest = min(losing, key=lambda damage: round(damage.fill_rate, 9))
        names = facts.names(lowest)
        cause = f"under {in_prose(list(map(named, names)))}" if lowest.target.threats else f"without {in_prose(names)}"
        figures["Least demand met"] = share(lowest.fill_rate), cause
    if shortest := facts.shortest_time:
        figures["Shortest time to survive"] = time_text(facts.network, shortest[1]), f"without {shortest[0]}"
    return figures


def _finding(facts: StressFacts) -> tuple[str, Damage | None]:
    """Return a sentence on the worst of what was asked about, and that knock-out: a set, group, threat or site."""
    test = facts.test
    ranking = facts.worst or test.groups or test.threats or facts.sites
    if not ranking:
        return "no site was knocked out", None
    noun = ranking[0].target.kind.replace("node", "site")
    among = " among those tried" if test.untested and not facts.worst else ""
    if not (worst := worst_of(ranking)):
        subject = "threat" if noun == "threat" else f"one {noun}'s loss"
        return f"no {subject}{among} costs money or demand", None
    verb = "is among the worst" if facts.worst and len(worst) > 1 else f"hurts most{among}"
    worst = worst[:1] if facts.worst else worst
    names = [[named(name) if noun == "threat" else name for name in facts.names(damage)] for damage in worst]
    if len(worst) > 2:
        subject = f"{'' if noun == 'threat' else 'losing '}any one of {counted(len(worst), noun)}"
    elif noun == "threat":
        subject = " or ".join(" with ".join(each) for each in names)
    else:
        subject = "losing " + " or ".join(in_prose(each, 4) for each in names)
    grouping = test.question.grouping
    scope = f"by {grouping.attribute}" if grouping else f"of {counted(len(facts.network.threats), 'threat')}"
    scope = f"of any {_members(facts)}" if facts.worst else "" if noun == "site" else scope
    rules = rule_names(rule for damage in worst for rule in damage.newly_broken)
    effects = _effects(facts, worst[0], "it breaks a rule" if len(rules) > 1 and len(worst) > 1 else "")
    return f"{joined(scope, subject)} {verb}: {in_prose(effects)}", worst[0]


def _effects(facts: StressFacts, damage: Damage, breach: str = "") -> list[str]:
    """Return a clause for each kind of harm that a knock-out does. Priced demand is part of the money."""
    effects = [breach or f"it {breach_text(damage)}"] if damage.newly_broken else []
    if damage.harm is not None and damage.harm > 0:
        harm = roughly(damage.harm, facts.units.money)
        effects.append(f"profit falls by {harm}" if facts.money == PROFIT else f"it adds {harm} to the cost")
    elif damage.lost_demand > 0:
        effects.append(f"demand of {roughly(damage.lost_demand, facts.units.demand)} cannot be served")
    return effects


def loss_summary(facts: StressFacts, closed: list[str]) -> Summary:
    """Return the figures of a test with a single knock-out. `closed` names those of its sites that are not open."""
    intact = facts.test.intact
    assert intact is not None
    [damage] = facts.test.singles
    units = facts.units
    headline = f"Without {in_prose(facts.names(damage))}, {share(damage.fill_rate)} of demand is met"
    if damage.newly_broken:
        headline += f", and the plan {breach_text(damage)}"
    usual = f"{facts.money.name} with nothing lost: {roughly(facts.setting[facts.money.name], units.money)}"
    unpriced = "the model has no shortage cost for this demand"
    figures = [
        ("Demand met", share(damage.fill_rate), f"{share(intact.fill_rate)} with nothing lost"),
        ("Lost demand", roughly(damage.lost_demand, units.demand), f"of {roughly(intact.demand, units.demand)} in all"),
        (capitalized(harm_title(facts)), roughly(damage.harm, units.money), unpriced if damage.harm is None else usual),
    ]
    for time in facts.times.values() if facts.is_site[list(damage.nodes)].any() else ():
        figures.append(("Time to survive", time_text(facts.network, time), "before more demand is lost"))
    setting = joined(
        f"A knock-out of the design below, {_circumstances(facts)}.",
        f"{in_prose(closed)} {'is' if len(closed) == 1 else 'are'} not open in this design." if closed else "",
        "Part of the loss would be felt only after the last period." if facts.partly_hidden else "",
        by=" ",
    )
    return Summary(headline, figures, setting)


def stress_warnings(facts: StressFacts) -> list[Diagnostic]:
    """Return what limits the meaning of the figures."""
    test = facts.test
    network = facts.network
    broken = {rule.span for rule in test.broken}
    warnings = [
        Diagnostic("warning", "the design breaks this rule before anything is knocked out", span)
        for span in dict.fromkeys(rule.span for rule in network.rules if rule.span in broken)
    ]
    scenario = f"the scenario {named(facts.scenario)}"
    if test.intact and test.intact.unmet:
        message = (
            f"in {scenario} the design leaves {test.intact.unmet:,.6g} of demand unmet before anything is knocked out"
        )
        warnings.append(Diagnostic("warning", message, hint="give the customers a `shortage` to see costs"))
    told = {each.span for each in test.diagnostics}  # the solve has warned of these
    threats = {named(o.effect.name): o.periods_needed for o in facts.hidden_threats if o.effect.span not in told}
    for hidden, what in ((threats, ""), (facts.partly_hidden, "the knock-out of ")):
        if hidden:
            message = f"part of {what}{in_prose(list(hidden))} would reach demand only after the last period"
            hint = f"{max(hidden.values()):,} periods would show all the damage; add some, or let it start earlier"
            warnings.append(Diagnostic("warning", message, hint=hint))
    if test.against and facts.against:
        warnings += filter(None, [test.against.tried and unasked_warning(test.against.tried)])
        if facts.against.test.intact and facts.against.test.status == "infeasible":
            other = facts.against.test
            faults = breach_phrase(rule_names(other.broken)) or "leaves demand unmet"
            warnings.append(Diagnostic("warning", f"`{test.against.name}` {faults} before anything is knocked out"))
    message = f"this rule spans {counted(len(network.scenarios), 'scenario')}, so it does not bind the knock-outs"
    spans = dict.fromkeys(rule.span for rule in test.set_aside)
    return warnings + [Diagnostic("warning", message, span, f"they are tried in {scenario} alone") for span in spans]
