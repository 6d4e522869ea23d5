"""Steps in words: what changes between two designs, what to commit to, and when."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from scndlang.analysis.differences import SiteState, State, Subject
from scndlang.network.network import Network
from scndlang.report.facts.design import Commitment
from scndlang.report.facts.findings import Findings, Use
from scndlang.report.facts.steps import RunnerUp, Step, Steps, Verb, sites_in_all
from scndlang.report.wording.numbers import roughly
from scndlang.report.wording.text import capitalized, in_prose, joined, named, some
from scndlang.text.names import counted

LONGEST_HEADLINE = 130
MOST_NAMED = 40  # in a row that stands for many decisions
OUR_WORDS = ("open", "close", "closed", "none", "no option")  # an option of such a name is put in quotation marks
NOUNS = {"node": "site", "expansion": "site", "reserve": "reserve", "decision": "decision", "lane": "lane"}


def period_text(name: str, network: Network) -> str:
    """Return a period's name for a sentence. A small number gets its unit, as in "week 3"."""
    return f"{network.labels.period or 'period'} {name}" if name.isdigit() and len(name) < 4 else name


def option_text(option: str | None) -> str:
    """Return an option's name so that it cannot read as the state of its site."""
    return "no option" if option is None else named(option) if option.lower() in OUR_WORDS else option


def state_text(state: State) -> str:
    """Return a state for a cell of a table, as in "open as large from 2030"."""
    if not isinstance(state, SiteState):
        return roughly(state)
    if not state.is_open:
        return "closed"
    if state.is_upgrade and not state.option:
        return "open, not upgraded"
    text = "upgraded to" if state.is_upgrade else "open as" if state.option else "open"
    text = joined(text, option_text(state.option) if state.option else "", by=" ")
    text += f" from {state.opens_in}" if state.opens_in else ""
    ending = "given up" if state.is_upgrade else "closed"
    return text + (f", {ending} from {state.closes_in}" if state.closes_in else "")


def step_words(step: Step, network: Network, is_dated: bool = True) -> str:
    """Return what follows the step's verb, such as "Lyon as large from 2030"."""
    if step.moved_from:
        dates = f"{_from(step.moved_from, network)} to {period_text(step.place.period, network)}"
        return f"an expansion of {state_text(step.after)} at {step.place.node} {dates}"
    when = _from(step.period, network) if is_dated else ""
    if isinstance(step.before, SiteState) and isinstance(step.after, SiteState):
        what, earlier = _site_words(step, step.before, step.after, network)
    else:
        assert isinstance(step.before, float) and isinstance(step.after, float)
        what, earlier = _amount_words(step, step.before, step.after, network)
    return joined(what, when, f"({earlier})" if earlier else "", by=" ")


def _from(period: str | None, network: Network) -> str:
    return f"from {period_text(period, network)}" if period else ""


def _site_words(step: Step, before: SiteState, after: SiteState, network: Network) -> tuple[str, str]:
    """Return the words before the date, and a remark on how things stood before."""
    name = step.place.node
    option = option_text(after.option)
    if step.verb == "switch":
        return f"{name} to {option}", f"was {option_text(before.option)}"
    if step.verb in ("close", "give up", "drop"):
        what = f"{option_text(after.option or before.option)} at {name}" if step.verb == "give up" else name
        if not before.closes_in:
            return what, ""
        is_moved = before.closes_in != after.closes_in
        return what, f"was {_from(before.closes_in, network)}" if is_moved else "as already planned"
    if step.verb == "cancel":
        return (
            f"the {'upgrade' if before.is_upgrade else 'opening'} of {name}",
            f"was {_from(before.opens_in, network)}",
        )
    if not after.is_open:
        return f"{name} closed", ""
    if step.verb == "open" and after.is_upgrade:
        return name, ""
    what = joined(name, f"{'to' if step.verb == 'upgrade' else 'as'} {option}" if after.option else "", by=" ")
    if step.verb == "keep":
        is_prolonged = before.closes_in and not after.closes_in
        return (f"{what} to the end", f"was to end {_from(before.closes_in, network)}") if is_prolonged else (what, "")
    is_moved = step.verb != "run" and before.has_option and before.opens_in != after.opens_in
    return what, f"was {_from(before.opens_in, network) or 'from the start'}" if is_moved else ""


