"""Loads the Lark grammar, and runs its LALR tables one token at a time."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lark
from lark.lexer import Lexer
from lark.parsers.lalr_analysis import Shift

from scndlang.syntax.builder import Builder, Leaf


class _FedByHand(Lexer):
    """The parser feeds Lark token by token, so Lark need not build a lexer."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *arguments: Any) -> Any:  # type: ignore[override]
        return iter(())


def grammar_text() -> str:
    """Return `scnd.lark`, from the wheel or else from the checkout."""
    shipped = Path(__file__).with_name("scnd.lark")
    path = shipped if shipped.exists() else Path(__file__).parents[2] / "grammar" / "scnd.lark"
    return path.read_text(encoding="utf-8")


@cache
def lark_parser() -> lark.Lark:
    """Return Lark's parser for the grammar, whose tables `Machine` runs."""
    options: dict[str, Any] = {"parser": "lalr", "lexer": _FedByHand, "keep_all_tokens": True}
    # The tables are kept beside our bytecode, which is as trusted as they must be: Lark's default, the shared
    # temporary folder, would unpickle what anyone put there.
    kept = Path(__file__).with_name("__pycache__") / "scnd.lalr"
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
    writable = os.access(kept.parent, os.W_OK)
    return lark.Lark(grammar_text(), transformer=Builder(), cache=writable and str(kept), **options)


@cache
def terminals() -> dict[str, str]:
    """Return Lark's name for each keyword and symbol."""
    return {terminal.pattern.value: terminal.name for terminal in lark_parser().terminals}


class Reduction(NamedTuple):
    """A rule of the grammar: how many parts it takes, what it makes, and how."""

    size: int
    origin: str
    build: Callable[[list[Any]], Any] | None  # None for a rule that only hands its one part on


@cache
def _tables() -> tuple[dict[int, dict[str, int | Reduction]], int]:
    """Return the next state or a reduction for each state and symbol, and the first state."""
    configuration = lark_parser().parse_interactive().parser_state.parse_conf

    @cache
    def reduction(rule: Any) -> Reduction:
        hands_on = rule.options.expand1 and len(rule.expansion) == 1 and not rule.alias
        return Reduction(
            len(rule.expansion), str(rule.origin.name), None if hands_on else configuration.callbacks[rule]
        )

    states = {
        state: {
            str(symbol): target if action is Shift else reduction(target) for symbol, (action, target) in row.items()
        }
        for state, row in configuration.states.items()
    }
    return states, configuration.start_state


@cache
def _handed_on(below: int, top: int, terminal: str) -> int:
    """Return the state after a run of rules that build nothing.

    Each number climbs ten of them to become an expression.
    """
    table: Any = _tables()[0]
    while type(action := table[top].get(terminal)) is Reduction and action.build is None:
        top = table[below][action.origin]
    return top


class Machine:
    """Stands in for Lark's own loop, which cannot refuse a token and stay as it was: LALR may reduce on one first."""

    def __init__(self) -> None:
        self.table: dict[int, dict[str, Any]]
        self.table, start = _tables()
        self.states = [start]
        self.values: list[Any] = []

    def _plan(self, terminal: str) -> tuple[list[Reduction], int, list[int]] | None:
        """Return what to build, how many states stay, and the states that go on top of them."""
        table = self.table
        states = self.states
        builds = []
        kept = len(states) - 1
        pushed = states[-1:]
        while type(action := table[pushed[-1]].get(terminal)) is Reduction:
            size, origin, build = action
            if build is None:
                below = pushed[-2] if len(pushed) > 1 else states[kept - 1]
                pushed[-1] = _handed_on(below, pushed[-1], terminal)
                continue
            builds.append(action)
            if size > len(pushed):
                kept -= size - len(pushed)
            del pushed[max(0, len(pushed) - size) :]
            pushed.append(table[pushed[-1] if pushed else states[kept - 1]][origin])
            if origin == "start":
                return builds, kept, pushed
        return None if action is None else (builds, kept, [*pushed, action])

    def accepts(self, terminal: str) -> bool:
        return terminal in self.table[self.states[-1]] and self._plan(terminal) is not None

    def feed(self, leaf: Leaf) -> bool:
        """Take the token if it may come next."""
        values = self.values
        if type(action := self.table[self.states[-1]].get(leaf.type)) is int:
            self.states.append(action)
        elif plan := self._plan(leaf.type):
            builds, kept, pushed = plan
            for size, _, build in builds:
                first = len(values) - size
                values[first:] = (build(values[first:]),)  # type: ignore[misc]
            self.states[kept:] = pushed
        else:
            return False
        values.append(leaf)
        return True

    def back_up_to(self, terminal: str) -> None:
        while not self.accepts(terminal):
            self.states.pop()
            self.values.pop()
