"""Measure forests on a local Dask cluster: one worker against two, and the accuracy of shards.

Prints Markdown tables. docs/distributed.md explains them.

    python benchmarks/cluster.py
    python benchmarks/cluster.py --only accuracy --sets gss fried
"""

import argparse
import time

import pandas as pd
import protocols
from dask.distributed import Client, LocalCluster

from rankmedian import ForestRanker, distributed
from rankmedian.metrics import kendall_tau

SHARD_COUNTS = (1, 2, 4, 10, 25)
TIMED_TREES = 500
REPEATS = 3


def local_cluster(n_workers):
    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def least_seconds(fit, *arguments, **options):
    """The first run also pays for the workers' imports, so it is never the least."""
    seconds = []
    for _ in range(REPEATS):
        ranker = ForestRanker(TIMED_TREES, n_jobs=1, random_state=0)
        start = time.perf_counter()
        fit(ranker, *arguments, **options)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def speed(names):
    print("| set | no cluster (s) | 1 worker (s) | 2 workers (s) | 1 worker / 2 workers |")
    print("|---" * 5 + "|")
    for name in names:
        X, Y = protocols.load(name)
        seconds = [least_seconds(ForestRanker.fit, X, Y)]
        for n_workers in (1, 2):
            with local_cluster(n_workers) as cluster, Client(cluster) as client:
                seconds.append(least_seconds(distributed.fit, X, Y, client=client))
        figures = [f"{figure:.2f}" for figure in (*seconds, seconds[1] / seconds[2])]
        print("|", " | ".join([name, *figures]), "|", flush=True)


def accuracy(names):
    print("| set | training rows |", " | ".join(f"{n} shard(s)" for n in SHARD_COUNTS), "|")
    print("|---" * (2 + len(SHARD_COUNTS)) + "|")
    with local_cluster(2) as cluster, Client(cluster) as client:
        for name in names:
            X, Y = protocols.load(name)
            X = pd.DataFrame(X)
            train, test = protocols.folds(len(Y))[0]
            taus = []
            for n_shards in SHARD_COUNTS:
                ranker = ForestRanker(random_state=0)
                distributed.fit(ranker, X.iloc[train], Y[train], client=client, n_shards=n_shards)
                taus.append(f"{kendall_tau(Y[test], ranker.predict(X.iloc[test])):.3f}")
            print("|", " | ".join([name, f"{len(train):,}", *taus]), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["speed", "accuracy"])
    parser.add_argument("--sets", nargs="+", default=["gss", *protocols.SPEED_SETS])
    arguments = parser.parse_args()
    for measure in (speed, accuracy):
        if arguments.only in (None, measure.__name__):
            measure(arguments.sets)
            print()


if __name__ == "__main__":
    main()
