"""A moment of a solve, in words."""

from scndlang.solve.control import Progress
from scndlang.text.numbers import amount, percent


def progress_line(progress: Progress) -> str:
    """The time, the stage and the figures that are known, on one line."""
    parts = [f"{progress.seconds:.0f} s", progress.stage]
    parts += [
        f"{name} {amount(x)}" for name, x in (("best", progress.objective), ("bound", progress.bound)) if x is not None
    ]
    parts += [f"gap {percent(progress.gap)}"] if progress.gap is not None else []
    parts += [f"{count:,} {name}" for name, count in (("paths", progress.paths), ("nodes", progress.nodes)) if count]
    return " · ".join(parts)
