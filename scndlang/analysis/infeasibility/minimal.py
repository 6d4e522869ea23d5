"""The search for a minimal set, which can stop at any moment."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from scndlang.solve.control import Control, Stopped

Item = TypeVar("Item")


def minimal(items: Sequence[Item], holds: Callable[[list[Item]], bool], control: Control) -> tuple[list[Item], bool]:
    """Return a subset for which `holds` is still true, and whether it is proven that no member can be left out.

    `holds` is true for all the items, and may raise Stopped. Early items are the first to go.
    """
    kept = list(range(len(items)))
    is_proven = True
    pending = [range(len(items))] if items else []
    while pending:
        if not control.remaining:
            is_proven = False
            break
        chunk = pending.pop()
        rest = [i for i in kept if i not in chunk]
        try:
            if holds([items[i] for i in rest]):
                kept = rest
                continue
        except Stopped:
            is_proven &= len(chunk) > 1
        if len(chunk) > 1:
            pending += [chunk[len(chunk) // 2 :], chunk[: len(chunk) // 2]]
    return [items[i] for i in kept], is_proven
