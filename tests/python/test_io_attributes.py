"""Columns that differ by item become attributes, and later files get a share for each offer."""

import io
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.pipeline import make_pipeline

import rankmedian
from rankmedian import BoostingRanker, ForestRanker, LinearRanker
from rankmedian.io import FileWarning, inspect_file, read_features, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

MODES = ["bus", "car", "carpool", "light rail"]
SEATS = dict(zip(MODES, [40, 4, 4, 90], strict=True))
LINEAR = "--model linear --set alpha=1"


def trips(size=300, seed=0):
    """A row for each trip and each of the three modes that it had on offer."""
    random = np.random.default_rng(seed)
    shown = random.random((size, 4)).argsort()[:, :3]
    table = pd.DataFrame({"trip": np.arange(size).repeat(3), "mode": np.take(MODES, shown.ravel())})
    table["age"] = random.integers(18, 80, size).repeat(3)
    table["price"] = random.uniform(1, 9, len(table)).round(2)
    table["wifi"] = random.choice(["free", "paid", "broken"], len(table))
    table["seats"] = table["mode"].map(SEATS)
    utility = (table.wifi == "free") - 0.5 * table.price + random.gumbel(size=len(table))
    return table.assign(chosen=(utility == utility.groupby(table.trip).transform("max")) * 1)


def widened(long, spelling="{}_{}"):
    cells = long.assign(av=1).pivot(index="trip", columns="mode")
    cells = cells[["price", "wifi", "seats", "av"]]
    cells["av"] = cells["av"].fillna(0)
    cells.columns = [spelling.format(name, mode) for name, mode in cells.columns]
    return cells.join(long[long.chosen == 1].set_index("trip")[["age", "mode"]]).rename(
        columns={"mode": "choice"}
    )


def pivoted(long, name):
    return long.pivot(index="trip", columns="mode", values=name)


def saved(table, name):
    table.to_csv(name, index=False)
    return name


def printed(cli, command):
    return pd.read_csv(io.StringIO(cli(command).out))


def shares_of(model, long):
    """Each line's share and rank, from tables that pandas pivots."""
    values = {name: pivoted(long, name) for name in model.attribute_names}
    said = {"available": pivoted(long, "price").notna(), "attributes": values}
    X = long.groupby("trip")[["age"]].first()
    cells = X.index.get_indexer(long.trip), [model.item_names.index(m) for m in long["mode"]]
    return model.predict_first(X, **said)[cells], model.predict(X, **said)[cells]


@pytest.mark.parametrize("spelling", [None, "{}_{}", "{1}.{0}", "{}{}"])
def test_long_and_wide_tables_give_the_attributes_that_pandas_pivots(read, spelling):
    long = trips()
    options = {"choices": ["choice"], "shown": [spelling.format("av", "*")]} if spelling else {}
    with pytest.warns(FileWarning, match='as attributes: "price", "wifi", "seats"'):
        data = read(widened(long, spelling) if spelling else long, **options)
    assert_array_equal(data.attributes["price"], pivoted(long, "price"))
    assert_array_equal(
        data.attributes["wifi"].astype(object).fillna(""), pivoted(long, "wifi").fillna("")
    )
    assert data.attributes["seats"].to_dict() == SEATS

    ranker = LinearRanker(alpha=1, unranked="last")
    own = {"price": pivoted(long, "price"), "wifi": pivoted(long, "wifi"), "seats": SEATS}
    X, Y = long.groupby("trip")[["age"]].first(), pivoted(long, "chosen").replace(0, np.nan)
    expected = ranker.fit(X, Y, available=own["price"].notna(), attributes=own).effects_
    assert_allclose(data.fit(ranker).effects_, expected, rtol=1e-4)
    ranker.fit(data.X, data.Y, available=data.available, attributes=data.attributes)
    assert_allclose(ranker.effects_, expected, rtol=1e-4)
    assert ranker.model_.feature_names == ["age"]


def test_numbered_columns_go_with_numbered_items_and_an_item_without_one_has_zero(read):
    random = np.random.default_rng(0)
    names = ["x1_1", "x1_2", "x2_1", "x2_2", "x3_1", "x3_2", "q1", "q2", "q3", "q4"]
    table = pd.DataFrame(random.random((60, 10)).round(3), columns=names)
    data = read(table.assign(choice=random.integers(1, 4, 60)), choices=["choice"])
    assert list(data.attributes) == ["x1", "x2", "x3"]
    assert_array_equal(data.attributes["x2"], table[["x2_1", "x2_2"]].assign(none=0))
    assert data.fit(LinearRanker(alpha=1)).model_.feature_names == ["q1", "q2", "q3", "q4"]


