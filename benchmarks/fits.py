"""Default fits on one thread, beside LightGBM and XGBoost, on real, tall, wide and sparse data."""

import numpy as np
import protocols
import worlds
from timing import best_time, optional, print_table

from rankmedian import AutoRanker, BoostingRanker, ForestRanker, LinearRanker
from rankmedian.metrics import kendall_tau

MOST_ROUNDS, PATIENCE = 5000, 10
#: The geometric mean is over these.
NARROW = ("calhousing", "elevators", "pendigits", "tall")
WORLDS = {
    "tall": lambda: worlds.utilities(500_000, 8, n_features=20),
    "dense": worlds.embeddings,
    "sparse": worlds.words,
}
OTHERS = {
    "dense": (ForestRanker, LinearRanker, AutoRanker),
    "sparse": (ForestRanker, LinearRanker),
}


def study_of(name):
    if name in WORLDS:
        return WORLDS[name]()
    X, Y = protocols.load(name)
    train, test = protocols.folds(len(X))[0]
    return worlds.Study(X[train].astype(np.float32), Y[train], X[test].astype(np.float32), Y[test])


def _parts(n_rows):
    """The rows to learn from, and the random sixth that stops the boosting."""
    judges = np.random.RandomState(0).permutation(n_rows) % 6 == 0
    return np.flatnonzero(~judges), np.flatnonzero(judges)


def fit_lightgbm(lightgbm, X, Y):
    """One model for each item's rank, on bins made once. Returns what predicts the ranks."""
    settings = {"learning_rate": 0.1, "num_leaves": 15, "feature_fraction": 0.5, "max_bin": 63}
    settings |= {"objective": "regression", "num_threads": 1, "verbose": -1}
    train, held_out = _parts(len(Y))
    rows = lightgbm.Dataset(X[train], Y[train, 0], params=settings).construct()
    judges = lightgbm.Dataset(
        X[held_out], Y[held_out, 0], params=settings, reference=rows
    ).construct()
    models = [
        lightgbm.train(
            settings,
            rows.set_label(ranks[train]),
            MOST_ROUNDS,
            [judges.set_label(ranks[held_out])],
            callbacks=[lightgbm.early_stopping(PATIENCE, verbose=False)],
        )
        for ranks in Y.T
    ]
    return lambda X: np.column_stack([model.predict(X) for model in models])


def fit_xgboost(xgboost, X, Y):
    """Trees that hold all items' ranks, with LightGBM's settings."""
    settings = {"learning_rate": 0.1, "max_leaves": 15, "colsample_bytree": 0.5, "max_bin": 63}
    settings |= {"multi_strategy": "multi_output_tree", "grow_policy": "lossguide", "nthread": 1}
    train, held_out = _parts(len(Y))
    rows = xgboost.QuantileDMatrix(X[train], Y[train], max_bin=63, nthread=1)
    judges = xgboost.QuantileDMatrix(X[held_out], Y[held_out], max_bin=63, ref=rows, nthread=1)
    model = xgboost.train(
        settings | {"max_depth": 0},
        rows,
        MOST_ROUNDS,
        evals=[(judges, "judges")],
        early_stopping_rounds=PATIENCE,
        verbose_eval=False,
    )
    kept = model[: model.best_iteration + 1]
    return lambda X: kept.predict(xgboost.DMatrix(X))


def timed(fit, *arguments):
    """Quick fits are tried again, as they are the noisiest."""
    seconds, result = best_time(fit, *arguments, tries=1)
    if seconds < 3:
        seconds = min(seconds, best_time(fit, *arguments, tries=2)[0])
    return seconds, result


def measure(name):
    """For each learner, its seconds and its tau."""
    X, Y, X_new, Y_new = study_of(name)
    rankers = {"boosting": BoostingRanker(random_state=0, n_jobs=1)}
    rankers["boosting, two threads"] = BoostingRanker(random_state=0, n_jobs=2)
    rankers |= {kind.__name__: kind(random_state=0, n_jobs=1) for kind in OTHERS.get(name, ())}
    results = {}
    for label, ranker in rankers.items():
        results[label] = timed(ranker.fit, X, Y)[0], kendall_tau(Y_new, ranker.predict(X_new))
    for label, fit in ("LightGBM", fit_lightgbm), ("XGBoost", fit_xgboost):
        if peer := optional(label.lower()):
            seconds, predict = timed(fit, peer, X, Y)
            results[label] = seconds, kendall_tau(Y_new, worlds.ranks_of(-predict(X_new)))
    return results


def report():
    names = [*NARROW, "dense", "sparse"]
    results = {name: measure(name) for name in names}

    def cell(name, label):
        return "{1:.3f} ({0:.3g})".format(*results[name][label]) if label in results[name] else ""

    def ratios(ours, peers):
        found = {
            name: min(own[peer][0] for peer in peers) / own[ours][0]
            for name, own in results.items()
            if own.keys() >= {ours, *peers}
        }
        mean = np.exp(np.mean([np.log(found.get(name, np.nan)) for name in NARROW]))
        cells = [f"{found[name]:.2f}" if name in found else "" for name in names]
        return [*cells, "" if np.isnan(mean) else f"**{mean:.2f}**"]

    print_table(
        ["tau (fit, s)", *names],
        [[label, *(cell(name, label) for name in names)] for label in results["dense"]],
    )
    print_table(
        ["times as fast", *names, "mean of the first four"],
        [
            ["boosting, beside LightGBM", *ratios("boosting", ["LightGBM"])],
            ["boosting, beside the faster peer", *ratios("boosting", ["LightGBM", "XGBoost"])],
            ["two threads, beside one", *ratios("boosting, two threads", ["boosting"])],
            *(
                [f"{kind.__name__}, beside LightGBM", *ratios(kind.__name__, ["LightGBM"])]
                for kind in OTHERS["dense"]
            ),
        ],
    )
