"""A forest of consensus ranking trees."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from rankmedian import _core
from rankmedian._model.model import Model
from rankmedian._support.options import check_choice, check_flag, check_integer, check_number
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

_DEFAULT = _core.ForestOptions()


def _tie_band(decoding: _core.Decoding) -> float:
    """The shortest number that reads back as the same float32."""
    return float(str(np.float32(decoding.tie_band)))


@with_shared_docs
class ForestRanker(BaseRanker):
    """A random forest of consensus ranking trees, which regularises itself.

    While `min_samples_leaf` and `shrinkage` are both "auto", small pilot forests choose the
    shrinkage, and the splitter and the tie band unless they are given, on out-of-bag rows. On
    large data, they also raise `min_samples_split` as far as the loss allows.

    {rows}

    Parameters
    ----------
    n_estimators : int
        The number of trees.
    {max_depth}
    min_samples_leaf : int, float or "auto"
        The fewest rows in a leaf. A float is a share of all rows. "auto" is 1, or under tuning
        as many as keep the leaves within about 256 MB and, with scores, meet half the items; with
        pairs and over 5,000 rows, at least 3.
    {min_samples_split}
    max_features : int, float, str or None
        The features tried at each node: a number, a share, "sqrt", "log2", or None for all, which
        gives bagging. "auto" is a third, or two thirds with scores of ranks or the random splitter.
        Of a wide table, tuning takes fewer unless more do better.
    splitter : {"auto", "exact", "histogram", "random"}
        The thresholds tried: all, up to 128, or one at random (extra trees). "auto" is exact up to
        5,000 rows of pairs or costs and otherwise histogram, unless tuning finds random better.
    shrinkage : float or "auto"
        Each node's probabilities or scores are pulled toward its parent's as if by this many rows,
        and a node of less than half as many is not split. Without tuning, "auto" is 0.
    bootstrap : bool
        Grow each tree on people drawn with replacement, and not on all of them.
    voting : {"soft", "hard"}
        "soft" averages the leaves. "hard" takes the consensus of the trees' rankings, on pairs; its
        pairwise values are shares of votes, and overstate how sure it is.
    oob_score : bool
        Whether to set `oob_score_`.
    tie_band : float or "auto"
        With `allow_ties`, a pair on its own is tied where its probability is within this of 1/2.
        From 0.01 to 0.25. Without tuning, "auto" is 0.25.
    {leaves}
    {common}
    {random_state}

    Attributes
    ----------
    feature_importances_
        Each feature's share of the fall in dispersion that out-of-bag rows confirm; without
        `bootstrap`, of the fall in the training rows, which favours features of many values.
    leaves_, splitter_, shrinkage_, min_samples_leaf_, min_samples_split_, max_features_, tie_band_
        The settings that were used. Given as arguments with the same seed, they give this model.
    oob_score_
        The mean Kendall tau of the training rows, each predicted by the trees that did not see it.
    """

    _takes_sparse = _takes_costs = True

    def __init__(
        self,
        n_estimators: int = _DEFAULT.n_trees,
        *,
        max_depth: int | None = None,
        min_samples_leaf: int | float | str = "auto",
        min_samples_split: int | float = _DEFAULT.growth.min_samples_split,
        max_features: int | float | str | None = "auto",
        splitter: str = _DEFAULT.growth.splitter.name,
        shrinkage: float | str = "auto",
        bootstrap: bool = _DEFAULT.bootstrap,
        voting: str = _DEFAULT.voting.name,
        oob_score: bool = _DEFAULT.out_of_bag,
        tie_band: float | str = "auto",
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
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.min_samples_split = min_samples_split
        self.max_features = max_features
        self.splitter = splitter
        self.shrinkage = shrinkage
        self.bootstrap = bootstrap
        self.voting = voting
        self.oob_score = oob_score
        self.tie_band = tie_band
        self.leaves = leaves
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fills in what the pickles of version 0.1.0 lack."""
        added: dict[str, Any] = {"tie_band": "auto", "leaves": "auto"}
        if "model_" in state:
            added["leaves_"] = "pairs"
            added["tie_band_"] = _tie_band(state["model_"]._core.decoding)
        super().__setstate__(added | state)

    def merge(self, max_cells: int = _core.DEFAULT_MAX_CELLS) -> Model:
        """One tree that predicts exactly as this forest does, on the cells common to all trees.

        With `voting="hard"` each cell holds the Kemeny median of the trees' rankings. Cells
        multiply quickly, so this suits a few shallow trees: past `max_cells` it is a ValueError.
        """
        cells = check_integer("max_cells", max_cells, 1)
        return Model(_core.merge_forest(self._model()._core, cells))

    def _options(self, n_rows: int, n_features: int) -> _core.ForestOptions:
        options = _core.ForestOptions()
        options.growth = growth_options(
            n_rows,
            n_features,
            max_depth=self.max_depth,
            max_features=self.max_features,
            splitter=self.splitter,
            random_state=self.random_state,
            min_samples_split=self.min_samples_split,
        )
        options.n_trees = check_integer("n_estimators", self.n_estimators, 1, _core.MAX_TREES)
        if not is_auto(self.min_samples_leaf):
            leaf = self.min_samples_leaf
            options.min_samples_leaf = row_count("min_samples_leaf", leaf, 1, n_rows, ", or 'auto'")
        if not is_auto(self.shrinkage):
            options.shrinkage = check_number("shrinkage", self.shrinkage, 0, also="'auto'")
        options.bootstrap = check_flag("bootstrap", self.bootstrap)
        votings = _core.Voting.__members__
        options.voting = votings[check_choice("voting", self.voting, votings)]
        options.out_of_bag = check_flag("oob_score", self.oob_score)
        options.leaves = as_leaves(self.leaves)
        options.decoding = decoding = self._decoding()
        if not is_auto(self.tie_band):
            band = check_number("tie_band", self.tie_band, 0.01, 0.25, also="'auto'")
            options.decoding = _core.Decoding(decoding.method, decoding.allow_ties, band)
            options.tunes_tie_band = False
        return options

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        options = self._options(usable_people(data), data.features.shape[1])
        fit = _core.fit_forest(data, options, self._threads(), current_progress())
        score = self._score_out_of_bag(data, fit, self._threads()) if self.oob_score else None
        return self._keep(fit, score)

    @staticmethod
    def _score_out_of_bag(data: _core.TrainingData, fit: _core.ForestFit, threads: int) -> float:
        taus = _core.out_of_bag_taus(data, fit, threads)
        usable = _core.usable_rows(data.rankings, data.counts)
        scored = usable & ~np.isinf(taus)
        if scored.sum() < usable.sum():
            warnings.warn(
                f"{usable.sum() - scored.sum()} of {usable.sum()} rows were seen by every tree, "
                "and are left out of oob_score_. Raise n_estimators.",
                stacklevel=4,
            )
        scored &= ~np.isnan(taus)
        if not scored.any():
            return float("nan")
        weights = np.ones(scored.sum())
        for factor in (data.rankings.weights, data.counts):
            if factor is not None:
                weights *= factor[scored]
        return float(np.average(taus[scored], weights=weights))

    def _keep(self, fit: _core.ForestFit, oob_score: float | None) -> _core.Model:
        plan = fit.options
        self.feature_importances_ = fit.importances
        self.leaves_ = plan.leaves.name
        self.splitter_ = plan.growth.splitter.name
        self.shrinkage_ = plan.shrinkage
        self.min_samples_leaf_ = plan.min_samples_leaf
        self.min_samples_split_ = plan.growth.min_samples_split
        self.max_features_ = plan.growth.max_features
        self.tie_band_ = _tie_band(plan.decoding)
        self.__dict__.pop("oob_score_", None)
        if oob_score is not None:
            self.oob_score_ = oob_score
        return fit.model