def test_codes_go_with_the_columns_of_their_flags(read):
    long = trips().assign(mode=lambda table: table["mode"].str.replace(" ", ""))
    wide = widened(long, "{1}_{0}").rename(columns=str.upper)
    codes = {"lightrail": 1, "bus": 2, "carpool": 3, "car": 4}
    data = read(wide.assign(CHOICE=wide.CHOICE.map(codes)))
    assert_array_equal(data.attributes["PRICE"], pivoted(long, "price")[list(codes)])


def test_flags_that_only_their_order_tells_apart_are_a_doubt(read):
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.random((60, 3)).round(2), columns=["TRAIN_TT", "SM_TT", "CAR_TT"])
    choice = random.integers(1, 4, 60)
    flags = {"TRAIN_AV": 1, "CAR_AV": ((choice == 3) | (random.random(60) < 0.3)) * 1, "SM_AV": 1}
    data = read(table.assign(**flags, CHOICE=choice))
    assert_array_equal(data.attributes["TT"][:, :2], table[["TRAIN_TT", "SM_TT"]])
    assert [note for note in data.notes if note.doubt and "Only their order" in note]


def test_columns_may_describe_the_slots_in_which_items_were_shown(cli):
    long = trips()
    slots = long.assign(slot=long.groupby("trip").cumcount() + 1).rename(columns={"mode": "item"})
    wide = slots.pivot(index="trip", columns="slot")[["item", "price"]]
    wide.columns = [f"{name}{slot}" for name, slot in wide.columns]
    saved(wide.assign(choice=long["mode"][long.chosen == 1].to_numpy()), "a.csv")
    assert_array_equal(read_rankings("a.csv").attributes["price"], pivoted(long, "price"))
    cli(f"fit a.csv {LINEAR} -o m.rkm")
    found = printed(cli, f"predict m.rkm {saved(wide, 'b.csv')}")
    assert list(found["item"]) == list(long["mode"])
    assert_allclose(found.share, shares_of(rankmedian.load("m.rkm"), long)[0], atol=1e-4)


def test_what_restates_the_answer_is_left_out_or_doubted(read):
    long = trips()
    long["paid"], long["status"] = long.price * long.chosen, np.where(long.chosen, "sold", "seen")
    long["tip"] = long.price.where(long.chosen == 1)
    long["liking"] = 10 * long.chosen + long.price
    long["code"], long["line_id"] = long["mode"].str.upper() + "-1", range(len(long))
    options = {"long": ["trip", "mode", "chosen"]}
    data = read(long, **options)
    assert list(data.attributes) == ["price", "wifi", "seats", "liking"]
    said = " ".join(data.notes)
    assert 'what restates the answer ("tip", "paid", "status")' in said
    assert 'other names of the items ("code")' in said
    assert '"liking" all but restates' in said
    with pytest.warns(FileWarning, match='"paid" all but restates'):
        assert list(read(long, **options, features=["age", "paid"]).attributes) == ["paid"]


def test_options_choose_the_attributes_and_inspect_states_them(read, tmp_path):
    long = trips()
    assert list(read(long, drop=["wifi"]).attributes) == ["price", "seats"]
    assert read(long, categorical=["seats"]).attributes["seats"].dtype == "category"
    assert read(long, attributes="").attributes is None
    columns = inspect_file(tmp_path / "table.csv").columns.set_index("column")
    assert list(columns.index[columns.role == "attribute"]) == ["price", "wifi", "seats"]
    assert "the same in every row" in columns.reason["seats"]


def test_beside_ranks_only_the_listed_columns_are_attributes(read):
    long = trips().assign(rank=np.tile([1, 2, 3], 300)).drop(columns="chosen")
    with pytest.warns(FileWarning, match="become attributes"):
        assert read(long, long=["trip", "mode", "rank"]).attributes is None
    data = read(long, long=["trip", "mode", "rank"], features=["age", "price"])
    assert_array_equal(data.attributes["price"], pivoted(long, "price"))
    assert_array_equal(data.available, pivoted(long, "price").notna())


