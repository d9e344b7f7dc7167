import os
import re
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from clusters import local_client, spread
from dask.distributed import WorkerPlugin, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from surveys import ITEMS, numeric_survey, quick, survey

import rankmedian
from rankmedian import distributed
from rankmedian.distributed._shards import Source

X, Y = survey(600, noise=0.3)
WEIGHTS = np.arange(600.0) % 3


@pytest.fixture(scope="module")
def client():
    with local_client() as client:
        yield client


def forest(**options):
    return quick("ForestRanker", **options)


def contents(ranker):
    return ranker.model_.to_bytes()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"voting": "hard", "max_depth": 3, "allow_ties": True},
        {"n_estimators": 1},
        {"leaves": "scores", "n_estimators": 30, "oob_score": True},
    ],
    ids=repr,
)
def test_shared_out_trees_make_the_model_of_one_machine(client, options):
    alone = forest(**options).fit(X, Y)
    ranker = forest(**options)
    assert distributed.fit(ranker, X, Y, client=client) is ranker
    assert contents(ranker) == contents(alone)
    assert vars(ranker).keys() == vars(alone).keys()
    assert_array_equal(ranker.feature_importances_, alone.feature_importances_)


def test_both_workers_grow_trees(client):
    with get_task_stream(client) as stream:
        distributed.fit(forest(), X, Y, client=client)
    assert len({task["worker"] for task in stream.data if "grow" in str(task["key"])}) == 2


def test_partitions_that_fit_on_a_worker_make_the_model_of_one_machine(client):
    """Sorted by job, each partition has its own categories, and the last has none."""
    table = X.replace({"job": {"pilot": None}}).sort_values("job", ascending=False)
    ranks = Y.loc[table.index].mask(lambda ranks: ranks > 2)
    options = {"unranked": "last", "oob_score": True, "n_estimators": 30}
    alone = forest(**options).fit(table, ranks, WEIGHTS)
    ranker = distributed.fit(
        forest(**options), spread(table, 5), spread(ranks, 3), da.from_array(WEIGHTS, 70)
    )
    assert contents(ranker) == contents(alone)
    assert ranker.oob_score_ == alone.oob_score_


def test_arrays_in_any_chunks_and_empty_partitions_are_read(client):
    rows, ranks = numeric_survey(200, noise=0.3)
    chunked = da.from_array(rows, ((50, 0, 150), (1, 2)))
    ranker = distributed.fit(forest(), chunked, ranks, client=client)
    assert contents(ranker) == contents(forest().fit(rows, ranks))


def test_shards_are_shuffled_and_share_their_categories(client):
    table = pd.concat([X, Y], axis=1).sort_values(["job", "age"])
    frame = spread(table, 6)
    first, again = (
        distributed.fit(forest(n_estimators=12), frame[list(X)], frame[ITEMS], n_shards=3)
        for _ in range(2)
    )
    assert contents(first) == contents(again) != contents(forest(n_estimators=12).fit(X, Y))
    assert first.model_.categories == {"job": ["clerk", "nurse", "pilot"]}
    new, truth = survey(seed=1)
    assert first.score(new, truth) > 0.95
    # Had each shard seen one job alone, the trees would disagree.
    whole = forest(n_estimators=12).fit(X, Y)
    assert_allclose(
        first.expected_distance(new).mean(), whole.expected_distance(new).mean(), atol=0.4
    )


@pytest.mark.parametrize("labels", [np.arange(600) % 150, (np.arange(600) % 150).astype(str)])
def test_groups_counts_and_blank_rows_make_the_model_of_one_machine(client, labels):
    counts, ranks = np.arange(600) % 4, Y.mask(X["luck"] < 0.2, axis=0)
    options = {"oob_score": True, "n_estimators": 30, "min_samples_leaf": 0.02}
    alone = forest(**options).fit(X, ranks, groups=labels, counts=counts)
    given = {"groups": spread(pd.Series(labels), 4), "counts": da.from_array(counts, 70)}
    ranker = distributed.fit(forest(**options), spread(X, 5), ranks, **given)
    assert contents(ranker) == contents(alone)
    assert contents(ranker) != contents(forest(**options).fit(X, ranks, counts=counts))
    assert ranker.oob_score_ == alone.oob_score_


def test_shards_keep_a_group_together_and_share_out_the_people_of_a_tally(client):
    def shards(**per_row):
        source = Source(client, spread(X, 4), Y, **per_row)
        return client.gather(client.compute(source.shards(3, 0)))

    homes = [set(shard.groups) for shard in shards(groups=np.arange(600) % 150)]
    assert sum(map(len, homes)) == 150
    assert min(map(len, homes)) > 30
    tallies = [shard.counts for shard in shards(counts=np.r_[30_000, np.zeros(599, int)])]
    assert np.sum(tallies) == 30_000
    assert_allclose(tallies, 10_000, atol=400)


