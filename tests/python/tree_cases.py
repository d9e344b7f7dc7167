"""Synthetic data for the tests of trees, forests and boosting."""

import numpy as np
import pandas as pd


def indicators(Y):
    """For each pair i < j: 1 if i is before j, 0 if after, 1/2 if tied and NaN if unknown."""
    first, second = np.triu_indices(Y.shape[1], 1)
    return 0.5 + 0.5 * np.sign(Y[:, second] - Y[:, first])


def noisy_rankings(n_rows, n_features, n_items, seed=0, noise=1.0):
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, n_features)).astype(np.float32)
    utility = X @ random.normal(size=(n_features, n_items))
    utility += noise * random.normal(size=utility.shape)
    return X, utility.argsort(axis=1).argsort(axis=1) + 1.0


def mixed_table(n_rows, n_items, seed=0):
    """Numbers with missing values, and columns of 4, 20 and 50 categories, all of which matter."""
    X, Y = noisy_rankings(n_rows, 5, n_items, seed)
    frame = pd.DataFrame({"fine": X[:, 0], "coarse": X[:, 1].round()})
    for column, size in enumerate((4, 20, 50), start=2):
        frame[f"of_{size}"] = pd.qcut(X[:, column], size, labels=False).astype(str)
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < 0.05), Y
