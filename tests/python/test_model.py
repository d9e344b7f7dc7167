import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from surveys import ITEMS, RANKS, numeric_survey, quick, survey

import rankmedian

X, Y = numeric_survey(noise=0.5)


@pytest.fixture(scope="module")
def model():
    return quick("ForestRanker").fit(X, Y).model_


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "modèle.rkm"
    quick("CRITRanker").fit(*survey()).save(path)
    return path


def test_a_loaded_model_knows_its_names(saved):
    model = rankmedian.load(saved)
    assert (model.kind, model.item_names, model.metadata) == ("tree", ITEMS, {})
    assert model.feature_names == ["age", "job", "luck"]
    assert model.categories == {"job": ["clerk", "nurse", "pilot"]}


def test_loading_and_scoring_import_no_large_library(saved):
    script = f"""
import sys, rankmedian
model = rankmedian.load({str(saved)!r})
print(model.predict({{"age": 20, "job": "nurse", "luck": 0}}).tolist())
model.predict_order([[20, "pilot", 0]] * 99), model.predict_pairwise([[20, "pilot", 0]])
print(sorted({{"sklearn", "pandas", "scipy", "matplotlib"}} & set(sys.modules)))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == [str([RANKS["nurse"]]), "[]"]


def test_metadata_travels_with_a_copy_of_the_model(model):
    notes = {"wave": 3, "by": ["Zoë"]}
    assert rankmedian.Model(model.with_metadata(notes).to_bytes()).metadata == notes
    assert model.metadata == {}
    with pytest.raises(ValueError, match="JSON"):
        model.with_metadata({"rows": X})


@pytest.mark.parametrize("text", ["built on Monday", "[1]", "[" * 100_000], ids=len)
def test_metadata_that_is_no_json_object_is_kept_as_text(model, text):
    assert rankmedian.Model(model._core.with_metadata(text)).metadata == {"text": text}


def unaligned(rows):
    return np.frombuffer(b"." + rows.tobytes(), rows.dtype, offset=1).reshape(rows.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.float32,
        np.asfortranarray,
        unaligned,
        lambda rows: rows.astype(">f8"),
        lambda rows: rows[:, ::-1].copy()[:, ::-1],
        lambda rows: rows.astype(object),
        np.ndarray.tolist,
    ],
)
def test_one_row_in_any_memory_layout_is_ranked_as_in_a_batch(model, convert):
    rows = convert(np.where(np.eye(*X.shape), np.nan, X))
    singly = np.concatenate([model.predict(rows[row : row + 1]) for row in range(len(rows))])
    assert_array_equal(singly, model.predict(np.array(rows, float)), strict=True)


def test_one_row_of_numbered_categories_is_matched_by_name():
    table, ranks = survey()
    table["job"] = table["job"].map({"nurse": 0, "clerk": -1, "pilot": 7}).astype("category")
    model = quick("CRITRanker").fit(table, ranks).model_
    assert_array_equal(model.predict(np.array([[20.0, 0, 0]])), [RANKS["nurse"]])


@pytest.mark.parametrize("n_rows", [1, 300])
@pytest.mark.parametrize(
    ("value", "dtype"), [(np.inf, np.float32), (-np.inf, float), (1e39, float), (10**400, object)]
)
def test_an_infinite_feature_is_refused_with_its_place(model, n_rows, value, dtype):
    rows = np.zeros((n_rows, 3), dtype)
    rows[-1, 1] = value
    with pytest.raises(ValueError, match=f'row {n_rows - 1}, column "x1"'):
        model.predict(rows)


@pytest.mark.parametrize("shape", [(3,), (1, 2), (1, 4), (1, 3, 1)])
def test_one_row_of_the_wrong_shape_is_refused(model, shape):
    with pytest.raises(ValueError, match=r"shape|3 features"):
        model.predict(np.zeros(shape))


def test_no_rows_give_no_predictions(model):
    assert model.predict(X[:0]).shape == model.predict_order(X[:0]).shape == (0, 4)
    assert model.predict_pairwise(X[:0]).shape == (0, 4, 4)


def test_file_faults_are_the_usual_python_errors(model, saved):
    with pytest.raises(FileNotFoundError) as caught:
        rankmedian.load(saved.with_name("absent: really.rkm"))
    assert caught.value.filename == str(saved.with_name("absent: really.rkm"))
    with pytest.raises(FileNotFoundError):
        model.save(saved.parent / "absent" / "model.rkm")
    with pytest.raises(ValueError, match="null character"):
        model.save(f"{saved}\0.bak")
    saved.write_bytes(saved.read_bytes()[:-1])
    with pytest.raises(ValueError, match=re.escape(f"{saved}: the model file is cut short")):
        rankmedian.load(saved)
