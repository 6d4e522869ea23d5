"""Seeded synthetic models that mix all of the language's features."""

import random


def random_model(seed, size=1, quantity=1.0, money=1.0, coupled=False):
    """`quantity` and `money` change the units alone. With `coupled`, statements may tie scenarios together."""
    return _Writer(random.Random(seed), size, quantity, money).model(coupled)


class _Writer:
    def __init__(self, rng, size, quantity, money):
        self.rng, self.size, self.quantity, self.money = rng, size, quantity, money
        self.lines, self.expandable, self.limited, self.lanes, self.candidates = [], [], [], [], []

    def maybe(self, odds):
        return self.rng.random() < odds

    def amount(self, low, high):
        return repr(self.rng.randint(low, high) * self.size * self.quantity)

    def price(self, low, high):
        return repr(self.rng.randint(low, high) * self.money / self.quantity)

    def lump(self, low, high):
        return repr(self.rng.randint(low, high) * self.money)

    def site(self, kind, name, parts, low, high):
        style = self.rng.choice(["free", "limited", "fixed", "fixed", "unlimited", "options", "options", "wing"])
        if style in ("limited", "fixed", "wing"):
            parts.append(f"capacity = {self.amount(low, high)}")
            self.limited.append(name)
        if style in ("fixed", "unlimited"):
            parts.append(f"fixed_cost = {self.lump(0, 150)}")
        for index in range({"options": self.rng.randint(2, 3), "wing": 1}.get(style, 0)):
            capacity = f"capacity = {self.amount(low // 2, high)}; " if style == "wing" or self.maybe(0.9) else ""
            parts.append(f"option o{index} {{ {capacity}fixed_cost = {self.lump(10, 200)} }}")
        if style in ("fixed", "unlimited", "options"):
            self.candidates.append(name)
        if style in ("limited", "fixed", "options") and self.maybe(0.35):
            most = "unlimited" if self.maybe(0.3) else self.amount(5, high)
            parts.append(f"expand up to {most} at {self.price(1, 6)}")
            self.expandable.append(name)
        optional = [
            (0.3, f"handling = {self.price(0, 2)}"),
            (0.2, f"closing_cost = {self.lump(1, 60)}"),
            (0.2, f"usage bike = {self.rng.choice([0, 0.5, 2])}"),
            (0.1, "usage steel = 0.5"),
            (0.15 * (style != "options"), f"capacity cart = {self.amount(2, 30)}"),
            (0.12, f"demand bike = {self.amount(1, 8)}; shortage bike = {self.price(20, 60)}"),
        ]
        self.lines.append(
            f"{kind} {name} {{ {'; '.join(parts + [text for odds, text in optional if self.maybe(odds)])} }}"
        )

    def lane(self, origin, destination, goods):
        for mode in ["", " mode air"] if self.maybe(0.12) else [""]:
            parts = [f"cost {goods} = {self.price(0, 6)}"]
            optional = [
                (0.2, f"capacity = {self.amount(5, 50)}"),
                (0.12 / self.size, f"fixed_cost = {self.lump(1, 40)}"),
                (0.1, f"capacity bike = {self.amount(2, 20)}"),
                (0.1, "usage cart = 2"),
            ]
            parts += [text for odds, text in optional if self.maybe(odds)]
            self.lines.append(f"lane {origin} -> {destination}{mode} {{ {'; '.join(parts)} }}")
        self.lanes.append(f"{origin} -> {destination}")

    def network(self):
        rng = self.rng
        self.lines += ["material steel", "product wheel { needs steel = 1.5 }", "product bike { needs wheel = 2 }"]
        self.lines += ["product cart { needs steel = 1 }", "type mine, works, depot, shop"]
        counts = {
            "m": 1 + self.size,
            "w": rng.randint(1, 1 + self.size),
            "d": rng.randint(1, 2 * self.size),
            "s": 2 * self.size,
        }
        mines, works, depots, shops = ([f"{letter}{i}" for i in range(n)] for letter, n in counts.items())
        for name in mines:
            self.site("mine", name, [f"supplies steel at {self.price(1, 3)}"], 40, 200)
        for name in works:
            parts = [
                f"makes {k} at {self.price(1, 4)}" for k in ("wheel", "bike", "cart") if name == "w0" or self.maybe(0.7)
            ]
            parts += [f"shortage steel = {self.price(3, 12)}"] * self.maybe(0.2)
            parts += [f"supplies wheel at {self.price(4, 12)}"] * self.maybe(0.2)
            self.site("works", name, parts, 40, 160)
        for name in depots:
            self.site("depot", name, [], 10, 50)
        is_strict = self.maybe(0.3)
        for name in shops:
            parts = [
                f"demand {k} = {self.amount(1, 12) if self.size == 1 else repr(rng.randint(1, 12) * self.quantity)}"
                for k in ("bike", "cart")
            ]
            parts += [f"shortage = {self.price(30, 90)}"] * (not is_strict or self.maybe(0.5))
            parts += ["max_sources = 1"] * self.maybe(0.2 / self.size)
            self.lines.append(f"shop {name} {{ {'; '.join(parts)} }}")
        tiers = [(mines, works, "material", 0.7), (works, works, "wheel", 0.5), (works, depots, "product", 0.7)]
        tiers += [(depots, depots, "product", 0.5), (depots, shops, "product", 0.7), (works, shops, "product", 0.2)]
        for origins, destinations, goods, odds in tiers:
            for destination in destinations:
                for origin in origins:
                    is_spine = origin == origins[0] and odds == 0.7
                    if origin != destination and (is_spine or self.maybe(odds)):
                        self.lane(origin, destination, goods)
        return mines + works + depots, shops

    def scenarios(self, sites, shops):
        rng, count = self.rng, self.rng.randint(1, 2 + self.size)
        weights = [rng.choice([0, 1, 2, 5]) if index else 5 for index in range(count)]
        for index, weight in enumerate(weights):
            optional = [
                (0.4, f"disrupt {rng.choice(sites)}"),
                (0.4 * bool(self.limited), f"disrupt {rng.choice(self.limited or sites)} by {rng.choice([30, 70])}%"),
                (0.2, f"disrupt {rng.choice(self.lanes)}"),
                (0.4, f"scale demand by {rng.choice([0.5, 1.2, 1.5])}"),
                (0.2, f"scale cost at {rng.choice(self.lanes)} by 3"),
                (0.15, f"node {rng.choice(shops)} {{ demand bike += {self.amount(1, 5)} }}"),
                (0.15, f"lane {rng.choice(self.lanes)} {{ capacity = {self.amount(0, 10)} }}"),
                (0.1, f"require short(shop) <= {rng.choice([20, 60])}% * demand(shop)"),
            ]
            parts = [
                f"probability = {weight} / {sum(weights)}",
                *(text for odds, text in optional if index and self.maybe(odds)),
            ]
            self.lines.append(f"scenario t{index} {{ {'; '.join(parts)} }}")
        if self.maybe(0.2):
            self.lines.append(f"hazard flood {{ probability = 10%; disrupt {rng.choice(sites)} }}")

    def model(self, coupled):
        rng = self.rng
        sites, shops = self.network()
        self.scenarios(sites, shops)
        site, grown = rng.choice(sites), rng.choice(self.expandable or sites)
        budget = repr(rng.randint(900, 3000) * self.size * self.money)
        optional = [
            (0.2, f"require open(depot) <= {rng.randint(1, 2 * self.size)}"),
            (0.1, f"require open(mine) >= {rng.randint(1, 2)}"),
            (0.15, f"require short(shop) <= {rng.choice([10, 50])}% * demand(shop)"),
            (0.15, f"require throughput({site}) >= {self.amount(1, 12)} * open({site})"),
            (0.08, f"require flow({rng.choice(self.lanes)}) >= {self.amount(0, 4)}"),
            (0.08, "require output(m0) == 0.5 * output(mine)"),
            (0.08, f"require worst(short(shop, bike)) <= {self.amount(0, 10)}"),
            (0.06, f"require cost <= {budget}"),
            (0.06, f"require cvar(cost, 60%) <= {budget}"),
            (0.08, f"require expansion({grown}) <= {self.amount(0, 10)}"),
            (0.1 * bool(self.expandable), f"expand {grown} by {self.amount(1, 5)}"),
            (0.12, f"{rng.choice(['open', 'close'])} {rng.choice(sites)}"),
            (0.08, f"{rng.choice(['open', 'close'])} {rng.choice(self.lanes)}"),
            (0.5 * coupled, f"require expected(short(shop)) <= {self.amount(0, 8)}"),
            (0.2 * coupled, "require output(works) <= 1.2 * expected(output(works))"),
            (0.2 * coupled, f"require cvar(short(shop), 50%) <= {self.amount(0, 12)}"),
        ]
        self.lines += [text for odds, text in optional if self.maybe(odds)]
        objectives = ["expected(cost)"] * 4 + [
            "worst(cost)",
            "0.5 * expected(cost) + 0.5 * cvar(cost, 80%)",
            "cvar(cost, 30%)",
        ]
        objectives += [f"expected(cost) + {self.lump(1, 30)} * open(depot)"]
        if coupled:
            objectives += [
                f"expected(cost) + {self.price(1, 9)} * worst(short(shop))",
                f"{self.price(1, 2)} * expected(short(shop))",
            ] * 2
        return "\n".join([*self.lines, f"minimize {rng.choice(objectives)}", ""])
