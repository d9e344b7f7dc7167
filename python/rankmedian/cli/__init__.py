"""The `rankmedian` command. Each command imports the heavy libraries only when it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextvars import copy_context
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import rankmedian
from rankmedian._support.command import TYPED

from ._consensus import consensus
from ._demo import demo
from ._distill import distill
from ._evaluate import evaluate
from ._fit import fit
from ._inspect import inspect
from ._predict import predict
from ._report import report
from ._show import show
from ._terminal import reporting

__all__ = ["main"]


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


def _app(first_word: str = "") -> typer.Typer:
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


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command line on `arguments` or `sys.argv`, and raises SystemExit with its status."""
    if arguments is None:
        # The process is ours. Searching its modules for cycles, as they load and again at the
        # exit, would take a fifth of a short command's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        if sys.argv[1:2] == ["predict"]:
            # Its threads take turns with those that read the file, so idle ones must not spin.
            os.environ.setdefault("OMP_WAIT_POLICY", "passive")
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with reporting():
        context = copy_context()
        typed = sys.argv[1:] if arguments is None else arguments
        context.run(TYPED.set, typed)
        context.run(_app(*typed[:1]), arguments, prog_name="rankmedian", windows_expand_args=False)
