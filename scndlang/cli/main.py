"""The `scndlang` program. It imports next to nothing until it is ready for Ctrl-C."""

import signal


def main() -> None:
    """Run one command, and exit with its code."""
    # Ctrl-C during the imports is held back, until the command can end as it does for any other interruption.
    held: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _frame: held.append(number))

    def release() -> None:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)

    from scndlang.cli.commands import run_and_exit

    run_and_exit(release)


def __getattr__(name: str) -> object:
    """Offer `commands` and `COMMANDS` here too, without importing them before they are wanted."""
    if name not in ("commands", "COMMANDS"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from scndlang.cli import commands

    return getattr(commands, name)
