"""What `stress` says, and what the app says of one knock-out."""

import math
from collections.abc import Callable

from scndlang.analysis.stress.knockouts import Damage
from scndlang.network.network import Network
from scndlang.report.facts.analyses import PROFIT, rule_names
from scndlang.report.facts.stress import StressFacts, TimeToSurvive
from scndlang.report.wording.blocks import Block, Summary, Table, breach_phrase
from scndlang.report.wording.numbers import UNKNOWN, figure, roughly, share
from scndlang.report.wording.steps import period_text
from scndlang.report.wording.text import capitalized, in_prose, joined, named, titled
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.numbers import amount

MOST_ROWS = {"Sites": 10, "Lanes": 8, "Customers": 3, "Pairs of sites": 8}
MOST_ROWS_ON_PAGE = {"Sites": 200, "Lanes": 25, "Customers": 10, "Pairs of sites": 25}
ENGLISH_PERIODS = ("period", "hour", "shift", "day", "week", "month", "quarter", "year")


def harm_title(facts: StressFacts) -> str:
    """Return the name of the money by which knock-outs are ranked."""
    return "lost profit" if facts.money == PROFIT else "added cost"


def _duration(network: Network, periods: float) -> str:
    unit = network.labels.period or "period"
    # The unit may be in any language, so only the English ones take a plural.
    return f"{amount(periods)} {unit}" + ("s" if periods != 1 and unit in ENGLISH_PERIODS else "")


def time_text(network: Network, time: TimeToSurvive | None) -> str:
    """Return a time to survive, in the model's own unit if it has one."""
    if time is None:
        return UNKNOWN
    if math.isinf(time.periods):
        return "for ever"
    return ("at least " if time.is_lower_bound else "") + _duration(network, time.periods)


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
    length = "to the end" if outage.stop == len(periods) else f"lasting {_duration(network, len(outage))}"
    return f"{text}, from {period_text(periods.names[outage.start], network)} {length}, unforeseen"


def _setting(facts: StressFacts) -> str:
    which = "optimal design" if facts.test.status == "optimal" else "best design found (not proven optimal)"
    if any(rule.origin == "decision" for rule in facts.network.rules):
        which += ", given the decisions that the model fixes"
    return f"Knock-outs of the {'given design' if facts.test.is_given else which}, {_circumstances(facts)}"


def stress_blocks(facts: StressFacts, with_pairs: bool, stopped: str, is_page: bool) -> list[Block]:
    """Return a table each for sites, lanes, customers and pairs. `stopped` says why work may be undone."""
    test = facts.test
    if test.intact is None:
        return [[f"{stopped} before any knock-out was tried."]]
    number = roughly if is_page else figure
    most = MOST_ROWS_ON_PAGE if is_page else MOST_ROWS
    usual = f"{facts.money.name} {number(facts.setting[facts.money.name], facts.units.money)}"
    blocks: list[Block] = [[_setting(facts), f"With nothing lost: {usual}, fill rate {share(test.intact.fill_rate)}"]]
    groups = {"Sites": facts.sites, "Lanes": facts.lanes, "Customers": facts.customers}
    blocks += [_table(facts, title, damages, most[title], number) for title, damages in groups.items() if damages]
    if facts.site_times:
        blocks.insert(2, _survival_note(facts))
    if with_pairs and test.pairs:
        worse = facts.worse_pairs
        others = len(test.pairs) - len(worse)
        rest = [f"{counted(others, 'other pair' if worse else 'pair')}: no worse than losing one of the two"]
        table = _table(facts, "Pairs of sites", worse, most["Pairs of sites"], number)
        blocks.append(table._replace(notes=[*table.notes, *(rest if others else ())]) if worse else rest)
    elif with_pairs and not test.untested:
        blocks.append(["There are no two sites to pair."])
    if test.untested:
        blocks.append(
            [f"{stopped} with {counted(test.untested, 'knock-out')} untested, which may be worse than any above."]
        )
    return blocks


