"""On random infeasible models, every claim is put back into the model's text and checked by solving it."""

import math
import os
import random
import re

import pytest

import scndlang
from scndlang.analysis.infeasibility.investigation import investigate
from scndlang.report.wording.infeasibility.explanation import explain
from scndlang.report.wording.infeasibility.phrases import conditions_phrase
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network

SEEDS = range(int(os.environ.get("SCNDLANG_SEEDS", "12")))
CHANGE = re.compile(r"(?:(?<=: )|(?<=; )|(?<=else, ))(?:([^:;]+): ([\d.,]+)%?, needs ([-\d.,]+)|undo (`[^`]+`))")


class Sketch:
    """A model's text with a hole for each number, named as the explanation names it."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.scale = draw.choice([1, 1, 1, 1e-3, 1e6])
        self.numbers, self.conditions = {}, {}
        self.lines = ["material m", "product p { needs m = 2 }", "type mine, plant, depot, shop"]
        self.lines.append(f"mine ore {{ supplies m at 1; capacity = {self.capacity('ore', 150, 500)} }}")
        for plant in ("p0", "p1"):
            expands = self.hole(f"largest expansion of `{plant}`", self.size(5, 40), f"the expansion of `{plant}`")
            extra = f"expand up to {expands} at 2" if draw.random() < 0.5 else ""
            self.lines.append(f"plant {plant} {{ makes p at 1; capacity = {self.capacity(plant, 30, 110)}; {extra} }}")
        small, large = (
            self.hole(f"capacity of `d0` as `{name}`", self.size(*span), "the capacity of `d0`")
            for name, span in (("small", (10, 60)), ("large", (40, 120)))
        )
        self.lines += [
            f"depot d0 {{ option small {{ capacity = {small}; fixed_cost = 5 }}",
            f"  option large {{ capacity = {large}; fixed_cost = 9 }} }}",
            f"depot d1 {{ fixed_cost = 7; capacity = {self.capacity('d1', 30, 120)} }}",
            "lane ore -> plant { cost m = 1 }",
            "lane plant -> depot { cost p = 1 }",
            "lane depot -> shop { cost p = 1 }",
            f"lane p0 -> d0 {{ capacity = {self.capacity('p0 -> d0', 10, 90)} }}",
        ]
        for shop in ("x", "y", "z"):
            short = "shortage = 9" if draw.random() < 0.2 else ""
            self.lines.append(f"shop {shop} {{ demand p = {self.size(15, 55)}; {short} }}")
            self.maybe(0.3, f"max_sources of `{shop}`", f"node {shop} {{ max_sources = @ }}", 1)
        self.maybe(0.2, "the rule `few`", "require few: open(depot) <= @", 1)
        self.maybe(0.2, "the rule `floor`", "require floor: output(p1) >= @", self.size(30, 120))
        self.maybe(0.3, "the rule `fill`", "require fill: short(shop) <= @% * demand(shop)", 2)
        self.maybe(0.15, "the rule `mean`", "require mean: expected(flow(p0 -> depot)) <= @", self.size(5, 60))
        self.maybe(0.15, "the rule `budget`", "require budget: cvar(cost, 50%) <= @", self.size(400, 900))
        for decision in ("close d1", "open d0 as small"):
            self.maybe(0.15, f"`{decision}`", decision, 0)
        self.scenarios = {"calm": []}
        for name in ("s1", "s2")[: draw.randint(0, 2)]:
            self.scenarios[name] = [
                f"disrupt {draw.choice(['ore', 'p0', 'p1', 'd0', 'd1', 'p0 -> d0'])} by {draw.choice([30, 50, 70])}%",
                f"scale demand at {draw.choice('xyz')} by {draw.choice([0.5, 1.2, 1.6])}",
            ]
            if draw.random() < 0.3:
                hole = self.hole(f"capacity of `p1` in `{name}`", self.size(10, 80), "the capacity of `p1`")
                self.scenarios[name].append(f"node p1 {{ capacity = {hole} }}")

    def size(self, low, high):
        return round(self.random.randint(low, high) * self.scale, 6)

    def hole(self, name, value, condition):
        self.numbers[name], self.conditions[name] = value, condition
        return f"<<{name}>>"

    def capacity(self, owner, low, high):
        return self.hole(f"capacity of `{owner}`", self.size(low, high), f"the capacity of `{owner}`")

    def maybe(self, odds, name, statement, value):
        if self.random.random() < odds:
            self.lines.append((name, statement.replace("@", self.hole(name, value, name))))

    def text(self, changes=(), dropped=(), scenarios=None):
        numbers = self.numbers | dict(changes) | {n: "unlimited" for n, c in self.conditions.items() if c in dropped}
        lines = [line if isinstance(line, str) else line[1] for line in self.lines if line[0] not in dropped]
        lines += [f"scenario {name} {{ {'; '.join(self.scenarios[name])} }}" for name in scenarios or self.scenarios]
        return re.sub(r"<<(.*?)>>", lambda hole: str(numbers[hole[1]]), "\n".join(lines))

    def is_feasible(self, **variant):
        network = scndlang.loads(self.text(**variant))._network
        return solve_network(network, Options("arc", gap=0.9)).status != "infeasible"


class TimedSketch(Sketch):
    """With periods, stock, a reserve, a lead time, a contract and an outage that nobody sees coming."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.scale = 1
        self.numbers, self.conditions = {}, {}
        storage = self.hole("storage of `depot`", self.size(10, 90), "the storage of `depot`")
        reserve = self.hole("largest reserve of `p` at `shop`", self.size(5, 40), "the reserve of `p` at `shop`")
        surge = self.hole("surge of `main`", self.size(1, 9), "the surge of `main`")
        self.lines = [
            "product p; type site; periods 1..4",
            f"site main {{ supplies p at 1; capacity = {self.capacity('main', 40, 80)}; surge up to {surge} at 1 }}",
            f"site backup {{ supplies p at 2; fixed_cost = 3; capacity = {self.capacity('backup', 5, 30)} }}",
            f"site depot {{ stores p at 1; storage = {storage} }}",
            f"site shop {{ demand p = {self.size(40, 60)}; reserve p up to {reserve} at 1 }}",
            f"lane main, backup -> depot {{ cost = 1; lead_time = {draw.randint(0, 1)} }}",
            "lane depot -> shop { cost = 1 }",
            f"during {draw.randint(2, 4)} {{ scale demand by 1.5 }}",
        ]
        self.maybe(0.4, "closing stock of `p` at `depot`", "node depot { closing_stock p = @ }", self.size(10, 60))
        self.maybe(0.3, "commitment of `main`", "node main { commit to @ }", self.size(30, 70))
        start = draw.randint(1, 3)
        self.scenarios = {"calm": [], "fire": [f"during {start} lasting 2 {{ disrupt main }}"]}


