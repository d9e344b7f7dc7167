"""What is measured of each row, and the table of the means."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.answers import Answers
from rankmedian._data.comparison import (
    LOG_LOSS,
    REGRET,
    Metric,
    Top,
    compare_in_blocks,
    compare_with_one,
)
from rankmedian._model.scoring import Predictions

#: By how much a model lowers a metric, beside the first row of the table.
_IMPROVEMENTS = {"gain": "kendall_distance", "saving": "regret"}


class Scorecard:
    """Its results have a row for each ranking, and a column for each metric that is known."""

    def __init__(self, target: _core.Target, k: int) -> None:
        of_pairs = _core.Metric.__members__
        tops = {f"top_{own}": Top(_core.TopMetric.top_k_accuracy, own) for own in (1, k)}
        self._metrics: dict[str, Metric] = {**of_pairs, **tops, "ndcg": Top(_core.TopMetric.ndcg)}
        self._leading = [*of_pairs, "gain"]
        self._following = [*tops, "ndcg", "log_loss"]
        if target == _core.Target.costs:
            self._metrics["regret"] = REGRET
            self._following += ["regret", "saving"]

    def of_one(self, truth: _core.Rankings, ranks: NDArray[Any]) -> pd.DataFrame:
        return self._frame(compare_with_one([*self._metrics.values()], truth, ranks[np.newaxis]))

    def of_each(self, truth: _core.Rankings, predictions: Predictions) -> pd.DataFrame:
        values = self._frame(compare_in_blocks([*self._metrics.values()], truth, predictions.ranks))
        if predictions.first is not None:
            values["log_loss"] = compare_in_blocks([LOG_LOSS], truth, predictions.first)[0]
        return values

    def table(
        self,
        measured: dict[str, pd.DataFrame],
        answers: Answers,
        rows: NDArray[np.intp],
        people: NDArray[Any],
    ) -> pd.DataFrame:
        """An improvement is paired row by row, so its error is usually less than its metric's."""
        weights = answers.rankings.weights
        scale = np.ones(len(rows)) if weights is None else weights[rows] / weights.max()
        groups = None if answers.groups is None else answers.groups[rows]
        reference = next(iter(measured.values()))
        scores: dict[str, dict[str, float]] = {}
        for name, values in measured.items():
            score = scores[name] = {}
            for column in (*self._leading, *self._following):
                each = values[metric := _IMPROVEMENTS.get(column, column)].to_numpy()
                each = each if metric == column else reference[metric].to_numpy() - each
                score[column], score[f"{column}_se"] = _mean_and_error(each, scale, people, groups)
        table = pd.DataFrame.from_dict(scores, orient="index").rename_axis("model")
        table.insert(2 * len(self._leading), "rankings", int(people.sum()))
        return table

    def _frame(self, values: NDArray[np.float64]) -> pd.DataFrame:
        return pd.DataFrame(values.T, columns=list(self._metrics)).assign(log_loss=math.nan)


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
