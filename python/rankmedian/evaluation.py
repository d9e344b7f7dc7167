"""Compare rankers, on people whom they have not seen, with one ranking for all."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._consensus.consensus import bounded_median
from rankmedian._consensus.rows import pool
from rankmedian._data.answers import Answers, as_answers
from rankmedian._data.comparison import Predict, as_predictions, compare_in_blocks
from rankmedian._data.encoder import UnseenWarning
from rankmedian._data.features import learn_features
from rankmedian._data.gaps import GapWarning, leagues_of, warn_of_gaps
from rankmedian._data.people import PeopleWarning, warn_if_unstated
from rankmedian._data.rank_tables import (
    RankTable,
    meanings_of,
    named_ranks,
    offer_table,
    rankings_of,
    reweighted,
    table_of,
    take_rows,
)
from rankmedian._data.rankings import item_array, labels_beside
from rankmedian._data.sparse import feature_cells, is_sparse
from rankmedian._data.tables import as_table
from rankmedian._model.model import Model
from rankmedian._model.scoring import ranking_by_blocks
from rankmedian._model.training import fingerprint, training_facts
from rankmedian._model.wrappers import fit_keywords, fit_saying, set_meanings, settings_named
from rankmedian._support.options import as_seed, check_integer
from rankmedian._support.progress import current_progress, progress
from rankmedian._support.warn import warn, withheld

__all__ = ["evaluate"]

_BASELINE = "one ranking for all"
_METRICS = (_core.Metric.kendall_distance, _core.Metric.kendall_tau, _core.Metric.tau_x)

#: The value of each of the metrics for some rows, of shape (metrics, rows).
_Values = NDArray[np.float64]


def evaluate(
    rankers: Any,
    X: Any,
    Y: Any,
    *,
    groups: Any = None,
    counts: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    unranked: str | None = None,
    ties: str | None = None,
    available: Any = None,
    folds: int = 5,
    random_state: Any = 0,
    baseline: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score rankers by cross-validation, or saved models as they are, beside one ranking for all.

    Parameters
    ----------
    rankers : ranker, list of rankers, or dict of them by name
        An estimator, or a pipeline or search around one, is cloned and fitted on each fold. A
        `Model` is scored as it is. In a dict, so is an array of ranks predicted for the rows of X.
    X : array, data frame or records
        The features.
    Y : array, data frame or SciPy sparse matrix of shape (rows, items)
        Ranks: 1 is best, equal ranks are a tie, and NaN or an absent cell is an unranked item. A
        row that compares no two items is left out.
    groups : array of shape (rows,), optional
        Who gave each row. A person's rows are held out together, and count as one in the errors.
    counts : array of shape (rows,), optional
        How many people gave each row. They are dealt to the folds one by one.
    sample_weight : array of shape (rows,), optional
        How much each row matters, in the fits and in the scores.
    unranked : {"unknown", "last"}, optional
        What NaN means, in the fits and in the scores. By default, what the estimators say, or else
        the saved models.
    ties : {"equal", "unknown"}, optional
        The same for equal ranks: a draw, or an order that was not recorded.
    available : mask or lists of names, optional
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    folds : int, default 5
        The number of folds.
    random_state : int, NumPy generator or None, default 0
        Deals the folds. The rankers keep their own seeds.
    baseline : array of shape (items,), optional
        The ranks of the one ranking for all. By default it is the consensus of the other folds;
        with nothing to cross-validate, it is the one that the first model keeps, or that of Y.
    n_jobs : int, optional
        The most threads for a `Model`. Estimators have their own `n_jobs`.

    Returns
    -------
    DataFrame
        A row for the one ranking for all, then one for each ranker. The columns are the means of
        `kendall_distance`, `kendall_tau` and `tau_x`; `gain`, how many fewer pairs are wrong than
        in the first row; a standard error for each, such as `gain_se`; and `rankings`, how many
        were scored.

    Examples
    --------
    >>> import rankmedian
    >>> X, Y = rankmedian.datasets.load_blood_panel()
    >>> table = evaluate({"tree": rankmedian.CRITRanker(random_state=0)}, X, Y)
    >>> table.index.tolist()
    ['one ranking for all', 'tree']
    """
    entries = _by_name(rankers)
    X = feature_cells(X) if is_sparse(X) else X
    learners = {name: each for name, each in entries.items() if hasattr(each, "fit")}
    meanings = {"unranked": unranked, "ties": ties}
    meanings |= {name: _shared(name, entries) for name, given in meanings.items() if given is None}
    models = [entry._items for entry in entries.values() if isinstance(entry, Model)]
    known = next(iter(models), None)
    answers = as_answers(
        X, Y, sample_weight, groups, counts, available=available, known=known, **meanings
    )
    n_rows = answers.rankings.shape[0]
    if (n_given := as_table(X, sparse=True).n_rows) != n_rows:
        raise ValueError(f"X has {n_given} rows, but Y has {n_rows}.")
    people = np.ones(n_rows, np.int64) if answers.counts is None else answers.counts
    people = people * _core.usable_rows(answers.rankings, answers.counts)
    if learners:
        _warn_if_unstated(X, answers)
        items = item_array(answers.items, answers.rankings.shape[1])
        warn_of_gaps(leagues_of(answers.rankings, answers.counts), items)
        n_folds, seed = check_integer("folds", folds, 2), as_seed(random_state)
        held = _core.deal_folds(answers.rankings, answers.groups, answers.counts, n_folds, seed)
    elif people.any():
        held = people[None]
    else:
        raise ValueError("No row of Y compares two items, so there is nothing to score.")

    # A tallied row may be held out in several folds, and is then scored once for each.
    fold_of, rows = np.nonzero(held)
    splits = [_Split(people - held[fold], rows[fold_of == fold]) for fold in range(len(held))]
    if baseline is None and learners:
        parts = [_one_for_all(_consensus(answers, s.training), answers, s.held_out) for s in splits]
        values = {_BASELINE: np.hstack(parts)}
    else:
        ranks = _own_baseline(entries, answers, people) if baseline is None else baseline
        checked = _given_ranks("baseline", [ranks], answers, 1)
        values = {_BASELINE: _one_for_all(checked[0], answers, rows)}
    refitted = _cross_validate(learners, X, answers, splits)
    for name, entry in entries.items():
        if name in learners:
            values[name] = refitted[name]
            continue
        if isinstance(entry, Model):
            predict = _model_ranks(name, entry, X, answers, n_jobs)
        else:
            predict = _given_ranks(name, entry, answers, n_rows).__getitem__
        values[name] = compare_in_blocks(_METRICS, answers.rankings, predict)[:, rows]
    return _table(values, answers, rows, held[fold_of, rows])


