"""Repeat Table 1 of the paper: 27 simulated configurations, 3 methods, 50 trials.

Prints a Markdown table of held-out Kendall distances. docs/paper.md discusses it.

    python benchmarks/paper_table1.py
"""

import argparse
import itertools
import math

import numpy as np
from threadpoolctl import threadpool_limits

from rankmedian import CRITRanker, KMeansPlackettLuceRanker, KNeighborsRanker
from rankmedian.datasets import make_piecewise_mallows
from rankmedian.metrics import kendall_distance

N_ROWS, N_TRAIN = 1000, 700
METHODS = ("5-NN", "CRIT", "K-means")
COLUMNS = tuple(itertools.product((1, 2, 3), (3, 5, 8)))  # setting and number of items

# From Clémençon, Korba and Sibony: for each phi, a row for each of METHODS across COLUMNS.
PUBLISHED = {
    math.inf: (
        (0.0698, 0.1290, 0.2670, 0.0173, 0.0405, 0.110, 0.0112, 0.0372, 0.0862),
        (0.0473, 0.136, 0.324, 0.0568, 0.145, 0.2695, 0.099, 0.1331, 0.2188),
        (0.578, 1.147, 2.347, 0.596, 1.475, 3.223, 0.5012, 1.104, 2.332),
    ),
    2: (
        (0.3475, 0.569, 0.9405, 0.306, 0.494, 0.784, 0.289, 0.457, 0.668),
        (0.307, 0.529, 0.921, 0.308, 0.536, 0.862, 0.3374, 0.5714, 0.8544),
        (0.719, 1.349, 2.606, 0.727, 1.634, 3.424, 0.5254, 1.138, 2.287),
    ),
    1: (
        (0.8656, 1.522, 2.503, 0.8305, 1.447, 2.359, 0.8105, 1.437, 2.189),
        (0.7228, 1.322, 2.226, 0.723, 1.3305, 2.163, 0.7312, 1.3237, 2.252),
        (0.981, 1.865, 3.443, 1.014, 2.0945, 4.086, 0.8504, 1.709, 3.005),
    ),
}


def bayes_risk(n_items, phi):
    """The expected distance of a Mallows draw from its centre, which no rule can beat."""
    odds = math.exp(-phi) ** np.arange(n_items)
    return float(((np.arange(n_items) * odds).cumsum() / odds.cumsum()).sum())


def trial(setting, n_items, phi, seed):
    """The held-out risk of each of METHODS as in the paper's section 5.1, then of a pruned tree."""
    X, Y = make_piecewise_mallows(N_ROWS, n_items, setting=setting, phi=phi, random_state=seed)
    rankers = (
        KNeighborsRanker(5, consensus="pseudo", n_jobs=1),
        CRITRanker(
            max_depth=3, min_samples_leaf=N_TRAIN // 10, ccp_alpha=0, consensus="pseudo", n_jobs=1
        ),
        KMeansPlackettLuceRanker(n_clusters=6, random_state=seed, n_jobs=1),
        CRITRanker(random_state=seed, n_jobs=1),
    )
    return [
        kendall_distance(Y[N_TRAIN:], ranker.fit(X[:N_TRAIN], Y[:N_TRAIN]).predict(X[N_TRAIN:]))
        for ranker in rankers
    ]


def run(setting, n_items, phi, n_trials):
    """Each method's mean risk and its standard error."""
    first = COLUMNS.index((setting, n_items)) * n_trials
    with threadpool_limits(1):
        risks = np.array([trial(setting, n_items, phi, first + seed) for seed in range(n_trials)])
    return risks.mean(axis=0), risks.std(axis=0, ddof=1) / math.sqrt(n_trials)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50)
    n_trials = parser.parse_args().trials
    if n_trials < 2:
        parser.error("a standard error needs at least 2 trials")
    headings = ["φ", "setting", "items", "Bayes risk"]
    headings += [heading for method in METHODS for heading in (method, "paper")]
    headings.append("`CRITRanker()`")
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for phi, published in PUBLISHED.items():
        for column, (setting, n_items) in enumerate(COLUMNS):
            floor = bayes_risk(n_items, phi)
            cells = ["∞" if phi == math.inf else phi, setting, n_items, f"{floor:.3f}"]
            results = zip(*run(setting, n_items, phi, n_trials), strict=True)
            *ours, pruned = (f"{mean:.3f} ± {error:.3f}" for mean, error in results)
            for figure, theirs in zip(ours, published, strict=True):
                cells += [figure, f"{theirs[column]:.3f}{'†' if theirs[column] < floor else ''}"]
            cells.append(pruned)
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\nMeans of {n_trials} trials ± standard errors. † is below the Bayes risk.")


if __name__ == "__main__":
    main()
