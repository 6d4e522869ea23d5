"""What the value of an expression is for, as told by the statements around it. For warnings."""

from collections.abc import Iterator
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.syntax import tree
from scndlang.text.source import Span

MOST_STEPS = 4  # of `let`s through which a value is followed


class Use(NamedTuple):
    """A property that a value goes into."""

    subject: str  # `cost` for those of `supplies`, `makes` and `expand`
    is_factor: bool  # whether the property is 0 if the value is


def ancestors(context: Context, span: Span) -> list[tree.Syntax]:
    """Return the parts of the tree from a file's block down to the part with this span."""
    path: list[tree.Syntax] = [next(module.block for module in context.modules if module.source is span.source)]
    while path[-1].span is not span:
        around = (part for part in path[-1].children() if part.span.start <= span.start and span.end <= part.span.end)
        if (inner := next(around, None)) is None:
            break
        path.append(inner)
    return path


def words(syntax: tree.Syntax) -> set[str]:
    """Return the words in a part of the tree that may be variables."""
    attributes = {part.name for part in syntax.walk() if isinstance(part, tree.Attribute)}
    return {part.text for part in syntax.walk() if isinstance(part, tree.Word) and part not in attributes}


def uses_of_value(context: Context, span: Span, steps: int = MOST_STEPS) -> list[Use]:
    """Return the properties that the expression with this span goes into, directly or through variables."""
    path = ancestors(context, span)
    depth = max((i for i, part in enumerate(path) if isinstance(part, tree.Statement)), default=0)
    statement = path[depth]
    is_factor = all(map(_passes_zero, path[depth + 1 : -1]))
    if isinstance(statement, tree.Property):
        return [Use(statement.name.span.text, is_factor and statement.operator.text == "=")]
    if isinstance(statement, tree.Offer | tree.ExpandUpTo):
        return [Use("cost", is_factor)]
    if not isinstance(statement, tree.Define) or not steps:
        return []
    word = statement.variable
    places = [use for variable in context.variables if variable.span == word.span for use in variable.uses]
    as_attribute = (part for module in context.modules for part in module.block.walk())
    if any(isinstance(part, tree.Declare | tree.DeclareNodes | tree.DeclareLanes) for part in path[:depth]):
        places += [
            part.span for part in as_attribute if isinstance(part, tree.Attribute) and part.name.text == word.text
        ]
    uses = (use for place in places for use in uses_of_value(context, place, steps - 1))
    return [use._replace(is_factor=use.is_factor and is_factor) for use in uses]


def places_of_value(context: Context, span: Span, steps: int = MOST_STEPS) -> Iterator[list[tree.Syntax]]:
    """Yield the ancestors of the expression with this span, or of each use of a `let` that merely names it."""
    path = [part for part in ancestors(context, span) if not isinstance(part, tree.Group)]
    if isinstance(definition := path[-2], tree.Define) and steps:
        uses = (use for each in context.variables if each.span == definition.variable.span for use in each.uses)
        for use in dict.fromkeys(uses):
            yield from places_of_value(context, use, steps - 1)
    else:
        yield path


def _passes_zero(part: tree.Syntax) -> bool:
    if isinstance(part, tree.Binary):
        return part.operator.text in ("*", "/")
    if isinstance(part, tree.Call):
        return part.function.text in ("round", "ceil", "floor", "abs", "min", "default")
    return isinstance(part, tree.Group)


def demand_sources(block: tree.Syntax) -> set[str]:
    """Return the variables from which the statements of a block work out demand."""
    parts = list(block.walk())
    demands = (part for part in parts if isinstance(part, tree.Property) and part.name.span.text == "demand")
    found = {word for demand in demands for value in demand.values for word in words(value)}
    for part in reversed(parts):
        if isinstance(part, tree.Define) and part.variable.text in found:
            found |= words(part.value)
    return found
