"""Random small models that mix all the words for time and money, as plain data and as text.

A block is a dict from a property to its value. The key of a property by commodity is (word, commodity).
"""

import random
from dataclasses import dataclass, field

GOODS = ["m", "n", "g", "h"]
NEEDS = {None: {"m": 2}, "alt": {"n": 1}}  # of `g`, by recipe


@dataclass
class Plan:
    periods: int = 0  # none are stated at 0
    discount: float = 0.0
    lead_in: int | None = None
    nodes: dict = field(default_factory=dict)
    lanes: dict = field(default_factory=dict)  # by their two ends
    normal: list = field(default_factory=list)  # changes, each as (periods or None, word, target, …)
    scenarios: dict = field(default_factory=dict)  # to (probability, foreseen, changes)
    hazards: dict = field(default_factory=dict)
    outcomes: dict = field(default_factory=dict)  # by hazard, and then like scenarios
    no_foresight: bool = False
    decisions: dict = field(default_factory=dict)
    rules: list = field(default_factory=list)  # (periods or None, risk or None, [(weight, term, …)], sense, number)
    objective: list = field(default_factory=list)  # (weight, risk) of cost, or of profit where there are prices
    fixed: list = field(default_factory=list)  # (node, option, opens, closes or None)

    @property
    def has_prices(self):
        futures = [
            future for each in (self.scenarios, self.hazards, *self.outcomes.values()) for future in each.values()
        ]
        changes = [*self.normal, *(change for _, _, each in futures for change in each)]
        keys = [key for block in self.nodes.values() for key in block] + [c[3] for c in changes if c[1] == "set"]
        return any(key[0] == "price" for key in keys)


class Dice(random.Random):
    def one_in(self, odds):
        return self.random() * odds < 1

    def pick(self, *values):
        return self.choice(values)


def random_plan(seed, time=True, money=True, periods=(0, 2, 3, 3, 4)):
    dice = Dice(seed)
    plan = Plan(periods=dice.pick(*periods) if time else 0)
    if plan.periods and dice.one_in(3):
        plan.discount = dice.pick(0.1, 0.25)
    if time and dice.one_in(5):
        plan.lead_in = dice.pick(0, 1, 2)
    makes = dice.one_in(2)
    sold = ["g", "h"] if dice.one_in(3) else ["g"]
    sites = {
        "s1": {("supplies", k): dice.randint(1, 4) for k in (["m", "h"] if makes else sold)},
        "s2": {("supplies", k): dice.randint(3, 8) for k in (["m", "n", "g"] if makes else sold)},
        "d1": {},
    }
    ends = [("s1", "d1"), ("s2", "d1"), ("d1", "c1"), ("d1", "c2"), ("s2", "c1"), ("s1", "c2"), ("c1", "c2")]
    if makes:
        sites["p"] = {("makes", "g"): dice.randint(1, 3)}
        if money and dice.one_in(2):
            sites["p"]["makes", "g", "alt"] = dice.randint(2, 6)
        if dice.one_in(4):
            sites["p"]["shortage", "m"] = 20
        ends += [("s1", "p"), ("s2", "p"), ("p", "d1"), ("p", "c1")]
    for name, block in sites.items():
        plan.nodes[name] = _site(dice, plan, block, money)
    for name in ("c1", "c2"):
        plan.nodes[name] = _customer(dice, plan, sold, money)
    for name, block in plan.nodes.items() if time else ():
        _holdings(dice, block, dice.choice(["m", "g"] if name == "p" else sold))
    for pair in ends:
        if pair[1] in ("d1", "p") or pair[0] in ("d1", "p") or dice.one_in(2):
            plan.lanes[pair] = _lane(dice, time, money)
    _futures(dice, plan, money)
    _rules(dice, plan, money)
    if dice.one_in(2):
        _rarer_words(dice, plan)
    return plan