class _Split(NamedTuple):
    #: How many people of each row are fitted on.
    training: NDArray[np.int64]
    #: The rows that are predicted.
    held_out: NDArray[np.intp]


def _by_name(rankers: Any) -> dict[str, Any]:
    if isinstance(rankers, Mapping):
        named = [(str(name), entry) for name, entry in rankers.items()]
    else:
        listed = list(rankers) if isinstance(rankers, list | tuple) else [rankers]
        for entry in listed:
            if not (isinstance(entry, Model) or hasattr(entry, "fit")):
                raise ValueError(
                    f"rankers holds a {type(entry).__name__}. Give estimators such as "
                    "rankmedian.ForestRanker(), or loaded models."
                )
        named = [(e.kind if isinstance(e, Model) else type(e).__name__, e) for e in listed]
    entries: dict[str, Any] = {}
    for name, entry in named:
        if isinstance(entry, type):
            raise ValueError(f"{entry.__name__} is a class. Give {entry.__name__}().")
        spellings = (name, *(f"{name} {number}" for number in range(2, len(named) + 2)))
        entries[next(s for s in spellings if s not in entries and s != _BASELINE)] = entry
    return entries


def _shared(name: str, entries: dict[str, Any]) -> str | None:
    """The meaning on which the estimators agree; without any, that of the first saved model."""
    learners = [each for each in entries.values() if hasattr(each, "fit")]
    said = {meaning for each in learners for meaning in settings_named(each, name).values()}
    if len(said - {None}) > 1:
        raise ValueError(f"The rankers differ in `{name}`. Give {name}=... for all of them.")
    kept = [getattr(each, name) for each in entries.values() if isinstance(each, Model)]
    if not said and len(set(kept)) > 1:
        warn(f"The models differ in `{name}`, so all are scored by that of the first.")
    default = "unknown" if name == "unranked" else None
    return next(iter(said - {None} if said else kept), default)


