"""`scndlang lsp`."""

import sys

import click


@click.command()
@click.option("--stdio", is_flag=True, expose_value=False, hidden=True)  # many editors add it
def lsp() -> int:
    """Serve an editor over stdin and stdout, by the Language Server Protocol."""
    from scndlang.editor.server import serve
    from scndlang.interop.processes import private_streams

    if sys.stdin.isatty():
        click.echo("This command is for an editor to start. It is now waiting for one; Ctrl-C ends it.", err=True)
    return serve(*private_streams())
