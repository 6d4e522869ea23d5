"""Builds the tree as Lark reduces: one method for each rule of the grammar, given all its tokens."""

from typing import Any

import lark

from scndlang.syntax import tree
from scndlang.syntax.lexer import number_value, unescape
from scndlang.text.source import Span


class Leaf:
    """A token under the terminal that the parser took it for."""

    __slots__ = ("is_ambiguous", "span", "text", "type", "words")

    def __init__(self, type: str, text: str, span: Span, words: tuple[str, ...] = ()) -> None:
        self.type = type
        self.text = text
        self.span = span
        self.words = words
        self.is_ambiguous = False


def _span(parts: list[Any]) -> Span:
    first = parts[0]
    last = parts[-1] or next(p for p in reversed(parts) if p)
    return (first[0] if type(first) is tuple else first).span.through((last[-1] if type(last) is tuple else last).span)


def _word(leaf: Leaf) -> tree.Word:
    return (tree.Ambiguous if leaf.is_ambiguous else tree.Word)(leaf.span, leaf.text)


def _syntax(parts: list[Any]) -> tuple[Any, ...]:
    return tuple([p for p in parts if isinstance(p, tree.Syntax)])


class Builder(lark.Transformer):
    """Each method is named after its rule, and takes the list of its parts, with None for an optional one left out."""

    def start(self, p: list[Any]) -> tuple[tree.Statement, ...]:
        return _syntax(p)

    def block(self, p: list[Any]) -> tree.Block:
        return tree.Block(_span(p), _syntax(p))

    def broken(self, p: list[Any]) -> tree.Broken:
        return tree.Broken(_span(p), p[0].words, p[1])

    def define(self, p: list[Any]) -> tree.Define | tree.SetParam:
        name = _word(p[1]) if isinstance(p[1], Leaf) else p[1]
        if isinstance(name, tree.Word):
            return tree.Define(_span(p), _word(p[0]), name, p[3])
        return tree.SetParam(_span(p), name, p[3])

    def table(self, p: list[Any]) -> tree.ReadTable:
        return tree.ReadTable(_span(p), _word(p[1]), p[3], tuple(p[4:]))

    def table_clause(self, p: list[Any]) -> tree.TableClause:
        return tree.TableClause(_span(p), _word(p[0]), p[1])

    def include(self, p: list[Any]) -> tree.Include:
        return tree.Include(_span(p), p[1])

    def loop(self, p: list[Any]) -> tree.Loop:
        return tree.Loop(_span(p), p[1], p[2])

    def iteration(self, p: list[Any]) -> tree.Iteration:
        return tree.Iteration(_span(p), _syntax(p[:-2]), p[-1])

    def binding(self, p: list[Any]) -> tree.Binding:
        return tree.Binding(_span(p), _word(p[0]), p[2])

    def branch(self, p: list[Any]) -> tree.Branch:
        otherwise = tree.Block(p[4].span, (p[4],)) if isinstance(p[4], tree.Branch) else p[4]
        return tree.Branch(_span(p), p[1], p[2], otherwise)

    def declare(self, p: list[Any]) -> tree.Declare:
        return tree.Declare(_span(p), _word(p[0]), p[1], p[2])

    def declare_nodes(self, p: list[Any]) -> tree.DeclareNodes:
        return tree.DeclareNodes(_span(p), p[0], p[1] or (), p[2])

    def lane(self, p: list[Any]) -> tree.DeclareLanes:
        return tree.DeclareLanes(_span(p), p[1], p[3], p[4])

    def lanes(self, p: list[Any]) -> tree.Lanes:
        return tree.Lanes(_span(p), p[0], p[1].text == "<->", p[2], p[4])

    def lane_argument(self, p: list[Any]) -> tree.Lanes:
        return tree.Lanes(_span(p), (p[0],), p[1].text == "<->", (p[2],), p[4])

    def property(self, p: list[Any]) -> tree.Property:
        return tree.Property(_span(p), p[0], p[1] or (), _word(p[2]), _syntax(p[3:]))

    def offer(self, p: list[Any]) -> tree.Offer:
        return tree.Offer(_span(p), _word(p[0]), p[1] or (), p[3], p[5])

    def expand_up_to(self, p: list[Any]) -> tree.ExpandUpTo:
        return tree.ExpandUpTo(_span(p), p[3], p[5])

    def reserve_up_to(self, p: list[Any]) -> tree.ReserveUpTo:
        return tree.ReserveUpTo(_span(p), p[1] or (), p[4], p[6])

    def commit(self, p: list[Any]) -> tree.Contract:
        return tree.Contract(_span(p), _word(p[0]), p[2], p[4])

    def surge(self, p: list[Any]) -> tree.Contract:
        return tree.Contract(_span(p), _word(p[0]), p[3], p[5])

    def flag(self, p: list[Any]) -> tree.Flag:
        return tree.Flag(_span(p), _word(p[0]), _word(p[1]) if len(p) > 1 else None)

    def charge(self, p: list[Any]) -> tree.Charge:
        return tree.Charge(_span(p), p[1], p[3] or (), p[5], _word(p[6]), p[7])

    def shipped(self, p: list[Any]) -> tree.Shipped:
        return tree.Shipped(_span(p), p[1], p[3] or (), p[5], p[7])

    def periods(self, p: list[Any]) -> tree.Periods:
        return tree.Periods(_span(p), _word(p[0]), p[1])

    def during(self, p: list[Any]) -> tree.During:
        return tree.During(_span(p), _word(p[0]), p[1], p[2])

    def when(self, p: list[Any]) -> tuple[tree.Expression, ...]:
        return _syntax(p)

    def period_range(self, p: list[Any]) -> tree.PeriodRange:
        return tree.PeriodRange(_span(p), p[0], _word(p[1]), p[2])

    def model_setting(self, p: list[Any]) -> tree.ModelSetting:
        return tree.ModelSetting(_span(p), _word(p[0]), p[1])

    def unit(self, p: list[Any]) -> tree.Unit:
        return tree.Unit(_span(p), p[1], p[3])

    def destroy(self, p: list[Any]) -> tree.Destroy:
        return tree.Destroy(_span(p), _word(p[0]), _word(p[1]), p[3] or (), p[5], p[7])

    def foreseen(self, p: list[Any]) -> tree.Foreseen:
        return tree.Foreseen(_span(p), p[2])

    def disrupt(self, p: list[Any]) -> tree.Disrupt:
        return tree.Disrupt(_span(p), p[1], p[3])

    def scale(self, p: list[Any]) -> tree.Scale:
        return tree.Scale(_span(p), _word(p[1]), p[3] or (), p[5], p[7])

    def scale_charge(self, p: list[Any]) -> tree.ScaleCharge:
        return tree.ScaleCharge(_span(p), p[2], p[4] or (), p[6], p[8])

    def sample(self, p: list[Any]) -> tree.Sample:
        return tree.Sample(_span(p), p[1], p[3], p[4] is not None)

    def withstand(self, p: list[Any]) -> tree.Withstand:
        return tree.Withstand(_span(p), _word(p[0]), p[1], p[2])

    def no_foresight(self, p: list[Any]) -> tree.NoForesight:
        return tree.NoForesight(_span(p), _word(p[0]), _word(p[1]))

    def require(self, p: list[Any]) -> tree.Require:
        return tree.Require(_span(p), p[1], p[3])

    def measure(self, p: list[Any]) -> tree.Measure:
        return tree.Measure(_span(p), p[1], p[3])

    def check(self, p: list[Any]) -> tree.Check:
        return tree.Check(_span(p), p[1], p[3])

    def report(self, p: list[Any]) -> tree.Report:
        return tree.Report(_span(p), p[1], p[3])

    def objective(self, p: list[Any]) -> tree.Objective:
        return tree.Objective(_span(p), _word(p[0]), p[1])

    def decide(self, p: list[Any]) -> tree.Decide:
        return tree.Decide(_span(p), _word(p[0]), p[1], p[2])

    def up_to(self, p: list[Any]) -> tree.UpTo:
        return tree.UpTo(_span(p), p[2])

    def open_or_close(self, p: list[Any]) -> tree.OpenOrClose:
        return tree.OpenOrClose(_span(p), _word(p[0]), p[1], p[3], p[5])

    def expand_by(self, p: list[Any]) -> tree.ExpandBy:
        return tree.ExpandBy(_span(p), p[1], p[3], p[5])

    def reserve_at(self, p: list[Any]) -> tree.ReserveAt:
        return tree.ReserveAt(_span(p), p[1] or (), p[3], p[5])

    def set(self, p: list[Any]) -> tree.SetDecision:
        return tree.SetDecision(_span(p), p[1], p[3])

    def names(self, p: list[Any]) -> tree.Names:
        return _syntax(p)

    def word(self, p: list[Any]) -> tree.Word:
        return _word(p[0])

    def number(self, p: list[Any]) -> tree.Number:
        return tree.Number(p[0].span, number_value(p[0].text))

    def string(self, p: list[Any]) -> tree.String:
        kept = (x for x in p if isinstance(x, tree.Syntax) or x.type == "CHARS")
        return tree.String(_span(p), tuple(x if isinstance(x, tree.Syntax) else unescape(x.text) for x in kept))

    def attribute(self, p: list[Any]) -> tree.Attribute:
        return tree.Attribute(_span(p), p[0], _word(p[2]))

    def index(self, p: list[Any]) -> tree.Index:
        return tree.Index(_span(p), p[0], p[2], _syntax(p[3:]))

    def binary(self, p: list[Any]) -> tree.Binary:
        return tree.Binary(_span(p), p[0], _word(p[1]), p[2])

    def conditional(self, p: list[Any]) -> tree.Conditional:
        return tree.Conditional(_span(p), p[0], p[2], p[4])

    def excluded(self, p: list[Any]) -> tree.Binary:
        return tree.Binary(_span(p), p[0], tree.Word(_span(p[1:3]), "not in"), p[3])

    def unary(self, p: list[Any]) -> tree.Unary:
        return tree.Unary(_span(p), _word(p[0]), p[1])

    def group(self, p: list[Any]) -> tree.Group:
        return tree.Group(_span(p), p[1])

    def list_of(self, p: list[Any]) -> tree.ListOf:
        return tree.ListOf(_span(p), _syntax(p))

    def call(self, p: list[Any]) -> tree.Call:
        return tree.Call(_span(p), _word(p[0]), _syntax(p))

    def aggregate(self, p: list[Any]) -> tree.Aggregate:
        return tree.Aggregate(_span(p), _word(p[0]), p[2], p[4])
