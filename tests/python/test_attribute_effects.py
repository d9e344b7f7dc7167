"""The linear model's effects and their errors."""

import numpy as np
import pandas as pd
import pytest
from shops import ranks_of, shop
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.duration.hazard_regression import PHReg

from rankmedian import LinearRanker


def offers_of(data):
    """A row for each offer, with the attributes and then the constants of all items but one."""
    rows, items = np.nonzero(data.available)
    columns = {name: values[rows, items] for name, values in data.attributes.items()}
    table = pd.get_dummies(pd.DataFrame(columns | {"item": items.astype(str)}), drop_first=True)
    return rows, data.Y[rows, items], table.astype(float)


def conditional_logit(data):
    rows, ranks, table = offers_of(data)
    return ConditionalLogit(1 * (ranks == 1), table, groups=rows).fit(method="newton", disp=0)


@pytest.mark.parametrize(("alpha", "tolerance"), [(1e-9, 2e-4), ("cv", 0.01)])
def test_effects_and_errors_are_those_of_a_conditional_logit(alpha, tolerance):
    data = shop(400, 5)._replace(X=None)
    data.attributes["price"] = 100 + 30 * data.attributes["price"] + 20 * np.arange(5)
    data.attributes["brand"] = np.random.default_rng(0).choice(["a", "b", "c"], (400, 5))
    found, expected = data.fit(LinearRanker(alpha)).effects_, conditional_logit(data)
    assert list(found.index) == ["price", "rating", "brand=b", "brand=c"]
    assert (abs(found.effect - expected.params[:4].to_numpy()) < 10 * tolerance * found.se).all()
    np.testing.assert_allclose(found.se, expected.bse[:4], rtol=tolerance)


def test_real_choices_give_the_figures_of_a_conditional_logit(shared):
    table = pd.read_csv(shared / "data/choices/modecanada.csv").query("case < 700")
    wide = table.pivot(index="case", columns="item")
    attributes = {name: wide[name] for name in table.filter(regex="^a_")}
    ranker = LinearRanker(1e-9, unranked="last")
    ranker.fit(
        None,
        wide.chosen.where(wide.chosen == 1),
        available=wide.chosen.notna(),
        attributes=attributes,
    )
    terms = pd.get_dummies(table[[*attributes, "item"]], drop_first=True).astype(float)
    expected = ConditionalLogit(table.chosen, terms, groups=table.case).fit(method="newton", disp=0)
    np.testing.assert_allclose(ranker.effects_.effect, expected.params[:4], rtol=1e-3)
    np.testing.assert_allclose(ranker.effects_.se, expected.bse[:4], rtol=1e-3)


def test_whole_rankings_give_the_rank_ordered_logit():
    data = shop(300, n_ranked=None)._replace(X=None)
    rows, ranks, table = offers_of(data)
    expected = PHReg(ranks, table, strata=rows).fit()
    found = data.fit(LinearRanker(1e-9)).effects_
    np.testing.assert_allclose(found.effect, expected.params[:2], rtol=1e-3)
    np.testing.assert_allclose(found.se, expected.bse[:2], rtol=1e-3)


def test_copies_of_a_person_add_no_evidence_but_counts_do():
    data = shop(1500)._replace(X=np.empty((1500, 0)))
    people = np.arange(1500).repeat(4)
    once = data.fit(LinearRanker()).effects_.se
    np.testing.assert_allclose(
        data[people].fit(LinearRanker(), groups=people).effects_.se, once, rtol=0.06
    )
    counted = data.fit(LinearRanker(), counts=np.full(1500, 4)).effects_.se
    np.testing.assert_allclose(counted, once / 2, rtol=0.01)
    weighted = data.fit(LinearRanker(), sample_weight=np.full(1500, 4.5)).effects_.se
    np.testing.assert_allclose(weighted, once, rtol=1e-3)


def test_the_error_of_a_fixed_attribute_allows_for_what_else_sets_items_apart():
    errors = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        size = random.normal(size=25)
        utilities = np.tile(0.5 * size + 0.5 * random.normal(size=25), (150, 1))
        ranker = LinearRanker().fit(None, ranks_of(utilities, random), attributes={"size": size})
        errors.append((ranker.effects_.effect["size"] - 0.5) / ranker.effects_.se["size"])
    assert 0.75 < np.std(errors) < 1.3


def test_many_rare_categories_that_mean_nothing_do_no_harm():
    data = shop(1600)
    brands = np.random.default_rng(0).integers(400, size=(1600, 6))
    data.attributes["brand"] = np.char.add("b", brands.astype(str))
    ranker = data[:1200].fit(LinearRanker(random_state=0))
    assert data[1200:].excess_loss(ranker) < 0.02
    assert ranker.effects_.se.notna().sum() == 2
    liked = data.utilities + np.where(brands % 2, 1.5, -1.5)
    data = data._replace(Y=ranks_of(liked, np.random.default_rng(0), 1))
    effects = data.fit(LinearRanker(random_state=0)).effects_.effect.filter(like="brand")
    assert np.corrcoef(effects, effects.index.str[7:].astype(int) % 2)[0, 1] > 0.7


def test_an_attribute_that_never_differs_within_a_row_gets_a_note_and_no_effect():
    data = shop(200)
    data.attributes["rain"] = np.tile(np.arange(200.0)[:, None] % 2, 6)
    with pytest.warns(UserWarning, match='"rain" never differs between the items of a row'):
        effects = data.fit(LinearRanker()).effects_
    assert effects.isna().effect.to_dict() == {"price": False, "rating": False, "rain": True}


def test_a_later_fit_without_attributes_has_no_effects():
    data = shop(100, n_shown=6, n_ranked=None)
    assert not hasattr(data.fit(LinearRanker()).fit(data.X, data.Y), "effects_")
