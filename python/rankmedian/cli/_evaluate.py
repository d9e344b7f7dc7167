"""rankmedian evaluate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rankmedian

from . import _arguments as shared
from . import _learners as learners
from ._fit import note_unranked
from ._show import training_facts
from ._terminal import count, progress_bar, say, say_json, say_note

if TYPE_CHECKING:
    from rankmedian.io import RankingData
    from rankmedian.io._options import Options


@shared.with_groups(
    reading=shared.RANKING | shared.COLUMNS | shared.CATEGORICAL | shared.FILE,
    settings=learners.SETTINGS,
)
def evaluate(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="[MODEL]... DATA", help="Any saved models, then the rankings."),
    ],
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            "-m",
            metavar="KINDS",
            help=f"Kinds to cross-validate: {', '.join(learners.KINDS)}. Default: tree,forest.",
        ),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, metavar="N", help="Cross-validation folds.")] = 5,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
    settings: shared.Values,
) -> None:
    """Compare saved models, or kinds by cross-validation, with one ranking for all."""
    from ._scores import compare, say_scores

    *saved, path = sorted(files, key=lambda file: file.suffix.lower() != ".rkm")
    if path.suffix.lower() == ".rkm":
        raise ValueError("Name the file of rankings too: rankmedian evaluate MODEL DATA")
    options = shared.reading_options(reading)
    if not saved:
        kinds = [learners.kind_of(name) for name in shared.split_list(model or [])]
        kinds = list(dict.fromkeys(kinds)) or ["tree", "forest"]
        rankers = dict(zip(kinds, learners.make_rankers(kinds, settings, seed, jobs), strict=True))
        data, baseline, predicted = _cross_validate(path, options, rankers, folds, seed)
    elif model or any(value is not None for value in settings.values()):
        raise ValueError(
            "Saved models are scored as they are. Leave out --model and its settings, "
            "or leave out the saved models to cross-validate."
        )
    else:
        data, baseline, predicted = _score_saved(path, options, saved, jobs)

    result = compare(data, baseline, predicted)
    result["folds"] = None if saved else folds
    if as_json:
        say_json(result)
        return
    method = "" if saved else f", {folds}-fold cross-validation"
    say(f"{count(result['rows'], 'ranking')} of {len(data.item_names)} items{method}\n")
    say_scores(result)


def _cross_validate(
    path: Path, options: "Options", rankers: dict[str, Any], folds: int, seed: int
) -> tuple["RankingData", Any, dict[str, Any]]:
    """Each row's predictions, from the baseline and each ranker, fitted on the other folds."""
    import numpy as np

    from rankmedian.io._read import read_file

    with progress_bar("Evaluating") as report:
        data = read_file(path, options)[0]
        learners.require_features(data, path)
        note_unranked(data, options)
        if len(data.Y) < folds:
            raise ValueError(f"{count(len(data.Y), 'row')} cannot fill {folds} folds. See --folds.")
        fold_of = np.random.RandomState(seed).permutation(len(data.Y)) % folds
        Y = learners.named_ranks(data)
        baseline = np.empty(Y.shape, np.int32)
        predicted = {kind: np.empty_like(baseline) for kind in rankers}
        for fold in range(folds):
            test, train = fold_of == fold, fold_of != fold
            weights = None if data.sample_weight is None else data.sample_weight[train]
            baseline[test] = learners.baseline_ranks(data, train)
            for index, (kind, ranker) in enumerate(rankers.items()):
                report(
                    f"{kind}, fold {fold + 1}", fold * len(rankers) + index, folds * len(rankers)
                )
                ranker.set_params(unranked=data.unranked)
                ranker.fit(data.X[train], Y[train], sample_weight=weights)
                predicted[kind][test] = ranker.predict(data.X[test])
    return data, baseline, predicted


def _score_saved(
    path: Path, options: "Options", files: list[Path], jobs: int | None
) -> tuple["RankingData", Any, dict[str, Any]]:
    """The first model decides how the rankings are read, and brings the baseline."""
    import numpy as np

    from rankmedian.io._for_model import read_for_model

    if len(files) > 1 and not path.is_file() and (path.exists() or str(path) == "-"):
        raise ValueError("A pipe can be read only once. Save it to compare several models.")
    models = {str(file): rankmedian.load(file) for file in files}
    first = next(iter(models.values()))
    predicted = {}
    with progress_bar("Evaluating"):
        data = read_for_model(path, first, options)
        for name, model in models.items():
            if sorted(model.item_names) != sorted(first.item_names):
                raise ValueError(f"{name} and {files[0]} rank different items.")
            own = data if model is first else read_for_model(path, model, options)
            columns = [model.item_names.index(item) for item in first.item_names]
            predicted[name] = model.predict(own.X, jobs)[:, columns]
            if training_facts(model).get("fingerprint") == learners.fingerprint(own):
                say_note(
                    f"{name} was fitted on these rankings, so its score is too good. "
                    "Evaluate it on other rows, or cross-validate with --model."
                )
    baseline = training_facts(first).get("baseline")
    if baseline is None:
        say_note("The baseline is the consensus of this file itself, which favours the baseline.")
        baseline = learners.baseline_ranks(data)
    return data, np.tile(baseline, (len(data.Y), 1)), predicted
