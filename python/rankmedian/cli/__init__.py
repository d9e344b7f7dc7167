"""The `rankmedian` command. Each command imports the heavy libraries only when it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextvars import copy_context
from pathlib import Path

from rankmedian._support.command import TYPED

from ._terminal import reporting

__all__ = ["main"]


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
        copy_context().run(_run, sys.argv[1:] if arguments is None else arguments)


def _run(typed: Sequence[str]) -> None:
    TYPED.set(typed)
    if files := _files_of_plain_prediction(typed):
        from ._scoring import score_file

        score_file(files[0], files[1], files[2] if files[2:] else None)
        raise SystemExit(0)
    from ._commands import app_for

    app_for(*typed[:1])(list(typed), prog_name="rankmedian", windows_expand_args=False)


def _files_of_plain_prediction(typed: Sequence[str]) -> list[Path]:
    """A `predict` that names only its files needs no parser.

    Loading Typer takes as long as scoring half a million rows, and scripts run this command often.
    """
    match typed:
        case ["predict", model, data]:
            names = [model, data]
        case ["predict", model, data, "-o" | "--output", output]:
            names = [model, data, output]
        case _:
            return []
    return [] if any(name.startswith("-") for name in names) else list(map(Path, names))