def plan_without_foresight(seed):
    """Its hazards have outcomes that start alike, and strike in scenarios that may be known already."""
    plan = random_plan(seed, money=seed % 2 == 0, periods=(3, 4, 5))
    dice = Dice(f"no foresight {seed}")
    plan.no_foresight = True
    plan.decisions = {name: block | {("whole",): False} for name, block in plan.decisions.items()}
    plan.scenarios = dict(list(plan.scenarios.items())[:2])
    total = sum(probability for probability, *_ in plan.scenarios.values())
    plan.scenarios = {name: (p / total, *rest) for name, (p, *rest) in plan.scenarios.items()}

    def notice(odds):
        return dice.randint(1, plan.periods) if dice.one_in(odds) else None

    def changes(count):
        return [_change(dice, plan, seed % 2 == 0, True) for _ in range(count)]

    start = dice.randint(1, plan.periods - 1)
    site = dice.pick("s1", "s1", "s2", "d1")
    plan.hazards = {"z": (0.4, notice(4), changes(dice.pick(0, 0, 1)))}
    plan.outcomes["z"] = {}
    for index, share in enumerate(dice.pick([0.5, 0.5], [0.7, 0.3], [0.5, 0.3, 0.2], [1, 0])):
        outage = range(start, dice.randint(start, plan.periods) + 1), "disrupt", site, 1
        plan.outcomes["z"][f"way{index}"] = share, notice(8), [outage, *changes(dice.pick(0, 1, 1))]
    if len(plan.scenarios) == 1 and dice.one_in(2):
        plan.hazards["y"] = 0.2, notice(6), changes(1)
    return plan


def _rarer_words(dice, plan):
    if dice.one_in(3):
        plan.nodes[dice.pick("c1", "c2", "d1")]["max_sources",] = 1
    if dice.one_in(3):
        plan.nodes["d1"]["usage", "g"] = dice.pick(0.5, 2)
    # A circle, where nothing rewards going round it.
    commits = "commit" in repr(plan) or any(sense == ">=" for *_, sense, _ in plan.rules)
    if dice.one_in(2) and not commits:
        plan.lanes["c1", "d1"] = {("cost",): 1, ("lead_time",): dice.pick(0, 1)}
    when = dice.pick(None, _when(dice, plan))
    offered = [
        (when, None, [(1, "backlog", "c1"), (1, "short", "c1")], "<=", dice.randint(0, 12)),
        (when, None, [(1, "expansion", "s1"), (1, "expansion", "d1")], "<=", dice.randint(0, 5)),
        (None, None, [(1, "reserve", "d1"), (1, "reserve", "c1")], "<=", dice.randint(0, 9)),
        (when, "expected", [(1, "revenue")], "<=", dice.randint(50, 400)),
        (when, "worst", [(1, "throughput", "d1")], "<=", dice.randint(5, 30)),
    ]
    plan.rules += dice.sample(offered, dice.pick(0, 1, 1))


def _contract(dice, block, has_capacity):
    if dice.one_in(4):
        block["commit",] = dice.pick(4, 12, 25), dice.pick(1, 3, 9, 9, None)
    if has_capacity and dice.one_in(3):
        block["surge",] = dice.pick(3, 10), dice.pick(1, 5)


