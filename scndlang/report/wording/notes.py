"""The answer beside each statement of a model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from scndlang.analysis.differences import site_state
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.evaluate.values import text_or_none
from scndlang.compiler.state.drafts import Cell
from scndlang.network.linear import Measure
from scndlang.network.operations import HELD_IN_STOCK, SHORTAGES, Kind
from scndlang.network.parts import NONE, Choice
from scndlang.network.reports import Report
from scndlang.network.scenario import Floats
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.protection import Withstood, withstood
from scndlang.report.facts.provenance import setting_text
from scndlang.report.wording.numbers import figure, finely, roughly
from scndlang.report.wording.phrases import draw_text, rule_text, use_text
from scndlang.report.wording.steps import option_text, state_text
from scndlang.report.wording.text import joined, printable, some
from scndlang.solution.design import chosen
from scndlang.solve.run import Result
from scndlang.syntax import tree
from scndlang.text.names import counted, name_key
from scndlang.text.numbers import percent
from scndlang.text.source import Span

Key = TypeVar("Key")
CONDITIONAL = ("scenario", "hazard", "threat", "case")
# For each word that prices an activity: how its note begins, and the kinds of activity that it counts.
QUANTITIES: dict[str, tuple[str, tuple[Kind, ...]]] = {
    "supplies": ("supplies", (Kind.SUPPLY,)),
    "makes": ("makes", (Kind.MAKE,)),
    "shortage": ("short", SHORTAGES),
    "stores": ("mean stock", HELD_IN_STOCK),
    "backlog": ("mean backlog", (Kind.BACKLOG,)),
    "restock": ("restocks", (Kind.RESTOCK,)),
    "surge": ("surges by", (Kind.SURGE,)),
    "commit": ("leaves unused", (Kind.UNUSED_COMMITMENT,)),
}


def statement_notes(compilation: Compilation, result: Result) -> dict[Span, str]:
    """Return one short line for each statement that the answer bears on, by its span, in source order."""
    if result.accounts is None:
        return {}
    notes = _Notes(compilation, Findings(result.accounts), withstood(result))
    found = {}
    for module in compilation.context.modules:
        for statement, in_scenario in _statements(module.block, False):
            if (not in_scenario or isinstance(statement, tree.Require)) and (text := notes.on(statement)):
                found[statement.span] = printable(text)
        for part in module.block.walk():
            # `node` only adds to nodes, so the answer on what it adds says more than theirs again.
            is_amendment = isinstance(part, tree.Declare) and part.keyword.text == "node"
            if is_amendment and any(inner.span in found for inner in part.walk() if inner is not part):
                found.pop(part.span, None)
    return found


def _statements(block: tree.Block, in_scenario: bool) -> Iterator[tuple[tree.Statement, bool]]:
    """Yield each statement with whether it holds only in some scenarios or periods, where totals would mislead."""
    for statement in block.statements:
        yield statement, in_scenario
        is_scenario = isinstance(statement, tree.Declare) and statement.keyword.text in CONDITIONAL
        is_scenario |= isinstance(statement, tree.During | tree.Withstand)
        for child in statement.children():
            if isinstance(child, tree.Block):
                yield from _statements(child, in_scenario or is_scenario)


def _positions(keys: Iterable[Key]) -> dict[Key, list[int]]:
    found = defaultdict(list)
    for position, key in enumerate(keys):
        found[key].append(position)
    return found


class _Notes:
    """Words the answer for one statement at a time. Quantities are expected values."""

    def __init__(self, compilation: Compilation, findings: Findings, withstood: Sequence[Withstood]) -> None:
        self.withstood = withstood
        self.touched = compilation.context.touched
        self.params = compilation.context.params
        self.findings = findings
        self.network = findings.network
        network = self.network
        self.choices = _positions(choice.span for choice in network.choices)
        self.rules = _positions(rule.span for rule in network.rules)
        self.own_figures: list[Measure | Report] = [*network.measures, *network.reports]
        self.figures_at = _positions(figure.span for figure in self.own_figures)
        self.priced_at = _positions(network.activities.spans)
        self.limits = _positions(network.limits.spans)
        self.additions = _positions(network.additions.spans)

    def on(self, statement: tree.Statement) -> str:
        span = statement.span
        drafts: list[Any] = list(self.touched.get(span, ()))
        indices = [draft.index for draft in drafts]
        match statement:
            case tree.DeclareNodes() | tree.Declare(keyword=tree.Word(text="node")):
                return self._nodes(indices)
            case tree.Declare(keyword=tree.Word(text="type")):
                return self._types(drafts)
            case tree.Declare(keyword=tree.Word(text="option")):
                return self._options([c for name in statement.names for c in self.choices.get(name.span, ())])
            case tree.Declare(keyword=tree.Word(text="scenario" | "hazard")):
                return self._scenarios(drafts)
            case tree.Define(keyword=tree.Word(text="param")) if variable_key(statement.variable.text) in self.params:
                value = self.params[variable_key(statement.variable.text)]
                is_plain = isinstance(value, float | Cell)
                return f"replaced by {text_or_none(value) if is_plain else setting_text(value) or value}"
            case tree.DeclareLanes():
                return self._lanes(indices)
            case tree.ExpandUpTo():
                return self._expansions(self.choices.get(span, []))
            case tree.ReserveUpTo():
                return self._reserves(self.choices.get(span, []))
            case tree.Decide():
                return self._own_decisions(span)
            case tree.Offer(keyword=tree.Word(text=word)) | tree.Contract(keyword=tree.Word(text=word)):
                return self._quantity(span, word)
            case tree.Property(name=tree.Word(text="shortage" | "backlog" | "restock" as word)):
                return self._quantity(span, word)
            case tree.Property(name=tree.Word(text="capacity" | "storage")):
                return self._capacity(span)
            case tree.Require() if span in self.rules:
                return rule_text(self.findings, [self.network.rules[rule] for rule in self.rules[span]])
            case tree.Measure() | tree.Report():
                return self._figures([self.own_figures[at].name for at in self.figures_at.get(span, ())])
            case tree.Declare(keyword=tree.Word(text="threat")):
                return self._threats({draft.name for draft in drafts})
            case tree.Charge():
                return self._charge(statement.name.span.text.strip('"'))
            case tree.Withstand():
                return self._withstands(span)
            case tree.Objective() if span == self.network.objective_span:
                return figure(self.findings.objective, self.findings.units.objective)
        return ""

    def _types(self, types: Sequence[Any]) -> str:
        if len(types) == 1:
            return self._nodes([node.index for node in types[0].nodes])
        return some([f"{len(each.nodes):,} {each.name}" for each in types], 5) if types else ""

    def _nodes(self, at: list[int]) -> str:
        findings = self.findings
        nodes = self.network.nodes
        if not at:
            return ""
        opened = [n for n in at if findings.node_is_open[n]]
        if len(at) == 1:
            node = nodes[at[0]]
            is_decided = node.gate or findings.options[at[0]]
            state = state_text(site_state(self.network, node, findings.design)) if is_decided else ""
        elif any(nodes[n].gate for n in at):
            names = f" ({some([nodes[n].name for n in opened])})" if 0 < len(opened) < len(at) else ""
            state = f"{len(opened):,} of {len(at):,} open{names}"
        else:
            state = counted(len(at), "node")
        added = findings.expansions[at].sum()
        fill_rate = findings.fill_rate(at)
        # A share of the capacity of only some of the nodes would read as if it were about all of them.
        is_limited = all(findings.use_of("node", [n]) for n in opened)
        use = use_text(findings.use_of("node", opened)) if is_limited else ""
        if opened and not use and fill_rate is None:
            passing = findings.throughput[:, at].sum(axis=1)
            use = f"throughput {roughly(findings.expected(passing))}" if passing.any() else "unused"
        fill = "" if fill_rate is None else f"fill rate {percent(fill_rate)}"
        return joined(state, f"expanded by {roughly(added)}" if added else "", use, self._buffers(at), fill)

    def _buffers(self, at: list[int]) -> str:
        reserve = sum(self.findings.design[choice] for n in at for choice in self.network.nodes[n].reserves)
        stock, surge = (by_node[at].sum() for by_node in self._stock_and_surge)
        parts = ("reserve", reserve), ("mean stock", stock / len(self.network.periods.planned)), ("surges by", surge)
        return joined(*(f"{name} {roughly(x)}" for name, x in parts if x))

    @cached_property
    def _stock_and_surge(self) -> list[Floats]:
        """Return both by node, with a last element for what happens on lanes."""
        activities = self.network.activities
        size = len(self.network.nodes) + 1
        groups = activities.of_kind(*HELD_IN_STOCK), activities.of_kind(Kind.SURGE)
        return [
            np.bincount(activities.node[at] % size, self.findings.quantities[at], size).astype(float) for at in groups
        ]

    def _options(self, choices: list[int]) -> str:
        choices = [c for c in choices if self.network.choices[c].kind in ("option", "lane option")]
        picked = [self.network.choices[c] for c in choices if self.findings.design[c]]
        if not picked:
            return "not chosen" if choices else ""
        if len(choices) == 1:
            return "chosen"
        if len({self.network.choices[c].name for c in choices}) == 1:
            return f"chosen at {some([self._owner(choice) for choice in picked])}"
        times = _positions(choice.name for choice in picked)
        return "chosen: " + some([f"{len(where):,} × {name}" for name, where in times.items()])

    def _owner(self, choice: Choice) -> str:
        is_of_lane = choice.kind == "lane option"
        return self.network.lane_name(choice.owner) if is_of_lane else self.network.nodes[choice.owner].name

    def _reserves(self, choices: list[int]) -> str:
        held = [choice for choice in choices if self.findings.design[choice]]
        if not held:
            return "no reserve" if choices else ""
        where = f" in {len(held):,} of {len(choices):,} reserves" if len(choices) > 1 else ""
        return f"holds {roughly(self.findings.design[held].sum())}{where}, {draw_text(self.findings, held)}"

    def _own_decisions(self, span: Span) -> str:
        findings = self.findings
        values = [
            findings.own_decision(each)
            for each in self.network.decisions
            if each.span.source is span.source and span.start <= each.span.start < span.end
        ]
        if len(values) < 2:
            return roughly(values[0]) if values else ""
        return f"{np.count_nonzero(values):,} of {len(values):,} above 0, in all {roughly(sum(values))}"

    def _expansions(self, choices: list[int]) -> str:
        sizes = self.findings.design[choices]
        if not sizes.any():
            return "not expanded" if choices else ""
        owners = np.array([self.network.choices[choice].owner for choice in choices])
        where = f" at {len(set(owners[sizes > 0])):,} of {len(set(owners)):,} nodes" if len(set(owners)) > 1 else ""
        return f"expanded by {roughly(sizes.sum())}{where}"

    def _lanes(self, at: list[int]) -> str:
        findings = self.findings
        if not at:
            return ""
        used = np.array(at)[findings.lane_is_used[at]].tolist()
        is_gated = self.network.lanes.gate[at] != NONE
        opened = int((is_gated & findings.lane_is_open[at]).sum())
        flow = f"flow {roughly(findings.lane_flows[at].sum())}" if used else ""
        if len(at) == 1:
            if is_gated[0] and not opened:
                return "closed"
            option = chosen(self.network.lanes.options.get(at[0], ()), findings.design)
            state = "open" if opened else ""
            if option != NONE:
                state = f"open as {option_text(self.network.choices[option].name)}"
            return joined(state, flow or "unused", use_text(findings.use_of("lane", used)))
        full = len({*self._full_lanes} & {*used})
        parts = f"{opened:,} opened" if is_gated.any() else "", flow, f"{full:,} full at times" if full else ""
        return joined(f"{len(used):,} of {len(at):,} lanes used", *parts)

    @cached_property
    def _full_lanes(self) -> list[int]:
        return self.network.limits.lane[self.findings.is_full.any(axis=0)].tolist()

    def _quantity(self, span: Span, word: str) -> str:
        if span not in self.priced_at:
            return ""
        activities = self.network.activities
        verb, kinds = QUANTITIES[word]
        mine = activities.of_kind(*kinds)
        mine = mine[np.isin(activities.span_index[mine], self.priced_at[span])]
        periods = len(self.network.periods.planned) if word in ("stores", "backlog") else 1
        return f"{verb} {roughly(self.findings.quantities[mine].sum() / periods)}" if len(mine) else ""

    def _capacity(self, span: Span) -> str:
        """Return how full a capacity runs. That of an option counts where the option is chosen."""
        additions = self.network.additions
        if span in self.additions:
            added = [a for a in self.additions[span] if self.findings.design[additions.choice[a]]]
            return use_text(self.findings.use(additions.limit[added]))
        return use_text(self.findings.use(self.limits.get(span, [])))

    @cached_property
    def _scenarios_with(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for index, scenario in enumerate(self.network.scenarios[self.findings.own]):
            for effect in scenario.effects:
                found[name_key(effect.name)].append(index)
        return found

    def _scenarios(self, drafts: Sequence[Any]) -> str:
        names = [draft.name for draft in drafts]
        names += [f"{each.name} ({way.name})" for each in drafts for way in (each.changes.outcomes or {}).values()]
        at = sorted({s for name in names for s in self._scenarios_with.get(name_key(name), ())})
        if not at:
            return "never occurs" if drafts else ""
        findings = self.findings
        name = self.findings.outcome_name
        unit = findings.units.money
        outcomes = findings.outcomes[at]
        fill_rates = findings.accounts.fill_rates[at]
        if len(at) == 1:
            return self._outcome(at[0])
        weights = findings.probabilities[at]
        mean = np.average(outcomes, weights=weights if weights.any() else None)
        money = f"mean {name} {roughly(mean, unit)}, worst {roughly(outcomes[findings.net_costs[at].argmax()], unit)}"
        return f"{len(at):,} scenarios, {money}, lowest fill rate {percent(fill_rates.min())}"

    def _charge(self, name: str) -> str:
        """Return the whole of a charge, wherever it is paid. One whose name is worked out gets no note."""
        findings = self.findings
        for each, line in zip(self.network.charges.names, findings.accounts.charge_lines, strict=True):
            if name_key(each) == name_key(name):
                return f"{each} comes to {roughly(findings.costs[line], findings.units.money)} in all"
        return ""

    def _threats(self, names: set[str]) -> str:
        worst = list(dict.fromkeys(name for each in self.withstood for name in each.threats if name in names))
        return f"in a worst set{f': {some(worst)}' if len(names) > 1 else ''}" if worst else ""

    def _withstands(self, span: Span) -> str:
        statements = zip(self.network.withstands, self.withstood, strict=False)
        found = [each for statement, each in statements if statement.effect.span == span]
        return some(
            [
                f"{counted(each.sets, 'set')}; "
                + (f"the worst is {'+'.join(each.threats)}: " if each.threats else "none does harm: ")
                + self._outcome(each.worst)
                for each in found
            ]
        )

    def _outcome(self, s: int) -> str:
        findings = self.findings
        outcome = roughly(findings.outcomes[s], findings.units.money)
        return f"{findings.outcome_name} {outcome}, fill rate {percent(findings.fill_rates[s])}"

    def _figures(self, names: list[str]) -> str:
        findings = self.findings
        wholes = findings.own_figures("measure") | findings.own_figures("reported")
        if len(names) != 1:
            return some([f"{name} {finely(wholes[name])}" for name in names])
        whole = finely(wholes[names[0]])
        values = findings.own_by_scenario[names[0]][findings.own]
        low, high = (finely(extreme.reduce(values)) for extreme in (np.fmin, np.fmax))
        start = "overall" if names[0] in findings.reported else "expected"
        return whole if low == high else f"{start} {whole}, from {low} to {high}"
