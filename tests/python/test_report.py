"""What a report finds and says. test_report_page.py opens it in a browser."""

import base64
import io
import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pages import Page, take
from polls import poll
from scipy.sparse import csr_array

import rankmedian
from rankmedian import report
from rankmedian.report import _findings, _held_out, _segments
from rankmedian.report._sample import Sample

ITEMS = ["tea", "coffee", "cola"]


def guests(n_rows, effect=3, seed=0):
    """Those over 50 like tea, and the others cola. Nothing else matters."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"seat": random.choice(["in", "out"], n_rows)})
    X["age"] = random.integers(18, 80, n_rows)
    liking = np.outer(np.where(X["age"] > 50, 0.5, -0.5), [effect, 0, -effect]) + np.eye(3)[1]
    liking += random.gumbel(size=liking.shape)
    return X, pd.DataFrame((-liking).argsort().argsort() + 1, columns=ITEMS)


def make(X, Y, **options):
    return report.from_rankings(X, Y, n_jobs=1, **options)


def sections(made):
    return re.findall('<section id="(.*?)"', made.html)


@pytest.fixture(scope="module")
def found():
    X, Y = guests(400)
    weights = np.random.default_rng(1).uniform(0.2, 2, 400)
    return X, Y, weights, make(X, Y, sample_weight=weights)


def test_the_parts_come_in_order(found):
    expected = "findings ranking places pairwise groups segments classes models importances read"
    assert sections(found[-1]) == expected.split()


def test_the_overall_tables_are_weighted_shares(found):
    _, Y, weights, made = found
    means = Y.apply(np.average, weights=weights).sort_values()
    assert_allclose(made.tables["ranking"]["mean_rank"], means)
    assert list(made.tables["ranking"].index) == list(made.tables["pairwise"]) == list(means.index)
    share = np.average(Y["tea"] < Y["cola"], weights=weights)
    assert made.tables["pairwise"].loc["tea", "cola"] == pytest.approx(share)
    assert f"<td>{means['tea']:.2f}<small>" in made.html


def test_segments_are_the_planted_groups_with_the_figures_of_their_rows(found):
    X, Y, weights, made = found
    members, table = made.tables["members"]["segment"].to_numpy(), made.tables["segments"]
    assert made.tables["splits"].loc["everyone"].tolist() == ["age", 1]
    assert set(table["who"]) == {"age: up to 50", "age: 51 or more"}
    assert (members == 1 + (X["age"] > 50)).all()
    for number, row in table.iterrows():
        own = members == number
        assert row["rankings"] == own.sum()
        assert row["share"] == pytest.approx(weights[own].sum() / weights.sum())
        expected = np.average(Y[row["item"]][own], weights=weights[own])
        assert row["mean_rank"] == pytest.approx(expected, abs=1e-4)
    assert "“age” matters most" in repr(made)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (lambda age: age.mask(age > 50), {"any answer", "not given"}),
        (lambda age: (age > 50) * 1, {"0", "1"}),
        (lambda age: age.mask(age < 25), {"up to 50, or not given", "51 or more"}),
        (
            lambda age: pd.Timestamp("2021-01-01") + pd.to_timedelta(age, "D"),
            {"up to 2021-02-20", "2021-02-21 or later"},
        ),
        (
            lambda age: pd.cut(age, [0, 20, 30, 40, 50, 60, 99], labels=[*"fedcba"]),
            {"up to c", "b, a"},
        ),
    ],
    ids=["missing", "yes or no", "some missing", "dates", "bands"],
)
def test_a_segment_is_described_by_the_values_of_its_rows(column, expected):
    age = pd.Series(np.tile(np.arange(20, 70), 2))
    Y = np.where(age.to_numpy()[:, None] > 50, [2, 3, 1], [1, 2, 3])
    who = make(pd.DataFrame({"x": column(age)}), Y).tables["segments"]["who"]
    assert set(who.str.removeprefix("x: ")) == expected


def test_the_scores_are_shares_of_the_pairs_that_were_compared():
    X, Y = guests(120)
    Y = Y.mask(np.arange(120)[:, None] % 4 == np.arange(3))
    models = make(X, Y).tables["models"]
    scores = rankmedian.evaluate(rankmedian.LinearRanker(random_state=0), X, Y)
    pairs = (3 * 1 + 3) / 4
    expected = 1 - scores["kendall_distance"] / pairs
    assert_allclose(models["right"][["one ranking for all", "linear"]], expected)


def test_features_of_noise_get_no_segments():
    made = make(*guests(300, effect=0))
    assert "No clear difference was found by any of the 2 other columns. There may" in repr(made)
    assert not {"crosstabs", "segments", "members", "importances", "classes"} & set(made.tables)
    assert "<article" not in made.html


def test_repeated_answers_of_a_person_are_no_evidence():
    X, Y = guests(30, effect=0)
    rows = np.repeat(np.arange(30), 10)
    X, Y = X.iloc[rows].reset_index(drop=True), Y.iloc[rows].reset_index(drop=True)
    grouped = make(X, Y, groups=rows)
    assert "No clear difference" in repr(grouped)
    assert "300 rankings of 3 items, by 30 people" in grouped.html
    assert "importances" in make(X, Y).tables


def test_large_data_is_sampled_for_the_models_alone(monkeypatch):
    monkeypatch.setattr(_held_out, "_MOST_RANKINGS", 150)
    monkeypatch.setattr(_held_out, "_FEWEST_PEOPLE_SAMPLED", 50)
    X, Y = guests(200)
    made = make(X, csr_array(Y.to_numpy()), counts=[2] * 200)
    assert "use a random 100 of the rankings" in made.html
    assert made.tables["segments"]["rankings"].sum() == 3 * 400


@pytest.mark.parametrize(
    ("counts", "sentences"),
    [
        ([5300, 4700, 0], ["“a” is clearly top overall", "it is close: 53% to 47%"]),
        ([790, 210, 0], ["“a” is clearly top", "by 79% to 21%", "“c” is clearly last"]),
        ([52, 48, 0], ["“a” leads, but not clearly: “b” could also be top"]),
        ([50, 50, 0], ["“a” and “b” are level at the top."]),
        ([1, 1, 0], ["are level at the top, and “d” and “c” could also be top."]),
        ([0, 450, 550], ["“a” is top overall, though head to head it loses to “c”, by 45% to 55%"]),
    ],
)
def test_the_findings_say_how_sure_the_lead_is(counts, sentences):
    Y = pd.DataFrame([[1, 2, 3, 4], [2, 1, 3, 4], [2, 4, 3, 1]], columns=[*"abdc"])
    said = " ".join(make(None, Y, counts=counts).findings)
    assert all(sentence in said for sentence in sentences), said


def test_an_item_that_nobody_ranked_is_left_out_with_a_note():
    Y = guests(30)[1]
    with pytest.warns(UserWarning, match='another item: "milk"'):
        made = make(None, Y.assign(milk=np.nan))
    assert made.findings == make(None, Y).findings
    assert "milk" in made.html


def test_a_few_people_get_a_ranking_and_no_models():
    made = make(*guests(12))
    assert "too few answers" in repr(made)
    assert set(made.tables) == {"ranking", "places", "pairwise"}


def test_an_election_counts_its_voters(cli, shared):
    file = shared / "data/preflib/00005-00000002.toi"
    printed = cli("report -o vote.html --unranked last --json", file)
    page = Path("vote.html").read_text("utf-8")
    assert "8,980 rankings of 6 items" in page
    assert (
        "Yet “Kurt Wright” is the first choice of more: 33%"
        in json.loads(printed.out)["findings"][1]
    )
    assert "give --unranked last" not in page
    cli("report -o vote.html", file)
    assert "give --unranked last" in Path("vote.html").read_text("utf-8").partition("</section>")[0]


def test_the_command_reads_as_told_and_says_what_it_left_out(cli, tmp_path):
    X, Y = guests(80, effect=8)
    table = X.join(Y).assign(who=[f"person{n}" for n in range(80)], secret=X["age"])
    table.loc[:2, ITEMS] = np.nan
    table["age"] = table["age"].astype(str) + " kg"
    table.to_csv("guests.csv", index=False)
    options = "--items tea,coffee,cola --id who --drop secret --labels age=Years --title Drinks"
    printed = cli(f"report {options} -o page.html --tables out -j 1", tmp_path / "guests.csv")
    page = Path("page.html").read_text("utf-8")
    assert "“Years” matters most" in printed.out
    assert "without the unit" in printed.err
    for text in ("<h1>Drinks", "77 rankings", "3 answers were left out", "without the unit"):
        assert text in page
    assert "person7" not in page
    assert str(tmp_path) not in page
    assert pd.read_csv("out/columns.csv", index_col=0)["role"]["secret"] == "left out"
    assert pd.read_csv("out/members.csv")["who"].tolist() == table["who"].tolist()
    links = dict(re.findall('download="(.*?)" href="data:text/csv;base64,(.*?)"', page))
    assert {file.name for file in Path("out").iterdir()} == {
        *links,
        "members.csv",
        "membership.csv",
        "tables.xlsx",
    }
    assert all(base64.b64decode(links[name]) == Path("out", name).read_bytes() for name in links)


@pytest.mark.parametrize(
    ("shape", "name"),
    [(lambda X: X[["age"]].to_numpy(), "x0"), (lambda X: X.to_dict("records"), "age")],
    ids=["array", "records"],
)
def test_features_need_not_be_a_frame(shape, name):
    X, Y = guests(60, effect=8)
    assert make(shape(X), Y.to_numpy()).tables["importances"].index[0] == name


def test_the_seed_settles_the_page():
    X, Y = guests(40)
    assert make(X, Y).html == report.from_rankings(X, Y, n_jobs=2).html
    assert make(X, Y).html != make(X, Y, random_state=1).html


def test_no_table_holds_a_formula(tmp_path):
    X, Y = guests(60, effect=8)
    X = pd.DataFrame({"@age": np.where(X["age"] > 50, "=old", "-young")})
    make(X, Y.set_axis(["=1+1", "+a", 'é, "b"'], axis=1)).save_tables(tmp_path)
    cells = set()
    for file in tmp_path.glob("*.csv"):
        table = pd.read_csv(io.BytesIO(file.read_bytes()), header=None, dtype=str).fillna("")
        cells |= set(table.to_numpy().ravel())
    assert {"'=1+1", "'+a", 'é, "b"', "'@age", "'@age: =old"} <= cells
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    kinds = {cell.value: cell.data_type for sheet in book for row in sheet for cell in row}
    assert kinds["=1+1"] == kinds["=old"] == "s"
    assert "f" not in kinds.values()


def test_the_command_overwrites_no_input(cli):
    guests(10)[1].to_csv("ranking.csv", index=False)
    before = Path("ranking.csv").read_bytes()
    assert "also an input" in cli("report ranking.csv -o a.html --tables .", status=1).err
    assert "web page" in cli("report ranking.csv -o a.pdf", status=1).err
    assert Path("ranking.csv").read_bytes() == before


def test_answers_that_are_left_out_are_counted_by_their_people():
    Y = [[1, 2], [2, 1], [1, np.nan], [1, 2]]
    assert "840 answers were left out" in report.from_rankings(None, Y, counts=[9, 5, 840, 0]).html


def test_the_columns_that_matter_most_are_the_longest_bars():
    def said(losses, lows):
        names = ["a", "b", "c"]
        importances = pd.DataFrame({"loss": losses, "loss_low": lows}, names)
        models = pd.DataFrame({"right": [0.6, 0.7]}, ["one", "tree"])
        return _findings._models(_held_out.HeldOut(None, {}, models, "tree", importances))[0]

    assert said([9, 5, 4], [1, -1, 1]).endswith("60%. “a” matters most.")
    assert said([9, 5, 1], [1, 1, 0.5]).endswith("60%. “a” and “b” matter most.")
    assert said([9, 5, 4], [-1, 1, 1]).endswith("60%.")


def test_firm_segments_are_not_split_further_by_shaky_splits(monkeypatch):
    X, Y = guests(400, effect=8)
    Y.loc[X["seat"] == "in", ["tea", "coffee"]] = Y[["coffee", "tea"]].to_numpy()[X["seat"] == "in"]
    assert len(make(X, Y).tables["splits"]) > 1
    monkeypatch.setattr(_segments, "split_recurrence", lambda *_, **__: {0: 0.9, 1: 0.4, 4: 0.4})
    made = make(X, Y)
    assert len(made.tables["splits"]) == 1
    assert "tentative" not in made.html
    monkeypatch.setattr(_segments, "split_recurrence", lambda *_, **__: {0: 0.4, 1: 0.9, 4: 0.9})
    assert "tentative" in make(X, Y).html


def test_models_choose_among_many_columns_without_seeing_the_held_out_people(monkeypatch):
    monkeypatch.setattr(_held_out, "MOST_COLUMNS", 2)
    X, Y = guests(100, effect=8)
    X = X.join(pd.DataFrame(np.random.default_rng(1).random((100, 8))).add_prefix("noise"))
    seen, clearest = [], _held_out.clearest
    monkeypatch.setattr(
        _held_out, "clearest", lambda part, *rest: seen.append(part) or clearest(part, *rest)
    )
    losses = make(X, Y).tables["importances"]
    assert losses.index[0] == "age"
    assert len(losses) < 10
    assert [part.n_rankings() for part in seen] == [80] * 5


def test_whether_there_is_a_tree_does_not_depend_on_the_number_of_duels():
    def has_tree(n_duels, n_items):
        ranks = csr_array(
            ([1, 2] * n_duels, [0, 1] * n_duels, range(0, 2 * n_duels + 1, 2)), (n_duels, n_items)
        )
        sample = Sample(ranks, [""] * n_items, {"unranked": "unknown", "ties": None}, *[None] * 4)
        return "tree" in _held_out._rankers(sample, 0, 1)

    assert [has_tree(n_duels, 200) for n_duels in (500, 5000, 5100)] == [False] * 3
    assert has_tree(5000, 20)


def test_lists_of_two_have_no_top_three_and_no_average_place(cli, files):
    file = files / "top_two_of_ten.csv"
    cli("report -o page.html --tables out", file)
    text = " ".join(Page(Path("page.html").read_text("utf-8")).body.itertext())
    assert "top three" not in text
    assert "Average place" not in text
    named = pd.read_csv(file).eq("J").any(axis=1).mean()
    table, segments = (
        pd.read_csv(f"out/{name}.csv", index_col="item") for name in ("ranking", "segments")
    )
    assert table["named"]["J"] == pytest.approx(named, abs=1e-6)
    for figure in ("named", "mean_rank"):
        assert segments[figure]["J"] @ segments["share"]["J"] == pytest.approx(
            table[figure]["J"], rel=1e-5
        )
    assert "top three" not in cli("consensus", file).out


def test_the_findings_say_that_a_column_of_weights_was_not_used(cli, files):
    said = cli("report -o page.html", files / "weight_column.csv").out
    assert "The figures are not weighted" in said
    assert "give --weight weight" in said
    weights = pd.read_csv(files / "weight_column.csv")["weight"]
    size = weights.sum() ** 2 / (weights**2).sum()
    said = cli("report -o page.html --weight weight", files / "weight_column.csv").out
    assert f"are weighted. The effective sample size is {size:.0f}." in said


@pytest.mark.parametrize("heading", ["{}", "Please rank these plans [{}]"])
def test_long_names_stand_in_full_in_the_findings_and_the_ranking(tmp_path, heading):
    names = [
        f"Build {what} on the old gasworks site by the river, within five years" for what in ITEMS
    ]
    Y = guests(60, effect=0)[1].set_axis([heading.format(name) for name in names], axis=1)
    Y.to_csv(tmp_path / "plans.csv", index=False)
    with pytest.warns(rankmedian.io.FileWarning):
        made = report.from_file(tmp_path / "plans.csv")
    assert f"“{names[1]}” is clearly top" in made.findings[0]
    assert all(name in take(Page(made.html).part("ranking")) for name in names)


def test_a_reference_is_found_by_name_and_joins_items_that_never_met(cli):
    duels = (
        [("new", "old")] * 30 + [("old", "new")] * 10 + [("old", "check"), ("check", "old")] * 20
    )
    pd.DataFrame(duels, columns=["winner", "loser"]).to_csv("trial.csv", index=False)
    cli("report trial.csv -o page.html --reference CHECK --tables out")
    new = pd.read_csv("out/reference.csv", index_col=0).loc["new"]
    assert np.isnan(new["head_to_head"])
    # The log-odds of the two links add up, and so do their variances.
    reach = 1.96 * np.sqrt(1 / 30 + 1 / 10 + 1 / 20 + 1 / 20)
    expected = 1 / (1 + np.exp([0, reach, -reach]) / 3)
    assert new[["chance", "chance_low", "chance_high"]].tolist() == pytest.approx(
        expected, abs=0.015
    )
    assert '"check", "new", "old"' in cli("report trial.csv -o a.html --reference x", status=1).err


def test_people_with_several_answers_get_their_worths_in_the_tables_alone():
    asked = poll("choice", people=40)
    made = report.from_rankings(None, asked.Y, **asked.said)
    expected = rankmedian.person_worths(asked.Y, random_state=0, **asked.said)
    pd.testing.assert_frame_equal(
        made.tables["people"], expected, check_like=True, check_names=False
    )
    assert "p17" not in re.sub('href=".*?"', "", made.html)
    assert "people.csv" not in made.html


def test_a_report_tells_its_progress():
    stages = []
    with rankmedian.progress(lambda stage, *_: stages.append(stage)):
        make(*guests(60, effect=8))
    assert {"intervals of ranks", "testing columns", "models", "importances"} <= set(stages)


def test_a_model_that_beats_a_poor_consensus_gives_the_columns_no_credit(monkeypatch):
    """The consensus of sparse duels is poor in this way."""
    poor = SimpleNamespace(ranks=np.array([1, 3, 2]))
    monkeypatch.setattr(_held_out, "consensus", lambda *_, **__: poor)
    X, Y = guests(200, effect=0)
    made = make(X, Y)
    assert made.tables["models"]["gain_low"].max() > 0
    assert "not thanks to the columns" in made.html
    assert "importances" not in made.tables
