"""Deals the folds, and gets the predictions of each kind of ranker."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._consensus.baseline import baseline_ranks
from rankmedian._data.answers import Answers, as_answers
from rankmedian._data.attribute_forms import check_rows, named_values, rows_of
from rankmedian._data.comparison import as_predictions
from rankmedian._data.encoder import UnseenWarning
from rankmedian._data.features import learn_features
from rankmedian._data.gaps import GapWarning, leagues_of, warn_of_gaps
from rankmedian._data.indexes import is_labelled
from rankmedian._data.people import PeopleWarning, warn_if_unstated
from rankmedian._data.rank_tables import (
    RankTable,
    meanings_of,
    named_ranks,
    offer_table,
    rankings_of,
    table_of,
    take_items,
    take_rows,
)
from rankmedian._data.rankings import item_array, labels_beside
from rankmedian._data.sparse import feature_cells, is_sparse
from rankmedian._data.tables import as_table
from rankmedian._model.model import Model
from rankmedian._model.scoring import Predictions, predictions_of
from rankmedian._model.training import fingerprint, kept_baseline, training_facts
from rankmedian._model.wrappers import fit_keywords, fit_saying, set_meanings, settings_named
from rankmedian._support.options import as_seed, check_integer
from rankmedian._support.progress import current_progress, progress
from rankmedian._support.warn import warn, withheld
from rankmedian.evaluation._scores import Scorecard

_BASELINE = "one ranking for all"
_DEFAULTS = {"unranked": "unknown", "ties": None, "target": "ranks"}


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
    attributes: Any = None,
    target: str | None = None,
    k: int = 3,
) -> pd.DataFrame:
    """Score rankers by cross-validation, or saved models as they are, beside one ranking for all.

    Parameters
    ----------
    rankers : ranker, list of rankers, or dict of them by name
        An estimator, or a pipeline or search around one, is cloned and fitted on each fold. A
        `Model` is scored as it is. In a dict, so is an array of ranks predicted for the rows of X.
    X : array, data frame or records
        The features. With `attributes` it may have no columns, or be None.
    Y : array, data frame or SciPy sparse matrix of shape (rows, items)
        Ranks: 1 is best, equal ranks are a tie, and NaN or an absent cell is an unranked item. A
        row that compares no two items is left out. With `target="costs"`, each item's cost; a row
        with only one is fitted on, but not scored.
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
        With costs, the order of the items' mean costs takes the place of a consensus.
    n_jobs : int, optional
        The most threads for a `Model`. Estimators have their own `n_jobs`.
    attributes : data frame or dict, optional
        What is known of the items, as in `fit`. Unnamed items are in the order of Y. A `Model` gets
        only those that it needs.
    target : {"ranks", "costs"}, optional
        What Y holds, in the fits and in the scores. The default is found as for `unranked`.
    k : int, default 3
        The number of places in the second column of hits.

    Returns
    -------
    DataFrame
        A row for the one ranking for all, then one for each ranker. The columns are the means of
        `kendall_distance`, `kendall_tau` and `tau_x`; `gain`, how many fewer pairs are wrong than
        in the first row; a standard error for each, such as `gain_se`; and `rankings`, how many
        were scored. Then come, each with its error, the `top_k_accuracy` as `top_1` and `top_3`,
        `ndcg`, and `log_loss`, which is NaN for a row that gives no probabilities. With costs
        there are also `regret`, and `saving`: how much lower it is than in the first row.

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
    meanings = {"unranked": unranked, "ties": ties, "target": target}
    meanings |= {name: _shared(name, entries) for name, given in meanings.items() if given is None}
    models = [entry._items for entry in entries.values() if isinstance(entry, Model)]
    said = {"available": available, "known": next(iter(models), None), "fits": bool(learners)}
    answers = as_answers(X, Y, sample_weight, groups, counts, **said, **meanings)
    rankings = answers.rankings
    card = Scorecard(rankings.target, check_integer("k", k, 1))
    n_rows, n_items = rankings.shape
    X = np.empty((n_rows, 0)) if X is None else X
    if (n_given := X.shape[0] if is_sparse(X) else as_table(X).n_rows) != n_rows:
        raise ValueError(f"X has {n_given} rows, but Y has {n_rows}.")
    check_rows(attributes, n_rows, n_items)
    people = np.ones(n_rows, np.int64) if answers.counts is None else answers.counts
    people = people * _core.usable_rows(rankings, answers.counts)
    is_scored = _scored_rows(rankings, people)
    held = people[None]
    if learners:
        _warn_if_unstated(X, answers)
        if attributes is None:
            warn_of_gaps(leagues_of(rankings, answers.counts), item_array(answers.items, n_items))
        n_folds, seed = check_integer("folds", folds, 2), as_seed(random_state)
        held = _core.deal_folds(rankings, answers.groups, answers.counts, n_folds, seed)

    # A tallied row may be held out in several folds, and is then scored once for each.
    fold_of, rows = np.nonzero(held * is_scored)
    splits = [_Split(people - held[fold], rows[fold_of == fold]) for fold in np.unique(fold_of)]
    if baseline is None and learners:
        parts = [
            card.of_one(take_rows(rankings, own.held_out), baseline_ranks(rankings, own.training))
            for own in splits
        ]
        values = {_BASELINE: pd.concat(parts)}
    else:
        ranks = _own_baseline(entries, answers, people) if baseline is None else baseline
        checked = _given_ranks("baseline", [ranks], answers, 1)
        values = {_BASELINE: card.of_one(take_rows(rankings, rows), checked[0])}
    data = _Data(X, answers, attributes)
    refitted = _cross_validate(learners, data, splits, card)
    for name, entry in entries.items():
        if name in learners:
            values[name] = refitted[name]
        elif isinstance(entry, Model):
            values[name] = card.of_each(*_as_it_is(name, entry, data, n_jobs)).iloc[rows]
        else:
            given = Predictions(_given_ranks(name, entry, answers, n_rows).__getitem__)
            values[name] = card.of_each(rankings, given).iloc[rows]
    return card.table(values, answers, rows, held[fold_of, rows])


