"""What every task of a fit needs beside its rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.gaps import leagues_of, warn_of_gaps
from rankmedian._data.rank_tables import OfferTable, rankings_of
from rankmedian.distributed._shards import Shard
from rankmedian.estimators._growth import usable_people


@dataclass
class Job:
    schema: _core.Schema
    unranked: _core.Unranked
    ties: _core.Ties
    shared_offer: OfferTable | None

    def data(self, shard: Shard) -> _core.TrainingData:
        offers = self.shared_offer if shard.available is None else shard.available
        rankings = rankings_of(shard.ranks, self.unranked, shard.sample_weight, self.ties, offers)
        return _core.TrainingData(self.schema, shard.rows, rankings, shard.groups, shard.counts)

    def survey(self, shard: Shard) -> tuple[int, NDArray[np.int32]]:
        """Its number of people, and its leagues."""
        data = self.data(shard)
        return usable_people(data), leagues_of(data.rankings, data.counts)

    def sizes_of(self, surveys: Sequence[tuple[int, NDArray[np.int32]]]) -> list[int]:
        """The people of each survey. It warns of the gaps that all of them together leave."""
        leagues = _core.joined_leagues(
            np.concatenate([own for _, own in surveys]), len(self.schema.items)
        )
        warn_of_gaps(np.array(leagues, np.int32), np.array(self.schema.items, dtype=object))
        return [size for size, _ in surveys]
