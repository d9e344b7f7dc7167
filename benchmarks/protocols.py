"""The data sets and folds that all benchmarks share.

The data folder is `shared/data` beside the checkout, or `$RANKMEDIAN_SHARED/data`.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

SHARED = Path(os.environ.get("RANKMEDIAN_SHARED", Path(__file__).resolve().parents[2] / "shared"))
N_FOLDS = 5

STANDARD_SETS = (
    *("authorship", "bodyfat", "calhousing", "cold", "cpu", "diau", "dtt", "elevators", "fried"),
    *("glass", "heat", "housing", "iris", "pendigits", "segment", "spo", "stock", "vehicle"),
    *("vowel", "wine", "wisconsin"),
)
SPEED_SETS = ("calhousing", "fried", "elevators", "pendigits")
HIDDEN_RANK_SETS = (
    *("authorship", "glass", "housing", "iris", "segment", "stock", "vehicle", "vowel", "wine"),
    "wisconsin",
)
TIED_SETS = tuple(
    f"ties/{name}"
    for name in ("authorship", "blocks", "ecoli", "glass", "libras", "segment", "vowel", "yeast")
)


def read(relative_path):
    path = SHARED / "data" / relative_path
    if not path.is_file():
        raise SystemExit(f"{path} is missing. Set RANKMEDIAN_SHARED to the folder above data/.")
    return pd.read_csv(path)


def load(name):
    """Return the features and ranks of a standard set, of "ties/<set>" or of "gss".

    Both are float arrays, except that the features of GSS, whose complete rankings alone are
    kept, are a data frame with text columns and missing values.
    """
    if name == "gss":
        table = read("surveys/gss_job_values.csv")
        table = table.dropna(subset=table.columns[-5:]).reset_index(drop=True)
        return table.iloc[:, :-5], table.iloc[:, -5:].to_numpy(float)
    table = read(f"{name}.csv" if name in TIED_SETS else f"kebi/{name}.csv")
    return tuple(
        np.ascontiguousarray(table.filter(regex=rf"^{letter}\d+$"), dtype=float) for letter in "AL"
    )


def folds(n_rows):
    """Return five (train, test) pairs of row indices."""
    fold_of_row = np.random.RandomState(0).permutation(n_rows) % N_FOLDS
    return [
        (np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold))
        for fold in range(N_FOLDS)
    ]


def pair_indicators(Y):
    """Return, for each pair i < j, 1 if i is before j, 0 if after, and 1/2 if tied or unknown."""
    first, second = np.triu_indices(Y.shape[1], 1)
    return 0.5 + 0.5 * np.nan_to_num(np.sign(Y[:, second] - Y[:, first]))


def hide_ranks(Y, share):
    """Return a copy of the ranks with about `share` of them unknown."""
    return np.where(np.random.RandomState(1).rand(*Y.shape) < share, np.nan, Y)
