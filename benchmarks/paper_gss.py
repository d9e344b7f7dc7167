"""Repeat the paper's study of job values in the General Social Survey.

Prints held-out Kendall distances over ten random 70/30 splits, as in the paper, and over the five
folds of the other benchmarks; then the top of a tree. docs/paper.md discusses them.

    python benchmarks/paper_gss.py
"""

import argparse

import numpy as np
import pandas as pd
import protocols
from sklearn.model_selection import ShuffleSplit

from rankmedian import CRITRanker, KNeighborsRanker, consensus
from rankmedian.metrics import kendall_distance

ITEMS = ("high_income", "security", "short_hours", "advancement", "meaning")
FIXED_TREE = CRITRanker(max_depth=5, min_samples_leaf=100, ccp_alpha=0, consensus="pseudo")

# Each method's ranker, and the figure that Clémençon, Korba and Sibony give for it.
METHODS = {
    "one ranking for all": (None, ""),
    "3-NN": (KNeighborsRanker(3, consensus="pseudo"), "3.235"),
    "CRIT, depth 5, leaves of 100": (FIXED_TREE, "2.763"),
    "`CRITRanker()`": (CRITRanker(random_state=0), ""),
    "`KNeighborsRanker()`": (KNeighborsRanker(), ""),
}


def risks(ranker, X, Y, splits):
    """The held-out distance of each split. A ranker of None is the training rows' consensus."""
    found = []
    for train, test in splits:
        if ranker is None:
            predicted = consensus(Y[train]).ranks
        else:
            predicted = ranker.fit(X.iloc[train], Y[train]).predict(X.iloc[test])
        found.append(kendall_distance(Y[test], predicted))
    return np.array(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--splits", type=int, default=10)
    n_splits = parser.parse_args().splits
    if n_splits < 2:
        parser.error("a standard deviation needs at least 2 splits")
    X, Y = protocols.load("gss")
    splits = list(ShuffleSplit(n_splits, test_size=0.3, random_state=0).split(X))
    print(f"| method | {n_splits} splits, mean ± s.d. | paper | five folds |\n|---|---|---|---|")
    for name, (ranker, published) in METHODS.items():
        by_split = risks(ranker, X, Y, splits)
        by_fold = risks(ranker, X, Y, protocols.folds(len(Y)))
        spread = f"{by_split.mean():.3f} ± {by_split.std(ddof=1):.3f}"
        print(f"| {name} | {spread} | {published} | {by_fold.mean():.3f} |", flush=True)
    print(f"\nThe top of the depth-5 tree on all {len(Y):,} rows:\n")
    print(FIXED_TREE.fit(X, pd.DataFrame(Y, columns=ITEMS)).export_text(max_depth=3))


if __name__ == "__main__":
    main()
