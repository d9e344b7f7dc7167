"""A forest's trees, grown by a cluster."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
from dask.distributed import Client, as_completed, get_client
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.gaps import leagues_of, warn_of_gaps
from rankmedian._data.rank_tables import OfferTable, rankings_of
from rankmedian._data.rankings import as_ties, as_unranked
from rankmedian._support.options import check_integer
from rankmedian._support.progress import current_progress
from rankmedian.distributed import _pickling
from rankmedian.distributed._shards import Shard, Source
from rankmedian.estimators._growth import usable_people

if TYPE_CHECKING:
    from rankmedian.estimators._forest import ForestRanker

#: More tasks even out the load and lose less with a worker, but each prepares the rows anew.
_TASKS_PER_THREAD = 2
#: The share of a worker's memory for growing trees; the rest holds partitions and results.
_MEMORY_SHARE = 0.5
#: The bytes assumed for each thread of a worker that has no memory limit.
_UNSTATED_MEMORY = 4 * 2**30

_pickling.register()


def fit(
    ranker: ForestRanker,
    X: Any,
    Y: Any,
    sample_weight: Any = None,
    *,
    groups: Any = None,
    counts: Any = None,
    available: Any = None,
    client: Client | None = None,
    n_shards: int | None = None,
) -> ForestRanker:
    """Fits the forest on a Dask cluster, and returns it.

    X, Y, `sample_weight`, `groups` (who gave each row), `counts` (how many people gave it) and
    `available` (what it was offered) are Dask collections or anything that `ranker.fit` takes; rows
    are matched by position.

    With one shard, every tree sees all rows, and the model is byte for byte that of `ranker.fit`.
    With more, people are dealt to the shards at random, a group's rows together, and each tree sees
    one shard. `n_shards` is their number; by default as few as the workers' memory allows. `client`
    is a Dask client; by default the current one. A task uses `ranker.n_jobs` threads, or one if
    that is None.
    """
    # Workers import this module too, and start sooner without scikit-learn.

    from rankmedian.estimators._forest import ForestRanker

    if not isinstance(ranker, ForestRanker):
        raise ValueError(
            f"Only a ForestRanker can be fitted on a cluster, not a {type(ranker).__name__}."
        )
    if n_shards is not None:
        n_shards = check_integer("n_shards", n_shards, 1, also="None")
    threads = ranker._threads() or 1
    unranked, ties = as_unranked(ranker.unranked), as_ties(ranker.ties)
    client = client or _current_client()

    source = Source(
        client, X, Y, available, sample_weight=sample_weight, groups=groups, counts=counts
    )
    workers = client.scheduler_info(n_workers=-1)["workers"]
    options = ranker._options(source.n_rows, len(source.schema.features))
    n_shards = n_shards or _shards_needed(source, workers, options)
    _check_shards(n_shards, source.n_rows, options)
    shards = client.compute(source.shards(n_shards, options.growth.seed))
    job = _Job(source.schema, unranked, ties, source.shared_offer)
    named = source.named
    # The cluster may now free each partition as soon as it has been dealt.
    del source

    def submit(task: Any, *arguments: Any, **placement: Any) -> Any:
        return client.submit(task, shared, *arguments, pure=False, **placement)

    shared = client.compute(dask.delayed(job, traverse=False))
    sizes, leagues = zip(*client.gather([submit(_Job.survey, s) for s in shards]), strict=True)
    if n_shards > 1 and min(sizes) == 0:
        raise ValueError(
            f"One of the {n_shards} shards got no usable ranking, as there are too few people or "
            f"groups. Lower n_shards."
        )
    warn_of_gaps(_joined(leagues), np.array(job.schema.items, dtype=object))
    # A leaf size given as a share is one of the people in a shard.
    seed = options.growth.seed
    options = ranker._options(max(sum(sizes) // n_shards, 1), len(job.schema.features))
    options.growth.seed = seed
    # Nothing else runs yet, so tuning can have all of a worker's threads.
    fewest = min((worker["nthreads"] for worker in workers.values()), default=1)
    plan = submit(_Job.plan, shards[0], options, max(threads, fewest)).result()

    slots = [address for address, worker in workers.items() for _ in range(worker["nthreads"])]
    tasks = {
        submit(
            _Job.grow, shards[shard], plan, first, count, threads, shard == 0, **placement
        ): count
        for shard, first, count, placement in _share_out(options.n_trees, n_shards, slots)
    }
    parts = _collect(client, tasks)

    score = None
    if options.out_of_bag:
        score = submit(_Job.score, shards[0], plan, list(tasks), threads).result()
    joined = _core.join_forest(parts, job.schema, plan, ranker._threads())
    return ranker._adopt(ranker._keep(joined, score), named=named)


class _Job:
    """What every task needs beside its shard. Its methods run on the workers."""

    def __init__(
        self,
        schema: _core.Schema,
        unranked: _core.Unranked,
        ties: _core.Ties,
        shared_offer: OfferTable | None,
    ) -> None:
        self.schema = schema
        self.unranked = unranked
        self.ties = ties
        self.shared_offer = shared_offer

    def data(self, shard: Shard) -> _core.TrainingData:
        offers = self.shared_offer if shard.available is None else shard.available
        rankings = rankings_of(shard.ranks, self.unranked, shard.sample_weight, self.ties, offers)
        return _core.TrainingData(self.schema, shard.rows, rankings, shard.groups, shard.counts)

    def survey(self, shard: Shard) -> tuple[int, NDArray[np.int32]]:
        """Its number of people, and its leagues."""
        data = self.data(shard)
        return usable_people(data), leagues_of(data.rankings, data.counts)

    def plan(self, shard: Shard, options: _core.ForestOptions, threads: int) -> _core.ForestPlan:
        return _core.plan_forest(self.data(shard), options, threads, None)

    def grow(
        self,
        shard: Shard,
        plan: _core.ForestPlan,
        first: int,
        count: int,
        threads: int,
        sampled: bool,
    ) -> bytes:
        """First choices are calibrated on rows of one shard, which is the `sampled` one."""
        # Tasks on one worker share their arguments.
        plan = copy.deepcopy(plan)
        plan.options.calibrates = sampled
        return _core.grow_forest(self.data(shard), plan, first, count, threads, None)

    def score(
        self, shard: Shard, plan: _core.ForestPlan, parts: list[bytes], threads: int
    ) -> float:
        from rankmedian.estimators._forest import ForestRanker

        joined = _core.join_forest(parts, self.schema, plan, threads)
        return ForestRanker._score_out_of_bag(self.data(shard), joined, threads)


def _joined(leagues: Sequence[NDArray[np.int32]]) -> NDArray[np.int32]:
    """The leagues of all shards: each of a shard's counts as a row that ties its items."""
    rows = [np.where(own == first, 1, np.nan) for own in leagues for first in set(own) - {-1}]
    return _core.leagues(rankings_of(np.array(rows).reshape(-1, len(leagues[0]))))


