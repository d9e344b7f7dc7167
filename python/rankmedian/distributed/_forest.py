"""A forest's trees, grown by a cluster."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import dask
from dask.distributed import Client, as_completed

from rankmedian import _core
from rankmedian._support.progress import current_progress
from rankmedian.distributed._job import Job
from rankmedian.distributed._shards import Shard, Source

if TYPE_CHECKING:
    from rankmedian.estimators._forest import ForestRanker

#: More tasks even out the load and lose less with a worker, but each prepares the rows anew.
_TASKS_PER_THREAD = 2
#: The share of a worker's memory for growing trees; the rest holds partitions and results.
_MEMORY_SHARE = 0.5
#: The bytes assumed for each thread of a worker that has no memory limit.
_UNSTATED_MEMORY = 4 * 2**30


def fit_forest(
    ranker: ForestRanker, source: Source, job: Job, client: Client, n_shards: int | None
) -> _core.Model:
    threads = ranker._threads() or 1
    workers = client.scheduler_info(n_workers=-1)["workers"]
    options = ranker._options(source.n_rows, len(source.schema.features))
    n_shards = n_shards or _shards_needed(source, workers, options)
    _check_shards(n_shards, source.n_rows, options)
    shards = client.compute(source.shards(n_shards, options.growth.seed))
    # The cluster may now free each partition as soon as it has been dealt.
    source.release()

    def submit(task: Any, *arguments: Any, **placement: Any) -> Any:
        return client.submit(task, shared, *arguments, pure=False, **placement)

    shared = client.compute(dask.delayed(job, traverse=False))
    surveys = client.gather([submit(Job.survey, shard) for shard in shards])
    if n_shards > 1 and min(size for size, _ in surveys) == 0:
        raise ValueError(
            f"One of the {n_shards} shards got no usable ranking, as there are too few people or "
            f"groups. Lower n_shards."
        )
    sizes = job.sizes_of(surveys)
    # A leaf size given as a share is one of the people in a shard.
    seed = options.growth.seed
    options = ranker._options(max(sum(sizes) // n_shards, 1), len(job.schema.features))
    options.growth.seed = seed
    # Nothing else runs yet, so tuning can have all of a worker's threads.
    fewest = min((worker["nthreads"] for worker in workers.values()), default=1)
    plan = submit(_plan, shards[0], options, max(threads, fewest)).result()

    slots = [address for address, worker in workers.items() for _ in range(worker["nthreads"])]
    tasks = {
        submit(_grow, shards[shard], plan, first, count, threads, shard == 0, **placement): count
        for shard, first, count, placement in _share_out(options.n_trees, n_shards, slots)
    }
    parts = _collect(client, tasks)

    score = None
    if options.out_of_bag:
        score = submit(_score, shards[0], plan, list(tasks), threads).result()
    joined = _core.join_forest(parts, job.schema, plan, ranker._threads())
    return ranker._keep(joined, score)


def _plan(job: Job, shard: Shard, options: _core.ForestOptions, threads: int) -> _core.ForestPlan:
    return _core.plan_forest(job.data(shard), options, threads, None)


def _grow(
    job: Job,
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
    return _core.grow_forest(job.data(shard), plan, first, count, threads, None)


def _score(
    job: Job, shard: Shard, plan: _core.ForestPlan, parts: list[bytes], threads: int
) -> float:
    from rankmedian.estimators._forest import ForestRanker

    joined = _core.join_forest(parts, job.schema, plan, threads)
    return ForestRanker._score_out_of_bag(job.data(shard), joined, threads)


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
