"""A live line on stderr while a long solve runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scndlang.solve.control import Progress, ProgressCallback
from scndlang.text.numbers import amount, percent

DELAY_SECONDS = 0.5  # a quick solve shows nothing


def progress_line(progress: Progress) -> str:
    parts = [f"{progress.seconds:.0f} s", progress.stage]
    parts += [
        f"{name} {amount(x)}" for name, x in (("best", progress.objective), ("bound", progress.bound)) if x is not None
    ]
    parts += [f"gap {percent(progress.gap)}"] if progress.gap is not None else []
    parts += [f"{count:,} {name}" for name, count in (("paths", progress.paths), ("nodes", progress.nodes)) if count]
    return " · ".join(parts)


@contextmanager
def live_progress(quiet: bool) -> Iterator[ProgressCallback | None]:
    if quiet or not sys.stderr or not sys.stderr.isatty():
        yield None
        return
    shown: list[Any] = []

    def show(progress: Progress) -> None:
        if shown or progress.seconds >= DELAY_SECONDS:
            from rich.console import Console
            from rich.text import Text

            if not shown:
                console = Console(stderr=True)
                spinner = "dots" if console.encoding.startswith("utf") else "line"
                shown.append(console.status("", spinner=spinner, refresh_per_second=5))
                shown[0].start()
            shown[0].update(Text(progress_line(progress), no_wrap=True, overflow="ellipsis"))

    try:
        yield show
    finally:
        if shown:
            shown[0].stop()
