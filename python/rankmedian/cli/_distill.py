"""rankmedian distill"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import rankmedian

from . import _arguments as shared
from . import _learners as learners
from ._terminal import count, progress_bar, say, say_json, say_table

_SETTINGS = {name: option for name, option in learners.SETTINGS.items() if name != "neighbors"}


class Kind(StrEnum):
    student = "student"
    tree = "tree"
    forest = "forest"
    boosting = "boosting"


@shared.with_groups(reading=shared.COLUMNS | shared.FILE, settings=_SETTINGS)
def distill(
    model_file: shared.ModelFile,
    path: shared.Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to save the student.")
    ],
    kind: Annotated[
        Kind,
        typer.Option("--model", "-m", help="student is for serving, and a shallow tree to read."),
    ] = Kind.student,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
    settings: shared.Values,
) -> None:
    """Fit a small model that imitates a saved one on rows like a file's. It needs no rankings."""
    if str(output) == "-":
        raise ValueError("A model is saved to a file. Give -o a name such as small.rkm.")
    shared.check_output(output, reading, model_file, path)
    teacher = rankmedian.load(model_file)
    with progress_bar("Distilling") as report, rankmedian.progress(report):
        import pandas as pd

        from rankmedian.io import read_features

        (student,) = learners.make_rankers([kind.value], settings, seed, jobs)
        blocks = read_features(path, teacher, **shared.reading_options(reading))
        X = pd.concat(block for block, _ in blocks)
        student = rankmedian.distill(teacher, X, student)
    student.save(output)
    sizes = {"bytes": len(student.model_.to_bytes()), "teacher_bytes": len(teacher.to_bytes())}
    fidelity = student.fidelity_
    if as_json:
        say_json({"kind": kind.value, "rows": len(X), **sizes, **fidelity, "output": str(output)})
        return
    rows = [
        ["model", f"{kind.value}, fitted near {count(len(X), 'row')}"],
        ["file", f"{sizes['bytes']:,} bytes; the teacher's has {sizes['teacher_bytes']:,}"],
        ["tau with the teacher", f"{fidelity['tau']:.4f}"],
        ["expected loss of tau", f"{fidelity['tau_lost']:.4f}"],
        ["error of a probability", f"{fidelity['probability_error']:.4f}"],
    ]
    say_table(rows, "<<")
    say(f"Saved to {output}")