class _Data(NamedTuple):
    X: Any
    answers: Answers
    attributes: Any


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
    return next(iter(said - {None} if said else kept), _DEFAULTS[name])


def _scored_rows(rankings: _core.Rankings, people: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Two equal costs count, whatever ties mean: neither pick has any regret."""
    are_costs = rankings.target == _core.Target.costs
    drawn = rankings_of(table_of(rankings)) if are_costs else rankings
    is_scored = _core.comparing_rows(drawn) & (people > 0)
    if not is_scored.any():
        advice = "" if are_costs else " If the rows are top choices, pass unranked='last'."
        raise ValueError(f"No row of Y compares two items, so there is nothing to score.{advice}")
    return is_scored


def _warn_if_unstated(X: Any, answers: Answers) -> None:
    if answers.groups is None and answers.counts is None:
        try:
            rows = learn_features(as_table(X), guess=False)[1]
        except ValueError:
            return  # A pipeline may read what a ranker cannot; otherwise the fit will say why.
        warn_if_unstated(rows, answers.rankings.weights)


def _own_baseline(entries: dict[str, Any], answers: Answers, people: NDArray[np.int64]) -> Any:
    rankings = answers.rankings
    first = next((entry for entry in entries.values() if isinstance(entry, Model)), None)
    if first is not None and (kept := kept_baseline(first, rankings.target.name)):
        return np.array(kept)[np.argsort(first._columns_in(answers.items, rankings.shape[1]))]
    what = (
        "consensus of these rankings" if rankings.target.name == "ranks" else "mean of these costs"
    )
    warn(f"The baseline is the {what} themselves, which favours the baseline.")
    return baseline_ranks(rankings, people)


def _as_it_is(
    name: str, model: Model, data: _Data, n_jobs: int | None
) -> tuple[_core.Rankings, Predictions]:
    """The truth, with the model's items as its columns, and the model's predictions."""
    truth = data.answers.rankings
    columns = model._columns_in(data.answers.items, truth.shape[1])
    given = {} if data.attributes is None else named_values(data.attributes)
    needed = {key: values for key, values in given.items() if key in model.attribute_names}
    if columns != sorted(columns):
        truth = take_items(truth, columns)
        needed = {key: _reordered(values, columns) for key, values in needed.items()}
    kept = training_facts(model).get("fingerprint")
    if kept is not None and kept == fingerprint(table_of(truth)):
        warn(
            f"{name} was fitted on these rankings, so its score is too good. Evaluate it on other "
            "rows, or cross-validate its kind."
        )
    return truth, predictions_of(model, data.X, truth, needed or None, n_jobs)


def _reordered(values: Any, columns: list[int]) -> Any:
    """An attribute with its items in another order, unless it names them."""
    if is_sparse(values):
        return values.tocsr()[:, columns]
    if is_labelled(values) or hasattr(values, "columns"):
        return values
    return (values if isinstance(values, np.ndarray) else np.array(values, object))[..., columns]


def _given_ranks(name: str, given: Any, answers: Answers, n_rows: int) -> RankTable:
    if isinstance(given, list) and len(given) == 1 and isinstance(given[0], pd.Series):
        given = pd.DataFrame(given)
    ranks, items = as_predictions(given, name, answers.rankings)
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
    learners: dict[str, Any], data: _Data, splits: list[_Split], card: Scorecard
) -> dict[str, pd.DataFrame]:
    """Each learner's metrics on the held-out rows of one split after another."""
    report = current_progress()
    if learners and isinstance(data.X, Mapping):
        data = data._replace(X=pd.DataFrame(data.X))
    parts: dict[str, list[Any]] = {name: [] for name in learners}
    fits = [(fold, name) for fold in range(len(splits)) for name in learners]
    for done, (fold, name) in enumerate(fits):
        if report:
            report(f"{name}, fold {fold + 1}", done, len(fits))
        # Y was judged whole, and the first fold has said what there is to say of the columns.
        starts = ("Y looks like measurements", *("X, column", "attributes, column") * (fold > 0))
        said = withheld(UserWarning, start=starts)
        with progress(None), withheld(PeopleWarning, GapWarning, UnseenWarning), said:
            parts[name].append(card.of_each(*_refit(name, learners[name], data, splits[fold])))
    return {name: pd.concat(values) for name, values in parts.items()}


def _refit(
    name: str, learner: Any, data: _Data, split: _Split
) -> tuple[_core.Rankings, Predictions]:
    """The truth of the held-out rows, and their predictions."""
    from sklearn.base import clone
    from sklearn.utils import _safe_indexing

    X, answers, attributes = data
    learner = clone(learner)
    set_meanings(learner, meanings_of(answers.rankings) | {"target": answers.rankings.target.name})
    rows = np.flatnonzero(split.training)
    takes_counts = "counts" in dict(fit_keywords(learner))
    rows = rows if takes_counts else np.repeat(rows, split.training[rows])
    training = take_rows(answers.rankings, rows)
    said = {
        "sample_weight": training.weights,
        "groups": None if answers.groups is None else answers.groups[rows],
        "counts": split.training[rows] if takes_counts and answers.counts is not None else None,
        "available": offer_table(training.available),
        "attributes": rows_of(attributes, rows),
    }
    Y = named_ranks(table_of(training), answers.items)
    fitted = fit_saying(learner, _safe_indexing(X, rows), Y, said)
    truth = take_rows(answers.rankings, split.held_out)
    X, attributes = _safe_indexing(X, split.held_out), rows_of(attributes, split.held_out)
    ranks, first = predictions_of(fitted, X, truth, attributes)
    return truth, Predictions(lambda block: as_predictions(ranks(block), name, truth)[0], first)
