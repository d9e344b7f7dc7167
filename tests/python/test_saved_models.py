"""Files that earlier versions saved. When one of these tests fails, fix the code, not the file."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import rankmedian

SAVED = Path(__file__).resolve().parents[1] / "saved_models"
FILES = sorted(SAVED.glob("*/*.rkm"))
PICKLES = sorted(SAVED.glob("*/pickles/[A-Z]*.pickle"))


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
    np.testing.assert_allclose(pairs, expected.filter(like=" before "), atol=1e-6)
    chosen = model.predict_first(rows)
    if (saved := expected.filter(like=" first")).size:
        np.testing.assert_allclose(chosen, saved, atol=1e-6)
    elif "scores" not in path.stem and model.kind != "student":
        # With no calibration, the pairs are coupled.
        wins = model.predict_pairwise(rows).clip(1e-4)
        coupled = 1 / (wins.transpose(0, 2, 1) / wins).sum(axis=2)
        np.testing.assert_allclose(chosen, coupled / coupled.sum(axis=1, keepdims=True), atol=1e-5)


def test_a_saved_model_with_prices_predicts_as_when_it_was_written():
    path, rows = SAVED / "format3/with_prices/boosting.rkm", pd.read_csv(SAVED / "records.csv")
    attributes = runpy.run_path(SAVED / "write.py")["prices"](len(rows))
    shares = rankmedian.load(path).predict_first(rows, attributes=attributes)
    np.testing.assert_allclose(shares, pd.read_csv(path.with_suffix(".csv")), atol=1e-6)


def test_every_kind_of_model_has_a_saved_file():
    kinds = {"tree", "forest", "boosting", "neighbors", "linear", "kmeans_plackett_luce", "blend"}
    assert {rankmedian.load(path).kind for path in FILES} == kinds | {"student"}


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_pickled_estimator_is_whole_and_predicts_as_when_it_was_written(path):
    ranker, ranks, pairs, *later = pickle.loads(path.read_bytes())
    rows = pd.read_csv(SAVED / "records.csv")
    assert type(ranker) is getattr(rankmedian, path.stem)
    assert ranker.predict(rows).tolist() == ranks
    np.testing.assert_allclose(ranker.predict_pairwise(rows), pairs, atol=1e-6)
    np.testing.assert_allclose(ranker.predict_first(rows).sum(axis=1), 1, atol=1e-6)
    if later:
        np.testing.assert_allclose(ranker.predict_first(rows), later[0], atol=1e-6)
        shoppers = runpy.run_path(SAVED / "write.py")["shoppers"]
        assert ranker.score(*shoppers(120, seed=0)[:2]) == pytest.approx(later[1])
    assert repr(ranker).startswith(path.stem)
    Y = pd.DataFrame(ranks, columns=ranker.item_names_)
    assert clone(ranker).get_params() == ranker.get_params()
    assert ranker.score(rows, Y) == pytest.approx(1)
    assert ranker.fit(rows, Y).predict(rows).shape == Y.shape


def test_every_estimator_has_a_pickle():
    estimators = {name for name in rankmedian.__all__ if name.endswith("Ranker")}
    assert {path.stem for path in PICKLES} == estimators | {"Student"}


@pytest.mark.parametrize("release", ["format1", "format2"])
def test_pickled_results_open(release):
    best, report = pickle.loads((SAVED / release / "pickles/results.pickle").read_bytes())
    assert isinstance(best, rankmedian.Consensus)
    assert isinstance(report, rankmedian.Diagnostics)
    assert report.median.order.tolist() == best.order.tolist()


@pytest.mark.parametrize(("form", "name"), [("ranks", "ranks.csv"), ("pairwise", "pairs.csv")])
@pytest.mark.parametrize("folder", ["format1/command_line", "format2/survey_export"])
def test_a_model_saved_by_the_command_line_reads_a_file_as_it_did(cli, folder, form, name):
    folder = SAVED / folder
    printed = cli(f"predict --format {form}", folder / "members.rkm", folder / "members.csv")
    assert printed.out == (folder / name).read_text("utf-8")


def test_python_reads_raw_cells_as_the_command_line_of_format_1_did():
    folder = SAVED / "format1/command_line"
    cells = pd.read_csv(folder / "members.csv", sep=";", dtype=str, keep_default_na=False)
    pairs = rankmedian.load(folder / "members.rkm").predict_pairwise(cells)
    first, second = np.triu_indices(pairs.shape[1], 1)
    expected = pd.read_csv(folder / "pairs.csv").iloc[:, 1:]
    np.testing.assert_allclose(pairs[:, first, second], expected, atol=1e-4)
