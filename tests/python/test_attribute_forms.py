"""The forms that `attributes` may take, and the errors for those that it may not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from shops import shop
from sklearn import config_context
from sklearn.model_selection import cross_val_score

from rankmedian import LinearRanker

ITEMS = list("abcdef")
DATA = shop(120)._replace(Y=pd.DataFrame(shop(120).Y, columns=ITEMS))
PRICE = DATA.attributes["price"]
FIXED = pd.DataFrame({"size": [1.0, 5, 2, 4, 3, 3], "kind": list("xyzxyx")}, ITEMS)
BRAND = np.random.default_rng(0).choice(["own", "other", "best"], PRICE.shape)


def fitted(attributes):
    return DATA.fit(LinearRanker(1.0), attributes=attributes).model_


@pytest.fixture(scope="module")
def model():
    return fitted({"price": PRICE, **FIXED})


@pytest.mark.parametrize(
    "form",
    [
        FIXED[::-1],
        FIXED.reset_index(drop=True),
        FIXED[::-1].reset_index(names="item"),
        FIXED.astype({"kind": "category"}),
        pl.DataFrame(FIXED[::-1].reset_index(names="item").to_dict("list")),
        FIXED.to_dict("list"),
        FIXED[::-1].to_dict(),
        dict(FIXED[::-1]),
    ],
)
def test_every_form_of_fixed_attributes_gives_one_model(form):
    assert fitted(form).to_bytes() == fitted(FIXED).to_bytes()


@pytest.mark.parametrize(
    "form",
    [
        lambda cells: cells.tolist(),
        lambda cells: pd.DataFrame(cells),
        lambda cells: pd.DataFrame(cells, columns=ITEMS)[ITEMS[::-1]],
        lambda cells: pd.DataFrame(cells, columns=ITEMS).where(DATA.available),
        lambda cells: pd.DataFrame(cells, columns=ITEMS).where(DATA.available).convert_dtypes(),
        lambda cells: pl.DataFrame(cells, ITEMS),
        lambda cells: np.ma.masked_array(cells, ~DATA.available),
    ],
)
def test_every_form_of_varying_attributes_gives_one_model_and_one_prediction(form):
    plain, given = {"price": PRICE, "brand": BRAND}, {"price": form(PRICE), "brand": form(BRAND)}
    model = fitted(plain)
    assert fitted(given).to_bytes() == model.to_bytes()
    shares = [model.predict_first(DATA.X, DATA.available, attributes=own) for own in (plain, given)]
    np.testing.assert_array_equal(*shares)


def test_ordered_categories_keep_their_order():
    kind = pd.CategoricalDtype(["own", "other", "best"], ordered=True)
    ranker = DATA.fit(LinearRanker(1.0), attributes={"brand": pd.DataFrame(BRAND).astype(kind)})
    assert list(ranker.effects_.index) == ["brand>own", "brand>other"]


def test_a_structured_array_is_split_by_scikit_learn():
    cells = np.rec.fromarrays([PRICE], names="price")
    with config_context(enable_metadata_routing=True):
        ranker = LinearRanker(1.0, unranked="last")
        ranker.set_fit_request(attributes=True, available=True)
        ranker.set_score_request(attributes=True, available=True)
        said = {"attributes": cells, "available": DATA.available}
        assert cross_val_score(ranker, DATA.X, DATA.Y, cv=3, params=said).mean() > 0.25


@pytest.mark.parametrize("kind", [np.float64, np.float32, object])
def test_one_row_scores_as_it_does_in_a_batch(model, kind):
    for predict in (model.predict, model.predict_first):
        expected = predict(DATA.X, available=DATA.available, attributes={"price": PRICE})
        for row in range(5):
            X, mask, price = DATA.X[row : row + 1], DATA.available[row], PRICE.astype(kind)[row]
            turned = np.asfortranarray([price[::-1]] * 2)[:1, ::-1]
            for own, values in [(X, price), (dict(zip(("x0", "x1"), X[0], strict=True)), turned)]:
                found = predict(own, available=mask, attributes={"price": values})
                np.testing.assert_array_equal(found, expected[row : row + 1], strict=True)


@pytest.mark.parametrize(
    ("mask", "attributes", "message"),
    [
        ([False] * 6, {"price": PRICE[0]}, "no item on offer"),
        ([True] * 6, {"price": PRICE[0] * 1e300}, "infinity"),
        ([True] * 6, {"prize": PRICE[0]}, 'needs the attribute "price"'),
        ([True] * 6, {"price": PRICE[0], "prize": PRICE[0]}, 'no attribute "prize"'),
        ([True] * 6, {"price": PRICE[0, :5]}, "has the shape"),
        ([True] * 5, {"price": PRICE[0]}, "available has 5 items"),
    ],
)
def test_one_bad_row_is_refused_as_a_batch_is(model, mask, attributes, message):
    with pytest.raises(ValueError, match=message):
        model.predict_first(DATA.X[:1], np.array(mask), attributes=attributes)


def test_one_value_for_each_item_serves_all_rows_at_prediction(model):
    expected = model.predict_first(DATA.X, ["b", "e"], attributes={"price": PRICE[[0] * 120]})
    for price in (PRICE[0], {"e": PRICE[0, 4], "b": PRICE[0, 1]}):
        found = model.predict_first(DATA.X, ["b", "e"], attributes={"price": price, **FIXED})
        np.testing.assert_array_equal(found, expected)
    assert model.attribute_names == ["price"]


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        (None, 'needs the attribute "price"'),
        ({"size": FIXED["size"]}, 'needs the attribute "price"'),
        ({"price": PRICE[:, :5]}, r'"price" has the shape \(120, 5\).*\(120, 6\)'),
        ({"price": PRICE[:7]}, r'"price" has the shape \(7, 6\)'),
        ({"price": PRICE[:, 0]}, r'"price" has the shape \(120,\)'),
        ({"price": 3}, r'"price" has the shape \(\)'),
        ({"price": {"a": 1, "g": 2}}, '"price" names "g", but the items are'),
        ({"price": {"a": 1, "b": 2}}, '"price" says nothing of "c"'),
        ({"price": PRICE, "prize": PRICE}, 'no attribute "prize"'),
        ({"price": PRICE, "size": FIXED["size"] + 1}, '"size" was fixed at the fit'),
        ({"price": PRICE, "size": PRICE}, '"size" was fixed at the fit'),
        ({"price": PRICE * np.inf}, 'column "price": a value is infinity'),
        ({"price": BRAND}, 'attributes, row 0, item "a", column "price"'),
        (PRICE, "must be a frame indexed by item, or a dict"),
    ],
)
def test_a_bad_attribute_at_prediction_is_named(model, attributes, message):
    with pytest.raises(ValueError, match=message):
        model.predict(DATA.X, attributes=attributes)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({}, "holds none"),
        (FIXED[:5], '"size" says nothing of "f"'),
        (FIXED.rename(index={"f": "g"}), '"size" names "g"'),
        (FIXED.rename(index={"f": "a"}), '"a" more than once'),
        (FIXED[["size", "size"]], 'two columns named "size"'),
        ({"price": PRICE.T}, r'"price" has the shape \(6, 120\)'),
        ({"price": PRICE * np.inf}, 'column "price": a value is infinity'),
    ],
)
def test_a_bad_attribute_at_the_fit_is_named(attributes, message):
    with pytest.raises(ValueError, match=message):
        fitted(attributes)


def test_doubtful_values_at_prediction_are_warned_of(model):
    with pytest.warns(UserWarning, match='item "[a-f]": the item is on offer, but has no value'):
        model.predict(DATA.X, attributes={"price": np.where(DATA.available, PRICE, np.nan)})
    with pytest.warns(UserWarning, match='attributes, column "kind": the fit had no category "w"'):
        model.with_items(pd.DataFrame({"size": [1], "kind": ["w"]}, ["g"]))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FIXED[:1], 'has "a" already'),
        (pd.DataFrame({"size": [1]}, ["g"]), 'no attribute "kind"'),
        (pd.DataFrame({"size": [1, 2], "kind": "x"}, ["g", "g"]), '"g"'),
        (pd.DataFrame({"size": ["big"], "kind": "x"}, ["g"]), 'item "g", column "size"'),
        (pd.DataFrame({"size": 1, "kind": "x"}, range(10, 2010)), "from 2 to 2000 items"),
        ({"size": [1], "kind": ["x"]}, "indexed by their names"),
    ],
)
def test_a_bad_new_item_is_named(model, frame, message):
    with pytest.raises(ValueError, match=message):
        model.with_items(frame)


def test_items_without_names_are_numbered_on():
    data = shop(100)
    model = data.fit(LinearRanker(1.0), attributes={"size": FIXED["size"].tolist()}).model_
    assert model.with_items(pd.DataFrame({"size": [7, 8]})).predict_order(data.X).max() == 7


def test_a_model_without_attributes_takes_none_and_no_new_item():
    model = fitted(None)
    with pytest.raises(ValueError, match="fitted without attributes"):
        model.predict(DATA.X, attributes={"price": PRICE})
    with pytest.raises(ValueError, match="fitted without attributes"):
        model.with_items(FIXED.rename(index=str.upper))