def _warn_if_unstated(X: Any, answers: Answers) -> None:
    if answers.groups is None and answers.counts is None:
        try:
            rows = learn_features(as_table(X), guess=False)[1]
        except ValueError:
            return  # A pipeline may read what a ranker cannot; otherwise the fit will say why.
        warn_if_unstated(rows, answers.rankings.weights)


def _consensus(answers: Answers, people: NDArray[np.int64]) -> NDArray[Any]:
    rankings = answers.rankings
    weights = people if rankings.weights is None else people * rankings.weights
    with withheld(GapWarning):  # An item that only the held-out rows rank is no fault of the data.
        return bounded_median(
            pool(reweighted(rankings, weights), None, np.arange(rankings.shape[1]))
        ).ranks


def _one_for_all(ranks: NDArray[Any], answers: Answers, rows: NDArray[np.intp]) -> _Values:
    truth, guess = take_rows(answers.rankings, rows), rankings_of(ranks[np.newaxis])
    return np.array([_core.compare_with_one(metric, truth, guess) for metric in _METRICS])


def _own_baseline(entries: dict[str, Any], answers: Answers, people: NDArray[np.int64]) -> Any:
    first = next((entry for entry in entries.values() if isinstance(entry, Model)), None)
    if first is not None and (kept := training_facts(first).get("baseline")):
        return np.array(kept)[_columns_of(first, answers)]
    warn("The baseline is the consensus of these rankings themselves, which favours the baseline.")
    return _consensus(answers, people)


def _columns_of(model: Model, answers: Answers) -> NDArray[np.intp]:
    """For each column of Y, the model's column for that item."""
    return np.argsort(model._columns_in(answers.items, answers.rankings.shape[1]))


def _model_ranks(name: str, model: Model, X: Any, answers: Answers, n_jobs: int | None) -> Predict:
    columns = _columns_of(model, answers)
    kept = training_facts(model).get("fingerprint")
    if kept is not None and kept == fingerprint(table_of(answers.rankings)[:, columns.argsort()]):
        warn(
            f"{name} was fitted on these rankings, so its score is too good. Evaluate it on other "
            "rows, or cross-validate its kind."
        )
    offers = offer_table(answers.rankings.available)
    _, predict = model._block_ranker(
        X, n_jobs, None if offers is None else offers[:, columns.argsort()]
    )
    return lambda rows: predict(rows)[:, columns]


def _given_ranks(name: str, given: Any, answers: Answers, n_rows: int) -> RankTable:
    if isinstance(given, list) and len(given) == 1 and isinstance(given[0], pd.Series):
        given = pd.DataFrame(given)
    ranks, items = as_predictions(given, name, among=answers.rankings.available is not None)
    shape = (n_rows, answers.rankings.shape[1])
    if ranks.shape != shape:
        raise ValueError(f"{name} has the shape {ranks.shape}, where {shape} is needed.")
    wanted = answers.items or [str(place) for place in range(shape[1])]
    if (items := labels_beside(given, items, wanted)) and sorted(items) == sorted(wanted):
        return ranks[:, [items.index(item) for item in wanted]]
    if items and answers.items:
        raise ValueError(f"{name} and Y name different items.")
    return ranks


