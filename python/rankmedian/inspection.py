"""Which features a model relies on, and which splits of a tree can be relied on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._data.answers import as_answers
from rankmedian._data.attribute_forms import check_rows, rows_of
from rankmedian._data.comparison import mean_in_blocks
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.rank_tables import offer_table, offered_in
from rankmedian._model.model import Model, as_model
from rankmedian._model.outline import require_tree
from rankmedian._model.recurrence import recurrence
from rankmedian._model.scoring import count_rows, meanings
from rankmedian._model.wrappers import unwrap
from rankmedian._support.options import as_seed, as_threads, check_integer
from rankmedian._support.progress import current_progress

__all__ = ["PermutationImportance", "permutation_importance", "split_recurrence"]

#: Ranks the features of a range of rows.
_Rank = Callable[[Any, slice], Any]
#: The ranks predicted for a range of rows, where one feature, given by its place, has the values of
#: the listed rows instead.
_Shuffled = Callable[[slice, int, NDArray[np.intp]], Any]


@dataclass(frozen=True, eq=False)
class PermutationImportance:
    """How much the mean Kendall distance rises when one feature at a time is shuffled.

    Attributes
    ----------
    feature_names
        The features, in the order of the rows of `importances`.
    importances
        The rises, of shape (features, repeats).
    baseline
        The mean Kendall distance with nothing shuffled.
    """

    feature_names: list[str]
    importances: NDArray[np.float64]
    baseline: float
    _labels: dict[str, str] | None = field(default=None, kw_only=True, repr=False)

    @property
    def importances_mean(self) -> NDArray[np.float64]:
        """Each feature's mean rise."""
        return np.asarray(self.importances.mean(axis=1))

    @property
    def importances_std(self) -> NDArray[np.float64]:
        """The standard deviation of each feature's rises."""
        return np.asarray(self.importances.std(axis=1))


def permutation_importance(
    model: Any,
    X: Any,
    Y: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str | None = None,
    ties: str | None = None,
    available: Any = None,
    attributes: Any = None,
    n_repeats: int = 5,
    random_state: int | np.random.RandomState | np.random.Generator | None = None,
    n_jobs: int | None = None,
) -> PermutationImportance:
    """Shuffle each feature in turn, and measure how much worse the model ranks.

    Parameters
    ----------
    model
        A `Model`, a fitted ranker, or a fitted pipeline or search that ends in a ranker. For a
        pipeline the features are the columns of `X`, which must be a data frame or an array.
    X, Y
        Features and true ranks; named items are matched by name. Give it rows that the model was
        not fitted on: on its training rows, a model also relies on noise.
    sample_weight
        How much each row counts in the mean distance.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
        The default is that of the fit.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
        The default is that of the fit.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    attributes
        Those that vary by row, as at the fit. They are not shuffled.
    n_repeats
        How often each feature is shuffled.
    random_state
        A seed or a NumPy generator.
    n_jobs
        Threads; by default, and always in a pipeline, the ranker's own.
    """
    ranker, unchanged = unwrap(model)
    fitted = as_model(model if ranker is None else ranker)
    if not fitted.feature_names:
        raise ValueError("The model has no features to shuffle. LinearRanker gives effects_.")
    n_jobs = getattr(ranker, "n_jobs", None) if n_jobs is None else n_jobs
    as_threads(n_jobs)
    n_repeats = check_integer("n_repeats", n_repeats, 1)
    random = np.random.default_rng(as_seed(random_state))
    said = meanings(ranker, unranked, ties)
    truth = fitted._truth(
        Y, count_rows(X), sample_weight=sample_weight, available=available, **said
    )
    # Only with attributes can a score depend on the offer.
    offers = offer_table(truth.available) if fitted._core.schema.has_attributes() else None
    check_rows(attributes, *truth.shape)

    def rank(rows: Any, block: slice) -> Any:
        if unchanged:
            return fitted._core.rank(
                *fitted._block_request(rows, block, n_jobs, offers, attributes)
            )
        if attributes is None:
            return model.predict(rows)
        own = {"available": offered_in(offers, block), "attributes": rows_of(attributes, block)}
        return model.predict(rows, **own)

    names, n_rows, shuffled = _encoded(fitted, X, rank) if unchanged else _raw(X, rank)
    warn_if_reordered(X, Y, "X", "Y")
    warn_if_reordered(X, sample_weight, "X", "sample_weight")

    def distance(feature: int, order: NDArray[np.intp]) -> float:
        return mean_in_blocks(
            _core.Metric.kendall_distance, truth, lambda rows: shuffled(rows, feature, order[rows])
        )

    baseline = distance(0, np.arange(n_rows))
    report = current_progress() or (lambda *_: None)
    rises = np.empty((len(names), n_repeats))
    for feature in range(len(names)):
        report("importance", feature, len(rises))
        for repeat in range(n_repeats):
            rises[feature, repeat] = distance(feature, random.permutation(n_rows)) - baseline
    report("importance", len(rises), len(rises))
    return PermutationImportance(names, rises, baseline, _labels=fitted.labels)


