"""Boosting on a cluster: every worker runs the same fit on the partitions that it holds."""

from __future__ import annotations

import contextlib
import time
import uuid
from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

import dask
import numpy as np
from dask.distributed import Client, Future, wait
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._support.progress import current_progress
from rankmedian.distributed import _team
from rankmedian.distributed._job import Job
from rankmedian.distributed._shards import Piece, Source, stack_pieces

if TYPE_CHECKING:
    from rankmedian.estimators._boosting import BoostingRanker

#: A fit starts again when it loses a worker, but not for ever: it may be what kills them.
_MOST_ATTEMPTS = 4
_POLL_SECONDS = 0.1


class _Fit(NamedTuple):
    """What a ranker keeps of a `_core.BoostingFit`, in a form that can travel."""

    model: _core.Model
    leaves: _core.Leaves
    n_rounds: int
    held_out_losses: NDArray[np.float64]
    importances: NDArray[np.float64]


def fit_boosting(ranker: BoostingRanker, source: Source, job: Job, client: Client) -> _core.Model:
    shared = client.compute(dask.delayed(job, traverse=False))
    surveys = [client.submit(_survey, shared, piece, pure=False) for piece in source.pieces()]
    n_people = sum(job.sizes_of(client.gather(surveys)))
    options = ranker._options(max(n_people, 1), len(job.schema.features))
    for _ in range(_MOST_ATTEMPTS):
        with contextlib.suppress(_team.BrokenTeamError):
            return ranker._keep(_attempt(client, source, shared, options, ranker._threads() or 1))
    raise RuntimeError(
        f"The fit lost a worker in each of {_MOST_ATTEMPTS} attempts. If they ran out of memory, "
        "give the cluster more workers, and X at least as many partitions."
    )


def _attempt(
    client: Client, source: Source, job: Future, options: _core.BoostingOptions, threads: int
) -> _Fit:
    held = _by_worker(client, source.pieces())
    name, hub = uuid.uuid4().hex, next(iter(held))
    tasks: list[Future] = []
    try:
        _at_hub(client, hub, _team.open_hub, name, len(held))
        for place, (worker, pieces) in enumerate(held.items()):
            arguments = job, pieces, options, threads, name, hub, place
            tasks.append(client.submit(_fit_share, *arguments, workers=[worker], pure=False))
        _watch(client, tasks, set(held), name, hub)
        fit: _Fit = tasks[0].result()
        return fit
    finally:
        with contextlib.suppress(_team.BrokenTeamError):
            _at_hub(client, hub, _team.close_hub, name)
        client.cancel(tasks)


def _by_worker(client: Client, pieces: list[Piece]) -> dict[str, list[Piece]]:
    """Each piece goes to a worker that has its features; of several, to the one with fewest."""
    parts = [piece.part for piece in pieces]
    wait(parts)
    holders = client.who_has(parts)
    held: dict[str, list[Piece]] = defaultdict(list)
    for piece in pieces:
        if not (workers := holders.get(piece.part.key)):
            raise _team.BrokenTeamError("a partition is lost")
        held[min(workers, key=lambda worker: len(held.get(worker, ())))].append(piece)
    return held


def _at_hub(client: Client, hub: str, action: Any, *arguments: Any) -> Any:
    if hub in client.nthreads():
        with contextlib.suppress(OSError):
            return client.run(action, *arguments, workers=[hub])[hub]
    raise _team.BrokenTeamError("the hub is lost")


def _watch(client: Client, tasks: list[Future], workers: set[str], name: str, hub: str) -> None:
    """Returns once the first task has its result. A worker's own error wins over its echoes."""
    report = current_progress()
    while tasks[0].status != "finished":
        failed = [task.exception() for task in tasks if task.status == "error"]
        if failed:
            raise min(failed, key=lambda error: isinstance(error, _team.BrokenTeamError))
        if not workers <= client.nthreads().keys():
            raise _team.BrokenTeamError("a worker is lost")
        if report and (progress := _at_hub(client, hub, _team.progress_at_hub, name)):
            report(*progress)
        time.sleep(_POLL_SECONDS)


def _survey(job: Job, piece: Piece) -> tuple[int, NDArray[np.int32]]:
    return job.survey(stack_pieces([piece]))


def _fit_share(
    job: Job,
    pieces: list[Piece],
    options: _core.BoostingOptions,
    threads: int,
    name: str,
    hub: str,
    place: int,
) -> _Fit | None:
    link = _team.Link(name, hub, place)
    places = np.concatenate([piece.start + np.arange(len(piece.part.values)) for piece in pieces])
    data = job.data(stack_pieces(pieces))
    fit = _core.fit_boosting_share(data, options, threads, link.report, link, places)
    return None if place else _Fit(*(getattr(fit, field) for field in _Fit._fields))
