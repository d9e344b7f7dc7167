"""Files that earlier versions saved. When one of these tests fails, fix the code, not the file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rankmedian

SAVED = Path(__file__).resolve().parents[1] / "saved_models"
FILES = sorted(SAVED.glob("*/*.rkm"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_model_predicts_as_when_it_was_written(path):
    model = rankmedian.load(path)
    rows, expected = pd.read_csv(SAVED / "records.csv"), pd.read_csv(path.with_suffix(".csv"))
    n_items = len(model.item_names)
    first, second = np.triu_indices(n_items, 1)
    assert path.stem.startswith(model.kind)
    assert model.item_names == list(expected.columns[:n_items])
    np.testing.assert_array_equal(model.predict(rows), expected.iloc[:, :n_items])
    pairs = model.predict_pairwise(rows)[:, first, second]
    np.testing.assert_allclose(pairs, expected.iloc[:, n_items:], atol=1e-6)


def test_every_kind_of_model_has_a_saved_file():
    kinds = {"tree", "forest", "boosting", "neighbors", "linear", "kmeans_plackett_luce", "blend"}
    assert {rankmedian.load(path).kind for path in FILES} == kinds
