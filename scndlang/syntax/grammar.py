"""Loads the Lark grammar, and asks its tables what may come next."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark.lexer import Lexer
from lark.parsers.lalr_analysis import Shift

from scndlang.syntax.builder import Builder


class _FedByHand(Lexer):
    """The parser feeds Lark token by token, so Lark need not build a lexer."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *arguments: Any) -> Any:  # type: ignore[override]
        return iter(())


def grammar_text() -> str:
    shipped = Path(__file__).with_name("scnd.lark")
    path = shipped if shipped.exists() else Path(__file__).parents[2] / "grammar" / "scnd.lark"
    return path.read_text(encoding="utf-8")


@cache
def lark_parser() -> lark.Lark:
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
    """Lark's name for each keyword and symbol."""
    return {terminal.pattern.value: terminal.name for terminal in lark_parser().terminals}


def accepts(state: Any, terminal: str) -> bool:
    """Whether Lark's parser state would shift the terminal. LALR may reduce on one that it then refuses."""
    table, stack = state.parse_conf.states, list(state.state_stack)
    while terminal in table[stack[-1]]:
        action, rule = table[stack[-1]][terminal]
        if action is Shift:
            return True
        del stack[len(stack) - len(rule.expansion) :]
        stack.append(table[stack[-1]][rule.origin.name][1])
    return False
