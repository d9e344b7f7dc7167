"""rankmedian evaluate"""

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rankmedian
from rankmedian._support.text import split_list

from . import _arguments as shared
from . import _learners as learners
from ._terminal import count, progress_bar, say, say_json, say_note

if TYPE_CHECKING:
    import pandas as pd

    from rankmedian.io import RankingData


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
            help=f"Kinds to cross-validate: {', '.join(learners.KINDS)}. Default: tree,forest, "
            "or two that take the file's attributes or costs.",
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
    from rankmedian.io.layouts._tables import ranked_in

    from ._scores import say_scores

    *saved, path = sorted(files, key=lambda file: file.suffix.lower() != ".rkm")
    if path.suffix.lower() == ".rkm":
        raise ValueError("Name the file of rankings too: rankmedian evaluate MODEL DATA")
    options = shared.reading_options(reading)
    if not saved:
        kinds = [learners.kind_of(name) for name in split_list(model or [])]
        with progress_bar("Evaluating") as report, rankmedian.progress(report):
            data = _read(path, options)
            kinds = list(dict.fromkeys(kinds)) or _kinds_for(data)
            rankers = dict(
                zip(kinds, learners.make_rankers(kinds, settings, seed, jobs), strict=True)
            )
            table = _cross_validate(rankers, data, folds, seed)
    elif model or any(value is not None for value in settings.values()):
        raise ValueError(
            "Saved models are scored as they are. Leave out --model and its settings, "
            "or leave out the saved models to cross-validate."
        )
    else:
        data, table = _score_saved(path, options, saved, jobs)

    rows = int(table["rankings"].iloc[0])
    if as_json:
        scores = table.drop(columns="rankings").reset_index().to_dict("records")
        result = {"rows": rows, "items": data.item_names, "scores": scores}
        say_json(result | {"folds": None if saved else folds})
        return
    people = "" if data.groups is None else f" by {len(set(data.groups)):,} people"
    method = "" if saved else f", {folds}-fold cross-validation"
    say(f"{count(rows, 'ranking')} of {len(data.item_names)} items{people}{method}\n")
    say_scores(table, of_choices=data.unranked == "last" or ranked_in(data.Y).max() <= 2)


def _read(path: Path, options: shared.Values) -> "RankingData":
    from rankmedian.io import read_rankings

    data = read_rankings(path, **options)
    learners.require_features(data, path)
    data._note_unranked(options["unranked"])
    return data


def _kinds_for(data: "RankingData") -> list[str]:
    if data.attributes:
        return ["linear", "boosting"]
    return ["linear" if data.target == "costs" else "tree", "forest"]


def _cross_validate(
    rankers: dict[str, Any], data: "RankingData", folds: int, seed: int
) -> "pd.DataFrame":
    """One seed deals the same folds to those that take the attributes and to the others."""
    from rankmedian.io._result import measurements_noted

    given = {kind: data._for(ranker) for kind, ranker in rankers.items()}
    tables = []
    for _, alike in groupby(rankers, lambda kind: given[kind] is data):
        own = {kind: rankers[kind] for kind in alike}
        with measurements_noted():
            tables.append(_evaluate(own, given[min(own)], folds=folds, random_state=seed))
    return _joined(tables)


def _score_saved(
    path: Path, options: shared.Values, files: list[Path], jobs: int | None
) -> tuple["RankingData", "pd.DataFrame"]:
    """The first model decides how the rankings are read, and brings the baseline."""

    from rankmedian.io import read_rankings
    from rankmedian.io._offers import with_listed_items
    from rankmedian.io._options import Options

    if len(files) > 1 and not path.is_file() and (path.exists() or str(path) == "-"):
        raise ValueError("A pipe can be read only once. Save it to compare several models.")
    models = {str(file): rankmedian.load(file) for file in files}
    if options["attributes"] is not None:
        models = {name: with_listed_items(m, Options.of(options)) for name, m in models.items()}
        options = options | {"attributes": None}
    first = next(iter(models.values()))
    tables = []
    with progress_bar("Evaluating"):
        data = read_rankings(path, **options, model=first)
        baseline = _baseline(first, data)
        for name, model in models.items():
            if sorted(model.item_names) != sorted(first.item_names):
                raise ValueError(f"{name} and {files[0]} rank different items.")
            # Each model reads the features by its own rules.
            own = data if model is first else read_rankings(path, **options, model=model)
            if len(own.X) != len(data.X):
                raise ValueError(f"{name} and {files[0]} read this file in different layouts.")
            if own.attributes and own.item_names != data.item_names:
                raise ValueError(f"{name} and {files[0]} list their items in different orders.")
            scored = replace(data, X=own.X, attributes=own.attributes)
            tables.append(_evaluate({name: model}, scored, baseline=baseline, n_jobs=jobs))
    return data, _joined(tables)


def _joined(tables: list["pd.DataFrame"]) -> "pd.DataFrame":
    """Each starts with the same baseline."""
    import pandas as pd

    return pd.concat([tables[0][:1], *(table[1:] for table in tables)])


def _baseline(model: "rankmedian.Model", data: "RankingData") -> Any:
    from rankmedian._model.training import kept_baseline

    if kept := kept_baseline(model, data.target):
        return kept
    what = "mean cost in" if data.target == "costs" else "consensus of"
    say_note(f"The baseline is the {what} this file itself, which favours the baseline.")
    return data._baseline()


def _evaluate(rankers: dict[str, Any], data: "RankingData", **options: Any) -> "pd.DataFrame":
    said = data._said() | data._meanings()
    return rankmedian.evaluate(rankers, data.X, learners.named_ranks(data), **said, **options)
