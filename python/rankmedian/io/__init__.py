"""Read rankings from the files that people have: survey exports, tables, XARFF and PrefLib."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rankmedian.io._inspect import FileSummary
    from rankmedian.io._messages import FileWarning
    from rankmedian.io._read import inspect_file, read_features, read_rankings
    from rankmedian.io._result import RankingData

__all__ = [
    "FileSummary",
    "FileWarning",
    "RankingData",
    "inspect_file",
    "read_features",
    "read_rankings",
]

# Names are imported on first use, so that the `predict` command loads no code that seeks rankings.
_HOMES = {"FileSummary": "_inspect", "FileWarning": "_messages", "RankingData": "_result"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, '_read')}"), name)

    def __dir__() -> list[str]:
        return __all__
