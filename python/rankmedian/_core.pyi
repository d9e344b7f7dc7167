from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Shared inputs

class Unranked(Enum):
    unknown = ...
    last = ...

class Ties(Enum):
    unset = ...
    equal = ...
    unknown = ...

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
    tie_band: float
    def __init__(
        self, method: ConsensusMethod, allow_ties: bool, tie_band: float = ...
    ) -> None: ...

class DateOrder(Enum):
    unknown = 0
    day_first = 1
    month_first = 2
    month_first_unless_dotted = 3

class Feature:
    name: str
    categorical: bool
    categories: list[str]
    ordered: bool
    dates: bool
    date_order: DateOrder
    decimal_mark: str
    unit: str
    missing: list[str]
    spellings: list[tuple[str, int]]
    def __init__(
        self,
        name: str,
        categorical: bool,
        categories: Sequence[str],
        ordered: bool = False,
        dates: bool = False,
        date_order: DateOrder = ...,
        decimal_mark: str = "",
        unit: str = "",
        missing: Sequence[str] = (),
        spellings: Sequence[tuple[str, int]] = (),
    ) -> None: ...

class Schema:
    features: list[Feature]
    items: list[str]
    attributes: list[Feature]
    fixed_attributes: list[Feature]
    fixed_values: NDArray[np.float32]
    def has_attributes(self) -> bool: ...
    def __init__(
        self,
        features: Sequence[Feature],
        items: Sequence[str],
        attributes: Sequence[Feature] = (),
        fixed_attributes: Sequence[Feature] = (),
        fixed_values: Sequence[float] = (),
    ) -> None: ...

class Target(Enum):
    ranks = ...
    costs = ...

class Offers:
    masks: NDArray[np.uint8] | None
    starts: NDArray[np.int64] | None
    items: NDArray[np.int32] | None
    n_items: int
    def __init__(self, masks: ArrayLike) -> None: ...
    @staticmethod
    def sparse(items: ArrayLike, starts: ArrayLike, n_items: int) -> Offers: ...

class Rankings:
    shape: tuple[int, int]
    #: Of that shape; if `starts` is not None, one for each of `items`.
    ranks: NDArray[np.float32]
    starts: NDArray[np.int64] | None
    items: NDArray[np.int32] | None
    weights: NDArray[np.float64] | None
    unranked: Unranked
    ties: Ties
    available: Offers | None
    target: Target
    def __init__(
        self,
        ranks: ArrayLike,
        unranked: Unranked,
        weights: ArrayLike | None = None,
        ties: Ties = ...,
        available: Offers | None = None,
        target: Target = ...,
    ) -> None: ...
    @staticmethod
    def sparse(
        ranks: ArrayLike,
        items: ArrayLike,
        starts: ArrayLike,
        n_items: int,
        unranked: Unranked,
        weights: ArrayLike | None = None,
        ties: Ties = ...,
        available: Offers | None = None,
        target: Target = ...,
    ) -> Rankings: ...

class TrainingData:
    schema: Schema
    features: NDArray[np.float32]
    rankings: Rankings
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None
    def __init__(
        self,
        schema: Schema,
        features: ArrayLike,
        rankings: Rankings,
        groups: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        attributes: ArrayLike | None = None,
    ) -> None: ...

def default_threads() -> int: ...
def use_avx2() -> bool: ...
def use_avx512() -> bool: ...
def allow_avx2(allowed: bool, /) -> None: ...

# Raw cells

MISSING_WORDS: tuple[str, ...]
MISSING_NUMBER_WORDS: tuple[str, ...]

class Verdict(Enum):
    fine = 0
    unseen = 1
    not_number = 2
    other_unit = 3
    doubtful_mark = 4
    too_large = 5
    not_date = 6
    doubtful_order = 7
    other_order = 8
    unexpected_date = 9

_Encoded: TypeAlias = tuple[NDArray[np.float64], NDArray[np.uint8]]

class FeatureEncoder:
    keeps_numbers: bool
    takes_numbers: bool
    def __init__(self, feature: Feature) -> None: ...
    def cells(self, cells: list[Any]) -> _Encoded: ...
    def numbers(self, numbers: ArrayLike) -> _Encoded: ...
    def dates(self, years: ArrayLike) -> _Encoded: ...
    def explain(self, verdict: Verdict) -> str: ...

class RowEncoder:
    def __init__(self, features: Sequence[Feature]) -> None: ...
    def rows(
        self, rows: list[Any], unseen: Callable[[int, Any], None]
    ) -> NDArray[np.float32] | None: ...
    def feature(self, at: int) -> FeatureEncoder: ...

