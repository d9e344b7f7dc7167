"""Fit boosting and forests, and score tables on a Dask cluster."""

from importlib.util import find_spec

if find_spec("distributed") is None:
    raise ImportError(
        "rankmedian.distributed needs Dask: pip install 'dask[dataframe,distributed]'"
    )

from rankmedian.distributed._fit import fit
from rankmedian.distributed._predict import predict, predict_first

__all__ = ["fit", "predict", "predict_first"]
