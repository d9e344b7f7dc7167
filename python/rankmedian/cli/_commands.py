"""Every command, as Typer parses and describes it."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import rankmedian

from ._consensus import consensus
from ._demo import demo
from ._distill import distill
from ._evaluate import evaluate
from ._fit import fit
from ._inspect import inspect
from ._predict import predict
from ._report import report
from ._show import show


class _Command(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        # Typer before 0.18 lets a required value be absent, with Click 8.3 or later.
        parameters: list[Any] = self.params
        for parameter in parameters:
            if parameter.required and ctx.params.get(parameter.name) is None:
                ctx.fail(f"Missing {parameter.param_type_name} {parameter.get_error_hint(ctx)}.")
        return super().invoke(ctx)


_COMMANDS = (inspect, report, fit, predict, evaluate, show, distill, consensus, demo)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rankmedian {rankmedian.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Predict how someone ranks a set of items, and explain why. Start with: rankmedian demo"""


def app_for(first_word: str = "") -> typer.Typer:
    """With only the command of that name, if there is one: Typer takes long to prepare each."""
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in [each for each in _COMMANDS if each.__name__ == first_word] or _COMMANDS:
        app.command(cls=_Command)(command)
    return app
