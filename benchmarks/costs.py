"""Measure what picking a solver for each problem saves, as a share of what could be saved.

python benchmarks/costs.py
python benchmarks/costs.py --models forest boosting --seeds 1
"""

import argparse

import numpy as np
import protocols
from accuracy import MODELS
from scipy.stats import rankdata
from sklearn.ensemble import RandomForestRegressor
from timing import print_table

import rankmedian

SETS = ("qbf-2011", "sat11-hand", "sat12-indu", "csp-2010")


def load(name):
    table = protocols.read(f"solvers/{name}.csv")
    return table.filter(regex="^A").to_numpy(float), table.filter(regex="^C").to_numpy(float)


def ours(name):
    learner = getattr(rankmedian, MODELS[name])
    return lambda X, costs, seed: learner(target="costs", random_state=seed).fit(X, costs)


def on_ranks(X, costs, seed):
    return rankmedian.ForestRanker(random_state=seed).fit(X, rankdata(costs, axis=1))


def scikit_learn(X, costs, seed):
    forest = RandomForestRegressor(
        max_features=1 / 3, min_samples_leaf=2, random_state=seed, n_jobs=-1
    )
    return forest.fit(X, costs)


def saving(fit, X, costs, seed=0):
    """Over five folds, beside the solver that is best on each fold's training rows."""
    picked = single = 0
    for train, test in protocols.folds(len(X)):
        picks = fit(X[train], costs[train], seed).predict(X[test]).argmin(axis=1)
        picked += costs[test, picks].sum()
        single += costs[test, costs[train].mean(axis=0).argmin()].sum()
    return (single - picked) / (single - costs.min(axis=1).sum())


def main():
    models = {name: ours(name) for name in ("forest", "boosting", "linear", "auto")}
    models |= {"forest on ranks": on_ranks, "scikit-learn": scikit_learn}
    parser = argparse.ArgumentParser(description=__doc__)
    usual = ["forest", "forest on ranks", "scikit-learn"]
    parser.add_argument("--models", nargs="+", choices=models, default=usual)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    sets, rows = [load(name) for name in SETS], []
    for name in arguments.models:
        found = np.array(
            [
                [saving(models[name], *data, seed) for data in sets]
                for seed in range(arguments.seeds)
            ]
        )
        means = found.mean(axis=1)
        cells = [f"{share:.3f}" for share in (*found.mean(axis=0), means.mean())]
        rows.append([name, *cells, f"{means.min():.3f} to {means.max():.3f}"])
    print_table(["share saved", *SETS, "mean", "over seeds"], rows)


if __name__ == "__main__":
    main()