def _cross_validate(
    learners: dict[str, Any], X: Any, answers: Answers, splits: list[_Split]
) -> dict[str, _Values]:
    """Each learner's metrics on the held-out rows of one split after another."""
    report = current_progress()
    X = pd.DataFrame(X) if learners and isinstance(X, Mapping) else X
    parts: dict[str, list[Any]] = {name: [] for name in learners}
    fits = [(fold, name) for fold in range(len(splits)) for name in learners]
    for done, (fold, name) in enumerate(fits):
        if report:
            report(f"{name}, fold {fold + 1}", done, len(fits))
        # The first fold has said what there is to say of the columns.
        said = withheld(UserWarning, start="X, column") if fold > 0 else withheld()
        with progress(None), withheld(PeopleWarning, GapWarning, UnseenWarning), said:
            parts[name].append(_refit(name, learners[name], X, answers, splits[fold]))
    return {name: np.hstack(values) for name, values in parts.items()}


def _refit(name: str, learner: Any, X: Any, answers: Answers, split: _Split) -> _Values:
    from sklearn.base import clone
    from sklearn.utils import _safe_indexing

    learner = clone(learner)
    set_meanings(learner, meanings_of(answers.rankings))
    rows = np.flatnonzero(split.training)
    takes_counts = "counts" in dict(fit_keywords(learner))
    rows = rows if takes_counts else np.repeat(rows, split.training[rows])
    training = take_rows(answers.rankings, rows)
    said = {
        "sample_weight": training.weights,
        "groups": None if answers.groups is None else answers.groups[rows],
        "counts": split.training[rows] if takes_counts and answers.counts is not None else None,
        "available": offer_table(training.available),
    }
    Y = named_ranks(table_of(training), answers.items)
    fitted = fit_saying(learner, _safe_indexing(X, rows), Y, said)
    truth = take_rows(answers.rankings, split.held_out)
    ranked = ranking_by_blocks(fitted, _safe_indexing(X, split.held_out), truth)
    among = truth.available is not None
    return compare_in_blocks(
        _METRICS, truth, lambda block: as_predictions(ranked(block), name, among=among)[0]
    )


def _table(
    measured: dict[str, _Values],
    answers: Answers,
    rows: NDArray[np.intp],
    people: NDArray[Any],
) -> pd.DataFrame:
    """The gain is paired row by row, so its error is usually less than either distance's."""
    weights = answers.rankings.weights
    scale = np.ones(len(rows)) if weights is None else weights[rows] / weights.max()
    groups = None if answers.groups is None else answers.groups[rows]
    scores: dict[str, dict[str, float]] = {}
    reference = None
    for name, of_rows in measured.items():
        values = {metric.name: each for metric, each in zip(_METRICS, of_rows, strict=True)}
        reference = values["kendall_distance"] if reference is None else reference
        values["gain"] = reference - values["kendall_distance"]
        score = scores[name] = {}
        for metric, each in values.items():
            score[metric], score[f"{metric}_se"] = _mean_and_error(each, scale, people, groups)
    table = pd.DataFrame.from_dict(scores, orient="index").rename_axis("model")
    return table.assign(rankings=int(people.sum()))


def _mean_and_error(
    values: NDArray[np.float64],
    weights: NDArray[np.float64],
    people: NDArray[np.int64],
    groups: NDArray[np.int64] | None,
) -> tuple[float, float]:
    """The weighted mean of the values that are not NaN, and its cluster-robust standard error."""
    counted = ~np.isnan(values) & (weights > 0)
    values, weights, people = values[counted], weights[counted], people[counted]
    if not len(values):
        return math.nan, math.nan
    shares = weights / (weights @ people)
    mean = float((shares * people) @ values)
    pulls = shares * (values - mean)
    if groups is None:
        n, squares = int(people.sum()), people @ pulls**2
    else:
        totals: Any = np.bincount(
            np.unique(groups[counted], return_inverse=True)[1], pulls * people
        )
        n, squares = len(totals), totals @ totals
    return mean, math.sqrt(squares * n / (n - 1)) if n > 1 else math.nan