def _survival_note(facts: StressFacts) -> list[str]:
    own = f"The site's own stock {'may still leave' if facts.test.timing.stock_ships else 'is stuck'}."
    if shortest := facts.shortest_time:
        own += f" The shortest is that of {shortest[0]}: {time_text(facts.network, shortest[1])}."
    lines = ["Time to survive: how long a site can be out before more demand is lost, with all stock used up.", own]
    if any(time.is_lower_bound for time in facts.site_times.values()):
        lines.append("“At least” means that part of a longer outage would be felt only after the last period.")
    if facts.test.intact and facts.test.intact.fill_rate < 1:
        lost = roughly(facts.test.intact.lost, facts.units.demand)
        lines.append(f"Demand of {lost} is lost anyway. Only totals count, so serving that can make up for a loss.")
    return lines


def _table(facts: StressFacts, title: str, damages: list[Damage], most: int, number: Callable[..., str]) -> Table:
    with_times = title == "Sites" and bool(facts.times)
    titles = [titled(harm_title(facts), facts.units.money), titled("lost demand", facts.units.demand), "fill rate"]
    rows = [[title, *titles, *(["time to survive"] if with_times else []), ""]]
    for damage in damages[:most]:
        harm = number(damage.harm) if damage.is_feasible or damage.harm is not None else "infeasible"
        times = [time_text(facts.network, facts.times.get(damage.nodes[0]))] if with_times else []
        figures = harm, number(damage.lost_demand), share(damage.fill_rate)
        rows.append([" + ".join(facts.names(damage)), *figures, *times, breach_text(damage)])
    notes = [f"… and {len(damages) - most:,} more, none of them worse"] if len(damages) > most else []
    marked = [row for row, damage in enumerate(damages[:most], 1) if damage.newly_broken]
    return Table(rows, f"<{'>' * (len(rows[0]) - 2)}<", notes, marked)


def stress_summary(facts: StressFacts) -> Summary:
    """Return the top of the page, for a test with at least one knock-out."""
    assert facts.test.intact is not None
    sites = facts.sites
    usual = roughly(facts.setting[facts.money.name], facts.units.money)
    tried = f"of {counted(len(sites), 'site')} tried"
    critical = sum(damage.lost_demand > 0 for damage in sites)
    figures = [
        (
            f"{facts.money.name.capitalize()} with nothing lost",
            usual,
            f"{share(facts.test.intact.fill_rate)} of demand met",
        ),
        ("Sites whose loss loses demand", f"{critical:,}", tried),
    ]
    if breaking := sum(bool(damage.newly_broken) for damage in sites):
        figures.append(("Sites whose loss breaks a rule", f"{breaking:,}", tried))
    if critical:
        lowest = min(sites, key=lambda damage: damage.fill_rate)
        figures.append(("Least demand met", share(lowest.fill_rate), f"without {facts.names(lowest)[0]}"))
    if shortest := facts.shortest_time:
        figures.append(("Shortest time to survive", time_text(facts.network, shortest[1]), f"without {shortest[0]}"))
    return Summary(_headline(facts), figures, f"{_setting(facts)}.")


def _headline(facts: StressFacts) -> str:
    worst = facts.worst_sites
    among = " among those tried" if facts.test.untested else ""
    if not worst:
        return f"No one site's loss{among} costs money or demand" if facts.sites else "No site was knocked out"
    names = [facts.names(damage)[0] for damage in worst]
    subject = " or ".join(names) if len(names) <= 2 else f"any one of {len(names):,} sites"
    rules = rule_names(rule for damage in worst for rule in damage.newly_broken)
    effects = _effects(facts, worst[0], "it breaks a rule" if len(rules) > 1 and len(worst) > 1 else "")
    return f"Losing {subject} hurts most{among}: {in_prose(effects)}"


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
    for time in facts.site_times.values():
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
    if hidden := facts.partly_hidden:
        message = f"part of the knock-out of {in_prose(hidden)} would reach demand only after the last period"
        warnings.append(
            Diagnostic("warning", message, hint="add periods, or let it start earlier, to see all the damage")
        )
    message = f"this rule spans {counted(len(network.scenarios), 'scenario')}, so it does not bind the knock-outs"
    spans = dict.fromkeys(rule.span for rule in test.set_aside)
    return warnings + [Diagnostic("warning", message, span, f"they are tried in {scenario} alone") for span in spans]