def split_recurrence(
    tree: Any,
    X: Any,
    Y: Any,
    *,
    sample_weight: ArrayLike | None = None,
    groups: Any = None,
    counts: ArrayLike | None = None,
    unranked: str | None = None,
    ties: str | None = None,
    available: Any = None,
    n_resamples: int = 40,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    n_jobs: int | None = None,
) -> dict[int, float]:
    """Grow trees of the same size on random halves of the people, and count which splits return.

    A split recurs in a tree that parts the same rows by the same feature in nearly the same way,
    at any depth.

    Parameters
    ----------
    tree
        A fitted `CRITRanker`, or a `Model` of kind "tree".
    X, Y
        Features and true ranks, usually those of the fit; named items are matched by name.
    sample_weight
        How much each row matters.
    groups
        Who gave each row. A person's rows stay in one half.
    counts
        How many people gave each row. They are dealt to the halves one by one.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
        The default is that of the fit.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
        The default is that of the fit.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    n_resamples
        How many halves are drawn.
    random_state
        A seed or a NumPy generator.
    n_jobs
        Threads; by default the ranker's own.

    Returns
    -------
    dict
        For the number of each node that is split, the share of halves in which its split recurs.
        `export_text`, `export_graphviz` and `plot.tree` show it when given as `recurrence`.
    """
    model = as_model(tree)
    require_tree(model._core, "has splits to resample")
    threads = as_threads(getattr(tree, "n_jobs", None) if n_jobs is None else n_jobs)
    n_resamples = check_integer("n_resamples", n_resamples, 1)
    rows = model._encoder.encode(X)
    said = meanings(tree, unranked, ties) | {"available": available}
    answers = as_answers(X, Y, sample_weight, groups, counts, known=model._items, **said)
    answers = answers._replace(
        rankings=model._truth(Y, len(rows), sample_weight=sample_weight, **said)
    )
    return recurrence(model._core, rows, answers, n_resamples, as_seed(random_state), threads)


def _encoded(model: Model, X: Any, rank: _Rank) -> tuple[list[str], int, _Shuffled]:
    rows = model._encoder.encode(X)
    return model.feature_names, len(rows), _shuffling(rows, rank)


def _raw(X: Any, rank: _Rank) -> tuple[list[str], int, _Shuffled]:
    import narwhals as nw

    frame = nw.from_native(X, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        rows = np.array(X, dtype=None if isinstance(X, np.ndarray) else object)
        if rows.ndim != 2:
            raise ValueError("For a pipeline, X must be a data frame or a two-dimensional array.")
        names = [f"x{place}" for place in range(rows.shape[1])]
        return names, len(rows), _shuffling(rows, rank)

    def shuffled(block: slice, feature: int, donors: NDArray[np.intp]) -> Any:
        column = frame.get_column(frame.columns[feature])
        return rank(frame[block].with_columns(column[donors]).to_native(), block)

    return list(map(str, frame.columns)), len(frame), shuffled


def _shuffling(rows: NDArray[Any], rank: _Rank) -> _Shuffled:
    changed = rows.copy()

    def shuffled(block: slice, feature: int, donors: NDArray[np.intp]) -> Any:
        changed[block, feature] = rows[donors, feature]
        ranks = rank(changed[block], block)
        changed[block, feature] = rows[block, feature]
        return ranks

    return shuffled
