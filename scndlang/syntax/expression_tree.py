"""The base of the syntax tree, and its expressions. `tree` adds the statements, and offers both."""

from collections.abc import Iterator

from scndlang.text.source import Span


class Syntax:
    """Subclasses list their fields in source order, after the span."""

    span: Span

    def __init_subclass__(cls) -> None:
        cls._fields = tuple(cls.__annotations__)  # type: ignore[attr-defined]

    # Written out, as thirty dataclasses would add a tenth to the start-up time of `check`.
    def __init__(self, span: Span, *values: object) -> None:
        self.span = span
        for name, value in zip(self._fields, values, strict=True):  # type: ignore[attr-defined]
            setattr(self, name, value)

    def fields(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "span"}

    def children(self) -> Iterator["Syntax"]:
        for value in self.fields().values():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Syntax):
                    yield item

    def walk(self) -> Iterator["Syntax"]:
        """This and all below it, in source order."""
        stack: list[Syntax] = [self]
        while stack:
            yield (part := stack.pop())
            stack.extend(reversed(list(part.children())))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.fields().values()))})"


class Expression(Syntax):
    """A part that has a value."""


class Statement(Syntax):
    """A part that stands by itself in a file or a block."""


class Word(Expression):
    """A bare word: a name, a variable, or a keyword or operator that the tree keeps."""

    text: str


class Ambiguous(Word):
    """The keyword of a statement that declares nodes instead, if the model has a type of this name."""

    text: str


class Number(Expression):
    """A number, or `unlimited`. As a name it is spelt as in its span."""

    value: float


class String(Expression):
    """Text in quotes, with the expressions of its `{…}` between the pieces."""

    parts: tuple[str | Expression, ...]


class Attribute(Expression):
    """`owner.name`."""

    owner: Expression
    name: Word


class Index(Expression):
    """`r[key]`, or a decision's `name[key, …]`."""

    owner: Expression
    key: Expression
    further_keys: tuple[Expression, ...]


class Unary(Expression):
    """A sign, or `not`."""

    operator: Word
    operand: Expression


class Binary(Expression):
    """Also `in`, `not in` and the range `..`."""

    left: Expression
    operator: Word
    right: Expression


class Group(Expression):
    """An expression in round brackets."""

    inner: Expression


class ListOf(Expression):
    """`[a, b]`."""

    items: tuple[Expression, ...]


class Call(Expression):
    """`function(a, b)`."""

    function: Word
    arguments: tuple[Expression, ...]


class Binding(Syntax):
    """`x in SET`."""

    variable: Word
    collection: Expression


class Iteration(Syntax):
    """`x in SET, … where COND`."""

    bindings: tuple[Binding, ...]
    condition: Expression | None


class Aggregate(Expression):
    """`function(body for …)`."""

    function: Word
    body: Expression
    iteration: Iteration


class Lanes(Expression):
    """`a, b -> c mode m`."""

    origins: tuple[Expression, ...]
    both_ways: bool
    destinations: tuple[Expression, ...]
    mode: Expression | None


class PeriodRange(Expression):
    """`first..end`, or `first lasting end`, where the end is a count."""

    first: Expression
    operator: Word
    end: Expression