def _site(dice, plan, block, money):
    shape = dice.pick("plain", "limited", "limited", "fixed", "options", "options", "both")
    if dice.one_in(3):
        block["handling",] = dice.pick(0.5, 2)
    if shape in ("limited", "both") or (shape == "fixed" and not dice.one_in(3)):
        block["capacity",] = dice.randint(5, 30)
    if shape == "fixed":
        block["fixed_cost",] = dice.randint(0, 80)
        if plan.periods and dice.one_in(2):
            block["running_cost",] = dice.randint(5, 40)
    if shape in ("options", "both"):
        block["options",] = {}
        for size in range(dice.pick(1, 2)):
            option = {
                ("fixed_cost",): dice.randint(5, 50) * (size + 1),
                ("capacity",): dice.randint(8, 25) * (size + 1),
            }
            if plan.periods and dice.one_in(2):
                option["running_cost",] = dice.randint(3, 30)
            for key in [key for key in block if key[0] in ("supplies", "makes")] + [("handling",)] if money else ():
                if dice.one_in(4):
                    option[key] = dice.pick(0, 1, 5)
            if money:
                _contract(dice, option, True)
            block["options",][f"o{size}"] = option
    if ("capacity",) in block and dice.one_in(4):
        block["expand",] = dice.pick(6, 30), dice.pick(1, 4)
    if shape in ("fixed", "options") and dice.one_in(3):
        block["closing_cost",] = dice.randint(5, 40)
    for word in ("phase in", "phase out") if plan.periods and shape in ("fixed", "options", "both") else ():
        if dice.one_in(2):
            block[word,] = True
    if money:
        _contract(dice, block, ("capacity",) in block or shape == "options")
    return block


def _customer(dice, plan, sold, money):
    block = {("demand", k): dice.randint(2, 14) for k in sold}
    if not dice.one_in(8):
        block["shortage",] = dice.pick(12, 40, 90)
    if plan.periods and dice.one_in(3):
        block["backlog",] = dice.pick(1, 6)
    if money and dice.one_in(3):
        block["price", sold[0]] = dice.pick(6, 25)
        block["shortage",] = dice.pick(0, 0, 10)
    return block


def _holdings(dice, block, k):
    if dice.one_in(3):
        block["stores", k] = dice.pick(0, 0.3, 2)
    if dice.one_in(6):
        block["stock", k] = dice.randint(3, 15)
    if dice.one_in(10):
        block["closing_stock", k] = dice.pick(0, 6)
    if dice.one_in(3) and not {("phase in",), ("phase out",)} & block.keys():
        block["reserve", k] = dice.pick(8, 1000), dice.pick(0.5, 3)
    if any(key[0] in ("stock", "closing_stock", "reserve") for key in block) and not dice.one_in(3):
        block["restock", k] = dice.pick(0, 4, 15)
    if any(key[0] in ("stores", "stock", "reserve") for key in block) and dice.one_in(3):
        block["storage",] = dice.randint(8, 30)
        block["space", k] = dice.pick(0.5, 1, 2)
        for option in block.get(("options",), {}).values():
            option["storage",] = dice.pick(0, 10)


def _lane(dice, time, money):
    block = {("cost",): dice.pick(0, 1, 2, 3)}
    if time and dice.one_in(3):
        block["lead_time",] = dice.pick(1, 1, 2)
    if dice.one_in(5):
        block["capacity",] = dice.randint(5, 25)
    if money and dice.one_in(6):
        block["loss",] = dice.pick(0.1, 0.5)
    if money and dice.one_in(6):
        block["options",] = {}
        for size in range(dice.pick(1, 2)):
            option = {("fixed_cost",): dice.randint(0, 20), ("capacity",): dice.randint(8, 30)}
            if dice.one_in(2):
                option["cost",] = dice.pick(0, 0.5, 4)
            _contract(dice, option, True)
            block["options",][f"o{size}"] = option
    elif dice.one_in(7):
        block[dice.pick("fixed_cost", "running_cost") if time else "fixed_cost",] = dice.randint(1, 15)
    if money and dice.one_in(3):
        _contract(dice, block, ("capacity",) in block)
    return block


def _when(dice, plan):
    first = dice.randint(1, max(1, plan.periods))
    return range(first, min(first + dice.pick(1, 1, 2), plan.periods + 1)) if plan.periods else None


