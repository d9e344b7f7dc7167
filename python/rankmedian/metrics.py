"""How far predicted rankings are from true ones.

Each metric takes two tables of ranks, with one row per ranking and one column per item, and
returns the mean over rows. A pair of items that either ranking leaves unknown is skipped, and so
is a row with no known pair. Either table may be a SciPy sparse matrix, in which an absent cell is
an unranked item.

`kendall_distance_scorer`, `kendall_tau_scorer` and `tau_x_scorer` serve as scikit-learn's
`scoring=`. The first is negated, so that greater is better.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._data.comparison import as_predictions, compare_in_blocks, mean_of
from rankmedian._data.indexes import is_labelled, warn_if_reordered
from rankmedian._data.rank_tables import rankings_of
from rankmedian._data.rankings import as_rankings, labels_beside
from rankmedian._data.sparse import is_sparse
from rankmedian._model.scoring import score
from rankmedian._model.wrappers import unwrap

__all__ = [
    "kendall_distance",
    "kendall_distance_scorer",
    "kendall_tau",
    "kendall_tau_scorer",
    "per_row",
    "tau_x",
    "tau_x_scorer",
]


def kendall_distance(
    Y_true: Any,
    Y_pred: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    ties: str | None = None,
    available: Any = None,
) -> float:
    """Mean number of pairs in opposite order; a pair tied on one side only counts 1/2.

    A row with no known pair, such as a blank one, is left out of the mean.

    Parameters
    ----------
    Y_true, Y_pred
        Ranks, with one row per ranking and one column per item; 1 is best and NaN is unranked.
        A flat `Y_pred` serves for every row. Items are matched by name where both have names,
        as frames, Series and dicts do. Rows are matched by position.
    sample_weight
        How much each row counts in the mean.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal true ranks mean: "equal" is a draw, and "unknown" an unrecorded order.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it, and
        may have the predicted rank 0.

    Examples
    --------
    >>> kendall_distance([[1, 2, 3]], [[2, 3, 1]])
    2.0
    """
    return _mean(
        _core.Metric.kendall_distance,
        Y_true,
        Y_pred,
        sample_weight,
        unranked=unranked,
        ties=ties,
        available=available,
    )


def kendall_tau(
    Y_true: Any,
    Y_pred: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    ties: str | None = None,
    available: Any = None,
) -> float:
    """Mean Kendall tau, from -1 for reversed rankings to 1 for equal ones.

    With ties it is tau-b. A row whose true ranking orders no pair is left out of the mean, and a
    prediction that ties every item scores 0.

    Parameters
    ----------
    Y_true, Y_pred
        Ranks, with one row per ranking and one column per item; 1 is best and NaN is unranked.
        A flat `Y_pred` serves for every row. Items are matched by name where both have names,
        as frames, Series and dicts do. Rows are matched by position.
    sample_weight
        How much each row counts in the mean.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal true ranks mean: "equal" is a draw, and "unknown" an unrecorded order.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it, and
        may have the predicted rank 0.
    """
    return _mean(
        _core.Metric.kendall_tau,
        Y_true,
        Y_pred,
        sample_weight,
        unranked=unranked,
        ties=ties,
        available=available,
    )


def tau_x(
    Y_true: Any,
    Y_pred: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    ties: str | None = None,
    available: Any = None,
) -> float:
    """Mean of Emond and Mason's tau_x, which rewards a tie that is predicted as a tie.

    It is 1 - 2 * distance / pairs, and equals Kendall's tau where there are no ties. A row with
    no known pair is left out of the mean.

    Parameters
    ----------
    Y_true, Y_pred
        Ranks, with one row per ranking and one column per item; 1 is best and NaN is unranked.
        A flat `Y_pred` serves for every row. Items are matched by name where both have names,
        as frames, Series and dicts do. Rows are matched by position.
    sample_weight
        How much each row counts in the mean.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal true ranks mean: "equal" is a draw, and "unknown" an unrecorded order.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it, and
        may have the predicted rank 0.
    """
    return _mean(
        _core.Metric.tau_x,
        Y_true,
        Y_pred,
        sample_weight,
        unranked=unranked,
        ties=ties,
        available=available,
    )


def per_row(
    metric: str | Callable[..., float],
    Y_true: Any,
    Y_pred: Any,
    *,
    unranked: str = "unknown",
    ties: str | None = None,
    available: Any = None,
) -> NDArray[np.float64]:
    """A metric's value for each row, as a standard error needs; NaN where its mean skips the row.

    Parameters
    ----------
    metric
        `kendall_distance`, `kendall_tau` or `tau_x`, or its name.
    Y_true, Y_pred
        Ranks, with one row per ranking and one column per item; 1 is best and NaN is unranked.
        A flat `Y_pred` serves for every row. Items are matched by name where both have names,
        as frames, Series and dicts do. Rows are matched by position.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal true ranks mean: "equal" is a draw, and "unknown" an unrecorded order.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it, and
        may have the predicted rank 0.

    Examples
    --------
    >>> per_row(kendall_distance, [[1, 2, 3], [3, 2, 1]], [1, 2, 3])
    array([0., 3.])
    """
    name = getattr(metric, "__name__", metric)
    metrics = _core.Metric.__members__
    if not isinstance(name, str) or name not in metrics:
        raise ValueError(f"metric must be one of {', '.join(metrics)}, not {metric!r}.")
    return _compare(
        metrics[name], Y_true, Y_pred, None, unranked=unranked, ties=ties, available=available
    )[0]


def _mean(
    metric: _core.Metric, Y_true: Any, Y_pred: Any, sample_weight: ArrayLike | None, **meanings: Any
) -> float:
    return mean_of(metric, *_compare(metric, Y_true, Y_pred, sample_weight, **meanings))


def _is_flat(Y: Any) -> bool:
    if isinstance(Y, Mapping):
        Y = list(Y.values())
    if isinstance(Y, list | tuple):
        return len(Y) > 0 and np.ndim(Y[0]) == 0 and not is_labelled(Y[0])
    return len(getattr(Y, "shape", ())) == 1


def _as_table(Y: Any) -> Any:
    if not _is_flat(Y):
        return Y
    return Y.reshape(1, -1) if is_sparse(Y) else [Y]


def _compare(
    metric: _core.Metric, Y_true: Any, Y_pred: Any, sample_weight: ArrayLike | None, **meanings: Any
) -> tuple[NDArray[np.float64], _core.Rankings]:
    """The metric of each row, and the true rankings."""
    one_for_all = _is_flat(Y_pred)
    Y_true, Y_pred = _as_table(Y_true), _as_table(Y_pred)
    truth, items = as_rankings(Y_true, sample_weight=sample_weight, name="Y_true", **meanings)
    ranks, predicted_items = as_predictions(Y_pred, "Y_pred", among=truth.available is not None)
    warn_if_reordered(Y_true, Y_pred, "Y_true", "Y_pred")
    warn_if_reordered(Y_true, sample_weight, "Y_true", "sample_weight")
    items, predicted_items = (
        labels_beside(Y_true, items, predicted_items),
        labels_beside(Y_pred, predicted_items, items),
    )
    if items and predicted_items and items != predicted_items:
        if unmatched := sorted(set(items) ^ set(predicted_items)):
            raise ValueError(
                f"Y_true and Y_pred name different items: only one of them has {unmatched}. "
                "Rename the columns, or pass arrays to match items by position."
            )
        ranks = ranks[:, [predicted_items.index(item) for item in items]]
    shape = (truth.shape[0], ranks.shape[1]) if one_for_all else ranks.shape
    if shape != truth.shape:
        raise ValueError(f"Y_true has shape {truth.shape}, but Y_pred has shape {shape}.")
    if one_for_all:
        return _core.compare_with_one(metric, truth, rankings_of(ranks)), truth
    return compare_in_blocks([metric], truth, ranks.__getitem__)[0], truth


class _Scorer:
    """A metric as scikit-learn's `scoring=`, which reads the true ranks as `score` does."""

    def __init__(self, metric: Callable[..., float], sign: int) -> None:
        self._metric = metric
        self._sign = sign
        self.__doc__ = (
            f"{'Minus `' if sign < 0 else '`'}{metric.__name__}` of an estimator's predictions, "
            "for scikit-learn's `scoring=`.\n\n"
            "It takes a fitted `estimator`, features `X`, true ranks `y_true` and each row's\n"
            "`sample_weight` and `available`. It obeys the ranker's `unranked` and `ties`, and\n"
            "matches items by name, also inside a pipeline or a search."
        )

    def __call__(
        self,
        estimator: Any,
        X: Any,
        y_true: Any,
        sample_weight: ArrayLike | None = None,
        available: Any = None,
    ) -> float:
        if unwrap(estimator)[0] is not None:
            warn_if_reordered(X, sample_weight, "X", "sample_weight")
            metric = _core.Metric.__members__[self._metric.__name__]
            return self._sign * score(metric, estimator, X, y_true, sample_weight, available)
        predicted = estimator.predict(X)
        warn_if_reordered(X, y_true, "X", "Y")
        return self._sign * self._metric(
            y_true, predicted, sample_weight=sample_weight, available=available
        )

    def __repr__(self) -> str:
        return f"{self._metric.__name__}_scorer"

    def set_score_request(self, **requests: bool | str | None) -> Self:
        """Ask scikit-learn's metadata routing for `sample_weight` or `available`."""
        self._routing.set_score_request(**requests)
        return self

    def get_metadata_routing(self) -> Any:
        """What `set_score_request` has asked for."""
        return self._routing.get_metadata_routing()

    def _accept_sample_weight(self) -> bool:
        """A search with several scorers asks each of them this."""
        return True

    @cached_property
    def _routing(self) -> Any:
        from sklearn.metrics import make_scorer

        return make_scorer(self._metric)


kendall_distance_scorer = _Scorer(kendall_distance, -1)
kendall_tau_scorer = _Scorer(kendall_tau, 1)
tau_x_scorer = _Scorer(tau_x, 1)
