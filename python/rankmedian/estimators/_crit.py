"""A single consensus ranking tree."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._support.options import check_choice, check_integer, check_number
from rankmedian._support.progress import current_progress
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs
from rankmedian.estimators._growth import growth_options, row_count, usable_people

_DEFAULT = _core.TreeOptions()


@with_shared_docs
class CRITRanker(BaseRanker):
    """A consensus ranking tree: readable rules, each ending in the median ranking of its rows.

    Each split lowers the dispersion, the sum of p(1 - p) over pairs of items, as far as it can.

    {rows}

    Parameters
    ----------
    {max_depth}
    min_samples_leaf : int or float
        The fewest rows in a leaf. A float is a share of all rows.
    {min_samples_split}
    max_features : int, float, str or None
        The features tried at each node: a number, a share, "sqrt", "log2", or None for all.
    min_impurity_decrease : float
        The least fall in the tree's dispersion for which a node is split.
    splitter : {"auto", "exact", "histogram", "random"}
        The thresholds tried: all, up to 128, or one at random. "auto" is exact up to 200,000 rows.
    ccp_alpha : float or "cv"
        The penalty for each leaf, in units of dispersion, or "cv" to choose it by
        cross-validation. 0 leaves the tree unpruned.
    pruning : {"weakest_link", "sibling"}
        "weakest_link" finds the best subtree for the penalty. "sibling" merges the cheapest pair
        of sibling leaves, one pair at a time, and keeps the best subtree that it meets.
    cv : int
        The number of folds for `ccp_alpha="cv"`.
    {common}
    {random_state}

    Attributes
    ----------
    feature_importances_
        Each feature's share of the fall in dispersion.
    ccp_alpha_
        The penalty that was used.
    pruning_path_
        A dict of arrays with an entry for each subtree, from the whole tree to its root:
        "ccp_alpha", "n_leaves", "dispersion", and the held-out "cv_distance" with its "cv_error",
        which are NaN without cross-validation.
    """

    def __init__(
        self,
        *,
        max_depth: int | None = None,
        min_samples_leaf: int | float = _DEFAULT.min_samples_leaf,
        min_samples_split: int | float = _DEFAULT.growth.min_samples_split,
        max_features: int | float | str | None = None,
        min_impurity_decrease: float = _DEFAULT.growth.min_impurity_decrease,
        splitter: str = _DEFAULT.growth.splitter.name,
        ccp_alpha: float | str = "cv",
        pruning: str = _DEFAULT.pruning.name,
        cv: int = _DEFAULT.cv_folds,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.min_samples_split = min_samples_split
        self.max_features = max_features
        self.min_impurity_decrease = min_impurity_decrease
        self.splitter = splitter
        self.ccp_alpha = ccp_alpha
        self.pruning = pruning
        self.cv = cv
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        n_rows, n_features = usable_people(data), data.features.shape[1]
        options = _core.TreeOptions()
        options.growth = growth_options(
            n_rows,
            n_features,
            max_depth=self.max_depth,
            max_features=self.max_features,
            splitter=self.splitter,
            random_state=self.random_state,
            min_samples_split=self.min_samples_split,
            min_impurity_decrease=self.min_impurity_decrease,
        )
        options.min_samples_leaf = row_count("min_samples_leaf", self.min_samples_leaf, 1, n_rows)
        if not (isinstance(self.ccp_alpha, str) and self.ccp_alpha == "cv"):
            options.ccp_alpha = check_number("ccp_alpha", self.ccp_alpha, 0, also="'cv'")
        methods = _core.Pruning.__members__
        options.pruning = methods[check_choice("pruning", self.pruning, methods)]
        options.cv_folds = check_integer("cv", self.cv, 2)
        options.decoding = self._decoding()
        fit = _core.fit_tree(data, options, self._threads(), current_progress())
        self.feature_importances_ = fit.importances
        self.ccp_alpha_ = fit.ccp_alpha
        self.pruning_path_ = fit.path
        return fit.model

    def apply(self, X: Any) -> NDArray[np.int32]:
        """The leaf that each row of X reaches. Nodes are numbered in preorder, from 0."""
        return self._model().apply(X)

    def export_text(
        self, max_depth: int | None = None, *, recurrence: Mapping[int, float] | None = None
    ) -> str:
        """A tree's rules, with each leaf's number, size, ranking and mean ranks, to `max_depth`.

        `recurrence`, from `rankmedian.inspection.split_recurrence`, is shown beside each split.
        """
        return self._model().export_text(max_depth, recurrence=recurrence)

    def export_graphviz(
        self, max_depth: int | None = None, *, recurrence: Mapping[int, float] | None = None
    ) -> str:
        """A tree as a diagram in Graphviz's DOT language, down to `max_depth`.

        `recurrence`, from `rankmedian.inspection.split_recurrence`, is shown beside each split.
        """
        return self._model().export_graphviz(max_depth, recurrence=recurrence)