def _amount_words(step: Step, before: float, after: float, network: Network) -> tuple[str, str]:
    name = step.place.node
    earlier = f"was {roughly(before)}" if before and step.verb != "keep" else ""
    if step.kind == "decision":
        return f"{name} {'at' if step.verb == 'keep' else 'to'} {roughly(after)}", earlier
    if step.kind == "reserve":
        units = {network.commodities[k].name: unit for k, unit in network.labels.commodities.items()}
        size = roughly(after or before, units.get(step.place.commodity, "unit" if after == 1 else "units"))
        if step.verb in ("raise", "cut"):
            return f"the reserve of {step.place.commodity} at {name} to {size}", earlier
        return f"{'a' if step.verb == 'hold' else 'the'} reserve of {size} of {step.place.commodity} at {name}", ""
    if step.verb == "keep":
        return f"the expansion of {name} by {roughly(after)}", ""
    in_all = f"its expansion was {roughly(before)}, and becomes {roughly(after)}"
    return f"{name} by {roughly(abs(after - before))}", in_all if before and after else ""


def _grouped(steps: Iterable[Step]) -> dict[Verb, list[Step]]:
    groups = defaultdict(list)
    for step in steps:
        groups[step.verb].append(step)
    return {verb: groups[verb] for verb in get_args(Verb) if verb in groups}


def _objects(steps: Iterable[Step], network: Network) -> dict[str, list[str]]:
    def is_plain(step: Step) -> bool:
        return not step.period and isinstance(step.after, SiteState) and not step.after.option

    # After a plain name, "as large" or a date would seem to be about that one too.
    ordered = sorted(steps, key=is_plain)
    return {verb: [step_words(step, network) for step in group] for verb, group in _grouped(ordered).items()}


def by_verb(steps: Steps) -> dict[str, list[str]]:
    """Return each verb with its objects, such as `open` with the sites to open. Reassigned customers are counted."""
    reassigned = {"reassign": [counted(steps.reassigned, "customer")]} if steps.reassigned else {}
    return _objects(steps.steps, steps.network) | reassigned


def step_texts(steps: Steps) -> list[str]:
    """Return each step as a phrase of its own, such as "close Lyon from 2030"."""
    return [f"{verb} {words}" for verb, objects in by_verb(steps).items() for words in objects]


def steps_text(steps: Steps, most: int = 3) -> str:
    """Return the steps in one line, which names the `most` of each verb."""
    return "; ".join(f"{verb} {in_prose(words, most)}" for verb, words in by_verb(steps).items())


def steps_headline(steps: Steps) -> str:
    """Return the steps for a heading. Lanes and sources are left out if anything else changes."""
    main = [step for step in steps.steps if step.kind != "lane"] or steps.steps
    in_full = "; ".join(f"{verb} {in_prose(words)}" for verb, words in _objects(main, steps.network).items())
    return (in_full if len(in_full) <= LONGEST_HEADLINE else brief_text(main, steps.network)) or steps_text(steps)


def brief_text(steps: Sequence[Step], network: Network) -> str:
    """Return the steps by names and dates alone. Where that is too long for a heading, they are counted."""
    for most in (3, 2, 1):
        text = "; ".join(_brief(verb, group, network, most) for verb, group in _grouped(steps).items())
        if len(text) <= LONGEST_HEADLINE:
            break
    return text


