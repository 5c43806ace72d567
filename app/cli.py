"""The `sunworth` command. It imports little, so that `--help` answers at once."""

import os
import pkgutil
import sys
from importlib import import_module

import typer

from sunworth import commands
from sunworth.model.errors import InputError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="What a solar mini-grid site is worth, what to build and when, and its risks.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for found in pkgutil.iter_modules(commands.__path__):
        app.command(found.name)(
            getattr(import_module(f"sunworth.commands.{found.name}"), found.name)
        )
    return app


def main() -> None:
    """Exit with 0 when done, 2 when the input is at fault, and 1 for anything else."""
    try:
        build_app()()
    except Exception as error:
        if os.environ.get("SUNWORTH_DEBUG"):
            raise
        if isinstance(error, InputError):
            print(error, file=sys.stderr)
            sys.exit(2)
        print(f"Sunworth stopped: {error or type(error).__name__}", file=sys.stderr)
        print("Set SUNWORTH_DEBUG=1 to see where.", file=sys.stderr)
        sys.exit(1)
