"""What all estimators have in common."""

import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kendalltau
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils import estimator_checks
from surveys import ESTIMATORS, ITEMS, numeric_survey, quick, survey

import rankmedian

X, Y = survey(noise=0.2)
X_NEW, Y_NEW = survey(40, seed=1)

every_ranker = pytest.mark.parametrize("name", ESTIMATORS)

_ONE_COLUMN = "It builds a target of one column itself, which is no ranking."
_ONE_OUTPUT = "It expects a prediction of one column, which is no ranking."
_ROWS = "Leaf sizes, folds, neighbours and the bootstrap count rows, whatever their weight."
EXCEPTIONS = {
    "check_sample_weights_pandas_series": _ONE_COLUMN,
    "check_sample_weights_not_an_array": _ONE_COLUMN,
    "check_sample_weight_equivalence_on_dense_data": _ROWS,
}
SPARSE_EXCEPTIONS = {
    "check_sample_weight_equivalence_on_sparse_data": _ROWS,
    "check_estimator_sparse_array": _ONE_OUTPUT,
    "check_estimator_sparse_matrix": _ONE_OUTPUT,
}


@cache
def fitted(name):
    return quick(name).fit(X, Y)


def as_ranks(estimator, y):
    """The checks bring a class or a number per row. This makes a ranking of three items of it."""
    y = np.asarray(y)
    if y.ndim == 2:
        return y
    return (np.unique(y, return_inverse=True)[1][:, None] + np.arange(3)) % 3 + 1


@estimator_checks.parametrize_with_checks(
    [quick(name) for name in ESTIMATORS],
    expected_failed_checks=lambda each: (
        EXCEPTIONS | (SPARSE_EXCEPTIONS if each._takes_sparse else {})
    ),
)
def test_scikit_learn_checks_pass(estimator, check, monkeypatch):
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_y", as_ranks)
    check(estimator)


@every_ranker
def test_ranks_orders_and_pairs_tell_one_story(name):
    ranker = fitted(name)
    ranks, pairs = ranker.predict(X_NEW), ranker.predict_pairwise(X_NEW)
    assert (ranks == Y_NEW.to_numpy()).mean() > 0.6
    assert_array_equal(ranker.predict_order(X_NEW), np.array(ITEMS)[ranks.argsort(axis=1)])
    assert_allclose(pairs + pairs.transpose(0, 2, 1), 1, atol=1e-6)
    against = (pairs * (ranks[:, :, None] > ranks[:, None, :])).sum(axis=(1, 2))
    assert_allclose(ranker.expected_distance(X_NEW), against, atol=1e-5)
    assert against.max() <= 3


@every_ranker
def test_a_saved_pickled_or_refitted_model_is_the_same(name, tmp_path):
    ranker = fitted(name)
    ranker.save(tmp_path / "model.rkm")
    copies = [
        rankmedian.load(tmp_path / "model.rkm"),
        pickle.loads(pickle.dumps(ranker)).model_,
        clone(ranker).fit(pl.from_pandas(X), pl.from_pandas(Y)).model_,
    ]
    for model in copies:
        assert model.to_bytes() == ranker.model_.to_bytes()
        assert_array_equal(model.predict_pairwise(X_NEW), ranker.predict_pairwise(X_NEW))


@every_ranker
def test_one_row_is_ranked_as_in_a_batch(name):
    ranker = fitted(name)
    singly = [ranker.predict(record)[0] for record in X_NEW.to_dict("records")]
    assert_array_equal(singly, ranker.predict(X_NEW))


@every_ranker
def test_a_pipeline_can_be_searched_and_cross_validated(name):
    one_hot = make_column_transformer((OneHotEncoder(), ["job"]), remainder="passthrough")
    pipeline = make_pipeline(one_hot, quick(name))
    grid = {f"{name.lower()}__consensus": ["borda"]}
    search = GridSearchCV(pipeline, grid, cv=2, refit=False, error_score="raise").fit(X, Y)
    pipeline.set_params(**search.best_params_)
    assert search.best_score_ == pytest.approx(cross_val_score(pipeline, X, Y, cv=KFold(2)).mean())
    assert search.best_score_ > 0.4