def _brief(verb: Verb, group: list[Step], network: Network, most: int) -> str:
    starts = {
        "switch": "switch the option of",
        "give up": "give up the upgrade of",
        "cancel": "cancel the plan for",
        "bring forward": "bring forward the expansion of",
        "postpone": "postpone the expansion of",
    }
    is_reserve = group[0].kind == "reserve"
    start = f"{verb} {'a reserve' if len(group) == 1 else 'reserves'} at" if is_reserve else starts.get(verb, verb)
    if verb == "set" and len(group) <= most:
        return f"set {in_prose([step_words(step, network) for step in group])}"
    word = "to" if group[0].moved_from else "from"
    dates: dict[str, list[str | None]] = defaultdict(list)
    for step in sorted(group, key=lambda step: not step.period):
        dates[step.place.node].append(step.period)
    if len(dates) <= most:
        subjects = in_prose([joined(name, _dates(each, network, word), by=" ") for name, each in dates.items()])
    else:
        noun = "site" if is_reserve else NOUNS[group[0].kind]
        subjects = joined(counted(len(dates), noun), _dates([step.period for step in group], network, word), by=" ")
    return f"{start} {subjects}"


def _dates(periods: list[str | None], network: Network, word: str) -> str:
    if len(set(periods)) > 1:
        return "in stages"
    return f"{word} {period_text(periods[0], network)}" if periods[0] else ""


class Row(NamedTuple):
    """One row of the table of what to commit to: one decision, or many of a kind."""

    words: str
    cost: float
    use: Use | None = None
    names: str = ""  # of the many


def commitment_rows(made: Sequence[Commitment], network: Network, most_each: int) -> list[Row]:
    """Return the rows by kind and verb, the costliest first. Past `most_each` of a verb, the rest share a row."""
    groups = defaultdict(list)
    for each in sorted(made, key=lambda each: -each.decision.cost):
        groups[get_args(Subject).index(each.step.kind), get_args(Verb).index(each.step.verb)].append(each)
    rows = []
    for _, group in sorted(groups.items()):
        verb, kind, *_ = group[0].step
        # Several reserves have a table of their own.
        most = most_each if kind != "reserve" else 0
        shown = group if len(group) <= most + 1 else group[:most]
        for step, decision, use in shown:
            when = _from(step.after.opens_in, network) if verb == "keep" and isinstance(step.after, SiteState) else ""
            rows.append(Row(joined(capitalized(verb), step_words(step, network), when, by=" "), decision.cost, use))
        if rest := group[len(shown) :]:
            noun = "expansion" if (verb, kind) == ("keep", "expansion") else NOUNS[kind]
            words = f"{capitalized(verb)} {counted(len(rest), f'more {noun}' if shown else noun)}"
            names = "" if kind == "reserve" else some([step_words(each.step, network) for each in rest], MOST_NAMED)
            rows.append(Row(words, sum(each.decision.cost for each in rest), None, names))
    return rows


def schedule_texts(dated: dict[str, list[Step]], network: Network) -> dict[str, list[str]]:
    """Return the steps of each period as phrases, without their date."""

    def text(step: Step) -> str:
        # An opening that today's design plans too is still an opening.
        is_planned = step.verb == "keep" and isinstance(step.after, SiteState) and step.after.opens_in
        return f"{'open' if is_planned else step.verb} {step_words(step, network, is_dated=False)}"

    return {period: [text(step) for step in steps] for period, steps in dated.items()}


def runner_up_text(runner_up: RunnerUp, most: int = 3) -> str:
    """Return how a next-best design differs from the best."""
    if runner_up.only_adds_idle_sites:
        return f"merely adds {in_prose(runner_up.changed_sites, most)}, which would stand idle"
    return steps_text(runner_up.steps, most)


def agreement(best: Findings, runners_up: list[RunnerUp], most: int) -> str:
    """Return a clause on the sites that are safe choices."""
    names = sites_in_all(best, runners_up)
    which = "both designs" if len(runners_up) == 1 else f"all {counted(len(runners_up) + 1, 'design')}"
    return f"chosen in {which}: {in_prose(names, most)}" if names else f"no candidate site is chosen in {which}"