def _current_client() -> Client:
    try:
        return get_client()
    except ValueError:
        raise ValueError(
            "There is no Dask client. Pass client=dask.distributed.Client(...)."
        ) from None


def _shards_needed(source: Source, workers: dict[str, Any], options: _core.ForestOptions) -> int:
    n_features, n_items = len(source.schema.features), len(source.schema.items)
    # The shard, the pieces that it is stacked from, the core's sorted copy, and the pair targets.
    row_bytes = 3 * 4 * (n_features + n_items) + 64
    if _core.may_hold_pairs(options, source.n_rows, n_items):
        row_bytes += n_items * (n_items - 1)
    memory: float = min(
        (
            each["memory_limit"] / each["nthreads"]
            for each in workers.values()
            if each["memory_limit"]
        ),
        default=_UNSTATED_MEMORY,
    )
    return math.ceil(source.n_rows * row_bytes / (_MEMORY_SHARE * memory))


def _check_shards(n_shards: int, n_rows: int, options: _core.ForestOptions) -> None:
    if n_shards > n_rows:
        raise ValueError(f"n_shards is {n_shards}, but X has only {n_rows} rows.")
    if n_shards > options.n_trees:
        raise ValueError(
            f"The rows go to {n_shards} shards, so {options.n_trees} trees would leave some "
            f"unused. Raise n_estimators, or lower n_shards."
        )
    if n_shards > 1 and options.out_of_bag:
        raise ValueError(
            f"oob_score needs all rows on one worker, but they go to {n_shards} shards. "
            f"Score held-out rows instead, or pass n_shards=1."
        )


def _share_out(
    n_trees: int, n_shards: int, slots: list[str]
) -> Iterator[tuple[int, int, int, dict[str, Any]]]:
    """Each task's shard, first tree, number of trees and placement, given each thread's worker."""
    per_shard = math.ceil(_TASKS_PER_THREAD * len(slots) / n_shards) or 1
    homes = cycle(slots)
    for shard, (start, stop) in enumerate(_ranges(0, n_trees, n_shards)):
        for first, last in _ranges(start, stop, per_shard):
            # With too few shards for all threads, Dask would leave some idle to avoid a transfer.
            hint = n_shards < len(slots)
            placement = {"workers": [next(homes)], "allow_other_workers": True} if hint else {}
            yield shard, first, last - first, placement


def _ranges(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """Cuts a range into up to `most` nearly equal ones."""
    count = min(most, stop - start)
    return list(pairwise(start + (stop - start) * cut // count for cut in range(count + 1)))


def _collect(client: Client, tasks: dict[Any, int]) -> list[bytes]:
    """The results in order, given each task's number of trees. A fault cancels the rest."""
    report = current_progress() or (lambda *_: None)
    done, total = 0, sum(tasks.values())
    parts = {}
    try:
        report("trees", done, total)
        for task in as_completed(tasks, loop=client.loop):
            parts[task] = task.result()
            done += tasks[task]
            report("trees", done, total)
    except BaseException:
        client.cancel(list(tasks))
        raise
    return [parts[task] for task in tasks]