def test_a_learner_without_attributes_does_without_or_keeps_the_plain_columns(read):
    for table, words in [(trips(), "does without"), (widened(trips()), "plain columns")]:
        data = read(table)
        with pytest.warns(FileWarning, match=f"{words}.*BoostingRanker, LinearRanker and Auto"):
            forest = data.fit(ForestRanker(n_estimators=3))
        assert forest.model_.feature_names == list(data.X)
    assert "price_bus" in data.X
    inner = data.fit(make_pipeline(BoostingRanker(n_estimators=3)))[-1].model_
    assert (inner.feature_names, inner.attribute_names) == (["age"], ["price", "wifi"])
    with pytest.raises(ValueError, match=r"no features to predict from.*BoostingRanker"):
        read(trips(), drop=["age"]).fit(ForestRanker())


def test_a_model_of_attributes_alone_has_no_features_to_shuffle(cli):
    cli(f"fit {saved(trips(), 'a.csv')} {LINEAR} --drop age -o m.rkm")
    assert "no features" in cli("show m.rkm a.csv --plot importances -o a.png", status=1).err


def test_memory_follows_the_offers_of_a_large_catalogue(cli):
    random, size = np.random.default_rng(0), 9000
    items = (random.integers(0, 500, (size, 1)) + np.arange(0, 2000, 500)).ravel()
    long = pd.DataFrame({"trip": np.arange(size).repeat(4), "mode": [f"m{at}" for at in items]})
    long["price"] = random.integers(0, 5, len(long))
    long["wifi"] = random.choice(["free", "paid", None], len(long))
    saved(long.assign(chosen=np.tile([0, 1, 0, 0], size)), "a.csv")
    tracemalloc.start()
    data = read_rankings("a.csv", long=["trip", "mode", "chosen"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size * 2000
    model = data.fit(LinearRanker(alpha=1)).model_
    model.save("m.rkm")
    found = printed(cli, "predict m.rkm a.csv")
    some = long[:40]
    values = {n: pivoted(some, n).reindex(columns=model.item_names) for n in ("price", "wifi")}
    shares = model.predict_first(None, values["price"].notna(), attributes=values)
    places = [model.item_names.index(mode) for mode in some["mode"]]
    assert_allclose(found.share[:40], shares[some.trip, places], atol=1e-4)


def test_fit_takes_a_learner_with_attributes_and_says_what_it_found(cli):
    saved(trips(), "a.csv")
    said = cli("fit a.csv --trees 5 --set monotonic_cst=price=-1 -o m.rkm")
    assert "The model is boosting" in said.err
    assert "fixed attributes  seats" in cli("show m.rkm").out
    facts = json.loads(cli("show m.rkm --json").out)
    assert (facts["attributes"], facts["target"]) == (["price", "wifi"], "ranks")
    cli("fit a.csv --trees 5 --set monotonic_cst=price:1,seats:1 -o up.rkm")
    dearer = saved(trips().assign(price=lambda t: t.price + (t["mode"] == "bus")), "b.csv")
    for name, sign in [("m.rkm", -1), ("up.rkm", 1)]:
        before, after = (printed(cli, f"predict {name} {file}") for file in ("a.csv", dearer))
        assert (sign * (after.share - before.share)[before["item"] == "bus"]).min() >= 0

    effects = read_rankings("a.csv").fit(LinearRanker(alpha=1, random_state=0)).effects_
    assert f"{effects.effect['price']:.4g}" in cli(f"fit a.csv {LINEAR} -o m.rkm").out
    found = json.loads(cli(f"fit a.csv {LINEAR} --json -o m.rkm").out)["effects"]
    assert found == effects.to_dict("index")
    assert "forest," in cli("fit a.csv --trees 3 --set voting=hard -o m.rkm").out
    assert "--model boosting" in cli("fit a.csv --trees 3 --model forest -o m.rkm").err
    assert list(printed(cli, "predict m.rkm a.csv")) == ["trip", *MODES]
    assert len(printed(cli, "predict m.rkm a.csv --format offers")) == 900


@pytest.mark.parametrize("first", ["long", "wide"])
def test_a_later_file_of_either_shape_gets_a_share_and_a_rank_for_each_offer(cli, first):
    saved(trips() if first == "long" else widened(trips()), "a.csv")
    cli("fit a.csv --trees 5 -o m.rkm")
    later = trips(40, seed=1).sample(frac=1, random_state=0)
    shares, ranks = shares_of(rankmedian.load("m.rkm"), later)
    flag = "--long trip,mode" * (first == "wide")
    for table in (later, later.drop(columns=["chosen", "seats"])):
        found = printed(cli, f"predict m.rkm {saved(table, 'b.csv')} {flag}")
        assert_array_equal(found[["trip", "item"]], later[["trip", "mode"]])
        assert_allclose(found.share, shares, atol=1e-4)
        assert_array_equal(found["rank"], ranks)
    found = printed(cli, f"predict m.rkm {saved(widened(later).drop(columns='choice'), 'c.csv')}")
    expected = later.assign(share=shares, row=later.trip + 2).sort_values(["trip", "mode"])
    assert_array_equal(found[["row", "item"]], expected[["row", "mode"]])
    assert_allclose(found.share, expected.share, atol=1e-4)


def test_the_other_formats_keep_to_the_offers(cli):
    long = trips(60)
    cli(f"fit {saved(long, 'a.csv')} {LINEAR} -o m.rkm")
    shares, ranks = shares_of(rankmedian.load("m.rkm"), long)
    long = long.assign(share=shares, rank=ranks)
    assert_array_equal(
        printed(cli, "predict m.rkm a.csv --format ranks")[MODES], pivoted(long, "rank").fillna(0)
    )
    first = json.loads(cli("predict m.rkm a.csv --json").out)[0]
    own = {"item": long["mode"][0], "share": pytest.approx(shares[0], abs=1e-4), "rank": ranks[0]}
    assert first == {"ids": {"trip": "0"}, **own}

    some = long[long["mode"].isin(["bus", "car"])]
    found = printed(cli, "predict m.rkm a.csv --available bus,car")
    assert_allclose(
        found.share, some.share / some.groupby("trip").share.transform("sum"), atol=1e-4
    )
    orders = some.sort_values("rank").groupby("trip")["mode"].agg(" > ".join)
    assert list(
        printed(cli, "predict m.rkm a.csv --available bus,car --format order").ranking
    ) == list(orders)
    alone = printed(cli, "predict m.rkm a.csv --available car --format first")
    assert_array_equal(alone[MODES].sum(axis=1), pivoted(long, "price").car.notna())
    assert "--format offers" in cli("predict m.rkm a.csv --format pairwise", status=1).err
    pytest.importorskip("pyarrow")
    cli("predict m.rkm a.csv -o offers.parquet")
    assert_allclose(pd.read_parquet("offers.parquet").share, shares, rtol=1e-6)


def test_what_a_later_file_lacks_or_changes_is_named(cli):
    long = trips()
    for first, table, words in [
        (long, long.drop(columns="price"), ['no column "price"', "Add the column"]),
        (long, long.drop(columns="mode"), ['no column "mode"', "--long"]),
        (long, long.replace("bus", "tram"), ['"tram"', "--attributes; this file will do"]),
        (long, widened(long).drop(columns="price_car"), ['no column "price_car"']),
        (widened(long), widened(long).drop(columns="price_car"), ['no column "price_car"']),
        (widened(long), widened(long).assign(price_tram=2), ['"tram"', "--attributes"]),
    ]:
        cli(f"fit {saved(first, 'a.csv')} {LINEAR} -o m.rkm")
        said = cli(f"predict m.rkm {saved(table, 'b.csv')}", status=1).err
        assert [each for each in words if each not in said] == []
    cli("predict m.rkm b.csv --drop price_tram")
    cli(f"fit {saved(widened(long).drop(columns='wifi_car'), 'c.csv')} {LINEAR} -o m.rkm")
    assert cli("predict m.rkm a.csv").out == cli("predict m.rkm c.csv").out
    cli(f"fit {saved(long, 'a.csv')} {LINEAR} -o m.rkm")
    assert not cli("predict m.rkm a.csv").err
    saved(long.replace({"seats": {40: 50}, "wifi": {"paid": "fast"}}), "b.csv")
    said = cli("predict m.rkm b.csv").err
    assert '"bus" has another "seats"' in said
    assert '"fast"' in said
    saved(long.assign(price=long.price.shift(), wifi=long.wifi.shift()), "b.csv")
    assert "row 2: " in cli("predict m.rkm b.csv").err


@pytest.mark.parametrize("shape", [lambda table: table, widened])
def test_a_second_file_gives_fixed_attributes_and_new_items(cli, shape):
    def without_seats(long):
        table = shape(long)
        return table.drop(columns=table.filter(like="seats").columns)

    menu = pd.DataFrame(
        {"seats": [*SEATS.values(), 70], "name": [*MODES, "tram"], "stock": range(5)}
    )
    saved(menu[::-1], "modes.csv")
    saved(without_seats(trips()), "a.csv")
    data = read_rankings("a.csv", attributes=Path("modes.csv"), drop=["stock"])
    assert (list(data.attributes)[2:], data.attributes["seats"].to_dict()) == (["seats"], SEATS)
    cli(f"fit a.csv {LINEAR} --attributes modes.csv --drop stock -o m.rkm")
    later = trips(40, seed=1)
    later.loc[::5, "mode"] = "tram"
    saved(without_seats(later), "b.csv")
    assert '"tram"' in cli("predict m.rkm b.csv", status=1).err
    found = printed(cli, "predict m.rkm b.csv --attributes modes.csv")
    model = rankmedian.load("m.rkm").with_items(menu.set_index("name")[4:])
    expected = shares_of(model, later)[0]
    for mode in ("bus", "tram"):
        assert_allclose(
            found.share[found["item"] == mode], expected[later["mode"] == mode], atol=1e-4
        )
    assert "40 rankings of 5 items" in cli("evaluate m.rkm b.csv --attributes modes.csv").out

    saved(menu[1:], "few.csv")
    assert 'no row for "bus"' in cli("fit a.csv --attributes few.csv -o m.rkm", status=1).err
    assert "also an input" in cli("fit a.csv --attributes few.csv -o few.csv", status=1).err
    with pytest.raises(ValueError, match="with_items"):
        read_rankings("b.csv", model=model, attributes="modes.csv")
    with pytest.raises(ValueError, match="with_items"):
        next(read_features("b.csv", model, attributes="modes.csv"))


def test_a_long_file_may_describe_its_own_new_items(cli):
    cli(f"fit {saved(trips(), 'a.csv')} {LINEAR} -o m.rkm")
    later = trips(40, seed=1)
    later.loc[::5, ["mode", "seats"]] = "tram", 70
    found = printed(cli, f"predict m.rkm {saved(later, 'b.csv')} --attributes b.csv")
    model = rankmedian.load("m.rkm").with_items(pd.DataFrame({"seats": [70]}, index=["tram"]))
    assert_allclose(found.share, shares_of(model, later)[0], atol=1e-4)


def test_dates_and_codes_are_read_later_as_at_the_fit(cli):
    long = trips()
    long["built"] = pd.Timestamp("2020-01-01") + pd.to_timedelta((100 * long.price).round(), "D")
    long["zone"] = long.wifi.map({"free": "01", "paid": "1.10", "broken": "1.1"})
    saved(long.drop(columns=["price", "wifi"]), "a.csv")
    data = read_rankings("a.csv", long=["trip", "mode", "chosen"], categorical=["zone"])
    ranker = data.fit(LinearRanker(alpha=1))
    ranker.save("m.rkm")
    expected = ranker.predict_first(data.X, data.available, attributes=data.attributes)
    assert_allclose(printed(cli, "predict m.rkm a.csv --format first")[MODES], expected, atol=1e-4)


def test_evaluate_gives_the_attributes_to_those_that_take_them(cli):
    data = read_rankings(saved(trips(), "a.csv"))
    said = {"unranked": "last", "ties": "unknown", "available": data.available}
    rankers = {"linear": LinearRanker(alpha=1, random_state=0)}
    table = rankmedian.evaluate(
        rankers, data.X, data.Y, attributes=data.attributes, folds=2, **said
    )
    run = cli("evaluate a.csv --model tree,linear --set alpha=1 --folds 2 --json")
    scores = json.loads(run.out)["scores"]
    assert [score["model"] for score in scores[1:]] == ["tree", "linear"]
    assert scores[2]["log_loss"] == pytest.approx(table.log_loss["linear"])
    assert "takes no attributes" in run.err

    cli(f"fit a.csv {LINEAR} -o m.rkm")
    later = trips(50, seed=1)
    scores = json.loads(cli(f"evaluate m.rkm {saved(later, 'b.csv')} --json").out)["scores"]
    shares = shares_of(rankmedian.load("m.rkm"), later)[0][later.chosen == 1]
    assert scores[1]["log_loss"] == pytest.approx(-np.log(shares).mean(), rel=1e-5)


def season(size=1500):
    """Home is worth 0.8 log-odds, and the best team seldom has it."""
    random, teams = np.random.default_rng(0), np.array(["Ash", "Elm", "Fir", "Oak"])
    sides = np.sort(random.random((size, 4)).argsort()[:, :2])
    sides = np.where(random.random((size, 1)) < 0.85, sides, sides[:, ::-1])
    neutral = random.random(size) < 0.2
    lead = 0.3 * (sides[:, 0] - sides[:, 1]) + 0.8 * ~neutral
    result = np.where(random.logistic(size=size) < lead, "H", "A")
    columns = {"home_team": teams[sides[:, 0]], "away_team": teams[sides[:, 1]]}
    return pd.DataFrame(columns | {"result": result, "neutral": neutral})


@pytest.mark.parametrize("duels", [None, ["away_team", "home_team", "result"]])
def test_the_side_at_home_is_an_attribute_except_on_neutral_ground(read, duels):
    table = season()
    data = read(table, duels=duels)
    at_home = pd.get_dummies(table.home_team).mul(~table.neutral, axis=0)
    assert_array_equal(data.attributes["home"].toarray(), at_home)
    summary = data.summarize()
    assert summary.attrs["effects"]["home"]["low"] < 0.8 < summary.attrs["effects"]["home"]["high"]
    assert list(summary["rank"]) == [4, 3, 2, 1]


def test_a_side_that_is_the_outcome_is_no_attribute(read):
    table = season(100)
    pairs = table[["home_team", "away_team"]]
    assert read(pairs.set_axis(["winner", "loser"], axis=1)).attributes is None
    assert read(pairs.assign(home_goals=2, away_goals=1)).attributes is None
    assert read(table, attributes="").attributes is None
    arena = table.set_axis(["model_a", "model_b", "winner", "x"], axis=1)
    assert list(read(arena.replace({"H": "model_a", "A": "model_b"})).attributes) == ["first"]


def test_every_command_allows_for_the_side_and_fixtures_get_shares(cli):
    saved(season(), "a.csv")
    found = json.loads(cli("consensus a.csv --json").out)
    assert found["order"] == ["Oak", "Fir", "Elm", "Ash"]
    assert found["effects"]["home"]["low"] < 0.8 < found["effects"]["home"]["high"]
    assert json.loads(cli("consensus a.csv --json --attributes ''").out)["order"] != found["order"]
    assert "“home” is an advantage" in cli("report a.csv -o page.html").out

    ranker = read_rankings("a.csv").fit(LinearRanker(alpha=1))
    ranker.save("m.rkm")
    fixtures = {"away_team": ["Oak", "Oak"], "home_team": ["Ash", "Ash"], "neutral": ["no", "yes"]}
    found = printed(cli, f"predict m.rkm {saved(pd.DataFrame(fixtures), 'b.csv')}")
    assert found[["row", "item"]].to_numpy().tolist() == [
        [n, t] for n in (2, 3) for t in ("Ash", "Oak")
    ]
    level = ranker.intercept_[[0, 3]]
    expected = softmax([level + np.array([ranker.effects_.effect["home"], 0]), level], axis=1)
    assert_allclose(found.share, expected.ravel(), atol=1e-3)
    assert_allclose(
        printed(cli, "predict m.rkm b.csv --format pairwise")["Ash > Oak"],
        expected[1, 0],
        atol=1e-3,
    )
    run = cli(f"predict m.rkm {saved(pd.DataFrame({'day': [1]}), 'c.csv')}")
    assert (run.out.split(), "no item is given an advantage" in run.err) == (
        ["Ash,Elm,Fir,Oak", "4,3,2,1"],
        True,
    )
    saved(pd.DataFrame(fixtures).replace("Oak", "Yew"), "b.csv")
    assert '"Yew" is not among' in cli("predict m.rkm b.csv", status=1).err
    Path("new.csv").write_text("team\nYew\n")
    assert (
        list(printed(cli, "predict m.rkm b.csv --attributes new.csv")["item"]) == ["Ash", "Yew"] * 2
    )


@pytest.mark.parametrize("kind", ["sides", "wide"])
@pytest.mark.parametrize("model", ["", "--model linear"])
def test_a_call_of_version_0_2_still_gives_a_model_of_plain_rows(cli, kind, model):
    if kind == "sides":
        table, layout = (
            season(300).assign(rain=np.arange(300) % 7),
            "--duels home_team,away_team,result",
        )
    else:
        table, layout = widened(trips()), "--choices choice"
    command = f"fit {saved(table, 'a.csv')} {layout} {model or '--trees 3'} -o m.rkm"
    assert "give --offers" in cli(command).err
    plain = rankmedian.load("m.rkm")
    assert plain.kind == ("linear" if model else "forest")
    assert_array_equal(printed(cli, "predict m.rkm a.csv")[plain.item_names], plain.predict(table))
    cli(f"{command} --offers")
    assert list(printed(cli, "predict m.rkm a.csv"))[-3:] == ["item", "share", "rank"]
    assert "Leave out --offers" in cli(f"{command} --offers --attributes ''", status=1).err