def scan_records(
    text: bytes, delimiter: str, longest_quoted: int
) -> tuple[NDArray[np.int64], int, bool]: ...
def split_record(record: str, delimiter: str) -> list[str]: ...
def parse_columns(
    text: bytes, spans: NDArray[np.int64], delimiter: str, numeric: list[bool], mark: str
) -> tuple[list[NDArray[np.float64] | tuple[NDArray[np.int64], list[str]]], list[bool]]: ...
def count_codes(codes: NDArray[np.intp], size: int) -> NDArray[np.intp]: ...
def number_shapes(texts: list[str]) -> tuple[NDArray[np.float64], list[str]]: ...
def scale_points(texts: list[str]) -> NDArray[np.float64]: ...
def date_shapes(
    texts: list[str],
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.uint8]]: ...
def years_at(minutes: NDArray[np.int64]) -> NDArray[np.float64]: ...

# Rankings and consensus

class Metric(Enum):
    kendall_distance = ...
    kendall_tau = ...
    tau_x = ...

class TopMetric(Enum):
    top_k_accuracy = ...
    ndcg = ...
    log_loss = ...
    regret = ...

class PairCounts:
    total_weight: float
    def __init__(self, rankings: Rankings) -> None: ...
    def dispersion(self) -> float: ...
    def before(self) -> NDArray[np.float64]: ...
    def observed(self) -> NDArray[np.float64]: ...
    def probabilities(self) -> NDArray[np.float64]: ...

class Consensus:
    ranks: NDArray[np.int32]
    cost: float
    lower_bound: float
    optimal: bool

class Transitivity:
    weak: bool
    strict: bool
    offending_triple: list[int] | None
    noise_margin: float
    def __init__(self, counts: PairCounts) -> None: ...

def consensus(
    counts: PairCounts,
    decoding: Decoding,
    time_limit: float | None,
    solver: Callable[
        [NDArray[np.float64], NDArray[np.int32], bool, float], tuple[list[int], float]
    ],
) -> Consensus: ...

MOST_CLASSES: int
MOST_PARTS: int

class Estimate:
    value: float
    low: float
    high: float

class ItemSummary:
    rank: int
    rank_low: int
    rank_high: int
    mean_rank: Estimate
    first: Estimate
    top_three: Estimate
    worth: Estimate
    worth_se: float
    answered: int

class Question:
    n_subsets: int
    n_incomplete: int
    n_open: list[int]
    longest: int
    most_ranked: int

_Attributes: TypeAlias = tuple[list[Feature], NDArray[np.float32]]

class AttributeEffect:
    name: str
    beside: str
    log_odds: Estimate
    se: float

class NeutralGround:
    effects: list[AttributeEffect]
    pairs: PairCounts
    def __init__(
        self,
        rankings: Rankings,
        groups: NDArray[np.int64] | None,
        counts: NDArray[np.int64] | None,
        attributes: _Attributes | None,
        level: float,
    ) -> None: ...

class Summary:
    ground: NeutralGround | None
    items: list[ItemSummary]
    by_worth: bool
    n_rankings: int
    n_people: int
    effective_people: float