def _change(dice, plan, money, may_destroy):
    when = None if may_destroy and dice.one_in(5) else _when(dice, plan)
    target = dice.choice([*plan.nodes, *plan.nodes, *plan.lanes])
    block = (plan.nodes | plan.lanes)[target]
    word = dice.pick("disrupt", "disrupt", "disrupt", "demand", "demand", "cost", "set", "set", "destroy", "price")
    if word == "demand":
        return when, "scale", None, "demand", dice.pick(0.5, 1, 1.5, 2.5)
    if word == "price" and plan.has_prices:
        return when, "scale", None, "price", dice.pick(0.5, 2)
    if word == "cost" and (target in plan.lanes or any(key[0] in ("supplies", "makes") for key in block)):
        return when, "scale", target, "cost", dice.pick(0.5, 3)
    held = [name for name, each in plan.nodes.items() if any(key[0] in ("stores", "stock", "reserve") for key in each)]
    if word == "destroy" and may_destroy and held:
        return when, "destroy", dice.choice(held), dice.pick(0.5, 1)
    keys = [
        key
        for key in block
        if key[0] in ("demand", "capacity", "supplies", "makes", "cost", "price", "commit", "surge")
    ]
    keys = [key for key in keys if key[0] not in ("commit", "surge") or ("options",) not in block]
    # A rate that every option replaces is never paid, so whether a change to it makes a scenario known is moot.
    options = block.get(("options",), {}).values()
    keys = [key for key in keys if not options or ("capacity",) in block or not all(key in each for each in options)]
    if word == "set" and keys:
        key = dice.choice(keys)
        return (
            when,
            "set",
            target,
            key,
            (dice.pick(2, 15), dice.pick(2, 6)) if key[0] in ("commit", "surge") else dice.randint(0, 20),
        )
    return when, "disrupt", target, dice.pick(1, 1, 0.5) if ("capacity",) in block else 1


def _futures(dice, plan, money):
    plan.normal = [_change(dice, plan, money, False) for _ in range(dice.pick(0, 1, 2) if plan.periods else 0)]

    def future(probability, count):
        foreseen = dice.randint(1, plan.periods) if plan.periods and dice.one_in(6) else None
        return probability, foreseen, [_change(dice, plan, money, True) for _ in range(count)]

    for index, probability in enumerate(dice.pick([1], [0.7, 0.3], [0.8, 0.2], [0.5, 0.3, 0.2])):
        plan.scenarios[f"f{index}"] = future(probability, dice.pick(1, 2) if index or dice.one_in(4) else 0)
    if len(plan.scenarios) < 3 and dice.one_in(3):
        plan.hazards["z"] = future(0.25, 1)


def _rules(dice, plan, money):
    lane = dice.choice(list(plan.lanes))
    node = dice.choice(["s1", "s2", "d1"])
    every = range(1, plan.periods + 1) if plan.periods else None
    when = _when(dice, plan)
    storing = [name for name, block in plan.nodes.items() if any(key[0] == "stores" for key in block)]
    offered = [
        (None, None, [(1, "throughput", node)], "<=", dice.randint(10, 50)),
        (when, None, [(1, "flow", lane)], dice.pick("<=", "<=", ">="), dice.randint(1, 8)),
        (None, "expected", [(1, "short", "c1"), (-0.1, "demand", "c1")], "<=", 0),
        (None, "cvar", [(1, "short", "c2")], "<=", dice.randint(3, 20)),
        (when, None, [(1, "open", "s1"), (1, "open", "d1")], dice.pick("<=", ">="), 1),
        (dice.pick(None, when), None, [(1, "open", lane)], ">=", 1),
        (when, None, [(1, "cost")], "<=", dice.randint(150, 900)),
        *([(when, None, [(1, "stock", storing[0])], ">=", dice.pick(3, 40))] if storing else []),
    ]
    plan.rules = dice.sample(offered, dice.pick(0, 0, 0, 1, 1, 2))
    if money and dice.one_in(5):
        plan.decisions["trucks"] = {("whole",): dice.one_in(2), ("per scenario",): dice.one_in(2), ("cost",): 4}
        plan.rules.append((every, None, [(1, "flow", lane), (-7, "trucks")], "<=", 0))
    plan.objective = dice.pick([], [], [], [(0.5, "expected"), (0.5, "cvar")], [(1, "worst")])
    block = plan.nodes[node]
    if ("phase in",) in block and ("options",) in block and dice.one_in(3):
        opens = dice.randint(1, plan.periods)
        plan.fixed.append((node, "o0", opens, opens + 1 if ("phase out",) in block and opens < plan.periods else None))


