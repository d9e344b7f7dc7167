"""Predict how someone ranks a set of items, and explain why."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rankmedian._consensus.consensus import (
        Consensus,
        Diagnostics,
        consensus,
        diagnose,
        fit_plackett_luce,
    )
    from rankmedian._consensus.people import LatentClasses, latent_classes, person_worths
    from rankmedian._consensus.summary import summarize
    from rankmedian._data.orders import orders_to_ranks
    from rankmedian._model.model import Model, load
    from rankmedian._support.progress import progress
    from rankmedian.estimators._auto import AutoRanker
    from rankmedian.estimators._boosting import BoostingRanker
    from rankmedian.estimators._clusters import KMeansPlackettLuceRanker
    from rankmedian.estimators._crit import CRITRanker
    from rankmedian.estimators._forest import ForestRanker
    from rankmedian.estimators._linear import LinearRanker
    from rankmedian.estimators._neighbors import KNeighborsRanker
    from rankmedian.estimators._student import Student, distill
    from rankmedian.evaluation import evaluate

__version__ = "0.3.0"

__all__ = [
    "AutoRanker",
    "BoostingRanker",
    "CRITRanker",
    "Consensus",
    "Diagnostics",
    "ForestRanker",
    "KMeansPlackettLuceRanker",
    "KNeighborsRanker",
    "LatentClasses",
    "LinearRanker",
    "Model",
    "Student",
    "consensus",
    "diagnose",
    "distill",
    "evaluate",
    "fit_plackett_luce",
    "latent_classes",
    "load",
    "orders_to_ranks",
    "person_worths",
    "progress",
    "summarize",
]

# Names are imported on first use, so that a service which only scores never loads scikit-learn.
_HOMES = {
    "AutoRanker": "estimators._auto",
    "KMeansPlackettLuceRanker": "estimators._clusters",
    "LinearRanker": "estimators._linear",
    "KNeighborsRanker": "estimators._neighbors",
    "Consensus": "_consensus.consensus",
    "Diagnostics": "_consensus.consensus",
    "consensus": "_consensus.consensus",
    "diagnose": "_consensus.consensus",
    "fit_plackett_luce": "_consensus.consensus",
    "LatentClasses": "_consensus.people",
    "latent_classes": "_consensus.people",
    "person_worths": "_consensus.people",
    "summarize": "_consensus.summary",
    "BoostingRanker": "estimators._boosting",
    "CRITRanker": "estimators._crit",
    "ForestRanker": "estimators._forest",
    "Student": "estimators._student",
    "distill": "estimators._student",
    "evaluate": "evaluation",
    "Model": "_model.model",
    "load": "_model.model",
    "orders_to_ranks": "_data.orders",
    "progress": "_support.progress",
}
_MODULES = ("datasets", "distributed", "inspection", "io", "metrics", "plot", "report")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
