"""`scndlang app`."""

import threading
import webbrowser
from contextlib import suppress
from typing import Any

import click

from scndlang.cli.options import case_option, check_options, chosen_case, model_files, solve_options


@click.command()
@model_files
@case_option
@click.option("--port", type=click.IntRange(0, 65_535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@solve_options
def app(files: tuple[str, ...], params: dict[str, str], port: int, no_browser: bool, **options: Any) -> int:
    """Ask "what if" of a model, in a web page on this machine.

    It solves again when you change a param or a site there, or save one of the model's files. It writes to none of
    them. The time limit is for each solve. Ctrl-C ends it.
    """
    from scndlang.api.model import model_inputs
    from scndlang.app.server import Server
    from scndlang.app.session import Session

    check_options(options)
    session = Session(model_inputs(files, params, None, None, chosen_case()), options)
    try:
        server = Server(session, port)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise click.BadParameter(f"{reason}; choose another port, or leave it out", param_hint="--port") from None
    with suppress(KeyboardInterrupt):
        click.echo(server.address)
        click.echo("Open this address in a browser on this machine. Ctrl-C ends the app.", err=True)
        if not no_browser:
            # A browser that runs in the terminal would not return, and the page would never be served.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
    return 0