def test_the_score_is_the_weighted_mean_tau_with_items_matched_by_name():
    ranker = fitted("CRITRanker")
    taus = [kendalltau(*both).statistic for both in zip(Y.values, ranker.predict(X), strict=True)]
    weights = np.arange(len(X))
    assert ranker.score(X, Y[ITEMS[::-1]]) == pytest.approx(np.mean(taus))
    assert ranker.score(X, Y.values, weights) == pytest.approx(np.average(taus, weights=weights))
    with pytest.raises(ValueError, match='Y has no column "tea"'):
        ranker.score(X, Y.rename(columns={"tea": "milk"}))


@every_ranker
def test_weights_may_be_a_series_and_the_heavier_rows_win(name):
    ranks = [[2, 3, 1], [3, 1, 2], [3, 1, 2]] * 40
    weights = pd.Series([9, 1, 1] * 40, index=range(120, 0, -1))
    ranker = quick(name).fit(np.zeros((120, 1)), ranks, sample_weight=weights)
    assert ranker.predict([[0]]).tolist() == [[2, 3, 1]]


def test_a_refit_on_arrays_forgets_the_names_and_orders_column_numbers():
    ranker = quick("CRITRanker").fit(X, Y)
    assert list(ranker.feature_names_in_) == ["age", "job", "luck"]
    assert list(ranker.item_names_) == ITEMS
    rows, ranks = numeric_survey()
    ranker.fit(rows, ranks)
    assert not hasattr(ranker, "feature_names_in_")
    assert_array_equal(ranker.predict_order(rows), ranks.argsort(axis=1))


@pytest.mark.parametrize("generator", [int, np.random.RandomState, np.random.default_rng])
def test_equal_random_states_give_equal_models(generator):
    first, again, other = (
        quick("ForestRanker", random_state=generator(seed)).fit(X, Y).model_.to_bytes()
        for seed in (1, 1, 2)
    )
    assert first == again != other


@every_ranker
def test_progress_is_reported_inside_the_block_alone(name):
    reports = []
    with rankmedian.progress(lambda *report: reports.append(report)):
        quick(name).fit(X, Y)
    assert reports
    assert all(stage and 0 <= done <= total for stage, done, total in reports)
    reports.clear()
    quick("ForestRanker").fit(X, Y)
    assert not reports


def test_an_error_in_the_progress_callback_ends_the_fit():
    ranker = quick("ForestRanker", n_jobs=2)
    with pytest.raises(ZeroDivisionError), rankmedian.progress(lambda *_: 1 / 0):
        ranker.fit(X, Y)
    with pytest.raises(NotFittedError):
        ranker.predict(X)


@every_ranker
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X[:0], Y[:0]), "no rows"),
        ((X[:9], Y), "X has 9 rows, but Y has 120"),
        ((X.assign(luck=[1, 1e39] * 60), Y), 'row 1, column "luck"'),
        ((X, Y.assign(juice=-1)), "juice"),
        ((X, Y.assign(juice="often")), "juice"),
        ((X, Y[["tea"]]), "item"),
        ((X, Y * np.nan), "Y"),
        ((X, Y, -np.ones(120)), "weight"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_old_fit(name, arguments, message):
    ranker = fitted(name)
    before = dict(vars(ranker))
    with pytest.raises(ValueError, match=re.escape(message)):
        ranker.fit(*arguments)
    assert all(value is before[key] for key, value in vars(ranker).items())


@pytest.mark.parametrize("value", ["nonsense", -1.5, np.nan, [1]], ids=repr)
@pytest.mark.parametrize(
    ("name", "option"),
    [(name, option) for name in ESTIMATORS for option in quick(name).get_params()],
)
def test_a_bad_option_is_refused_by_name(name, option, value):
    with pytest.raises(ValueError, match=option):
        quick(name, **{option: value}).fit(X, Y)


@every_ranker
def test_columns_without_information_do_no_harm(name):
    blank = {"none": np.nan, "same": 1.0, "empty": pd.Categorical([None] * 120), "one": "a"}
    ranker = quick(name).fit(pd.DataFrame(blank), [[2, 3, 1]] * 120)
    asked = {"none": 1.0, "same": None, "empty": "new", "one": None}
    assert_array_equal(ranker.predict(asked), [[2, 3, 1]])
