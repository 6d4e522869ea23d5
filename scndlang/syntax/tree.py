"""The syntax tree. Every part knows its span; `Module.tokens` keeps the comments and the layout."""

from dataclasses import dataclass
from typing import NamedTuple

from scndlang.syntax.expression_tree import Aggregate as Aggregate
from scndlang.syntax.expression_tree import Ambiguous as Ambiguous
from scndlang.syntax.expression_tree import Attribute as Attribute
from scndlang.syntax.expression_tree import Binary as Binary
from scndlang.syntax.expression_tree import Binding as Binding
from scndlang.syntax.expression_tree import Call as Call
from scndlang.syntax.expression_tree import Expression as Expression
from scndlang.syntax.expression_tree import Group as Group
from scndlang.syntax.expression_tree import Index as Index
from scndlang.syntax.expression_tree import Iteration as Iteration
from scndlang.syntax.expression_tree import Lanes as Lanes
from scndlang.syntax.expression_tree import ListOf as ListOf
from scndlang.syntax.expression_tree import Number as Number
from scndlang.syntax.expression_tree import PeriodRange as PeriodRange
from scndlang.syntax.expression_tree import Statement as Statement
from scndlang.syntax.expression_tree import String as String
from scndlang.syntax.expression_tree import Syntax as Syntax
from scndlang.syntax.expression_tree import Unary as Unary
from scndlang.syntax.expression_tree import Word as Word
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Source, Span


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
    """`type`, `material`, `product`, `node`, `option`, `recipe`, `scenario` or `hazard`."""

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
    """`sample N seed S`."""

    count: Expression
    seed: Expression | None


class Require(Statement):
    """`require label: a <= b`."""

    label: Expression | None
    comparison: Expression


class Measure(Statement):
    """`measure NAME = E`."""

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
