"""The facts about its training data that a model keeps in its metadata."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from rankmedian._data.rank_tables import RankTable, densified, row_blocks
from rankmedian._model.model import Model


def training_facts(model: Model) -> dict[str, Any]:
    """What `RankingData.annotate` noted. Anyone may write metadata, so a misfit is left out."""
    facts = model.metadata.get("training")
    if not isinstance(facts, dict):
        return {}
    sizes = {"baseline": len(model.item_names), "importances": len(model.feature_names)}

    def fits(name: str, value: object) -> bool:
        if name == "blend":
            return isinstance(value, dict) and all(isinstance(w, float) for w in value.values())
        if name not in sizes:
            return isinstance(value, int)
        listed = isinstance(value, list) and len(value) == sizes[name]
        return listed and all(isinstance(entry, int | float) for entry in facts[name])

    return {name: value for name, value in facts.items() if fits(name, value)}


def kept_baseline(model: Model, target: str) -> list[float] | None:
    """The one ranking for all of its training rows, if those held the same kind of numbers."""
    return training_facts(model).get("baseline") if model.target == target else None


def fingerprint(ranks: RankTable) -> int:
    """Recognises the training rankings, dense or sparse, when a model is evaluated on them."""
    checksum = 0
    for rows in row_blocks(*ranks.shape):
        cells = np.nan_to_num(densified(ranks[rows])).astype("<f4")
        checksum = zlib.crc32(cells.tobytes(), checksum)
    return checksum
