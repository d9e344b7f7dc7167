"""Measure a local Dask cluster: one worker against two, the accuracy of a forest's shards, and what
boosting sends.

Prints Markdown tables. docs/distributed.md explains them.

    python benchmarks/cluster.py
    python benchmarks/cluster.py --only accuracy --sets gss fried
"""

import argparse
import time

import dask.array as da
import numpy as np
import pandas as pd
import protocols
import worlds
from dask.distributed import Client, LocalCluster
from timing import best_time, print_table

from rankmedian import BoostingRanker, ForestRanker, _core, distributed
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


class CountingLink:
    """A team of one, which counts what it would send."""

    def __init__(self):
        self.sizes = []
        #: The number of messages after each tree.
        self.marks = []

    def sum(self, values):
        self.sizes.append(values.nbytes)
        return values

    def gather(self, own):
        self.sizes.append(len(own))
        return [own]

    def report(self, stage, done, total):
        if stage == "boosting":
            self.marks.append(len(self.sizes))


def in_halves(table, client):
    """A Dask array with one partition on each of two workers."""
    return da.concatenate(
        [
            da.from_delayed(client.scatter(half, workers=[worker]), half.shape, half.dtype)
            for half, worker in zip(np.array_split(table, 2), client.nthreads(), strict=True)
        ]
    )


def boosting(_names):
    columns = ["rows", "features", "MB a round", "messages a round", "MB outside the rounds"]
    rows = []
    for n_rows, n_features in (100_000, 20), (1_000_000, 20), (100_000, 200):
        X, Y, *_ = worlds.utilities(n_rows, 8, n_features=n_features)
        ranker, link = BoostingRanker(n_jobs=1, random_state=0), CountingLink()
        data, options = ranker._training_data(X, Y, None)[0], ranker._options(n_rows, n_features)
        _core.fit_boosting_share(data, options, 1, link.report, link, np.arange(n_rows))
        sent, n_rounds = link.sizes[link.marks[0] : link.marks[-1]], len(link.marks) - 1
        rest = sum(link.sizes) - sum(sent)
        figures = [sum(sent) / n_rounds / 1e6, len(sent) / n_rounds, rest / 1e6]
        seconds = [best_time(ranker.fit, X, Y, tries=1)[0]]
        with local_cluster(2) as cluster, Client(cluster) as client:
            spread = [in_halves(table, client) for table in (X, Y)]
            seconds.append(best_time(distributed.fit, ranker, *spread, tries=2)[0])
        rows.append([f"{n_rows:,}", n_features, *(f"{each:.3g}" for each in figures + seconds)])
    print_table([*columns, "no cluster (s)", "2 workers (s)"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["speed", "accuracy", "boosting"])
    parser.add_argument("--sets", nargs="+", default=["gss", *protocols.SPEED_SETS])
    arguments = parser.parse_args()
    for measure in (speed, accuracy, boosting):
        if arguments.only in (None, measure.__name__):
            measure(arguments.sets)
            print()


if __name__ == "__main__":
    main()
