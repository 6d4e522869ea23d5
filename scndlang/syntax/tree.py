"""The syntax tree: its base, its expressions and its statements."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Source, Span


class Syntax:
    """A part of the tree. Subclasses list their fields in source order, after the span."""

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
        """Yield this part and all below it, in source order."""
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
    """An operator between two expressions. It may also be `in`, `not in` or the range `..`."""

    left: Expression
    operator: Word
    right: Expression


class Conditional(Expression):
    """`a if condition else b`."""

    then: Expression
    condition: Expression
    otherwise: Expression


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


class Token(NamedTuple):
    """`type` is a declared terminal, a symbol itself, COMMENT, NEWLINE, SEMICOLON or BAD. Keywords are WORDs."""

    type: str
    text: str
    start: int
    end: int


Names = tuple[Expression, ...]
Target = Names | Lanes


class Block(Syntax):
    """Statements in braces, or those of a whole file."""

    statements: tuple[Statement, ...]


class Define(Statement):
    """`param` or `let`."""

    keyword: Word
    variable: Word
    value: Expression


class SetParam(Statement):
    """`param r.name = value`, in a case. With a bare word for its name it is a `Define`."""

    name: Expression
    value: Expression


class TableClause(Syntax):
    """`sheet "Sites"` and the like."""

    keyword: Word
    value: Expression


class ReadTable(Statement):
    """`table t = "sites.csv"`."""

    variable: Word
    path: Expression
    clauses: tuple[TableClause, ...]


class Include(Statement):
    """`include "regions.scnd"`."""

    path: String


class Loop(Statement):
    """`for … { … }`."""

    iteration: Iteration
    block: Block


class Branch(Statement):
    """An `else if` is an `otherwise` block that holds one Branch and has its span."""

    condition: Expression
    block: Block
    otherwise: Block | None


class Declare(Statement):
    """A keyword, its names and their block: `type`, `product`, `node`, `option`, `scenario`, `case` and the like."""

    keyword: Word
    names: Names
    block: Block | None


class DeclareNodes(Statement):
    """`TYPE a, b { … }`."""

    type: Expression
    names: Names
    block: Block | None


class DeclareLanes(Statement):
    """`lane a -> b where COND { … }`."""

    lanes: Lanes
    condition: Expression | None
    block: Block | None


class Property(Statement):
    """`name K = value`, or with `+=`."""

    name: Expression
    commodities: Names
    operator: Word
    values: tuple[Expression, ...]


class Offer(Statement):
    """`supplies`, `makes` or `stores`."""

    keyword: Word
    commodities: Names
    recipe: Expression | None
    cost: Expression | None


class ExpandUpTo(Statement):
    """`expand up to Q at C`."""

    amount: Expression
    cost: Expression | None


class ReserveUpTo(Statement):
    """`reserve K up to Q at C`."""

    commodities: Names
    amount: Expression
    cost: Expression | None


class Contract(Statement):
    """`commit to Q at C` or `surge up to Q at C`."""

    keyword: Word
    amount: Expression
    cost: Expression | None


class Flag(Statement):
    """`phase in`, `phase out`, `per scenario`, `whole` or `binary`."""

    keyword: Word
    second: Word | None


class Charge(Statement):
    """`charge NAME of K = C`, or `charge NAME at LOAD = C` for a point on a curve."""

    name: Expression
    commodities: Names
    load: Expression | None
    operator: Word
    value: Expression


class Shipped(Statement):
    """`shipped A -> B mode M of K = Q paid C`."""

    lanes: Lanes
    commodities: Names
    amount: Expression
    paid: Expression | None


class Periods(Statement):
    """`periods 1..12`."""

    keyword: Word
    when: tuple[Expression, ...]


class During(Statement):
    """`during WHEN { … }`."""

    keyword: Word
    when: tuple[Expression, ...]
    block: Block


class ModelSetting(Statement):
    """`discount`, `lead_in` or `title`."""

    keyword: Word
    value: Expression


class Unit(Statement):
    """`unit money = "k€"`."""

    subjects: Names
    value: Expression


class Disrupt(Statement):
    """`disrupt TARGET by R`."""

    target: Target
    share: Expression | None


class Scale(Statement):
    """`scale demand of K at NODE by F`."""

    subject: Word
    commodities: Names
    target: Target | None
    factor: Expression


class ScaleCharge(Statement):
    """`scale charge NAME of K at TARGET by F`."""

    name: Expression
    commodities: Names
    target: Target | None
    factor: Expression


class Destroy(Statement):
    """`destroy stock of K at NODE by R`."""

    keyword: Word
    subject: Word
    commodities: Names
    target: Target | None
    share: Expression | None


class Foreseen(Statement):
    """`foreseen from P`."""

    period: Expression


class Sample(Statement):
    """`sample N seed S balanced`."""

    count: Expression
    seed: Expression | None
    is_balanced: bool


class Withstand(Statement):
    """`withstand K { … }`."""

    keyword: Word
    count: Expression
    block: Block | None


class NoForesight(Statement):
    """`no foresight`."""

    keyword: Word
    second: Word


class Require(Statement):
    """`require label: a <= b`."""

    label: Expression | None
    comparison: Expression


class Measure(Statement):
    """`measure NAME = E`."""

    name: Expression
    value: Expression


class Check(Statement):
    """`check COND else TEXT`."""

    condition: Expression
    text: Expression


class Report(Statement):
    """`report NAME = E`."""

    name: Expression
    value: Expression


class Objective(Statement):
    """`minimize` or `maximize`."""

    keyword: Word
    value: Expression


class Decide(Statement):
    """`decide NAME[I, J] { … }`."""

    keyword: Word
    names: Names
    block: Block | None


class UpTo(Statement):
    """`up to Q`, in the block of a decision."""

    amount: Expression


class OpenOrClose(Statement):
    """`open` or `close`."""

    keyword: Word
    target: Target
    option: Expression | None
    period: Expression | None


class ExpandBy(Statement):
    """`expand N by Q from P`."""

    nodes: Names
    amount: Expression
    period: Expression | None


class ReserveAt(Statement):
    """`reserve K at N = Q`."""

    commodities: Names
    nodes: Names
    amount: Expression


class SetDecision(Statement):
    """`set NAME[I, J] = V`."""

    name: Expression
    value: Expression


class Broken(Statement):
    """What was skipped after a syntax error. Its words tell the compiler which names may have been lost."""

    words: tuple[str, ...]
    block: Block | None


@dataclass(frozen=True)
class Module:
    """A parsed file, with its tokens and its syntax errors."""

    source: Source
    block: Block
    tokens: tuple[Token, ...]
    diagnostics: tuple[Diagnostic, ...]

    @property
    def comments(self) -> list[Span]:
        return [Span(self.source, t.start, t.end) for t in self.tokens if t.type == "COMMENT"]
