"""What `rankmedian predict` can write."""

from enum import StrEnum
from typing import NamedTuple


class Format(StrEnum):
    ranks = "ranks"
    order = "order"
    pairwise = "pairwise"
    first = "first"
    offers = "offers"


class Wanted(NamedTuple):
    """What is written for each row."""

    #: None is offers for a model with attributes and a file that has them, and otherwise ranks.
    form: Format | None = None
    available: list[str] | None = None
    expected_distance: bool = False
    leaf: bool = False
    as_json: bool = False
