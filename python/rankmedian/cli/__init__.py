"""The `rankmedian` command. Each command imports the heavy libraries only when it runs."""

from collections.abc import Sequence
from contextvars import copy_context
from typing import Annotated

import typer

import rankmedian

from ._consensus import consensus
from ._demo import demo
from ._evaluate import evaluate
from ._fit import fit
from ._predict import predict
from ._show import show
from ._terminal import reporting

__all__ = ["main"]

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (fit, predict, evaluate, show, consensus, demo):
    _app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rankmedian {rankmedian.__version__}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Predict how someone ranks a set of items, and explain why. Start with: rankmedian demo"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command line, on `sys.argv` by default, and raises SystemExit with its status."""
    with reporting():
        copy_context().run(_app, arguments, prog_name="rankmedian", windows_expand_args=False)
