"""The statements that start with a keyword, by that word."""

from typing import NamedTuple

from scndlang.language.places import ANYWHERE, CHANGES, NODE, NODE_OR_OPTION, OPENABLE, TOP


class Form(NamedTuple):
    """One way to write a statement, where that may stand, and what it means."""

    places: tuple[str, ...]
    example: str
    meaning: str
    by_scenario: bool = True  # it may stand in a node or lane that a scenario or `during` changes


_DECISION = ("decision",)
FORMS = (
    # Data and repetition
    Form(TOP, "param rate = 0.02", "A constant that `--set`, a `case` or the Python API can replace."),
    Form(
        ANYWHERE,
        "let weekly = 7 * daily",
        "A constant. In the block of a node, type, commodity or lane it is also an attribute.",
    ),
    Form(TOP, 'table sites = "sites.csv"', "The rows of a CSV file or a workbook, by a path relative to this file."),
    Form(
        TOP,
        'check r.kg > 0 else "nothing weighs so little; weigh it"',
        "An error in your own words, placed at the first cell of a condition that fails.",
    ),
    Form(TOP, 'include "regions.scnd"', "The statements of another file, here."),
    Form(
        ANYWHERE,
        "for r in sites where r.size > 0 { … }",
        "Repeats its block for each row, node, lane, commodity, period or number.",
    ),
    Form(ANYWHERE, "if rate > 1 { … } else { … }", "Runs its block if the condition holds."),
    Form(TOP, 'title "Europe 2028"', "The heading of all output."),
    Form(TOP, 'unit money = "k€"', "Labels `money`, a `period` or a commodity in all output. It changes no number."),
    # The network
    Form(TOP, "material steel, rubber", "A commodity that is bought in."),
    Form(TOP, "product bike { needs steel = 8 }", "A commodity that can be made from what it `needs`."),
    Form(
        ("commodity",),
        "recipe light { needs aluminium = 5 }",
        "Another way to make this product, for `makes … with`.",
    ),
    Form(TOP, "type depot { … }", "A type of node, with defaults for its nodes."),
    Form((*TOP, *CHANGES), "node tokyo { … }", "Changes a node that exists, or all of a type."),
    Form(
        (*NODE, "lane"),
        "option small { capacity = 500; fixed_cost = 2_000 }",
        "A way to open this node or lane. The design chooses at most one.",
    ),
    Form(
        (*TOP, *CHANGES),
        "lane plant -> depot mode road where distance < 500 { cost = 2 }",
        "Joins nodes. A lane carries only the commodities that it has a cost for.",
    ),
    Form(NODE_OR_OPTION, "supplies steel at 2.1", "This node can buy in the commodity, at this cost a unit."),
    Form(
        NODE_OR_OPTION,
        "makes bike at 35",
        "This node can make the product, using up what it `needs`, or what the recipe after `with` needs.",
    ),
    Form(NODE, "expand up to 400 at 25", "Capacity that the design may add, at this cost a unit."),
    Form(
        OPENABLE,
        "commit to 5_000 at 1.5",
        "Take or pay: each unit by which a period's load falls below this costs so much. Without `at`, it may not.",
    ),
    Form(OPENABLE, "surge up to 200 at 15", "Capacity that any scenario and period may add, at this cost a unit."),
    Form(
        (*NODE, "lane"),
        "charge duty of bike = 4",
        "A cost line of your own: so much for each unit shipped on this lane, or of this node's throughput.",
    ),
    Form(
        (*NODE, "lane"),
        "charge inventory at 500 = 900",
        "A point on a cost curve: this load, in one scenario and period, costs so much in all.",
    ),
    # Time
    Form(TOP, "periods 1..12", "Adds periods, in order. Demand and limits hold in each."),
    Form((*TOP, "scenario"), "during 4..9 { … }", "Changes and rules that hold in these periods only."),
    Form(TOP, "discount 8%", "Money counts this much less with each period."),
    Form(TOP, "lead_in 2", "How many periods before the first may fill the lanes; by default the longest route's."),
    Form(
        NODE,
        "stores bike at 0.3",
        "This node can hold stock, at this cost a unit for each period's end.",
        by_scenario=False,
    ),
    Form(
        NODE,
        "reserve chip up to 500 at 0.5",
        "Safety stock that the design may buy, at this cost a unit. It is drawn only once a scenario is known.",
        by_scenario=False,
    ),
    Form(NODE, "phase in", "The design may open or expand this node at the start of any period.", by_scenario=False),
    Form(
        NODE,
        "phase out",
        "The design may give up this node's option at the start of any period, for good.",
        by_scenario=False,
    ),
    # Uncertainty
    Form(TOP, "scenario quake { probability = 5% }", "One possible future, which the design must serve."),
    Form(
        TOP,
        "hazard strike { probability = 2% }",
        "An event that strikes or not, independently of the scenarios and of other hazards.",
    ),
    Form(
        ("scenario",),
        "outcome long { probability = 30% }",
        "One way that this hazard can go. When it strikes, exactly one of its outcomes happens.",
    ),
    Form(TOP, "threat fire { disrupt tokyo }", "An event with no probability, for `withstand` and `stress`."),
    Form(
        TOP,
        "withstand 2 { require short(customer) == 0 }",
        "Adds a scenario of probability 0 for each set of at most so many threats. The block holds in each.",
    ),
    Form(
        CHANGES,
        "disrupt tokyo by 60%",
        "Shrinks every limit of the target by this share. Without `by`, nothing passes.",
    ),
    Form(CHANGES, "scale demand of bike at tokyo by 1.2", "Multiplies `demand`, `cost` or `price`."),
    Form(CHANGES, "scale charge duty by 3", "Multiplies a charge. `of` and `at` narrow it."),
    Form(
        CHANGES,
        "destroy stock of bike at tokyo by 50%",
        "Takes this share of stock and reserve, once, as its `during` begins. Without `by`, all.",
    ),
    Form(("scenario",), "foreseen from 3", "Makes this scenario known in that period, before it strikes."),
    Form(TOP, "no foresight", "Scenarios share their decisions for as long as they have looked the same."),
    Form(TOP, "sample 100 seed 1", "Draws this many equally likely scenarios, instead of listing all combinations."),
    Form(
        TOP,
        "sample 100 balanced",
        "At most this many scenarios, weighted so that each scenario, hazard and outcome has its stated probability.",
    ),
    # Rules and the objective
    Form((*TOP, *CHANGES), "require open(depot) <= 3", "A rule that every answer must keep."),
    Form(
        TOP,
        "measure co2 = sum(l.distance * flow(l) for l in lane)",
        "Names a quantity for rules and the objective, and has it reported.",
    ),
    Form(TOP, "minimize expected(cost)", "The objective. In a model without prices it is `expected(cost)` by default."),
    Form(
        TOP, "maximize expected(profit)", "The objective. In a model with prices it is `expected(profit)` by default."
    ),
    # The study
    Form(TOP, 'case "No Sendai" { close sendai }', "A what-if: the model with these changes, solved when asked for."),
    Form(
        TOP,
        "report unit_cost = cost / demand(customer)",
        "A figure that is worked out after the solve, from any arithmetic of terms. It cannot stand in a rule.",
    ),
    Form(
        (*TOP, "during"),
        "shipped plant -> depot of bike = 900 paid 1_750",
        "What really moved, in the file for `--against`. Rows add up. It restricts no design.",
    ),
    # Decisions
    Form(TOP, "decide trucks[l] { whole; cost = 900 }", "A quantity of your own, 0 or more, that the solver chooses."),
    Form(_DECISION, "whole", "This decision is a whole number."),
    Form(_DECISION, "binary", "This decision is 0 or 1."),
    Form(_DECISION, "up to 10", "The most that this decision may be."),
    Form(_DECISION, "per scenario", "This decision is made in each scenario and period, as flows are."),
    Form(TOP, "open tokyo as large", "Fixes the decision to open a node or a lane; `from` gives the period."),
    Form(TOP, "close sendai", "Fixes the decision to shut a node or a lane; `from` gives the period."),
    Form(TOP, "expand nagoya by 250", "Fixes the amount that is added; `from` gives the period."),
    Form(TOP, "reserve chip at nagoya = 200", "Fixes the size of a reserve."),
    Form(TOP, "set trucks[a -> b] = 3", "Fixes a decision that `decide` declared."),
)


def _by_first_word() -> dict[str, tuple[Form, ...]]:
    found: dict[str, tuple[Form, ...]] = {}
    for form in FORMS:
        word = form.example.split()[0]
        found[word] = (*found.get(word, ()), form)
    return found


STATEMENTS = _by_first_word()


def places_of(word: str) -> tuple[str, ...]:
    """Return where any form of the statement may stand."""
    return tuple(dict.fromkeys(place for form in STATEMENTS[word] for place in form.places))


def examples_of(word: str) -> str:
    """Return how the statement is written, to stand between backticks."""
    return "` or `".join(form.example for form in STATEMENTS[word])
