"""How each statement and property is written, and which one a user meant by another word."""

from collections.abc import Collection

from scndlang.text.names import closest

FORMS = {
    "param": "param rate = 0.02",
    "let": "let weekly = 7 * daily",
    "table": 'table sites = "sites.csv"',
    "include": 'include "regions.scnd"',
    "for": "for r in sites where r.size > 0 { … }",
    "if": "if rate > 1 { … } else { … }",
    "type": "type depot { … }",
    "material": "material steel, rubber",
    "product": "product bike { needs steel = 8 }",
    "node": "node tokyo { … }",
    "option": "option small { capacity = 500; fixed_cost = 2_000 }",
    "scenario": "scenario quake { probability = 5% }",
    "hazard": "hazard strike { probability = 2% }",
    "lane": "lane plant -> depot mode road where distance < 500 { cost = 2 }",
    "supplies": "supplies steel at 2.1",
    "makes": "makes bike at 35",
    "expand": "expand up to 400 at 25` or `expand nagoya by 250",
    "disrupt": "disrupt tokyo by 60%",
    "scale": "scale demand of bike at tokyo by 1.2",
    "sample": "sample 100 seed 1",
    "require": "require open(depot) <= 3",
    "measure": "measure co2 = sum(l.distance * flow(l) for l in lane)",
    "minimize": "minimize expected(cost)",
    "open": "open tokyo as large",
    "close": "close sendai",
    "periods": "periods 1..12",
    "during": "during 4..9 { … }",
    "discount": "discount 8%",
    "lead_in": "lead_in 2",
    "stores": "stores bike at 0.3",
    "reserve": "reserve chip up to 500 at 0.5` or `reserve chip at nagoya = 200",
    "phase": "phase in` or `phase out",
    "destroy": "destroy stock of bike at tokyo by 50%",
    "foreseen": "foreseen from 3",
    "maximize": "maximize expected(profit)",
    "commit": "commit to 5_000 at 1.5",
    "surge": "surge up to 200 at 15",
    "recipe": "recipe light { needs aluminium = 5 }",
    "decide": "decide trucks[l] { whole; cost = 900 }",
    "whole": "whole",
    "binary": "binary",
    "up": "up to 10",
    "per": "per scenario",
    "set": "set trucks[a -> b] = 3",
    "title": 'title "Europe 2028"',
    "unit": 'unit money = "k€"',
}
EXAMPLES = {
    "needs": "needs steel = 8",
    "location": "location = 35.68, 139.69",
    "position": "position = 3, 4",
    "demand": "demand bike = 600",
    "shortage": "shortage = 400",
    "handling": "handling = 0.4",
    "capacity": "capacity = 800",
    "usage": "usage bike = 2",
    "fixed_cost": "fixed_cost = 2_000",
    "closing_cost": "closing_cost = 500",
    "max_sources": "max_sources = 1",
    "cost": "cost bike = 2",
    "distance": "distance = 120",
    "probability": "probability = 5%",
}
# What other modelling tools call the same things.
SYNONYMS = {
    **dict.fromkeys(("produce", "produces", "make"), "makes"),
    **dict.fromkeys(("supply", "sells", "buys"), "supplies"),
    **dict.fromkeys(("uses", "requires", "consumes"), "needs"),
    **dict.fromkeys(("constraint", "rule"), "require"),
    **dict.fromkeys(("objective", "min"), "minimize"),
    **dict.fromkeys(("arc", "edge", "link", "route"), "lane"),
    **dict.fromkeys(("var", "const"), "let"),
    **dict.fromkeys(("prob", "p"), "probability"),
    **dict.fromkeys(("commodity", "item"), "product"),
    "maximise": "maximize",
    "max": "maximize",
    "parameter": "param",
    "import": "include",
    "penalty": "shortage",
    "cap": "capacity",
}


def meant_word(word: str, among: Collection[str]) -> str | None:
    """Stricter than for names, since a word that is no statement may well be a type."""
    synonym = SYNONYMS.get(word.lower())
    return synonym if synonym in among else closest(word, among, cutoff=0.75)
