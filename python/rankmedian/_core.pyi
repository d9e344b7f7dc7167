from collections.abc import Sequence
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Shared inputs

class Unranked(Enum):
    unknown = ...
    last = ...

class ConsensusMethod(Enum):
    auto = ...
    kemeny = ...
    local_search = ...
    copeland = ...
    borda = ...
    pseudo = ...
    least_squares = ...

class Decoding:
    method: ConsensusMethod
    allow_ties: bool
    def __init__(self, method: ConsensusMethod, allow_ties: bool) -> None: ...

class Feature:
    name: str
    categorical: bool
    categories: list[str]
    def __init__(self, name: str, categorical: bool, categories: Sequence[str]) -> None: ...

class Schema:
    features: list[Feature]
    items: list[str]
    def __init__(self, features: Sequence[Feature], items: Sequence[str]) -> None: ...

class Rankings:
    ranks: NDArray[np.float32]
    weights: NDArray[np.float64] | None
    unranked: Unranked
    def __init__(
        self, ranks: ArrayLike, unranked: Unranked, weights: ArrayLike | None = None
    ) -> None: ...

class TrainingData:
    schema: Schema
    features: NDArray[np.float32]
    rankings: Rankings
    def __init__(self, schema: Schema, features: ArrayLike, rankings: Rankings) -> None: ...

def default_threads() -> int: ...
def use_avx2() -> bool: ...
def allow_avx2(allowed: bool, /) -> None: ...

# Rankings and consensus

# Models

# Trees

# Other learners