def infeasible_sketch(seed, kind=Sketch):
    sketches = (kind(1000 * seed + attempt) for attempt in range(1000))
    return next(sketch for sketch in sketches if not sketch.is_feasible())


def check_conflict(sketch, network, findings, conflict):
    named = {
        conditions_phrase(network, [findings.relaxation.conditions[c]]).split(" (")[0] for c in conflict.conditions
    }
    others = set(sketch.conditions.values()) - named
    scenarios = [network.scenarios[s].name for s in conflict.scenarios]
    assert conflict.is_minimal
    assert not sketch.is_feasible(dropped=others, scenarios=scenarios)
    for condition in named:
        assert sketch.is_feasible(dropped=others | {condition}, scenarios=scenarios), condition
    if len(scenarios) > 1 and not named & {"the rule `mean`", "the rule `budget`"}:
        for scenario in scenarios:
            assert sketch.is_feasible(dropped=others, scenarios=[s for s in scenarios if s != scenario])


def check_remedy(sketch, remedy):
    found = CHANGE.findall(remedy)
    undone = {decision for *_, decision in found if decision}
    changes = {name: float(new.replace(",", "")) for name, _, new, _ in found if name}
    assert found
    assert all(math.isclose(sketch.numbers[name], float(old.replace(",", ""))) for name, old, _, _ in found if name)
    assert sketch.is_feasible(changes=changes, dropped=undone)
    for decision in undone:
        assert not sketch.is_feasible(changes=changes, dropped=undone - {decision})
    for name, new in changes.items():
        less = new - 1 if name.startswith("max_sources") else new - 0.02 * (new - sketch.numbers[name])
        assert not sketch.is_feasible(changes=changes | {name: less}, dropped=undone), name


@pytest.mark.parametrize("seed", SEEDS)
def test_conflicts_are_real_and_minimal_and_remedies_just_suffice(seed):
    sketch = infeasible_sketch(seed)
    network = scndlang.loads(sketch.text())._network
    findings = investigate(network, Options())
    assert findings.conflicts
    for conflict in findings.conflicts:
        check_conflict(sketch, network, findings, conflict)
    assert findings.remedies
    assert all(remedy.is_smallest for remedy in findings.remedies)
    remedies = re.split(r"(?=Or else, )", explain(findings)[-1].hint)
    for remedy in remedies[: len(findings.remedies)]:
        check_remedy(sketch, remedy.rstrip(". "))


@pytest.mark.parametrize("seed", SEEDS[: max(6, len(SEEDS) // 4)])
def test_remedies_over_time_just_suffice(seed):
    sketch = infeasible_sketch(seed, TimedSketch)
    findings = investigate(scndlang.loads(sketch.text())._network, Options())
    assert all(conflict.is_minimal for conflict in findings.conflicts)
    assert findings.remedies
    remedies = re.split(r"(?=Or else, )", explain(findings)[-1].hint)
    for remedy in remedies[: len(findings.remedies)]:
        check_remedy(sketch, remedy.rstrip(". "))
