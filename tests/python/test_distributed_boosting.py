"""Boosting on a cluster gives the bytes of one machine, and leaves the rows where they are."""

import os
import signal

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from clusters import local_client, spread
from dask.distributed import get_task_stream
from numpy.testing import assert_array_equal
from scipy import sparse
from surveys import quick, survey

import rankmedian
from rankmedian import distributed
from rankmedian.distributed import _team

X, Y = survey(600, noise=0.3)
ROWS = np.arange(600)


@pytest.fixture(scope="module")
def client():
    with local_client(3) as client:
        yield client


def boosting(**options):
    return quick("BoostingRanker", **{"n_estimators": 4} | options)


def contents(ranker):
    return ranker.model_.to_bytes()


@pytest.mark.parametrize(
    ("n_partitions", "options"),
    [(1, {}), (2, {"leaves": "pairs", "early_stopping": False}), (7, {"min_samples_leaf": 0.05})],
)
def test_any_partitions_make_the_model_of_one_machine(client, n_partitions, options):
    alone, ranker = boosting(**options).fit(X, Y), boosting(**options)
    with get_task_stream(client) as stream:
        assert distributed.fit(ranker, spread(X, n_partitions), spread(Y, 3)) is ranker
    assert contents(ranker) == contents(alone)
    assert vars(ranker).keys() == vars(alone).keys()
    assert_array_equal(ranker.feature_importances_, alone.feature_importances_)
    assert_array_equal(ranker.validation_loss_, alone.validation_loss_)
    workers = {task["worker"] for task in stream.data if "fit_share" in str(task["key"])}
    assert (len(workers) > 1) == (n_partitions > 1)


def test_groups_counts_and_weights_mean_what_they_do_on_one_machine(client):
    """Groups span partitions, and the first partition has no usable row."""
    ranks, labels = Y.mask(pd.Series(ROWS < 150), axis=0), (ROWS * 7 % 150).astype(str)
    said = {"counts": ROWS % 4, "sample_weight": 0.1 + ROWS % 3}
    alone = boosting().fit(X, ranks, groups=labels, **said)
    chunked = {name: da.from_array(values, 70) for name, values in said.items()}
    groups = spread(pd.Series(labels), 5)
    ranker = distributed.fit(boosting(), spread(X, 4), spread(ranks, 6), groups=groups, **chunked)
    assert contents(ranker) == contents(alone) != contents(boosting().fit(X, ranks, **said))


@pytest.mark.parametrize("form", [sparse.csr_array, lambda mask: da.from_array(mask, 250)])
def test_choices_mean_what_they_do_on_one_machine(client, form):
    offers = (Y == 1).to_numpy() | (np.random.default_rng(0).random(Y.shape) < 0.6)
    chosen = Y.where(Y == 1)
    alone = boosting(unranked="last").fit(X, chosen, available=offers)
    ranker = distributed.fit(
        boosting(unranked="last"), spread(X, 5), chosen, available=form(offers)
    )
    assert contents(ranker) == contents(alone)


def test_more_rows_than_a_worker_could_hold():
    """The features alone exceed one worker's limit, and Dask kills a worker that comes near it."""
    limit, n_workers, shape = 800_000_000, 8, (12_750, 200)

    def partition(seed):
        rows = np.random.default_rng(seed).random(shape, np.float32)
        return rows, 1 + np.column_stack([rows[:, 3], 1 - rows[:, 3]]).round()

    with local_client(n_workers, limit) as client:
        workers = list(client.nthreads())
        parts = [
            dask.delayed(client.submit(partition, seed, workers=[worker]))
            for seed, worker in enumerate(10 * workers)
        ]
        rows, ranks = (
            da.concatenate([da.from_delayed(it[at], (shape[0], width), np.float32) for it in parts])
            for at, width in enumerate([shape[1], 2])
        )
        assert rows.nbytes > limit
        ranker = boosting(n_estimators=2, max_depth=1, max_features=None, learning_rate=1)
        distributed.fit(ranker, rows, ranks, client=client)
        assert list(client.nthreads()) == workers
    assert ranker.score(*partition(99)) > 0.98


@pytest.mark.parametrize("victim", [0, 1], ids=["the hub", "another"])
def test_a_worker_that_is_killed_in_the_middle_changes_no_byte(client, tmp_path, victim):
    grave = tmp_path / "died"

    def die_once():
        report = _team.Link.report

        def report_or_die(link, stage, done, total):
            if link._place == victim and stage == "boosting" and done >= 2 and not grave.exists():
                grave.touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            report(link, stage, done, total)

        _team.Link.report = report_or_die

    client.wait_for_workers(3)
    client.run(die_once)
    stages = set()
    with rankmedian.progress(lambda stage, *_: stages.add(stage)):
        shaken = distributed.fit(boosting(), spread(X, 6), spread(Y, 6))
    assert grave.exists()
    assert contents(shaken) == contents(boosting().fit(X, Y))
    assert stages
