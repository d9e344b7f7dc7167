"""A small synthetic survey, and quick settings of every estimator to fit on it."""

import numpy as np
import pandas as pd

import rankmedian

ITEMS = ["tea", "coffee", "juice", "water"]
#: None of these permutations is its own inverse, so ranks cannot pass for orders.
RANKS = {"nurse": [2, 3, 4, 1], "young": [3, 1, 2, 4], "old": [4, 1, 2, 3]}
RANKERS = [name for name in rankmedian.__all__ if name.endswith("Ranker")]
ESTIMATORS = [*RANKERS, "Student"]
_QUICK = {
    "ForestRanker": {"n_estimators": 10},
    "BoostingRanker": {"n_estimators": 30},
    "Student": {"n_estimators": 16, "n_points": 1000},
}


def quick(name, **options):
    ranker = getattr(rankmedian, name)(**_QUICK.get(name, {}))
    if "random_state" in ranker.get_params():
        ranker.set_params(random_state=0)
    return ranker.set_params(**options)


def survey(n_rows=120, seed=0, noise=0.0):
    """Nurses share one ranking, and the others have one for each side of age 40."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": random.choice([20, 30, 50, 60], n_rows),
            "job": random.choice(["clerk", "nurse", "pilot"], n_rows),
            "luck": random.random(n_rows),
        }
    )
    groups = np.where(X["job"] == "nurse", "nurse", np.where(X["age"] < 40, "young", "old"))
    Y = np.array([RANKS[group] for group in groups])
    shuffled = random.random(n_rows) < noise
    Y[shuffled] = random.permuted(Y[shuffled], axis=1)
    return X, pd.DataFrame(Y, columns=ITEMS)


def numeric_survey(n_rows=120, seed=0, noise=0.0):
    X, Y = survey(n_rows, seed, noise)
    return X.assign(job=X["job"] == "nurse").to_numpy(float), Y.to_numpy()


def chain(n_rows):
    """Neighbours disagree, so a tree peels off one row at a time and is n_rows - 1 deep."""
    return np.arange(n_rows, dtype=float)[:, None], np.resize([[1, 2], [2, 1]], (n_rows, 2))
