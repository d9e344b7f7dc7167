"""The way from a caller's collections to a ranker that a cluster has fitted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from dask.distributed import Client, get_client

from rankmedian import _core
from rankmedian._data.rankings import as_target, as_ties, as_unranked
from rankmedian._support.options import check_integer
from rankmedian.distributed import _pickling
from rankmedian.distributed._boosting import fit_boosting
from rankmedian.distributed._forest import fit_forest
from rankmedian.distributed._job import Job
from rankmedian.distributed._shards import Source

if TYPE_CHECKING:
    from rankmedian.estimators._boosting import BoostingRanker
    from rankmedian.estimators._forest import ForestRanker

Ranker = TypeVar("Ranker", bound="BoostingRanker | ForestRanker")

_pickling.register()


def fit(
    ranker: Ranker,
    X: Any,
    Y: Any,
    sample_weight: Any = None,
    *,
    groups: Any = None,
    counts: Any = None,
    available: Any = None,
    client: Client | None = None,
    n_shards: int | None = None,
) -> Ranker:
    """Fits a `BoostingRanker` or a `ForestRanker` on a Dask cluster, and returns it.

    X, Y, `sample_weight`, `groups` (who gave each row), `counts` (how many people gave it) and
    `available` (what it was offered) are Dask collections or tables in memory; rows are matched by
    position. `client` is a Dask client; by default the current one. A task uses `ranker.n_jobs`
    threads, or one if that is None.

    Boosting leaves each partition on its worker, and gives byte for byte the model of `ranker.fit`.

    So does a forest with one shard, where every tree sees all rows. With more, people are dealt to
    the shards at random, a group's rows together, and each tree sees one shard. `n_shards` is their
    number; by default as few as the workers' memory allows.
    """
    # Workers import this module too, and start sooner without scikit-learn.
    from rankmedian.estimators._boosting import BoostingRanker
    from rankmedian.estimators._forest import ForestRanker

    if not isinstance(ranker, BoostingRanker | ForestRanker):
        raise ValueError(
            "Only a BoostingRanker or a ForestRanker can be fitted on a cluster, not a "
            f"{type(ranker).__name__}."
        )
    if n_shards is not None:
        n_shards = check_integer("n_shards", n_shards, 1, also="None")
        if isinstance(ranker, BoostingRanker):
            raise ValueError("n_shards is for forests. Every tree of boosting sees all partitions.")
    if as_target(ranker.target) != _core.Target.ranks:
        raise ValueError("Costs are fitted on one machine. Call ranker.fit.")
    ranker._threads()
    unranked, ties = as_unranked(ranker.unranked), as_ties(ranker.ties)
    client = client or _current_client()
    source = Source(
        client, X, Y, available, sample_weight=sample_weight, groups=groups, counts=counts
    )
    job = Job(source.schema, unranked, ties, source.shared_offer)
    if isinstance(ranker, BoostingRanker):
        model = fit_boosting(ranker, source, job, client)
    else:
        model = fit_forest(ranker, source, job, client, n_shards)
    ranker._adopt(model, named=source.named)
    return ranker


def _current_client() -> Client:
    try:
        return get_client()
    except ValueError:
        raise ValueError(
            "There is no Dask client. Pass client=dask.distributed.Client(...)."
        ) from None