def _property(key, value):
    word, *rest = key
    of = "".join(f" {k}" for k in rest[:1]) + "".join(f" with {recipe}" for recipe in rest[1:])
    if word == "options":
        return "; ".join(f"option {name} {_block(option)}" for name, option in value.items())
    if isinstance(value, bool):
        return word
    if word in ("supplies", "makes", "stores"):
        return f"{word}{of} at {value}"
    if isinstance(value, tuple):
        return (
            f"{word}{of} {'to' if word == 'commit' else 'up to'} {value[0]}"
            + (value[1] is not None) * f" at {value[1]}"
        )
    return f"{word}{of} = {value}"


def _block(block):
    return "{ " + "; ".join(_property(key, value) for key, value in block.items() if value is not False) + " }"


def _name(target):
    return target if isinstance(target, str) else " -> ".join(target)


def _during(when, text):
    return f"during {when[0]}..{when[-1]} {{ {text} }}" if when else text


def _changed(when, word, target, *rest):
    if word == "set":
        return _during(when, f"{'node' if isinstance(target, str) else 'lane'} {_name(target)} {_block(dict([rest]))}")
    if word == "scale":
        return _during(when, f"scale {rest[0]}{f' at {_name(target)}' if target else ''} by {rest[1]}")
    return _during(when, f"{'disrupt' if word == 'disrupt' else 'destroy stock at'} {_name(target)} by {rest[0]}")


def _risk(risk, inner):
    return inner if risk is None else f"{risk}({inner}{', 0.75' if risk == 'cvar' else ''})"


def _future(word, name, probability, foreseen, changes, *outcomes):
    said = [f"probability = {probability}", *outcomes, *(_changed(*change) for change in changes)]
    said += [f"foreseen from {foreseen}"] if foreseen else []
    return f"{word} {name} {{ {'; '.join(said)} }}"


def text_of(plan):
    lines = ["material m, n", "product h", "product g { needs m = 2; recipe alt { needs n = 1 } }", "type site"]
    lines += [f"periods 1..{plan.periods}"] if plan.periods else []
    lines += [f"discount {plan.discount}"] if plan.discount else []
    lines += [f"lead_in {plan.lead_in}"] if plan.lead_in is not None else []
    lines += [f"site {name} {_block(block)}" for name, block in plan.nodes.items()]
    lines += [f"lane {_name(ends)} {_block(block)}" for ends, block in plan.lanes.items()]
    lines += [_changed(*change) for change in plan.normal]
    lines += ["no foresight"] if plan.no_foresight else []
    lines += [_future("scenario", name, *future) for name, future in plan.scenarios.items()]
    for name, future in plan.hazards.items():
        outcomes = [_future("outcome", way, *outcome) for way, outcome in plan.outcomes.get(name, {}).items()]
        lines.append(_future("hazard", name, *future, *outcomes))
    lines += [f"decide {name} {_block(block)}" for name, block in plan.decisions.items()]
    for when, risk, terms, sense, number in plan.rules:
        left = " + ".join(f"{weight} * {term}" + "".join(f"({_name(at)})" for at in on) for weight, term, *on in terms)
        lines.append(_during(when, f"require {_risk(risk, left)} {sense} {number}"))
    if plan.objective:
        verb, inner = ("maximize", "profit") if plan.has_prices else ("minimize", "cost")
        lines.append(f"{verb} " + " + ".join(f"{weight} * {_risk(risk, inner)}" for weight, risk in plan.objective))
    for node, option, opens, closes in plan.fixed:
        lines += [f"open {node} as {option} from {opens}"] + ([f"close {node} from {closes}"] if closes else [])
    return "\n".join(lines) + "\n"
