"""A live line on stderr while a long solve runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scndlang.report.terminal.messages import progress_line
from scndlang.solve.control import Progress, ProgressCallback

DELAY_SECONDS = 0.5  # a quick solve shows nothing


@contextmanager
def live_progress(quiet: bool) -> Iterator[ProgressCallback | None]:
    """Yield a callback that draws the line, or None where nobody would see it."""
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
