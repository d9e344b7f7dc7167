"""Speed and accuracy with many items, and with rows that compare few of them. All on one thread."""

import pickle

import numpy as np
import worlds
from sklearn.ensemble import RandomForestRegressor
from timing import best_time, fit_with_peak, in_fresh_process, optional, print_table

from rankmedian import AutoRanker, BoostingRanker, ForestRanker, LinearRanker
from rankmedian.metrics import kendall_tau

ROWS = 5000
ALONE = {"random_state": 0, "n_jobs": 1}


def measure(model, study, tries=2):
    """Seconds to fit, seconds to score a row, and tau. A peer's outputs are sorted untimed."""
    fit = best_time(model.fit, study.X, study.Y, tries=tries)[0]
    batch, predicted = best_time(model.predict, study.X_new, tries=5)
    ranks = worlds.ranks_of(-predicted) if predicted.dtype.kind == "f" else predicted
    return fit, batch / len(ranks), kendall_tau(study.Y_new, ranks)


def forests(settings):
    rows = []
    for n_items in (10, 20, 30, 60, 100):
        study = worlds.utilities(ROWS, n_items)
        ours, peer = ForestRanker(**settings, n_jobs=1), RandomForestRegressor(**settings)
        figures = [
            (*measure(ours, study), len(ours.model_.to_bytes())),
            (*measure(peer, study), len(pickle.dumps(peer))),
        ]
        fit, batch, tau, size = zip(*figures, strict=True)
        cells = [
            f"{own * unit:.3g} / {other * unit:.3g}: **{other / own:.3g}**"
            for (own, other), unit in ((fit, 1), (batch, 1e6), (size, 1e-6))
        ]
        rows.append([n_items, ours.leaves_, *cells, f"{tau[0]:.4f} / {tau[1]:.4f}"])
    print_table(["items", "leaves", "fit (s)", "batch (µs a row)", "file (MB)", "tau"], rows)


def boosting():
    models = {"`BoostingRanker`": BoostingRanker(**ALONE)}
    if catboost := optional("catboost"):
        settings = {"iterations": 200, "loss_function": "MultiRMSE", "thread_count": 1}
        quiet = {"verbose": False, "allow_writing_files": False}

        class OneThread(catboost.CatBoostRegressor):
            def predict(self, X):
                return super().predict(X, thread_count=1)

        for rate in (0.03, 0.1, 0.3):
            models[f"CatBoost, rate {rate}"] = OneThread(**settings, **quiet, learning_rate=rate)
    study = worlds.utilities(ROWS, 60)
    rows = []
    for name, model in models.items():
        fit, batch, tau = measure(model, study, tries=1)
        rows.append([name, f"{fit:.3g}", f"{batch * 1e6:.3g}", f"{tau:.4f}"])
    print_table(["60 items", "fit (s)", "batch (µs a row)", "tau"], rows)


def _cost(model, world, *shape):
    study, seconds, peak = fit_with_peak(model, world, *shape)
    if seconds < 5:
        seconds = min(seconds, best_time(model.fit, study.X, study.Y, tries=2)[0])
    batch, predicted = best_time(model.predict, study.X_new, tries=5)
    size = len(model.model_.to_bytes()) / 1e6
    return seconds, batch * 1e6 / len(predicted), size, peak, kendall_tau(study.Y_new, predicted)


def _tenfold(title, models, small, large, world=worlds.utilities):
    rows = []
    for name, model in models.items():
        *less, less_tau = in_fresh_process(_cost, model, world, *small)
        *more, more_tau = in_fresh_process(_cost, model, world, *large)
        cells = [f"{a:.3g} / {b:.3g}: **{b / a:.3g}**" for a, b in zip(less, more, strict=True)]
        rows.append([name, *cells, f"{less_tau:.3f} / {more_tau:.3f}"])
    print_table([title, "fit (s)", "batch (µs a row)", "file (MB)", "peak (MB)", "tau"], rows)


def growth(settings):
    defaults = {"default forest": ForestRanker(**ALONE), "boosting": BoostingRanker(**ALONE)}
    given = {"forest, settings given": ForestRanker(**settings, n_jobs=1)}
    _tenfold("50 / 500 items", given | defaults, (ROWS, 50), (ROWS, 500))
    duels = (200, 2, 20)
    _tenfold("100,000 / 1,000,000 duels", defaults, (100_000, *duels), (1_000_000, *duels))
    boosting = {"boosting": defaults["boosting"]}
    _tenfold("50,000 / 500,000 rows", boosting, (50_000, 8, None, 20), (500_000, 8, None, 20))
    sparse = boosting | {
        "boosting, 100 trees": BoostingRanker(100, early_stopping=False, **ALONE),
        "forest, 20 trees": ForestRanker(20, **ALONE),
        "linear": LinearRanker(**ALONE),
    }
    _tenfold("10,000 / 100,000 sparse rows", sparse, (10_000,), (100_000,), worlds.words)


def _both_kinds(learner):
    return {
        f"`{learner.__name__}`{note}": learner(leaves=leaves, **ALONE)
        for leaves, note in (("auto", ""), ("pairs", ", pairs"), ("scores", ", scores"))
    }


def kinds():
    """A cell is the mean tau over the world's draws, with the seconds of a fit."""
    studies = {
        "20,000 duels of 40 items": [worlds.utilities(20_000, 40, 2, seed=s) for s in range(3)],
        "3,000 rows rank 3 of 20": [worlds.utilities(3000, 20, 3, seed=s) for s in range(10)],
        "three camps, 30 items": [worlds.camps(ROWS, 30, seed=s) for s in range(3)],
    }
    models = _both_kinds(ForestRanker) | _both_kinds(BoostingRanker)
    models |= {"`LinearRanker`": LinearRanker(**ALONE), "`AutoRanker`": AutoRanker(**ALONE)}
    rows = []
    for name, model in models.items():
        means = [np.mean([measure(model, s, 1) for s in draws], 0) for draws in studies.values()]
        rows.append([name, *(f"{tau:.3f} ({fit:.2g})" for fit, _, tau in means)])
    print_table(["tau (fit, s)", *studies], rows)
