"""Warns of a factor of `scale` that reads like a rise, and is a fall."""

import re

from scndlang.compiler.drafts import Row
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.values import show_number
from scndlang.syntax import tree

# `by 80%` is mostly meant as it is written. `by 20%` is mostly meant as "a fifth more".
LARGEST_DOUBTFUL_SHARE = 0.6

_WRITTEN = re.compile(r"\(?(?P<plus>\+)? *(?P<digits>\d+(?:\.\d+)?)(?P<percent>%)?\)?")
_DEFINITION = re.compile(r" *= *([^\n;#}]*)")


def watch_factor(factor: tree.Expression, scope: Scope, read: Reader) -> Reader:
    """`read`, with a warning for `by +10%` and `by 25%`: also if a variable says so, or a cell has the plus sign."""
    text = factor.span.text
    if isinstance(factor, tree.Word) and (variable := scope.find(text)) and variable.span:
        definition = _DEFINITION.match(variable.span.source.text, variable.span.end)
        text = definition[1].strip() if definition else text
    written = _WRITTEN.fullmatch(text)

    def warn(shown: str, number: float) -> None:
        rise, fall = (show_number(round(each, 12)) for each in (1 + number, 1 - number))
        hint = f"for a rise of that much, scale by {rise}"
        hint += f"; for a fall of that much, by {fall}" if number < 1 else ""
        hint += f"; if the factor is meant, write `{show_number(number)}`"
        scope.context.log.warn(f"`{shown}` multiplies by {show_number(number)}, not by {rise}", factor.span, hint)

    def as_written(env: Env) -> float:
        number = read(env)
        assert written
        is_as_written = abs(number - float(written["digits"]) / (100 if written["percent"] else 1)) < 1e-12
        is_signed = written["plus"] and (written["percent"] or number < 1)
        if is_as_written and number and (is_signed or (written["percent"] and number <= LARGEST_DOUBTFUL_SHARE)):
            warn(text, number)
        return number

    def from_a_cell(env: Env) -> float:
        number = read(env)
        row = owner.read(env) if owner else None
        if type(row) is Row and isinstance(factor, tree.Attribute):
            content = row.table.text(row.row, row.table.column(factor.name.text))
            if content.startswith("+") and (number < 1 or content.endswith("%")):
                warn(content, number)
        return number

    owner = scope.find(factor.owner.span.text) if isinstance(factor, tree.Attribute) else None
    return as_written if written else from_a_cell if owner else read
