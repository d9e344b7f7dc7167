"""Whether features predict the rankings of people whom a model has not seen, and which ones do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit
from sklearn.base import clone

from rankmedian import _core
from rankmedian._consensus.consensus import consensus
from rankmedian._data.rank_tables import rankings_of
from rankmedian._data.sparse import is_sparse
from rankmedian._support.options import as_threads
from rankmedian._support.progress import current_progress, progress
from rankmedian.estimators._crit import CRITRanker
from rankmedian.estimators._forest import ForestRanker
from rankmedian.estimators._linear import LinearRanker
from rankmedian.evaluation import evaluate
from rankmedian.inspection import permutation_importance
from rankmedian.report._columns import Column, frame_of
from rankmedian.report._differences import clearest
from rankmedian.report._sample import Sample

#: Of more columns, a model gets those that differ most in its own training rows.
MOST_COLUMNS = 30
FOLDS = 5
#: More rankings than this are sampled, and so are more dense rankings times pairs of items.
_MOST_RANKINGS = 50_000
_MOST_PAIRS = 20_000_000
_FEWEST_SAMPLED = 2000
_FEWEST_PEOPLE_SAMPLED = 250
#: A tree keeps a value for each pair, and the linear model works on each that is compared. They are
#: left out if the most rankings that might be sampled, times those pairs, pass this. By the
#: rankings at hand, fewer could take longer than more.
_MOST_FITTED_PAIRS = 100_000_000
_BLIND = "blind "
_TREE_DEPTH = 3
_SMALLEST_SEGMENT = 0.03
#: How often some model may seem better by chance. The tests of columns take most of the alarms.
_ALARMS = 0.005


class Part(NamedTuple):
    """Some rankings, with their columns."""

    sample: Sample
    columns: list[Column]

    def part(self, given: NDArray[np.int64]) -> Part:
        rows = np.flatnonzero(given)
        return Part(self.sample.part(given), [column.take(rows) for column in self.columns])

    def keeping(self, names: list[str]) -> Part:
        return Part(self.sample, [column for column in self.columns if column.name in names])

    @property
    def X(self) -> pd.DataFrame:
        return frame_of(self.columns)


@dataclass(frozen=True, eq=False)
class HeldOut:
    #: The rankings that the models were tested on.
    used: Part
    rankers: dict[str, Any]
    #: A row for one ranking for all and for each ranker. `right` and `gain` are shares of pairs.
    models: pd.DataFrame
    #: The best of the rankers that beat one ranking for all.
    best: str | None
    #: How much of the share of right pairs the best loses without each feature, the largest first.
    importances: pd.DataFrame | None

    def beats_one_ranking(self, name: str) -> bool:
        return name in self.rankers and bool(self.models["better"][name])


class _Fold(NamedTuple):
    test: Part
    fitted: dict[str, Any]
    #: The table of `evaluate`.
    scores: pd.DataFrame


def held_out(whole: Part, seed: int, n_jobs: int | None) -> HeldOut:
    used = _affordable(whole, seed)
    sample = used.sample
    rankers = _rankers(sample, seed, n_jobs)
    report = current_progress() or (lambda *_: None)
    folds: list[_Fold] = []
    for given in sample.folds(FOLDS, seed):
        report("models", len(folds), FOLDS)
        with progress(None):
            folds.append(_fold(used, given, rankers, seed, n_jobs))
    models = _scores(folds, sample)
    winners = models["gain"][models["better"]]
    if winners.empty:
        return HeldOut(used, rankers, models, None, None)
    best = str(winners.idxmax())
    importances = _importances(folds, best, seed) / _pairs_per_ranking(sample)
    return HeldOut(used, rankers, models, best, importances)


def _most_rankings(sample: Sample) -> int:
    if is_sparse(sample.ranks):
        return _MOST_RANKINGS
    return min(max(_MOST_PAIRS // math.comb(len(sample.items), 2), _FEWEST_SAMPLED), _MOST_RANKINGS)


def _affordable(used: Part, seed: int) -> Part:
    # Each fold chooses among the columns afresh, so a wide survey has time for fewer rankings.
    share = min(MOST_COLUMNS / len(used.columns), 1)
    most = min(_most_rankings(used.sample), max(share * _MOST_RANKINGS, _FEWEST_SAMPLED))
    while used.sample.n_rankings() > most and used.sample.n_people() >= 2 * _FEWEST_PEOPLE_SAMPLED:
        used = used.part(used.sample.folds(2, seed)[0])
    return used


def _rankers(sample: Sample, seed: int, n_jobs: int | None) -> dict[str, Any]:
    common: dict[str, Any] = {**sample.meanings, "random_state": seed, "n_jobs": n_jobs}
    smallest = max(round(_SMALLEST_SEGMENT * sample.n_rankings()), 5)
    rankers = {
        "tree": CRITRanker(max_depth=_TREE_DEPTH, min_samples_leaf=smallest, **common),
        "linear": LinearRanker(**common),
        "forest": ForestRanker(**common),
    }
    if _most_rankings(sample) * math.comb(len(sample.items), 2) > _MOST_FITTED_PAIRS:
        del rankers["tree"]
    if _most_rankings(sample) * _pairs_per_ranking(sample) > _MOST_FITTED_PAIRS:
        del rankers["linear"]
    return rankers


def _fold(
    used: Part, given: NDArray[np.int64], rankers: dict[str, Any], seed: int, n_jobs: int | None
) -> _Fold:
    training = used.part(used.sample.given - given)
    names = clearest(*training, MOST_COLUMNS, seed, as_threads(n_jobs))
    X, sample = training.keeping(names).X, training.sample
    fitted = {
        name: clone(each).fit(X, sample.ranks, **sample.said()) for name, each in rankers.items()
    }
    said = {name: value for name, value in sample.said().items() if name != "groups"}
    baseline = consensus(sample.ranks, "auto", time_limit=None, **said, **sample.meanings).ranks
    test = used.keeping(names).part(given)
    X, others = test.X, np.random.default_rng(seed).permutation(len(test.sample.given))
    predicted = {name: each.predict(X) for name, each in fitted.items()}
    blind = {_BLIND + name: ranks[others] for name, ranks in predicted.items()}
    # Among a few items on offer, a model may rank otherwise than among all.
    models = {name: each.model_ for name, each in fitted.items()}
    scores = evaluate(
        (predicted if sample.available is None else models) | blind,
        X,
        test.sample.ranks,
        baseline=baseline,
        n_jobs=n_jobs,
        **test.sample.said(),
        **sample.meanings,
    )
    return _Fold(test, fitted, scores)


def _scores(folds: list[_Fold], sample: Sample) -> pd.DataFrame:
    shares = np.array([fold.test.sample.total_weights().sum() for fold in folds])
    parts = [fold.scores * share for fold, share in zip(folds, shares / shares.sum(), strict=True)]
    means = pd.concat(parts).groupby(level=0, sort=False).sum()
    errors = pd.concat(parts)["gain_se"].pow(2).groupby(level=0, sort=False).sum(min_count=FOLDS)
    is_blind = means.index.str.startswith(_BLIND)
    means, blind = means[~is_blind], max(means["gain"][is_blind].max(), 0)
    pairs = _pairs_per_ranking(sample)
    # The intervals hold for all rankers at once, or trying more would find more by chance.
    reach = stdtrit(sample.n_people() - 1, 1 - _ALARMS / (len(means) - 1)) * errors**0.5
    models = pd.DataFrame({"right": 1 - means["kendall_distance"] / pairs})
    models = models.join(_interval("gain", means["gain"] / pairs, reach / pairs))
    # On sparse rankings a model can beat the consensus with no help from the columns. So it must
    # also beat what the models gain when they are given other people's columns.
    return models.assign(
        kendall_tau=means["kendall_tau"], better=models["gain_low"] > blind / pairs
    )


def _pairs_per_ranking(sample: Sample) -> float:
    """Each known pair is wrong in an order or in its reverse, or half wrong in both."""
    truth = sample.rankings()
    order = np.arange(1, len(sample.items) + 1, dtype=np.float32)[np.newaxis]
    known = sum(
        _core.compare_with_one(_core.Metric.kendall_distance, truth, rankings_of(o))
        for o in (order, order[:, ::-1])
    )
    return float(np.average(np.nan_to_num(known), weights=sample.total_weights()))


def _importances(folds: list[_Fold], name: str, seed: int) -> pd.DataFrame:
    report = current_progress() or (lambda *_: None)
    rises = []
    for done, (test, fitted, _) in enumerate(folds):
        report("importances", done, FOLDS)
        with progress(None):
            found = permutation_importance(
                fitted[name],
                test.X,
                test.sample.ranks,
                sample_weight=test.sample.total_weights(),
                available=test.sample.available,
                n_repeats=2,
                random_state=seed,
            )
        rises.append(dict(zip(found.feature_names, found.importances_mean, strict=True)))
    table = pd.DataFrame(rises).fillna(0)
    result = _interval("loss", table.mean(), stdtrit(FOLDS - 1, 0.975) * table.sem())
    return result.rename_axis("feature").sort_values("loss", ascending=False, kind="stable")


def _interval(name: str, value: Any, reach: Any) -> pd.DataFrame:
    return pd.DataFrame({name: value, f"{name}_low": value - reach, f"{name}_high": value + reach})
