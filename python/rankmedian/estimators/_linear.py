"""Regularised logistic models of the pairs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rankmedian import _core
from rankmedian._support.options import as_seed, check_number
from rankmedian._support.progress import current_progress
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs


def _table_of(effects: list[_core.Effect]) -> Any:
    import pandas as pd

    columns = {"effect": [own.value for own in effects], "se": [own.error for own in effects]}
    return pd.DataFrame(columns, pd.Index([own.name for own in effects], name="attribute"))


@with_shared_docs
class LinearRanker(BaseRanker):
    """Models the log-odds that one item is before another as linear in the features.

    Each item gets a linear score, so that all its pairs share their evidence. Each pair then gets
    a linear correction to the difference of its scores, as far as the data supports one. Numbers
    are standardised, and categories and missing values become indicators. An ordered category
    becomes a step between each two neighbours.

    With `attributes` it is a conditional logit, and with costs a ridge regression. Neither has
    corrections.

    {rows}

    Parameters
    ----------
    alpha : float or "cv"
        The ridge penalty of the scores, 1 / C of scikit-learn's `LogisticRegression`. "cv" takes
        the one with the least held-out logistic loss.
    pair_alpha : float or None
        The penalty of the corrections; `math.inf` leaves them out. None follows `alpha`: the same
        number, or a search of its own.
    random_state : int, NumPy generator or None
        Draws the folds.
    {common}

    Attributes
    ----------
    alpha_, pair_alpha_ : float
        The penalties in use.
    coef_ : array of shape (items, terms)
        What a term adds to an item's score, in log-odds; for a number, per standard deviation.
    intercept_ : array of shape (items,)
    term_names_ : array of str
        The columns of `coef_`, such as "age", "age missing", "region=north" and "income>low".
    effects_ : data frame
        Only with `attributes`: for the mean person, the `effect` of one unit of each on an item's
        log-odds, or on its cost, and the standard error `se`. A category is set beside the first.
    """

    _takes_sparse = _takes_attributes = _takes_costs = True

    def __init__(
        self,
        alpha: float | str = "cv",
        *,
        pair_alpha: float | None = None,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.pair_alpha = pair_alpha
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        options = _core.LinearOptions()
        if self.alpha != "cv":
            options.alpha = check_number("alpha", self.alpha, 0, above=True, also="'cv'")
        pair_alpha = self.pair_alpha
        if pair_alpha not in (None, math.inf):
            pair_alpha = check_number("pair_alpha", pair_alpha, 0, above=True, also="None")
        options.pair_alpha = pair_alpha
        options.seed = as_seed(self.random_state)
        options.decoding = self._decoding()
        fit = _core.fit_linear(data, options, self._threads(), current_progress())
        coefficients = fit.coefficients.reshape(len(data.schema.items), -1)
        self.alpha_ = fit.alpha
        self.pair_alpha_ = fit.pair_alpha
        self.intercept_ = coefficients[:, 0].copy()
        self.coef_ = coefficients[:, 1:].copy()
        self.term_names_ = np.array(fit.terms[1:], dtype=object)
        self.__dict__.pop("effects_", None)
        if data.schema.has_attributes():
            self.effects_ = _table_of(fit.effects)
        return fit.model
