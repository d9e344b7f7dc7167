"""What every estimator shares: input checks, prediction and scikit-learn's conventions."""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from rankmedian import _core
from rankmedian._data.answers import as_answers
from rankmedian._data.attributes import learn_attributes
from rankmedian._data.features import learn_features, without_sources
from rankmedian._data.gaps import leagues_of, warn_of_gaps
from rankmedian._data.labels import attached_labels
from rankmedian._data.people import warn_if_unstated
from rankmedian._data.rankings import as_decoding, as_target, item_array
from rankmedian._data.sparse import is_sparse
from rankmedian._data.tables import as_table
from rankmedian._model.model import FilePath, Model
from rankmedian._model.scoring import score
from rankmedian._support.options import as_threads


class BaseRanker(BaseEstimator, metaclass=ABCMeta):  # type: ignore[misc]
    """A subclass stores its keyword arguments, the six below among them, and implements `_fit`.

    `rankmedian._support.options` checks options and makes seeds, and `current_progress()` of
    `rankmedian._support.progress` is the callback to pass to the core.
    """

    unranked: str
    ties: str | None
    target: str
    consensus: str
    allow_ties: bool
    n_jobs: int | None

    _takes_sparse = False
    _takes_attributes = False
    _takes_costs = False

    model_: Model
    item_names_: NDArray[Any]
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]

    @abstractmethod
    def _fit(self, data: _core.TrainingData) -> _core.Model:
        """Checks the learner's options and fits it.

        It sets its own fitted attributes last, so that a failed fit changes nothing.
        """

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        groups: Any = None,
        counts: ArrayLike | None = None,
        available: Any = None,
        attributes: Any = None,
    ) -> Self:
        """Learns to predict the ranks y from the features X, and returns this ranker.

        Parameters
        ----------
        X : array, data frame or records
            Numbers, dates, text and categories, which may be ordered. NaN or None is missing.
            Boosting, forests and the linear model also take a SciPy sparse matrix. With
            `attributes` it may have no columns, or be None.
        y : array, data frame or SciPy sparse matrix of shape (rows, items)
            Ranks: 1 is best, equal ranks are a tie, and NaN or an absent cell is an unranked item.
            With `target="costs"`, each item's cost.
        sample_weight : array of shape (rows,), optional
            How much each row matters. Only ratios count.
        groups : array of shape (rows,), optional
            Who gave each row, where a person has several. Whenever the fit holds rows out, it
            holds out whole people.
        counts : array of shape (rows,), optional
            How many people gave each row. It counts as if it were repeated that often.
        available : mask or lists of names, optional
            The items on offer in each row, as in `predict_first`. Others take no part in it.
        attributes : data frame or dict, optional
            What is known of the items, as numbers or categories: a frame indexed by item, or a dict
            from a name to values of shape (items,) or (rows, items). The model keeps the first
            kind, and the second is given again at prediction.
        """
        data, named = self._training_data(
            without_sources(X, attributes), y, sample_weight, groups, counts, available, attributes
        )
        core = self._fit(data)
        names = [*core.schema.items, *(feature.name for feature in core.schema.features)]
        if labels := attached_labels(X, names):
            core = Model(core).with_labels(labels)._core
        return self._adopt(core, named=named)

    def predict(
        self, X: Any, available: Any = None, *, attributes: Any = None
    ) -> NDArray[np.int32]:
        """Ranks of shape (rows, items); 1 is best.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. With `available`, as in
        `predict_first`, only the items on offer are ranked, and the others get rank 0.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._model().predict(X, self.n_jobs, available, attributes=attributes)

    def predict_first(
        self, X: Any, available: Any = None, *, attributes: Any = None
    ) -> NDArray[np.float32]:
        """Each item's probability of being ranked first, of shape (rows, items); a row sums to 1.

        `available` says which items are on offer: a mask of shape (items,) or (rows, items), which
        may be sparse; or a list of names, for all rows or for each. The names of a frame, Series or
        dict are matched. Other items get 0. X holds the features, by name where they have names.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._model().predict_first(X, available, self.n_jobs, attributes=attributes)

    def predict_order(
        self, X: Any, available: Any = None, *, attributes: Any = None
    ) -> NDArray[Any]:
        """Entries of `item_names_`, of shape (rows, items), best first.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. With `available`, as in
        `predict_first`, a row lists only its offer. It is as long as the largest, and shorter ones
        end in None.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._model().predict_order(X, self.n_jobs, available, attributes=attributes)

    def predict_pairwise(self, X: Any, *, attributes: Any = None) -> NDArray[np.float32]:
        """At [row, i, j], the probability that item i is before item j; 1/2 where i is j.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._model().predict_pairwise(X, self.n_jobs, attributes=attributes)

    def expected_distance(self, X: Any, *, attributes: Any = None) -> NDArray[np.float32]:
        """For each row, how many pairs the model expects its ranking to get wrong.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._model().expected_distance(X, self.n_jobs, attributes=attributes)

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        available: Any = None,
        attributes: Any = None,
    ) -> float:
        """The mean Kendall tau of the predictions for X: 1 is perfect, and 0 is chance.

        y holds the true ranks, with named items matched by name, and `sample_weight` says how much
        each row matters. `available` marks or names the items that each row was shown. The ranker's
        `unranked`, `ties` and `target` hold.
        `attributes` gives those that vary by row, as at the fit.
        """
        return score(_core.Metric.kendall_tau, self, X, y, sample_weight, available, attributes)

    def save(self, path: FilePath) -> None:
        """Writes the model file to `path`, atomically. It is what `load` and C++ read."""
        self._model().save(path)

    def _model(self) -> Model:
        try:
            return self.model_
        except AttributeError:
            name = type(self).__name__
            raise NotFittedError(f"This {name} is not fitted yet. Call fit(X, Y) first.") from None

    def _threads(self) -> int:
        return as_threads(self.n_jobs)

    def _decoding(self) -> _core.Decoding:
        return as_decoding(self.consensus, self.allow_ties)

    def _training_data(
        self,
        X: Any,
        Y: Any,
        sample_weight: ArrayLike | None,
        groups: Any = None,
        counts: ArrayLike | None = None,
        available: Any = None,
        attributes: Any = None,
    ) -> tuple[_core.TrainingData, bool]:
        """The checked input, and whether the columns of X have names."""
        self._threads()
        self._decoding()
        self._refuse_others(X, attributes)
        table = None if X is None and attributes is not None else as_table(X, sparse=True)
        is_bare = attributes is not None and (table is None or table.n_columns == 0)
        learned = None if table is None or is_bare else learn_features(table)
        said = {"unranked": self.unranked, "ties": self.ties, "target": self.target}
        rankings, names, groups, counts = as_answers(
            X, Y, sample_weight, groups, counts, available=available, fits=True, **said
        )
        n_rows = rankings.shape[0] if table is None else table.n_rows
        features, rows = learned or ([], np.empty((n_rows, 0), np.float32))
        items = item_array(names, rankings.shape[1])
        names = list(map(str, items))
        if attributes is None:
            warn_of_gaps(leagues_of(rankings, counts), items)
            data = _core.TrainingData(_core.Schema(features, names), rows, rankings, groups, counts)
        else:
            own = learn_attributes(attributes, rankings, items)
            schema = own.schema(features, names)
            data = _core.TrainingData(schema, rows, own.rankings, groups, counts, own.values)
        if groups is None and counts is None and features and not is_sparse(rows):
            warn_if_unstated(rows, rankings.weights)
        return data, table is not None and table.names is not None

    def _refuse_others(self, X: Any, attributes: Any) -> None:
        """Refuses the kinds of input that only other learners take."""
        own = type(self).__name__
        if is_sparse(X) and not self._takes_sparse:
            raise ValueError(
                f"X is sparse, and {own} takes only dense features. Use "
                "BoostingRanker, ForestRanker or LinearRanker, or pass X.toarray()."
            )
        if attributes is not None and not self._takes_attributes:
            raise ValueError(
                f"{own} takes no attributes. Use BoostingRanker, LinearRanker or AutoRanker."
            )
        if as_target(self.target) == _core.Target.costs and not self._takes_costs:
            raise ValueError(
                f"{own} takes only ranks. For costs, use ForestRanker, BoostingRanker, "
                "LinearRanker or AutoRanker."
            )

    def _adopt(self, core: _core.Model, *, named: bool) -> Self:
        model = Model(core)
        model._encoder.owner = type(self).__name__
        self.model_ = model
        self.item_names_ = model._items.copy()
        self.n_features_in_ = len(model.feature_names)
        if named:
            self.feature_names_in_ = np.array(model.feature_names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fills in what the pickles of version 0.2.0 and earlier lack."""
        super().__setstate__({"ties": None, "target": "ranks"} | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        tags.input_tags.sparse = self._takes_sparse
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        tags.target_tags.single_output = False
        return tags
