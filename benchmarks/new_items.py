"""Measure how well items are ranked that the fit has not seen, in simulated catalogues.

python benchmarks/new_items.py
"""

import numpy as np
import pandas as pd
from accuracy import MODELS
from choices import LIGHTGBM
from timing import optional, print_table
from worlds import ranks_of

import rankmedian
from rankmedian.metrics import kendall_tau

N_PEOPLE, N_ITEMS, N_KNOWN, N_SHOWN, N_DRAWS = 2000, 100, 80, 10, 3


def linear(X, Z, random):
    return 0.5 * Z @ random.standard_normal(4) + 0.4 * X @ random.standard_normal((5, 4)) @ Z.T


def quirks(X, Z, random):
    own = 0.7 * random.standard_normal(N_ITEMS) + 0.2 * X @ random.standard_normal((5, N_ITEMS))
    return linear(X, Z, random) + own


def ideal_points(X, Z, _):
    distances = ((X[:, None, :2] - Z[:, :2]) ** 2).sum(axis=2)
    return np.sign(X[:, 2:3]) * (Z[:, 2] > 0) - abs(Z[:, 3]) - 0.7 * distances


def interactions(X, Z, random):
    tastes = np.c_[np.tanh(X[:, 0] * X[:, 1]), abs(X[:, 2]) > 0.7]
    return 1.5 * tastes @ Z[:, :2].T + 0.3 * random.standard_normal(N_ITEMS)


def ours(name):
    def rank(X, Y, Z, X_new):
        frame = pd.DataFrame(Z).add_prefix("z")
        ranker = getattr(rankmedian, MODELS[name])(random_state=0)
        model = ranker.fit(X, Y, attributes=frame[:N_KNOWN]).model_
        return model.with_items(frame[N_KNOWN:]).predict(X_new)

    return rank


def lightgbm_ranker(X, Y, Z, X_new):
    import lightgbm

    def dataset(people):
        rows, items = np.nonzero(~np.isnan(Y[people]))
        gains = N_SHOWN - Y[people][rows, items]
        return lightgbm.Dataset(np.c_[X[people][rows], Z[items]], gains, group=np.bincount(rows))

    settings = {"objective": "lambdarank", "label_gain": [*range(N_SHOWN)], "eval_at": [N_SHOWN]}
    stops = np.arange(len(X)) % 6 == 0
    model = lightgbm.train(
        LIGHTGBM | settings,
        dataset(~stops),
        2000,
        [dataset(stops)],
        callbacks=[lightgbm.early_stopping(30, verbose=False)],
    )
    scores = model.predict(np.c_[X_new.repeat(N_ITEMS, axis=0), np.tile(Z, (len(X_new), 1))])
    return ranks_of(scores.reshape(-1, N_ITEMS))


def taus(rank, world, seed):
    """Against the true order of 500 new people: of all items, and of the new ones alone."""
    random = np.random.default_rng(100 + seed)
    X, Z = random.standard_normal((N_PEOPLE + 500, 5)), random.standard_normal((N_ITEMS, 4))
    utilities = world(X, Z, random)
    shown = random.random((N_PEOPLE, N_KNOWN)).argsort().argsort() < N_SHOWN
    felt = utilities[:N_PEOPLE, :N_KNOWN] + random.gumbel(size=shown.shape)
    Y = np.where(shown, ranks_of(np.where(shown, felt, -np.inf)), np.nan)
    true, found = ranks_of(utilities[N_PEOPLE:]), rank(X[:N_PEOPLE], Y, Z, X[N_PEOPLE:])
    among_new = (ranks_of(-ranks[:, N_KNOWN:]) for ranks in (true, found))
    return kendall_tau(true, found), kendall_tau(*among_new)


def main():
    models = {name: ours(name) for name in ("boosting", "linear")}
    if optional("lightgbm"):
        models["LightGBM's ranker"] = lightgbm_ranker
    rows = []
    for world in (linear, quirks, ideal_points, interactions):
        means = [
            np.mean([taus(rank, world, seed) for seed in range(N_DRAWS)], axis=0)
            for rank in models.values()
        ]
        rows.append([world.__name__.replace("_", " "), *(f"{a:.3f} ({b:.3f})" for a, b in means)])
    print_table(["tau of all items (of new ones)", *models], rows)


if __name__ == "__main__":
    main()
