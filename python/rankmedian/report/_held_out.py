"""Whether features predict the rankings of people whom a model has not seen, and which ones do."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from sklearn.base import clone

from rankmedian import _core
from rankmedian._data.encoder import UnseenWarning
from rankmedian._data.gaps import GapWarning
from rankmedian._data.rank_tables import rankings_of
from rankmedian._data.sparse import is_sparse
from rankmedian._support.progress import current_progress, progress
from rankmedian.estimators._crit import CRITRanker
from rankmedian.estimators._forest import ForestRanker
from rankmedian.estimators._linear import LinearRanker
from rankmedian.evaluation import evaluate
from rankmedian.inspection import permutation_importance
from rankmedian.report._sample import Sample

FEWEST_PEOPLE = 20
FOLDS = 5
#: More rankings than this are sampled, and so are more dense rankings times pairs of items.
_MOST_RANKINGS = 50_000
_MOST_PAIRS = 20_000_000
_FEWEST_SAMPLED = 2000
#: A tree keeps a value for each pair, so it is left out beyond this many rankings times pairs.
_MOST_TREE_PAIRS = 100_000_000
_TREE_DEPTH = 3
_SMALLEST_SEGMENT = 0.03


@dataclass(frozen=True, eq=False)
class HeldOut:
    #: The rankings that the models were tested on.
    sample: Sample
    rankers: dict[str, Any]
    #: A row for one ranking for all and for each ranker. `right` and `gain` are shares of pairs.
    models: pd.DataFrame
    #: The best of the rankers that beat one ranking for all.
    best: str | None
    #: How much of the share of right pairs the best loses without each feature, the largest first.
    importances: pd.DataFrame | None

    def beats_one_ranking(self, name: str) -> bool:
        return name in self.rankers and bool(self.models["gain_low"][name] > 0)


def held_out(whole: Sample, seed: int, n_jobs: int | None) -> HeldOut:
    sample = _affordable(whole, seed)
    rankers = _rankers(sample, seed, n_jobs)
    scores = evaluate(rankers, sample.X, sample.Y, folds=FOLDS, random_state=seed, **sample.said())
    pairs = _pairs_per_ranking(sample)
    # The intervals hold for all rankers at once, or trying more would find more by chance.
    reach = stdtrit(sample.n_people() - 1, 1 - 0.025 / len(rankers))
    models = pd.DataFrame({"right": 1 - scores["kendall_distance"] / pairs})
    models = models.join(
        _interval("gain", scores["gain"] / pairs, reach * scores["gain_se"] / pairs)
    )
    models["kendall_tau"] = scores["kendall_tau"]
    winners = models["gain"][models["gain_low"] > 0]
    if winners.empty:
        return HeldOut(sample, rankers, models, None, None)
    best = str(winners.idxmax())
    return HeldOut(sample, rankers, models, best, _importances(sample, rankers[best], seed) / pairs)


def _affordable(sample: Sample, seed: int) -> Sample:
    most = _MOST_RANKINGS
    if not is_sparse(sample.ranks):
        most = min(max(_MOST_PAIRS // math.comb(len(sample.items), 2), _FEWEST_SAMPLED), most)
    while sample.n_rankings() > most and sample.n_people() >= 2 * _FEWEST_SAMPLED:
        sample = sample.part(sample.folds(2, seed)[0])
    return sample


def _rankers(sample: Sample, seed: int, n_jobs: int | None) -> dict[str, Any]:
    common: dict[str, Any] = {**sample.meanings, "random_state": seed, "n_jobs": n_jobs}
    smallest = max(round(_SMALLEST_SEGMENT * sample.n_rankings()), 5)
    rankers = {
        "tree": CRITRanker(max_depth=_TREE_DEPTH, min_samples_leaf=smallest, **common),
        "linear": LinearRanker(**common),
        "forest": ForestRanker(**common),
    }
    if sample.n_rankings() * math.comb(len(sample.items), 2) > _MOST_TREE_PAIRS:
        del rankers["tree"]
    return rankers


def _pairs_per_ranking(sample: Sample) -> float:
    """Each known pair is wrong in an order or in its reverse, or half wrong in both."""
    truth = sample.rankings()
    order = np.arange(1, len(sample.items) + 1, dtype=np.float32)[np.newaxis]
    known = sum(
        _core.compare_with_one(_core.Metric.kendall_distance, truth, rankings_of(o))
        for o in (order, order[:, ::-1])
    )
    return float(np.average(np.nan_to_num(known), weights=sample.total_weights()))


def _importances(sample: Sample, ranker: Any, seed: int) -> pd.DataFrame:
    report = current_progress() or (lambda *_: None)
    rises = []
    for fold, given in enumerate(sample.folds(FOLDS, seed)):
        report("importances", fold, FOLDS)
        training, test = sample.part(sample.given() - given), sample.part(given)
        with progress(None), warnings.catch_warnings():
            for expected in (GapWarning, UnseenWarning):
                warnings.simplefilter("ignore", expected)
            fitted = clone(ranker).fit(training.X, training.Y, **training.said())
            found = permutation_importance(
                fitted,
                test.X,
                test.Y,
                sample_weight=test.total_weights(),
                available=test.available,
                n_repeats=2,
                random_state=seed,
            )
        rises.append(dict(zip(found.feature_names, found.importances_mean, strict=True)))
    table = pd.DataFrame(rises).rename(columns=sample.features)
    result = _interval("loss", table.mean(), stdtrit(FOLDS - 1, 0.975) * table.sem())
    return result.rename_axis("feature").sort_values("loss", ascending=False, kind="stable")


def _interval(name: str, value: Any, reach: Any) -> pd.DataFrame:
    return pd.DataFrame({name: value, f"{name}_low": value - reach, f"{name}_high": value + reach})
