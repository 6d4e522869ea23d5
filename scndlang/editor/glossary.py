"""What the language's statements and functions mean, in a sentence. The compiler describes the properties."""

from scndlang.compiler.evaluate.functions import SIGNATURES
from scndlang.compiler.statements.vocabulary import NODE, PROPERTIES
from scndlang.syntax.complaints import FORMS

TOP = ("model",)
ANYWHERE = ("model", "commodity", *NODE, "option", "lane", "scenario")

# Where each may stand, and what it does.
STATEMENTS = {
    "param": (TOP, "A constant that `--set` or the Python API can replace."),
    "let": (ANYWHERE, "A constant. In the block of a node, type, commodity or lane it is also an attribute."),
    "table": (TOP, "The rows of a CSV file or a workbook, by a path relative to this file."),
    "include": (TOP, "The statements of another file, here."),
    "for": (ANYWHERE, "Repeats its block for each row, node, lane, commodity or number."),
    "if": (ANYWHERE, "Runs its block if the condition holds."),
    "type": (TOP, "A type of node, with defaults for its nodes."),
    "material": (TOP, "A commodity that is bought in."),
    "product": (TOP, "A commodity that can be made from what it `needs`."),
    "node": (("model", "scenario"), "Changes a node that exists, or all of a type."),
    "option": (NODE, "A way to open this node. The design chooses at most one."),
    "scenario": (TOP, "One possible future, which the design must serve."),
    "hazard": (TOP, "An event that strikes or not, independently of the scenarios and of other hazards."),
    "lane": (("model", "scenario"), "Joins nodes. A lane carries only the commodities that it has a cost for."),
    "supplies": (NODE, "This node can buy in the commodity, at this cost a unit."),
    "makes": (NODE, "This node can make the product, using up what it `needs`."),
    "expand": ((*NODE, "model"), "In a node, capacity that the design may add. At the top level, fixes the amount."),
    "disrupt": (("scenario",), "Shrinks every limit of the target by this share. Without `by`, nothing passes."),
    "scale": (("scenario",), "Multiplies `demand` or `cost` in this scenario."),
    "sample": (TOP, "Draws this many equally likely scenarios, instead of listing all combinations."),
    "require": (("model", "scenario"), "A rule that every answer must keep."),
    "measure": (TOP, "Names a quantity for rules and the objective, and has it reported."),
    "minimize": (TOP, "The objective; by default `expected(cost)`."),
    "open": (TOP, "Fixes the decision to open a node or a lane."),
    "close": (TOP, "Fixes the decision to shut a node or a lane."),
}
FUNCTIONS = {
    "abs": "The number without its sign.",
    "ceil": "Rounded up.",
    "floor": "Rounded down.",
    "round": "Rounded, with halves away from zero. A second argument gives the decimals.",
    "exp": "The power of e.",
    "log": "The natural logarithm.",
    "sqrt": "The square root.",
    "max": "The largest, of its arguments or over `for`.",
    "min": "The smallest, of its arguments or over `for`.",
    "sum": "The total over `for`.",
    "distance": "Great-circle km between two locations, or the straight line between two positions.",
    "blank": "Whether the cell is empty.",
    "default": "The cell, or the second argument if it is empty.",
    "uniform": "A random number in this range, drawn afresh for each sample.",
    "normal": "A normal random number, cut off at 0, drawn afresh for each sample.",
    "open": "1 if the node, its option or the lane is open, else 0.",
    "expansion": "The capacity that the design adds to the node.",
    "flow": "The quantity shipped.",
    "throughput": "The quantity supplied, made and received.",
    "output": "The quantity supplied and made.",
    "short": "The quantity that is missing.",
    "demand": "The quantity wanted.",
    "expected": "The mean over the scenarios, by their probabilities.",
    "worst": "The largest value in any scenario.",
    "cvar": "The mean of the costliest scenarios: at 95%, of the worst 5% of probability.",
}


def _entry(example: str, meaning: str) -> str:
    return f"```scnd\n{example.replace('` or `', chr(10))}\n```\n{meaning}"


def about_statement(word: str) -> str | None:
    return _entry(FORMS[word], STATEMENTS[word][1]) if word in STATEMENTS else None


def about_property(word: str) -> str | None:
    return _entry(PROPERTIES[word].example, PROPERTIES[word].meaning) if word in PROPERTIES else None


def about_function(word: str) -> str | None:
    return _entry(SIGNATURES[word][2], FUNCTIONS.get(word, "")) if word in SIGNATURES else None
