"""What a POSIX shell does to a command's arguments, and those of Windows leave undone."""

import glob
import os
from collections.abc import Iterable


def matching_files(names: Iterable[str]) -> tuple[str, ...]:
    """Return the names, with `*` and `?` expanded in order. One that exists, or matches nothing, stays."""

    def matches(name: str) -> list[str]:
        if not {"*", "?"} & set(name) or os.path.lexists(name):
            return [name]
        return sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) or [name]

    return tuple(match for name in names for match in matches(name))


def as_meant_on_windows(argument: str) -> str:
    """Return an argument with `~` for the home folder expanded, and a folder's last backslash restored."""
    # Windows PowerShell completes a folder to '.\my plans\', and passes that on with a quote for the backslash.
    if argument.endswith('"') and argument.count('"') == 1 and "\\" in argument and "=" not in argument:
        argument = argument[:-1] + "\\"
    return os.path.expanduser(argument) if argument[:2] in ("~", "~/", "~\\") else argument
