"""Small models that imitate large ones."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray
from sklearn.base import clone

from rankmedian import _core
from rankmedian._model.model import Model, as_model
from rankmedian._model.scoring import meanings
from rankmedian._model.training import training_facts
from rankmedian._support.options import as_seed, check_integer, is_integer, refuse_option
from rankmedian._support.progress import current_progress
from rankmedian.estimators._auto import AutoRanker
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._boosting import BoostingRanker
from rankmedian.estimators._crit import CRITRanker
from rankmedian.estimators._docs import with_shared_docs
from rankmedian.estimators._forest import ForestRanker
from rankmedian.estimators._growth import is_auto

_DEFAULT = _core.StudentOptions()
#: Options that count rows. A student's caller means the rows of X, not all the points.
_ROW_COUNTS = {"min_samples_leaf": 1, "min_samples_split": 2}


@with_shared_docs
class Student(BaseRanker):
    """Small symmetric trees that imitate another model: the default student of `distill`.

    All nodes of a level ask the same question, so that many rows are scored at once. `distill`
    takes any fitted model as the teacher. `fit` first fits an `AutoRanker` to be it.

    {rows}

    Parameters
    ----------
    n_estimators : int
        The most trees. Growth ends sooner once the student follows its teacher.
    max_depth : int
        The questions of each tree, from 1 to 8. One fewer nearly halves the file.
    n_points : int or "auto"
        How many points the teacher is asked about: the rows of X, and others drawn near them.
        "auto" is 100 for each row, up to 262,144, and fewer for many items or features.
    {common}
    {random_state}

    Attributes
    ----------
    fidelity_
        How far it is from its teacher: see `distill`.
    n_estimators_
        The number of trees that were grown.
    feature_importances_
        Each feature's share of the gain of the questions.
    """

    def __init__(
        self,
        n_estimators: int = _DEFAULT.n_trees,
        *,
        max_depth: int = _DEFAULT.max_depth,
        n_points: int | str = "auto",
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.n_points = n_points
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _options(self) -> _core.StudentOptions:
        options = _core.StudentOptions()
        options.n_trees = check_integer("n_estimators", self.n_estimators, 1)
        options.max_depth = check_integer("max_depth", self.max_depth, 1, _DEFAULT.deepest)
        if not is_auto(self.n_points):
            options.n_points = check_integer("n_points", self.n_points, 1, also="'auto'")
        options.seed = as_seed(self.random_state)
        return options

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        options = self._options()
        teacher = AutoRanker(
            consensus=self.consensus,
            allow_ties=self.allow_ties,
            n_jobs=self.n_jobs,
            random_state=options.seed,
        )
        rows = data.features[_core.usable_rows(data.rankings, data.counts)]
        return self._imitate(teacher._fit(data), rows, options)

    def _imitate(
        self, teacher: _core.Model, rows: NDArray[Any], options: _core.StudentOptions
    ) -> _core.Model:
        fit = _core.distill(teacher, rows, options, self._threads(), current_progress())
        self.fidelity_ = fit.fidelity
        self.n_estimators_ = fit.n_trees
        self.feature_importances_ = fit.importances
        return fit.model


def distill(model: Any, X: Any, student: Any = None, random_state: Any = None) -> Any:
    """Fits a small ranker to a model's pairwise probabilities, and returns it.

    It learns on the rows of X and on points drawn near them, so it needs no rankings. It keeps the
    teacher's features, items, decoding, `unranked`, `ties` and metadata, and reads the same files.

    Its `fidelity_` says how far it is from the teacher on fresh points near X: the "tau" between
    their rankings, the "tau_lost" against true rankings if the teacher's probabilities hold, and
    the mean absolute "probability_error" of a pair.

    Parameters
    ----------
    model : Model or fitted ranker
        The teacher.
    X : array, data frame or records
        Rows like those that the student will score, such as the teacher's training rows.
    student : Student, CRITRanker, ForestRanker or BoostingRanker, optional
        A copy of it is fitted. The default, `Student()`, is for serving, and a shallow
        `CRITRanker` is for reading. Its `consensus` and `allow_ties`, if either is not the
        default, replace the teacher's.
    random_state : int, NumPy generator or None
        Seeds every random draw. None leaves that to the student's own `random_state`.
    """
    teacher = as_model(model)
    if student is None:
        student = Student()
    if not isinstance(student, Student | CRITRanker | ForestRanker | BoostingRanker):
        kinds = "a Student, CRITRanker, ForestRanker or BoostingRanker"
        refuse_option("student", student, kinds, "None")
    rows = teacher._encoder.encode(X)
    student = clone(student).set_params(**meanings(model))
    if random_state is not None:
        student.set_params(random_state=as_seed(random_state))
    core = _share_decoding(teacher._core, student)
    if isinstance(student, Student):
        fitted = student._imitate(core, rows, student._options())
    else:
        fitted = _fit_to_rankings(student, core, rows)
    fitted = _with_own_facts(Model(fitted), student.feature_importances_)._core
    return student._adopt(fitted, named=teacher._encoder._named)


def _share_decoding(teacher: _core.Model, student: BaseRanker) -> _core.Model:
    """The teacher with the student's decoding if that is its own; else the student takes it."""
    own = student._decoding()
    if own.allow_ties or student.consensus != "auto":
        if teacher.decoding.allow_ties:
            own.tie_band = teacher.decoding.tie_band
        return teacher.with_decoding(own)
    student.set_params(
        consensus=teacher.decoding.method.name, allow_ties=teacher.decoding.allow_ties
    )
    return teacher


def _fit_to_rankings(student: Any, teacher: _core.Model, rows: NDArray[Any]) -> _core.Model:
    given = student.get_params()
    seed = as_seed(student.random_state)

    def learn(
        features: NDArray[Any], ranks: NDArray[Any], groups: NDArray[Any], rows_per_row: float
    ) -> _core.Model:
        counts = {
            name: max(round(given[name] * rows_per_row), least)
            for name, least in _ROW_COUNTS.items()
            if is_integer(given.get(name)) and given[name] >= least
        }
        student.set_params(**counts, random_state=seed)
        rankings = _core.Rankings(ranks, _core.Unranked.unknown)
        fitted: _core.Model = student._fit(
            _core.TrainingData(teacher.schema, features, rankings, groups)
        )
        student.set_params(**given)
        return fitted

    fit = _core.distill_with(learn, teacher, rows, seed, student._threads(), current_progress())
    student.fidelity_ = fit.fidelity
    return fit.model


def _with_own_facts(model: Model, importances: NDArray[Any]) -> Model:
    """The notes of `RankingData.annotate` on the teacher's insides do not hold for its student."""
    if not (facts := training_facts(model)):
        return model
    kept = {name: fact for name, fact in model.metadata["training"].items() if name != "blend"}
    if "importances" in facts or "blend" in facts:
        kept["importances"] = [round(float(share), 6) for share in importances]
    return model.with_metadata(model.metadata | {"training": kept})
