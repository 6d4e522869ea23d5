"""What statements and expressions are compiled to: steps that run in phases, and variables with their readers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from scndlang.syntax import tree
from scndlang.text.source import Span

Env = dict[int, Any]  # the values of the enclosing loops and blocks, by slot
Reader = Callable[[Env], Any]


@dataclass(eq=False)
class Variable:
    """A `param`, `let` or `table`, a loop's variable, or a word such as `distance` that a block provides."""

    name: str
    kind: str  # param, let, table, loop, or builtin
    span: Span | None
    read: Reader
    depends_on: frozenset[Variable] = frozenset()  # the builtin and loop variables behind it
    uses: list[Span] = field(default_factory=list)
    alternatives: tuple[Variable, ...] = ()  # where `if` defined it
    is_plain: bool = False  # it depends on nothing that the model declares
    is_constant: bool = False  # it stands outside all loops and blocks, so it has one value


class Phase(IntEnum):
    """Statements run phase by phase, and in source order within a phase. That is why lanes see every node."""

    NAMES = 0  # of types, commodities and periods
    RECIPES = 1
    DEFAULTS = 2  # the blocks of types
    NODES = 3
    LANES = 4
    DECISIONS = 5  # the model's own
    SCENARIOS = 6  # and the normal course, and fixed decisions
    RULES = 7


class Step(NamedTuple):
    """A statement that is ready to run, for the draft whose block it stands in."""

    phase: Phase
    run: Callable[[Env, Any], None]
    statement: tree.Syntax
