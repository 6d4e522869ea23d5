"""`scndlang lsp`."""

import os
import sys

import click


@click.command()
@click.option("--stdio", is_flag=True, expose_value=False, hidden=True)  # many editors add it
def lsp() -> int:
    """Serve an editor over stdin and stdout, by the Language Server Protocol."""
    from scndlang.editor.server import serve

    if sys.stdin.isatty():
        click.echo("This command is for an editor to start. It is now waiting for one; Ctrl-D ends it.", err=True)
    # The protocol gets its own descriptors, as one stray line from a solver or a child process would corrupt it.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return serve(requests, replies)
