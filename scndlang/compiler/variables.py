"""A model's variables, and the environments that their values are read from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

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