def summarize(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    attributes: _Attributes | None,
    level: float,
    seed: int,
    progress: object,
) -> Summary: ...
def test_difference(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    attributes: _Attributes | None,
    parts: NDArray[np.int32],
    seed: int,
    progress: object,
) -> tuple[float, list[float]]: ...
def person_worths(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    seed: int,
    threads: int,
    progress: object,
) -> tuple[NDArray[np.float64], list[float], list[float], int, int, int, int]: ...
def latent_classes(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    n_classes: int,
    seed: int,
    threads: int,
    progress: object,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
def test_columns(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    attributes: _Attributes | None,
    parts: NDArray[np.uint8],
    n_draws: int,
    seed: int,
    threads: int,
    progress: object,
) -> list[tuple[float, float]]: ...
def crosstab(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    attributes: _Attributes | None,
    parts: NDArray[Any],
    level: float,
    worths: bool,
    fewest_people: float,
    threads: int,
) -> tuple[
    list[tuple[int, int, float]], NDArray[np.float64], NDArray[np.float64], NDArray[np.uint8]
]: ...
def overview(
    rankings: Rankings, counts: NDArray[np.int64] | None
) -> tuple[Question, NDArray[np.float64], NDArray[np.float64]]: ...
def chances_against(
    rankings: Rankings,
    groups: NDArray[np.int64] | None,
    counts: NDArray[np.int64] | None,
    attributes: _Attributes | None,
    reference: int,
    level: float,
) -> NDArray[np.float64]: ...
def sample_mallows(ranks: Sequence[int], phi: float, size: int, seed: int) -> NDArray[np.int32]: ...
def sample_plackett_luce(worths: Sequence[float], size: int, seed: int) -> NDArray[np.int32]: ...
def fit_plackett_luce(rankings: Rankings, counts: ArrayLike | None) -> NDArray[np.float64]: ...
def check_rankings(rankings: Rankings, names: Sequence[str]) -> None: ...
def comparing_rows(rankings: Rankings) -> NDArray[np.bool_]: ...
def joined_leagues(of_parts: ArrayLike, n_items: int) -> list[int]: ...
def leagues(rankings: Rankings) -> NDArray[np.int32]: ...
def compare_rows(metric: Metric, truth: Rankings, predicted: Rankings) -> NDArray[np.float64]: ...
def compare_with_one(
    metric: Metric, truth: Rankings, predicted: Rankings
) -> NDArray[np.float64]: ...
def compare_tops(
    metric: TopMetric, truth: Rankings, predicted: Rankings, k: int
) -> NDArray[np.float64]: ...
def mean_costs(costs: Rankings) -> NDArray[np.float64]: ...
def decode(
    pairs: ArrayLike, n_items: int, decoding: Decoding, threads: int = 0
) -> NDArray[np.int32]: ...

# Models

MAX_ITEMS: int
MAX_ROWS: int
MAX_FEATURES: int
MAX_CATEGORIES: int
MAX_TREES: int

class Setting:
    name: str
    value: int | float | str
    reason: str

class Model:
    unranked: Unranked
    ties: Ties
    target: Target
    plan: list[Setting]
    schema: Schema
    kind: str
    decoding: Decoding
    metadata: str
    counts_votes: bool
    def __init__(self, contents: bytes) -> None: ...
    @staticmethod
    def load(path: bytes) -> Model: ...
    def save(self, path: bytes) -> None: ...
    def to_bytes(self) -> bytes: ...
    def with_decoding(self, decoding: Decoding) -> Model: ...
    def with_metadata(self, metadata: str) -> Model: ...
    def with_items(self, names: Sequence[str], fixed_values: ArrayLike) -> Model: ...
    def rank(
        self,
        rows: ArrayLike,
        threads: int,
        available: Offers | None = None,
        attributes: ArrayLike | None = None,
    ) -> NDArray[np.int32]: ...
    def first(
        self,
        rows: ArrayLike,
        threads: int,
        available: Offers | None = None,
        attributes: ArrayLike | None = None,
    ) -> NDArray[np.float32]: ...
    def pairwise(
        self,
        rows: ArrayLike,
        threads: int,
        available: Offers | None = None,
        attributes: ArrayLike | None = None,
    ) -> NDArray[np.float32]: ...
    def expected_distance(
        self,
        rows: ArrayLike,
        threads: int,
        available: Offers | None = None,
        attributes: ArrayLike | None = None,
    ) -> NDArray[np.float32]: ...

def check_features(features: Sequence[Feature], rows: ArrayLike) -> None: ...
def row_ranker(
    model: Model,
) -> tuple[
    Callable[[object], NDArray[np.int32] | None],
    Callable[[object, object, object, bool], NDArray[Any] | None],
]: ...

# Trees

class Splitter(Enum):
    auto = ...
    exact = ...
    histogram = ...
    random = ...

class Leaves(Enum):
    auto = ...
    pairs = ...
    scores = ...

class Pruning(Enum):
    weakest_link = ...
    sibling = ...

class Voting(Enum):
    soft = ...
    hard = ...

class GrowthOptions:
    max_depth: int | None
    min_samples_split: int
    max_features: int | None
    min_impurity_decrease: float
    splitter: Splitter
    seed: int

class TreeOptions:
    growth: GrowthOptions
    min_samples_leaf: int
    ccp_alpha: float | None
    pruning: Pruning
    cv_folds: int
    decoding: Decoding

class TreeFit:
    model: Model
    importances: NDArray[np.float64]
    ccp_alpha: float
    path: dict[str, NDArray[Any]]

class ForestOptions:
    growth: GrowthOptions
    n_trees: int
    min_samples_leaf: int | None
    shrinkage: float | None
    bootstrap: bool
    voting: Voting
    out_of_bag: bool
    tunes_tie_band: bool
    calibrates: bool
    decoding: Decoding
    leaves: Leaves

class Link:
    spreads: list[float]
    starts: list[float]
    slopes: list[float]

class ForestPlan:
    options: ForestOptions
    are_log_worths: bool
    record: bytes
    reach: float
    link: Link

class ForestFit:
    model: Model
    importances: NDArray[np.float64]
    options: ForestOptions

class BoostingOptions:
    monotone: dict[str, int]
    default_depth: int
    growth: GrowthOptions
    n_rounds: int
    learning_rate: float | None
    min_samples_leaf: int
    subsample: float
    l2_regularization: float
    early_stopping: bool
    leaves: Leaves
    decoding: Decoding

class BoostingFit:
    model: Model
    importances: NDArray[np.float64]
    n_rounds: int
    held_out_losses: NDArray[np.float64]
    leaves: Leaves

class StudentOptions:
    deepest: int
    n_trees: int
    max_depth: int
    n_points: int | None
    seed: int

class StudentFit:
    model: Model
    fidelity: dict[str, float]

class SymmetricFit(StudentFit):
    importances: NDArray[np.float64]
    n_trees: int

def distill(
    teacher: Model, rows: ArrayLike, options: StudentOptions, threads: int, progress: object
) -> SymmetricFit: ...
def distill_with(
    learn: object, teacher: Model, rows: ArrayLike, seed: int, threads: int, progress: object
) -> StudentFit: ...
def usable_rows(rankings: Rankings, counts: ArrayLike | None = None) -> NDArray[np.bool_]: ...
def deal_folds(
    rankings: Rankings, groups: ArrayLike | None, counts: ArrayLike | None, folds: int, seed: int
) -> NDArray[np.int64]: ...
def fit_tree(
    data: TrainingData, options: TreeOptions, threads: int, progress: object
) -> TreeFit: ...
def tree_nodes(model: Model) -> dict[str, Any]: ...
def apply_tree(model: Model, rows: ArrayLike) -> NDArray[np.int32]: ...
def fit_forest(
    data: TrainingData, options: ForestOptions, threads: int, progress: object
) -> ForestFit: ...
def may_hold_pairs(options: ForestOptions, n_rows: int, n_items: int) -> bool: ...
def plan_forest(
    data: TrainingData, options: ForestOptions, threads: int, progress: object
) -> ForestPlan: ...
def grow_forest(
    data: TrainingData,
    plan: ForestPlan,
    first_tree: int,
    n_trees: int,
    threads: int,
    progress: object,
) -> bytes: ...
def join_forest(
    parts: Sequence[bytes], schema: Schema, plan: ForestPlan, threads: int
) -> ForestFit: ...
def out_of_bag_taus(data: TrainingData, fit: ForestFit, threads: int) -> NDArray[np.float64]: ...

DEFAULT_MAX_CELLS: int

def merge_forest(forest: Model, max_cells: int) -> Model: ...
def fit_boosting_share(
    data: TrainingData,
    options: BoostingOptions,
    threads: int,
    progress: object,
    link: object,
    places: ArrayLike,
) -> BoostingFit: ...
def fit_boosting(
    data: TrainingData, options: BoostingOptions, threads: int, progress: object
) -> BoostingFit: ...

# Other learners

class NeighborWeights(Enum):
    uniform = ...
    distance = ...

class NeighborSearch(Enum):
    auto = ...
    kd_tree = ...
    brute = ...

class NeighborsOptions:
    n_neighbors: int | None
    p: float
    weights: NeighborWeights
    scale: bool
    search: NeighborSearch
    decoding: Decoding

class NeighborsFit:
    model: Model
    n_neighbors: int
    candidates: list[int]
    distances: list[float]

def fit_neighbors(
    data: TrainingData, options: NeighborsOptions, threads: int, progress: object, /
) -> NeighborsFit: ...

class LinearOptions:
    alpha: float | None
    pair_alpha: float | None
    seed: int
    decoding: Decoding

class Effect:
    name: str
    value: float
    error: float

class LinearFit:
    effects: list[Effect]
    model: Model
    alpha: float
    pair_alpha: float
    terms: list[str]
    coefficients: NDArray[np.float32]

def fit_linear(
    data: TrainingData, options: LinearOptions, threads: int, progress: object, /
) -> LinearFit: ...

class ClusterOptions:
    scale: bool
    decoding: Decoding

class ClusterFit:
    model: Model
    worths: NDArray[np.float64]

def cluster_points(
    data: TrainingData, scale: bool, /
) -> tuple[
    NDArray[np.float64], NDArray[np.int32], int, NDArray[np.uint32], NDArray[np.float64]
]: ...
def fit_cluster_plackett_luce(
    data: TrainingData,
    labels: ArrayLike,
    options: ClusterOptions,
    threads: int,
    progress: object,
    /,
) -> ClusterFit: ...

class Learner(Enum):
    forest = ...
    linear = ...
    stacked_forest = ...
    boosting = ...
    neighbors = ...

class AutoOptions:
    learners: list[Learner]
    time_budget: float | None
    seed: int
    decoding: Decoding

class LearnerReport:
    learner: Learner
    finished: bool
    weight: float
    loss: float

class AutoFit:
    model: Model
    learners: list[LearnerReport]
    loss: float

def fit_auto(
    data: TrainingData, options: AutoOptions, threads: int, progress: object, /
) -> AutoFit: ...
