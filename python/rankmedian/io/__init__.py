"""Read rankings from the files that people have: tables in five layouts, XARFF and PrefLib."""

from ._messages import FileWarning
from ._read import RankingData, read_rankings

__all__ = ["FileWarning", "RankingData", "read_rankings"]
