"""Gradient boosting on the pairwise logistic loss."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rankmedian import _core
from rankmedian._support.options import check_flag, check_integer, check_number, refuse_option
from rankmedian._support.progress import current_progress
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs
from rankmedian.estimators._growth import (
    as_leaves,
    growth_options,
    is_auto,
    row_count,
    usable_people,
)

_DEFAULT = _core.BoostingOptions()
_UNLIMITED_DEPTH = 2**31 - 1


@with_shared_docs
class BoostingRanker(BaseRanker):
    """Gradient-boosted trees, which update the log-odds of every pair, or every item's score.

    With `attributes` it starts from a conditional logit, and adds trees over rows of person and
    item. With costs it starts from a ridge regression.

    {rows}

    Parameters
    ----------
    n_estimators : int
        The most trees.
    learning_rate : float or "auto"
        What multiplies each tree. "auto" rises from 0.05 to 0.4, so that noisy data stops while
        the steps are small and clean data needs few trees.
    {max_depth}
    min_samples_leaf : int or float
        The fewest rows in a leaf. A float is a share of all rows. Where the rows of a group repeat
        each other, this and `l2_regularization` grow with the repeats, by up to 32 times.
    max_features : int, float, str or None
        The features tried at each node: a number, a share, "sqrt", "log2", None for all, or "auto"
        for half; of over 64 dense features, four times their square root.
    splitter : {"auto", "exact", "histogram", "random"}
        The thresholds tried: those of up to 32,000 rows, up to 128, or one at random.
        "auto" is "histogram".
    subsample : float
        The share of the people that each tree sees.
    l2_regularization : float
        Added to the Hessian of each leaf's Newton step, so that small leaves move less.
    early_stopping : bool
        Choose the number of trees on held-out rows, and then learn from those too.
    monotonic_cst : dict or None
        By an attribute's name: -1 if a higher value may never raise an item's share, as with a
        price, and 1 if it may never lower it.
    {leaves}
    {common}
    {random_state}

    Attributes
    ----------
    leaves_
        "pairs" or "scores": the kind that was used.
    n_estimators_
        The number of trees that were kept.
    validation_loss_
        The held-out logistic loss per pair after 0, 1, ... trees; empty without early stopping.
        With attributes or costs, it is the loss that they were fitted to.
    feature_importances_
        Each feature's share of the gain that the rows outside each tree's subsample confirm; with
        `subsample=1`, of the gain in the training rows. A fit to attributes or costs has none: use
        `rankmedian.inspection.permutation_importance`.
    """

    _takes_sparse = _takes_attributes = _takes_costs = True

    def __init__(
        self,
        n_estimators: int = _DEFAULT.n_rounds,
        *,
        learning_rate: float | str = "auto",
        max_depth: int | None = _DEFAULT.default_depth,
        min_samples_leaf: int | float = _DEFAULT.min_samples_leaf,
        max_features: int | float | str | None = "auto",
        splitter: str = _DEFAULT.growth.splitter.name,
        subsample: float = _DEFAULT.subsample,
        l2_regularization: float = _DEFAULT.l2_regularization,
        early_stopping: bool = _DEFAULT.early_stopping,
        monotonic_cst: Mapping[str, int] | None = None,
        leaves: str = _DEFAULT.leaves.name,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.splitter = splitter
        self.subsample = subsample
        self.l2_regularization = l2_regularization
        self.early_stopping = early_stopping
        self.monotonic_cst = monotonic_cst
        self.leaves = leaves
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fills in what the pickles of earlier versions lack."""
        fitted = {"leaves_": "pairs"} if "model_" in state else {}
        super().__setstate__({"leaves": "auto", "monotonic_cst": None} | fitted | state)

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        schema = data.schema
        n_columns = data.features.shape[1] + len(schema.attributes) + len(schema.fixed_attributes)
        options = self._options(usable_people(data), n_columns)
        return self._keep(_core.fit_boosting(data, options, self._threads(), current_progress()))

    def _options(self, n_rows: int, n_features: int) -> _core.BoostingOptions:
        options = _core.BoostingOptions()
        options.growth = growth_options(
            n_rows,
            n_features,
            max_depth=_UNLIMITED_DEPTH if self.max_depth is None else self.max_depth,
            max_features=self.max_features,
            splitter=self.splitter,
            random_state=self.random_state,
        )
        options.n_rounds = check_integer("n_estimators", self.n_estimators, 1)
        if not is_auto(self.learning_rate):
            options.learning_rate = check_number(
                "learning_rate", self.learning_rate, 0, 1, above=True, also="'auto'"
            )
        options.min_samples_leaf = row_count("min_samples_leaf", self.min_samples_leaf, 1, n_rows)
        options.subsample = check_number("subsample", self.subsample, 0, 1, above=True)
        options.l2_regularization = check_number("l2_regularization", self.l2_regularization, 0)
        options.early_stopping = check_flag("early_stopping", self.early_stopping)
        if not isinstance(self.monotonic_cst, Mapping | None):
            refuse_option("monotonic_cst", self.monotonic_cst, "a dict by attribute", "None")
        options.monotone = {
            str(name): check_integer(f'monotonic_cst["{name}"]', sign, -1, 1)
            for name, sign in (self.monotonic_cst or {}).items()
        }
        options.leaves = as_leaves(self.leaves)
        options.decoding = self._decoding()
        return options

    def _keep(self, fit: Any) -> _core.Model:
        self.leaves_ = fit.leaves.name
        self.n_estimators_ = fit.n_rounds
        self.validation_loss_ = fit.held_out_losses
        self.__dict__.pop("feature_importances_", None)
        if len(fit.importances):
            self.feature_importances_ = fit.importances
        model: _core.Model = fit.model
        return model
