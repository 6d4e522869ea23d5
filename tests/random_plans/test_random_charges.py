"""Random plans with charges. The second reading of the manual gets each curve by the incremental model."""

import copy
import os
from itertools import pairwise

import pytest

import scndlang
from tests.random_plans.plans import GOODS, NEEDS, Dice, plan_without_foresight, random_plan, text_of
from tests.random_plans.reference import BIG, Reference, Sum

SEEDS = range(int(os.environ.get("SCNDLANG_RANDOM_CHARGES", 6)))


def random_curve(dice, shape):
    loads = sorted(dice.sample(range(2, 40), dice.pick(0, 1, 2, 3) if shape == "set-up" else dice.pick(2, 3, 4)))
    slopes = [dice.pick(0, 0.5, 1, 2, 4, 7) for _ in loads]
    slopes = {"convex": sorted(slopes), "concave": sorted(slopes, reverse=True)}.get(shape, slopes)
    points = {0: dice.randint(5, 60) if shape == "set-up" else 0}
    for (low, high), slope in zip(pairwise([0, *loads]), slopes, strict=True):
        points[high] = points[low] + slope * (high - low)
    return points


def name_of(owner):
    return owner if isinstance(owner, str) else " -> ".join(owner)


class Charged:
    """A plan with a rate `duty` and a curve `labour` at a few places, which scenarios and rules may name."""

    def __init__(self, seed):
        dice = Dice(seed)
        plan = plan_without_foresight(seed) if seed % 8 == 4 else random_plan(seed, seed % 2 == 0, seed % 3 == 0)
        if seed % 4 == 1:
            plan.scenarios, plan.hazards = {"only": (1, None, [])}, {}
        self.lines = [text_of(plan)]
        self.plan = plan = copy.deepcopy(plan)
        blocks = plan.nodes | plan.lanes
        self.rated = {owner: dice.pick(None, None, "g", "m") for owner in dice.sample(list(blocks), 3)}
        self.rated[dice.choice(list(plan.lanes))] = None
        shapes = ["convex"] if seed % 4 == 2 else ["convex", "concave", "any", "set-up"]
        self.curves = {owner: random_curve(dice, dice.choice(shapes)) for owner in dice.sample(list(blocks), 3)}
        for owner, k in self.rated.items():
            blocks[owner]["duty",] = rate = dice.pick(0.5, 1, 3)
            self.say(owner, f"charge duty{f' of {k}' if k else ''} = {rate}")
        for owner, points in self.curves.items():
            blocks[owner]["labour",] = 1
            self.say(owner, "; ".join(f"charge labour at {q} = {c}" for q, c in points.items() if q or c))
        for name, (_, _, changes) in plan.scenarios.items():
            charge, target = dice.pick(("duty", None), ("labour", None), ("labour", next(iter(self.curves))))
            when = range(2, plan.periods + 1) if plan.periods and dice.one_in(2) else None
            changes.append((when, "scale", target, charge, factor := dice.pick(0, 0.5, 1, 3)))
            text = f"scale charge {charge}{f' at {name_of(target)}' if target else ''} by {factor}"
            self.lines.append(f"scenario {name} {{ {f'during 2..{plan.periods} {{ {text} }}' if when else text} }}")
        if dice.one_in(2):
            has_set_up = any(points[0] for points in self.curves.values())
            is_floor = not has_set_up and ("c1", "d1") not in plan.lanes and seed % 4 != 2 and dice.one_in(2)
            charge, sense = ("labour", ">=") if is_floor else (dice.pick("duty", "labour"), "<=")
            plan.rules.append((None, "expected", [(1, charge)], sense, bound := dice.pick(10, 40, 90)))
            self.lines.append(f"require expected(charge({charge})) {sense} {bound}")

    def say(self, owner, text):
        self.lines.append(f"{'node' if isinstance(owner, str) else 'lane'} {name_of(owner)} {{ {text} }}")

    def optimum(self):
        reference = Reference(self.plan)
        for _, future in reference.futures:
            for t in reference.times:
                for owner, only in self.rated.items():
                    goods = self.goods(future, owner, t).items()
                    rated = (amount for k, amount in goods if (k == only if only else k not in self.inputs(owner)))
                    self.pay(future, "duty", owner, t, sum(rated, Sum()))
                for owner, points in self.curves.items():
                    block = future.values[t][owner]
                    goods = self.goods(future, owner, t).items()
                    load = sum((x * block.get(("usage", k), k not in self.inputs(owner)) for k, x in goods), Sum())
                    self.pay(future, "labour", owner, t, on_curve(future, owner, t, points, load))
        return reference.optimum()

    def inputs(self, owner):
        block = self.plan.nodes.get(owner, {})
        return {k for recipe, needs in NEEDS.items() if ("makes", "g", *filter(None, [recipe])) in block for k in needs}

    def goods(self, future, owner, t):
        if isinstance(owner, str):
            return {k: future.through[owner, k, t] for k in GOODS}
        return {k: Sum({key: 1 for key in future.terms["flow", owner, t] if key and key[2] == k}) for k in GOODS}

    def pay(self, future, charge, owner, t, amount):
        money = amount * future.values[t][owner][charge,]
        future.pay(t, money)
        future.terms[charge, None, max(t, 1)] += money * (1 + self.plan.discount) ** (1 - max(t, 1))


