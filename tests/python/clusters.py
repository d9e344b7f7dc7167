"""Local Dask clusters, and data to put on them."""

from contextlib import contextmanager

import dask.dataframe as dd
from dask.distributed import Client, LocalCluster


@contextmanager
def local_client(n_workers=2, memory_limit="2GB", **options):
    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )
    with cluster, Client(cluster) as client:
        yield client


def spread(frame, n_partitions):
    return dd.from_pandas(frame.reset_index(drop=True), npartitions=n_partitions)
