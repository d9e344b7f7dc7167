"""Random rankings, simulated studies and real data to try the estimators on."""

from rankmedian.datasets._blood_panel import load_blood_panel
from rankmedian.datasets._fetch import fetch_benchmark
from rankmedian.datasets._simulated import (
    make_piecewise_mallows,
    sample_mallows,
    sample_plackett_luce,
)

__all__ = [
    "fetch_benchmark",
    "load_blood_panel",
    "make_piecewise_mallows",
    "sample_mallows",
    "sample_plackett_luce",
]
