"""What the language's statements and functions mean, in a sentence. The compiler describes the properties."""

from scndlang.compiler.evaluate.functions import SIGNATURES
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS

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
    return "\n\n".join(_entry(form.example, form.meaning) for form in STATEMENTS[word]) if word in STATEMENTS else None


def about_property(word: str) -> str | None:
    return _entry(PROPERTIES[word].example, PROPERTIES[word].meaning) if word in PROPERTIES else None


def about_function(word: str) -> str | None:
    return _entry(SIGNATURES[word][2], FUNCTIONS.get(word, "")) if word in SIGNATURES else None
