"""Checks that the periods make a calendar, and that lead times and the lead-in fit it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.lower.scenarios.timeline import by_period
from scndlang.compiler.state.drafts import Changes, Draft, LaneDraft, NodeDraft, PeriodDraft, Setting
from scndlang.compiler.state.horizon import Horizon, is_impossible_label
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.tables.calendar import Date
from scndlang.tables.totals import is_total_label
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import counted, name_key, quoted

HIGHEST_YEARLY_RATE = 0.2  # a higher discount is taken to be meant for several years
CYCLES = {"day": 366, "week": 52, "month": 12, "quarter": 4}


def check_period_names(context: Context) -> None:
    """Report the names of periods that are no part of a calendar, or that name the same time twice."""
    horizon = context.horizon
    if horizon.has_year_labels and (wrong := next((p for p in horizon.periods if is_impossible_label(p.name)), None)):
        message = f"the periods look like dates, but `{wrong.name}` is no day, week or month"
        hint = 'a range of numbers does not stop at the end of a year; write it like `"2024-W51".."2025-W02"`'
        context.log.error(Fault(message, wrong.span, hint))
    first_with: dict[Date, PeriodDraft] = {}
    for period, date in horizon.dates.items():
        if date.year and (first := first_with.setdefault(date, period)) is not period:
            message = f"the periods `{first.name}` and `{period.name}` both name {date.describe()}"
            context.log.warn(message, period.span, "keep one, or write both alike", *_read_at(period))


def check_calendar(context: Context, network: Network) -> None:
    """Warn of periods and lead times that are valid, but probably not what was meant."""
    if not _warn_of_strays(context) and not _warn_of_order(context):
        _warn_of_gaps(context, network)
    _warn_of_long_lead_times(context)
    if network.periods.first and len(context.horizon.periods) > 1:
        _warn_of_first_period(context, network)


def _read_at(period: PeriodDraft) -> list[Label]:
    span = period.cell and period.cell.table.span(period.cell.row, period.cell.column)
    return [Label(span, "read here")] if span else []


def _pattern(period: PeriodDraft) -> str:
    return re.sub(r"\d+", "#", name_key(period.name))


def _warn_of_strays(context: Context) -> bool:
    """Warn of a period from a table that is a total, or unlike most of the others. Return whether there is one."""
    horizon = context.horizon
    kinds = {p: horizon.dates[p].unit if p in horizon.dates else _pattern(p) for p in horizon.periods}
    usual, count = Counter(kinds.values()).most_common(1)[0]
    example = next(period for period, kind in kinds.items() if kind == usual)
    strays = [
        period
        for period in horizon.periods
        if period.cell and (is_total_label(period.name) or (kinds[period] != usual and 2 * count > len(kinds)))
    ]
    for period in strays:
        if name_key(period.name) not in context.deferred.total_columns:
            reason = "looks like a total" if is_total_label(period.name) else f"is not like `{example.name}`"
            hint = f"if it is no period, leave it out with `where`, as in `m != {quoted(period.name)}`"
            context.log.warn(f"`{period.name}` becomes a period, but {reason}", period.span, hint, *_read_at(period))
    return bool(strays)


def _steps(horizon: Horizon) -> list[int] | None:
    """Return how far each period lies after the one before, if their names tell. A name without a year may wrap."""
    cycle = 0
    if horizon.kind:
        positions = [horizon.dates[period].position for period in horizon.periods]
        cycle = 0 if horizon.kind[1] else CYCLES[horizon.kind[0]]
    elif len({_pattern(period) for period in horizon.periods}) == 1:
        numbers = [[int(digits[:15]) for digits in re.findall(r"\d+", period.name)] for period in horizon.periods]
        # In `FY25 P03` the year comes first. Other names with two numbers have no known order.
        if len(numbers[0]) != 1 and not (len(numbers[0]) == 2 and min(first for first, _ in numbers) > 19):
            return None
        positions = [each[0] if len(each) == 1 else 100 * each[0] + each[1] for each in numbers]
        cycle = 12 if max(positions) <= 13 else 52 if max(positions) <= 53 else 0
    else:
        return None
    steps = [later - earlier for earlier, later in pairwise(positions)]
    longest = max([1, *steps])
    cycle = cycle if positions[-1] < positions[0] else 0
    return [max(1, step + cycle) if step < 0 and cycle and step + cycle <= longest else step for step in steps]


def _warn_of_order(context: Context) -> bool:
    """Warn of periods that run backwards, if a table or a year says so. Return whether any do."""
    horizon = context.horizon
    has_years = bool(horizon.kind and horizon.kind[1])
    for (earlier, later), step in zip(pairwise(horizon.periods), _steps(horizon) or (), strict=False):
        if step < 0 and (later.cell or has_years):
            message = f"the periods are out of order: `{later.name}` comes after `{earlier.name}`"
            hint = "periods follow one another as they are declared; sort the table, or list them in `periods`"
            context.log.warn(message, later.span, hint, *_read_at(later))
            return True
    return False


def _warn_of_gaps(context: Context, network: Network) -> None:
    """Warn of periods that are unevenly far apart.

    A discount, a lead time and the cost of stock count periods, however far apart those are.
    """
    horizon = context.horizon
    steps = _steps(horizon)
    is_from_data = any(period.cell for period in horizon.periods)
    rate, discount_span = horizon.discount or (0.0, None)
    are_counted = _pattern(horizon.periods[0]).count("#") == 1 and not horizon.has_year_labels
    if not steps or min(steps) < 1 or not (horizon.kind or (are_counted and (is_from_data or rate))):
        return
    if horizon.kind and horizon.kind[0] == "day" and min(steps) == 1:
        days = [horizon.dates[period].position for period in horizon.periods]
        steps = [1 if step <= 3 and (day + step) % 7 == 1 else step for day, step in zip(days, steps, strict=False)]
    carries_over = any(len(network.activities.of_kind(kind)) for kind in (Kind.STORE, Kind.BACKLOG))
    counts_periods = "`discount`" if rate else "`lead_time`" if network.periods.first else None
    counts_periods = counts_periods or ("the cost of stock and backlog" if is_from_data and carries_over else None)
    if counts_periods and max(steps) > min(steps):
        earlier, later = horizon.periods[(at := steps.index(max(steps))) : at + 2]
        message = f"the gap from `{earlier.name}` to `{later.name}` is wider than others, "
        message += f"but {counts_periods} takes it as one period"
        hint = "declare the missing periods too, so that all are equally far apart"
        context.log.warn(message, discount_span if rate else later.span, hint)
    is_of_years = horizon.kind and horizon.kind[0] == "year" and max(steps) == min(steps) > 1
    if is_of_years and discount_span and 0 < rate <= HIGHEST_YEARLY_RATE and "^" not in discount_span.text:
        message = f"the periods are {steps[0]} years apart, so this discounts by {100 * rate:g}% in {steps[0]} years"
        hint = f"for {100 * rate:g}% a year, write `discount {1 + rate:g} ^ {steps[0]} - 1`"
        context.log.warn(message, discount_span, hint)


def _warn_of_long_lead_times(context: Context) -> None:
    count = len(context.horizon.by_name)
    for lane in context.declared.lanes if count else ():
        if (lead_time := lane.setting("lead_time")) and lead_time.value >= count:
            message = f"the lead time of `{lane.label}` is {counted(int(lead_time.value), 'period')}, so nothing that "
            message += f"leaves within the model's {counted(count, 'period')} can arrive, and no outage affects it"
            hint = "`lead_time` counts periods, not days; convert it, as in `ceil(21 / 7)`, or add periods"
            context.log.warn(message, lead_time.span, hint)


def _warn_of_first_period(context: Context, network: Network) -> None:
    """Warn of a shutdown in the first period.

    The lead-in copies the first period, so a shutdown in that period lasts longer than it says.
    """
    if not any(block.periods and block.periods[0] == 0 for block in context.stated.normal.during):
        return
    first = network.periods.first
    nodes = set(network.balances.node[network.balances.period < first].tolist())
    lanes = set(np.unique(network.activities.lane[network.activities.period < first]).tolist())
    for target, setting in _passing_cuts(list(dict.fromkeys(by_period(context.stated.normal, context)))):
        if target.index in (lanes if isinstance(target, LaneDraft) else nodes):
            message = f"this also limits `{target.label}` in the lead-in of {counted(first, 'period')}, "
            message += "which has the values of the first period"
            hint = "to spare the lead-in, add a period before it, or move this into a scenario with `foreseen from`"
            context.log.warn(message, setting.span, hint)


def _passing_cuts(timeline: Sequence[Changes]) -> Iterator[tuple[Draft, Setting]]:
    """Yield what the first period disrupts or gives less capacity, where a later period does not."""
    first, *later = timeline
    for key, setting in first.values.items():
        shares = (other.value if (other := changes.values.get(key)) else 0.0 for changes in later)
        if key[0] == "disrupt" and any(share < setting.value for share in shares):
            yield key[1], setting
    for target, overlay in (*first.nodes.items(), *first.lanes.items()):
        for key, setting in overlay.values.items():
            if key[0] != "capacity" or setting.adds or type(setting.value) is not float:
                continue
            overlays = (_overlay(changes, target) for changes in later)
            others = [each.values.get(key) if each else None for each in overlays]
            usual = next((layer.values[key].value for layer in target.layers if key in layer.values), math.inf)
            # A table may give every period its own capacity. Then only a capacity of 0 is a shutdown.
            is_cut = None in others and type(usual) is float and setting.value < usual
            if is_cut or (setting.value == 0 and any(other and other.value for other in others)):
                yield target, setting


def _overlay(changes: Changes, target: Draft) -> Draft | None:
    return changes.lanes.get(target) if isinstance(target, LaneDraft) else changes.nodes.get(cast(NodeDraft, target))
