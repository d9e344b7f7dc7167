"""Rankings with who gave them and what favoured their items, and the effects of that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.attributes import Offered, learn_attributes
from rankmedian._data.rank_tables import take_rows
from rankmedian._support.text import quote
from rankmedian._support.warn import warn

#: By name, each one's `effect`, `low`, `high` and `se`; for a category, also what it is `beside`.
Effects: TypeAlias = dict[str, dict[str, Any]]


class EffectWarning(UserWarning):
    """The effect of an attribute is unknown."""


class RowAttributes(NamedTuple):
    """Those that vary by row."""

    features: list[_core.Feature]
    #: Of shape (offers, features).
    values: NDArray[np.float32]

    def of_rows(self, rankings: _core.Rankings, rows: NDArray[np.intp]) -> RowAttributes:
        """For some of the rows of these rankings, in ascending order."""
        offered = Offered.of(rankings.available, *rankings.shape)
        return self._replace(values=self.values[np.isin(offered.rows, rows)])

    def of_items(self, rankings: _core.Rankings, items: NDArray[np.intp]) -> RowAttributes:
        """The same for some items."""
        offered = Offered.of(rankings.available, *rankings.shape)
        return self._replace(values=self.values[np.isin(offered.items, items)])


class Survey(NamedTuple):
    """The first arguments of the core's summaries."""

    rankings: _core.Rankings
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None
    attributes: RowAttributes | None = None

    def take(self, rows: NDArray[np.intp]) -> Survey:
        """Some rows, in ascending order."""

        def some(values: NDArray[Any] | None) -> NDArray[Any] | None:
            return None if values is None else values[rows]

        own = self.attributes and self.attributes.of_rows(self.rankings, rows)
        return Survey(take_rows(self.rankings, rows), some(self.groups), some(self.counts), own)

    def with_attributes(self, attributes: Any, items: NDArray[Any]) -> tuple[Survey, Effects]:
        """Takes those that vary by row. The effects are those of the others, and so unknown."""
        if attributes is None:
            return self, {}
        own = learn_attributes(attributes, self.rankings, items)
        if fixed := [feature.name for feature in own.fixed]:
            warn(
                f"The effect of {quote(fixed)} is unknown: an attribute that is the same in every "
                "row cannot be told from the items' worths, which include it. Only one that varies "
                "by row can be allowed for.",
                EffectWarning,
            )
        varying = RowAttributes(own.varying, own.values) if own.varying else None
        unknown = {name: dict.fromkeys(("effect", "low", "high", "se"), math.nan) for name in fixed}
        return self._replace(rankings=own.rankings, attributes=varying), unknown


def as_effects(found: Sequence[_core.AttributeEffect], where: str = "") -> Effects:
    """Warns of those that are unknown. `where` opens the warning."""
    effects: Effects = {}
    for own in found:
        size = own.log_odds
        effects[own.name] = {"effect": size.value, "low": size.low, "high": size.high, "se": own.se}
        effects[own.name] |= {"beside": own.beside} if own.beside else {}
    if unknown := [own.name for own in found if math.isnan(own.log_odds.value)]:
        warn(
            f"{where}The effect of {quote(unknown)} is unknown: the rows cannot tell it from the "
            "items' worths or from another attribute, or it decides every row in which it differs. "
            "So the order may include it. Add rows in which the same items meet with other values "
            "of it, or leave it out.",
            EffectWarning,
        )
    return effects
