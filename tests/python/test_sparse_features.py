"""A sparse X means what its dense twin does, and is never made dense."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import rankdata
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from surveys import RANKERS, quick

import rankmedian

TAKERS = ["BoostingRanker", "ForestRanker", "LinearRanker"]


def study(n_rows=400, width=90, density=0.04):
    """Cells of either sign, with some missing ones, one full column and one empty one."""
    random = np.random.default_rng(0)
    X = random.normal(size=(n_rows, width)) * (random.random((n_rows, width)) < density)
    X[:, 1], X[:, 2] = random.normal(size=n_rows), 0
    utilities = 3 * X @ random.normal(size=(width, 4)) + random.normal(size=(n_rows, 4))
    X[random.random(X.shape) < 0.002] = np.nan
    return X, rankdata(-utilities, axis=1)


def contents(ranker):
    return ranker.model_.to_bytes()


@pytest.mark.parametrize("name", TAKERS)
@pytest.mark.parametrize(("width", "density"), [(90, 0.04), (90, 0.6), (5, 0.1)])
def test_the_model_and_its_results_are_those_of_the_dense_twin(name, width, density):
    X, Y = study(width=width, density=density)
    stored = sparse.csr_array(X)
    twin, ranker = quick(name).fit(X, Y), quick(name).fit(stored, Y)
    assert contents(ranker) == contents(twin)
    assert ranker.score(stored, Y) == twin.score(X, Y) > 0.3
    for method in "predict", "predict_pairwise", "predict_first", "expected_distance":
        assert_array_equal(getattr(ranker, method)(stored), getattr(twin, method)(X))
    assert_array_equal(ranker.model_.predict(stored[[3]]), twin.predict(X[[3]]))


@pytest.mark.parametrize("name", TAKERS)
def test_weights_groups_counts_and_blank_rows_go_with_sparse_features(name):
    X, Y = study()
    Y[::9] = np.nan
    rows = np.arange(len(X))
    said = {"sample_weight": 1 + rows % 3, "groups": rows % 80, "counts": rows % 4}
    twin = quick(name).fit(X, Y, **said)
    assert contents(quick(name).fit(sparse.csr_array(X), Y, **said)) == contents(twin)


@pytest.mark.parametrize("form", ["csc", "coo", "lil", "dok", "bsr"])
def test_every_format_is_read(form):
    X, Y = study()
    stored = sparse.csr_matrix(X).asformat(form)
    assert contents(quick("BoostingRanker").fit(stored, Y)) == contents(
        quick("BoostingRanker").fit(X, Y)
    )


def test_repeated_cells_are_added_and_the_matrix_is_left_as_it_was():
    cells = [1, 2, 0, 4, -4], [1, 1, 0, 0, 0], [0, 3, 5]
    stored = sparse.csr_array(cells, shape=(2, 2))
    ranker = quick("LinearRanker", alpha=0.01).fit([[0, 3], [0, 0]] * 5, [[1, 2], [2, 1]] * 5)
    assert_array_equal(ranker.predict_first(stored), ranker.predict_first([[0, 3], [0, 0]]))
    assert stored.indices.tolist() == cells[1]


@pytest.mark.parametrize("name", TAKERS)
def test_a_table_that_would_take_80_gigabytes_if_dense(name):
    """Only column 7 matters."""
    random, n_rows, width = np.random.default_rng(0), 100_000, 200_000
    flag = random.random(n_rows) < 0.1
    columns = np.where(flag, 7, random.integers(8, width, n_rows))
    X = sparse.csr_array((np.ones(n_rows), columns, np.arange(n_rows + 1)), (n_rows, width))
    Y = np.where(flag[:, None], [2, 1], [1, 2])
    options = {
        "BoostingRanker": {"n_estimators": 10, "learning_rate": 1, "max_features": None},
        "ForestRanker": {"n_estimators": 2, "max_features": None, "min_samples_leaf": 5},
        "LinearRanker": {"alpha": 1},
    }
    assert_array_equal(quick(name, **options[name]).fit(X, Y).predict(X), Y)


def test_text_goes_through_a_pipeline():
    random = np.random.default_rng(0)
    cold = random.random(200) < 0.5
    texts = [f"{'cold' if each else 'hot'} day{random.integers(99)}" for each in cold]
    Y = np.where(cold[:, None], [1, 2, 3], [3, 1, 2])
    pipeline = make_pipeline(TfidfVectorizer(), quick("BoostingRanker"))
    assert cross_val_score(pipeline, texts, Y, cv=2).min() == 1


def test_evaluate_takes_sparse_features():
    X, Y = study()
    rankers = {"boosting": quick("BoostingRanker")}
    stored, twin = (
        rankmedian.evaluate(rankers, rows, Y, folds=2) for rows in (sparse.coo_matrix(X), X)
    )
    assert_array_equal(stored["kendall_tau"], twin["kendall_tau"])


@pytest.mark.parametrize("name", sorted(set(RANKERS) - set(TAKERS)))
def test_other_learners_say_what_to_do_instead(name):
    X, Y = study(60, 5)
    with pytest.raises(ValueError, match=r"BoostingRanker, ForestRanker or LinearRanker.*toarray"):
        quick(name).fit(sparse.csr_array(X), Y)
    ranker = quick(name).fit(X, Y)
    assert_array_equal(ranker.predict(sparse.csr_array(X)), ranker.predict(X))


def test_bad_sparse_features_are_named():
    X, Y = study()
    ranker = quick("BoostingRanker").fit(X, Y)
    with pytest.raises(ValueError, match="89 features"):
        ranker.predict(sparse.csr_array(X[:, 1:]))
    damaged = sparse.csr_array(X)
    damaged.indices[5] = 1000
    X[7, 30] = np.inf
    for stored, message in (damaged, "damaged sparse matrix"), (sparse.csr_array(X), "row 7.*30"):
        with pytest.raises(ValueError, match=message):
            ranker.predict(stored)
        with pytest.raises(ValueError, match=message):
            quick("BoostingRanker").fit(stored, Y)