def test_data_too_large_for_a_worker_is_never_gathered(client, monkeypatch):
    info = client.scheduler_info()
    small = {address: {**each, "memory_limit": 50_000} for address, each in info["workers"].items()}
    monkeypatch.setattr(client, "scheduler_info", lambda **_: {"workers": small})
    with get_task_stream(client) as stream:
        distributed.fit(forest(), spread(X, 6), spread(Y, 6), client=client)
    shards = [task["nbytes"] for task in stream.data if "stack" in str(task["key"])]
    assert len(shards) >= 3
    assert max(shards) < 600 * 7 * 4 / 2


@pytest.mark.parametrize("model", ["forest", "boosting"])
def test_the_command_line_writes_the_same_file_with_a_scheduler(client, cli, tmp_path, model):
    X.join(Y).to_csv("survey.csv", index=False)
    command = f"fit survey.csv --items {','.join(ITEMS)} --trees 8 --model {model}"
    cli(f"{command} -o here.rkm")
    with get_task_stream(client) as stream:
        cli(f"{command} --scheduler {client.scheduler.address} -o there.rkm")
    assert stream.data
    assert (tmp_path / "here.rkm").read_bytes() == (tmp_path / "there.rkm").read_bytes()


def test_a_frame_is_scored_lazily_with_its_index(client):
    ranker = forest().fit(X, Y)
    table = X[["job", "luck", "age"]].set_index(X.index + 100)
    ranks = distributed.predict(ranker, dd.from_pandas(table, npartitions=4))
    assert ranks.npartitions == 4
    expected = pd.DataFrame(ranker.predict(X), table.index, ITEMS)
    pd.testing.assert_frame_equal(ranks.compute(), expected)

    unreadable = dd.from_delayed([dask.delayed(pd.read_csv)("absent.csv")], meta=X[:0])
    lazy = distributed.predict(ranker.model_, unreadable)
    with pytest.raises(FileNotFoundError):
        lazy.compute()
    with pytest.raises(ValueError, match='no column "age"'):
        distributed.predict(ranker, unreadable.drop(columns="age"))


def test_an_array_is_scored_in_any_chunks(client):
    rows, ranks = numeric_survey()
    ranker = forest().fit(rows, ranks)
    lazy = distributed.predict(ranker, da.from_array(rows, (50, 2)))
    assert lazy.shape == ranks.shape
    assert_array_equal(lazy.compute(), ranker.predict(rows), strict=True)


@pytest.mark.parametrize("method", ["predict", "predict_first"])
@pytest.mark.parametrize(
    "form", [np.array, sparse.csr_array, lambda mask: da.from_array(mask, 250)]
)
def test_ranks_and_first_choices_are_among_the_items_on_offer(client, method, form):
    ranker = forest().fit(X, Y)
    offers = (Y == 1).to_numpy() | (np.random.default_rng(0).random(Y.shape) < 0.6)
    lazily, here = getattr(distributed, method), getattr(ranker, method)
    for there, own in (form(offers), offers), (ITEMS[1:], ITEMS[1:]), (None, None):
        scores = lazily(ranker, spread(X, 4), available=there).compute()
        assert_array_equal(scores, here(X, available=own))
    with pytest.raises(ValueError, match="X has 600 rows, but available has 599"):
        lazily(ranker, spread(X, 4), available=form(offers[1:]))