def on_curve(future, owner, t, points, load):
    """Each piece is used only if the one before is full."""
    mip = future.mip
    pieces = [(b - a, (points[b] - points[a]) / (b - a)) for a, b in pairwise(points)]
    pieces.append((BIG, pieces[-1][1] if pieces else 0))
    reached = [mip.binary(*future.key("reached", owner, at, t)) for at in range(len(pieces))]
    parts = [future.var("piece", owner, at, t) for at in range(len(pieces))]
    for (width, _), part, this, following in zip(pieces, parts, reached, [*reached[1:], Sum()], strict=True):
        mip.at_most(part, this * width)
        mip.at_most(following * width, part)
    mip.equal(sum(parts), load)
    return reached[0] * points[0] + sum(part * slope for part, (_, slope) in zip(parts, pieces, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_finds_the_optimum_with_charges_and_curves(seed):
    charged = Charged(seed)
    expected = charged.optimum()
    for method in ("arc", "benders", "path"):
        try:
            solution = scndlang.loads("\n".join(charged.lines)).solve(method, gap=1e-7, workers=1)
        except scndlang.ModelError as error:
            if "takes a choice" in str(error):
                assert seed % 4 in (0, 3) and method != "arc"
            else:
                assert f"--method {method}" in str(error) or (expected is None and "can reach the demand" in str(error))
            continue
        if expected is None:
            assert solution.status == "infeasible"
        else:
            assert (solution.status, solution.objective) == ("optimal", pytest.approx(expected, rel=2e-6, abs=1e-6))


def test_a_best_plan_as_history_costs_what_it_did_and_matches_its_invoices(tmp_path):
    tried = 0
    for seed in SEEDS[: len(SEEDS) // 2]:
        plan = random_plan(seed, time=seed % 2 == 0)
        plan.scenarios, plan.hazards, plan.lead_in, plan.discount = {"only": (1, None, [])}, {}, 0, 0
        if Reference(plan).optimum() is None:
            continue
        model = scndlang.loads(text_of(plan) + "\nnode c1 { charge labour at 5 = 20; charge labour at 9 = 24 }")
        solution = model.solve("arc", gap=1e-9, workers=1)
        solution.write(tmp_path / str(seed), only=["design"])
        today = tmp_path / str(seed) / "design.scnd"
        lines = [today.read_text(encoding="utf-8")]
        for row in solution.flows.to_dict("records"):
            shipped = "shipped {from} -> {to} of {commodity} = {quantity!r} paid {cost!r}".format(**row)
            lines.append(f"during {row['period']} {{ {shipped} }}" if plan.periods else shipped)
        today.write_text("\n".join(lines), encoding="utf-8")
        if history := model.solve("arc", gap=0.5, workers=1, against=today)._answer.baseline.history:
            assert history.accounts.objective == pytest.approx(solution._result.objective, rel=1e-6), seed
            assert history.invoices.modelled == pytest.approx(history.invoices.paid), seed
            tried += 1
    assert tried >= 2