@pytest.mark.parametrize(
    ("ranker", "arguments", "message"),
    [
        (quick("CRITRanker"), {}, "Only a BoostingRanker or a ForestRanker"),
        (forest(max_depth=-1), {}, "max_depth"),
        (quick("BoostingRanker"), {"n_shards": 2}, "n_shards is for forests"),
        (quick("BoostingRanker"), {"sample_weight": -WEIGHTS}, "weight"),
        (quick("BoostingRanker"), {"Y": spread(Y * np.nan, 2)}, "compares"),
        (quick("BoostingRanker"), {"X": sparse.csr_array(Y)}, "X is sparse"),
        (forest(), {"n_shards": 11}, "10 trees would leave some unused"),
        (forest(oob_score=True), {"n_shards": 2}, "oob_score needs all rows"),
        (forest(), {"Y": spread(Y[:-1], 2)}, "X has 600 rows, but Y has 599"),
        (forest(), {"sample_weight": -WEIGHTS}, "weight"),
        (forest(), {"counts": WEIGHTS / 2}, "counts, row 1: 0.5 is not a number of people"),
        (forest(), {"groups": [None] * 600}, "groups, row 0: the label is missing"),
        (forest(), {"groups": np.zeros(600), "n_shards": 2}, "too few people or groups"),
        (
            forest(),
            {"X": spread(X.assign(luck=np.r_[np.zeros(599), np.inf]), 2)},
            'In partition 1: X, row 299, column "luck"',
        ),
    ],
)
def test_bad_input_is_refused_as_on_one_machine(client, ranker, arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        distributed.fit(ranker, **{"X": X, "Y": Y, **arguments}, client=client)
    assert not hasattr(ranker, "model_")


@pytest.mark.parametrize("n_shards", [1, 2])
def test_a_worker_that_dies_during_the_fit_changes_no_byte(client, tmp_path, n_shards):
    grave = tmp_path / "died"

    class DieOnce(WorkerPlugin):
        """Kills the first worker to finish some trees, before it can hand them over."""

        def transition(self, key, start, finish, **_):
            if "grow" in str(key) and finish == "memory":
                try:
                    grave.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    client.wait_for_workers(2)
    data = (X, Y) if n_shards == 1 else (spread(X, 4), spread(Y, 4))
    calm = distributed.fit(forest(), *data, client=client, n_shards=n_shards)
    client.register_plugin(DieOnce(), name="die")
    reports = []
    with rankmedian.progress(lambda *report: reports.append(report)):
        shaken = distributed.fit(forest(), *data, client=client, n_shards=n_shards)
    client.unregister_worker_plugin("die")
    assert grave.exists()
    assert contents(shaken) == contents(calm)
    assert reports[-1] == ("trees", 10, 10)


@pytest.mark.parametrize("n_shards", [1, 2])
def test_sparse_ranks_give_the_model_of_their_dense_twin(client, n_shards):
    dense = Y.where(np.random.default_rng(0).random(Y.shape) < 0.7).to_numpy()
    stored = sparse.csr_array(np.nan_to_num(dense))
    chunked = da.from_array(sparse.csr_matrix(stored), chunks=(250, -1), asarray=False)
    models = {
        contents(distributed.fit(forest(), spread(X, 3), ranks, client=client, n_shards=n_shards))
        for ranks in (dense, stored, chunked)
    }
    assert len(models) == 1


def test_many_items_need_no_shards_for_pairs_that_are_never_made(client):
    random = np.random.default_rng(0)
    rows, ranks = random.random((1500, 2)), random.random((1500, 2000)).argsort() + 1
    options = {"n_estimators": 2, "max_depth": 2, "shrinkage": 0}
    ranker = distributed.fit(forest(**options), rows, ranks, client=client)
    assert contents(ranker) == contents(forest(**options).fit(rows, ranks))


def test_dates_ordered_categories_and_numbers_in_text_are_read_as_on_one_machine(client):
    random = np.random.default_rng(0)
    bands = ["low", "middle", "high"]
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(900, size=len(Y)), "D")
    table = pd.DataFrame(
        {
            "joined": days,
            "band": pd.Categorical(random.choice(bands, len(Y)), bands, ordered=True),
            "price": [f"{price:.2f}" for price in random.uniform(1, 9, len(Y))],
        }
    )
    with pytest.warns(UserWarning, match="read as numbers"):
        ranker = distributed.fit(forest(), spread(table, 4), Y, client=client)
    with pytest.warns(UserWarning, match="read as numbers"):
        assert contents(ranker) == contents(forest().fit(table, Y))


@pytest.mark.parametrize(
    "form", [np.array, sparse.csr_array, lambda mask: da.from_array(mask, 250)]
)
def test_offers_and_ties_reach_the_workers(client, form):
    offers = (Y == 1).to_numpy() | (np.random.default_rng(0).random(Y.shape) < 0.6)
    chosen, meanings = Y.where(Y == 1), {"unranked": "last", "ties": "unknown"}
    alone = forest(**meanings).fit(X, chosen, available=offers)
    said = {"available": form(offers), "client": client}
    ranker = distributed.fit(forest(**meanings), spread(X, 3), spread(chosen, 2), **said)
    assert contents(ranker) == contents(alone)
    dealt = distributed.fit(forest(**meanings), X, chosen, n_shards=2, **said)
    assert dealt.model_.ties == "unknown"
    assert_allclose(
        dealt.predict_first(X).mean(axis=0), alone.predict_first(X).mean(axis=0), atol=0.05
    )
    with pytest.raises(ValueError, match="not on offer"):
        distributed.fit(forest(**meanings), X, Y, **said)
