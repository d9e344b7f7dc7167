"""Files whose first reading is tempting and wrong, and public files against their known truth."""

import json
import tracemalloc

import exports
import numpy as np
import pandas as pd
import pytest
from layouts import (
    ITEMS,
    World,
    firsts,
    places_in,
    two_scores,
)
from numpy.testing import assert_allclose, assert_array_equal

from rankmedian.io import FileWarning, inspect_file, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

TOWN = ["Library", "Pool", "Playground", "Market"]
FIRST_ROWS = [[2, 1, 4, 3], [1, 3, 2, 4]]
TREE = "--model tree --set ccp_alpha=0"


def test_public_files_match_their_truth_by_what_inspect_gives(shared):
    pytest.importorskip("pyreadstat")
    pytest.importorskip("python_calamine")
    folder = shared / "data" / "exports"
    for truth in json.loads((folder / "truth.json").read_text("utf-8")):
        path = folder / truth["file"]
        if not truth["answers"] or "votekit" in path.name:
            with pytest.raises(
                ValueError, match="no ranking was found" if not truth["answers"] else "row 4"
            ):
                read_rankings(path)
            continue
        data = read_rankings(path, **(inspect_file(path).options if "scores" in path.name else {}))
        places = places_in(data)
        weights = np.ones(len(places)) if data.sample_weight is None else data.sample_weight
        assert weights[places.notna().any(axis=1)].sum() == truth["answers"], path.name
        means = places.mul(weights, axis=0).sum() / places.notna().mul(weights, axis=0).sum()
        expected = pd.Series(truth["mean_place"])
        assert_allclose(means[expected.index], expected, atol=6e-4, err_msg=path.name)


@pytest.mark.parametrize(
    ("name", "items"),
    [
        ("spss_high_code_first.sav", TOWN),
        ("list_item_with_comma.csv", ["Library", "Pool, heated", *TOWN[2:]]),
        ("list_item_with_sign.csv", ["Library", "Pool (>25 m)", *TOWN[2:]]),
        ("kobo_spaces.csv", [item.lower() for item in TOWN]),
        ("google_item_named_feedback.csv", ["Feedback", "Pay", "Hours", "Team"]),
    ],
)
def test_the_town_survey_keeps_its_items_and_their_order(files, name, items):
    if name.endswith(".sav"):
        pytest.importorskip("pyreadstat")
    data = read_rankings(files / name)
    assert sorted(data.item_names) == sorted(items)
    assert_array_equal(places_in(data)[items][:2], FIRST_ROWS)


@pytest.mark.parametrize(
    ("name", "answers", "expected", "features"),
    [
        ("item_named_na.csv", 5, {"NA": 4, "EU": 1, "APAC": 0}, []),
        ("items_like_numbers.csv", 5, {"3.10": 3, "3.1": 1, "3.9": 1, "3.8": 0}, []),
        ("pick_group_rank.csv", 12, {"Chess": 8, "Pottery": 2, "Rowing": 1, "Drama": 1}, ["year"]),
        ("choice_long.csv", 4, {"tram": 3, "bus": 1, "ferry": 0}, ["age"]),
        ("maxdiff_long.csv", 4, {"plum": 3, "pear": 1, "fig": 0, "lime": 0}, []),
        ("two_scores_few_teams.csv", 10, {"Foxes": 5, "Hares": 3, "Owls": 0}, ["date"]),
        ("ballots.blt", 4, {"Alder": 6, "Birch": 3, "Cedar": 2}, []),
    ],
)
def test_a_file_gives_its_first_choices_with_no_option(files, name, answers, expected, features):
    data = read_rankings(files / name)
    assert (data.Y.shape[0], firsts(data), list(data.X)) == (answers, expected, features)


def test_columns_that_only_look_like_a_ranking_give_way_to_the_real_one(files):
    data = read_rankings(files / "languages_l1_l2.csv")
    assert (data.item_names, list(data.X)) == (
        ["Pool", "Library", "Market", "Park"],
        ["age", "L1", "L2"],
    )
    places = places_in(read_rankings(files / "tick_with_comma.csv"))
    assert_allclose(places.mean(), [1.54, 2.21, 2.92, 3.33], atol=0.005)


def test_questions_and_codes_need_no_tool(files):
    data = read_rankings(files / "lime_resaved.csv", question="why2")
    assert (len(data.Y), firsts(data)["Pay"]) == (12, 9)
    assert data.X["sat1[SQ001]. How content are you? []"][0] == 10
    assert read_rankings(files / "hyphen_codes.csv").item_names == ["K-2_1", "K-2_2", "K-2_3"]
    assert read_rankings(files / "duels_l2_in_name.csv").Y.shape == (12, 3)
    assert list(read_rankings(files / "trial_device.csv").X) == ["registration_gender"]


@pytest.mark.parametrize(
    "labels",
    [
        {1: "Least important", 4: "Most important"},
        {1: "Least important"},
        {1: "4th", 2: "3rd", 3: "2nd", 4: "1st", -9: "Refused"},
    ],
)
def test_the_labels_of_ranks_count_for_more_than_their_codes(tmp_path, labels):
    pyreadstat = pytest.importorskip("pyreadstat")
    ranks = World(0).ranks[:, :4].argsort().argsort() + 1
    table = pd.DataFrame(5 - ranks, columns=TOWN)
    path = tmp_path / "survey.sav"
    pyreadstat.write_sav(table, path, variable_value_labels=dict.fromkeys(TOWN, labels))
    assert_array_equal(read_rankings(path, TOWN).Y, ranks)
    assert_array_equal(read_rankings(path).Y, ranks)


def test_a_code_for_no_answer_is_no_item_and_a_restated_answer_gets_a_note(files):
    pytest.importorskip("pyreadstat")
    with pytest.warns(FileWarning, match='"Y1" all but restates the answer'):
        data = read_rankings(files / "first_second_goal.dta")
    assert (len(data.item_names), (~np.isnan(data.Y)).any(axis=1).sum()) == (3, 13)


def test_only_features_that_follow_from_the_answer_get_that_note(read):
    world = World(1)
    table = world.beside(dict(zip(ITEMS, world.ranks.T, strict=True)))
    assert not [note for note in read(table).notes if "restate" in note]
    table["favourite"] = ITEMS[world.ranks.argmin(axis=1)]
    assert [note for note in read(table).notes if '"favourite" all but restates' in note]
    table, _ = two_scores(world)
    table["result"] = np.sign(table.home_goals - table.away_goals).map({1: "H", 0: "D", -1: "A"})
    assert [note for note in read(table).notes if '"home_goals", "away_goals" all but' in note]


@pytest.mark.parametrize(
    ("export", "item"),
    [
        (exports.qualtrics, "Topics"),
        (exports.surveymonkey, "Other"),
        (exports.surveymonkey, "Comments"),
    ],
)
def test_a_tools_rule_takes_no_column_that_completes_a_ranking(read, export, item):
    answers = list(exports.people())
    rows = export(answers)
    rows[1] = [cell.replace("Market", item) for cell in rows[1]]
    data = read(rows)
    assert data.item_names == [*exports.ITEMS[:3], item]
    assert_array_equal(data.Y, exports.ranks_of(answers))


def test_what_tools_add_is_left_out_in_any_spelling(read):
    rows = exports.qualtrics(list(exports.people()))
    whole = read(rows)
    rows[0] = [code.lower() if code[1] != "_" else code for code in rows[0]]
    rows[1] = [text.replace("first - ", "first \u2013 ") for text in rows[1]]
    data = read(rows)
    assert (data.item_names, data.X.shape) == (whole.item_names, whole.X.shape)
    world = World(0)
    own = ["_home_latitude", "_home_precision", "ageTime"]
    table = world.beside(
        {f"Q[{item}]": ranks for item, ranks in zip(ITEMS, world.ranks.T, strict=True)}
    )
    assert list(read(table.assign(**dict.fromkeys(own, table.height))).X) == list(world.people)


def test_previews_in_codes_get_a_note_and_an_unticked_box_may_be_0(read):
    answers = list(exports.people())
    rows = exports.qualtrics(answers)
    for at, row in enumerate(rows[3:]):
        row[1] = int(at == 1)
    assert [note for note in read(rows).notes if "skip_rows=[5]" in note]
    rows = exports.surveymonkey(answers)
    whole = read(rows)
    for row in rows[2:]:
        row[8:12] = [cell or 0 for cell in row[8:12]]
    pd.testing.assert_frame_equal(read(rows).X, whole.X)


def test_predictions_for_named_columns_hold_only_the_identifiers_that_are_named(cli):
    exports.write("export.csv", exports.qualtrics(list(exports.people())))
    cli(f"fit export.csv --items 'Q3_?' {TREE} -o model.rkm")
    assert cli("predict model.rkm export.csv").out.startswith("Q3_1,")


@pytest.mark.parametrize("as_lists", [False, True])
def test_short_lists_of_many_items_take_little_memory(read, as_lists):
    first = np.arange(30_000) % 1000
    names = np.char.add(
        "i", np.array([first, (first + 1 + np.arange(30_000) % 7) % 1000]).astype(str)
    )
    table = (
        {"ranking": map(">".join, names.T)} if as_lists else {"first": names[0], "second": names[1]}
    )
    read(two_scores(World(0))[0])  # Whatever is imported late.
    tracemalloc.start()
    try:
        data = read({name: list(cells) for name, cells in table.items()})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (data.Y.shape, data.Y.nnz, data.Y[0, 0], data.Y[0, 1]) == ((30_000, 1000), 60_000, 1, 2)
    assert peak < 30_000 * 1000 * 4  # Half of what the ranks would take as an array.


def test_ranks_of_some_of_the_items_may_have_gaps(read):
    world = World(0)
    data = read(world.beside({f"Tools_{at + 1}": world.ranks[:, at] for at in range(4)}))
    assert_array_equal(data.Y, world.ranks[:, :4])


def test_a_high_code_without_a_label_is_no_item(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    table = pd.DataFrame(World(0).ranks.argsort()[:, :2] + 1, columns=["first", "second"])
    table.iloc[0, 1] = 99
    labels = {name: dict(enumerate(ITEMS.tolist(), 1)) for name in table}
    pyreadstat.write_sav(table, tmp_path / "poll.sav", variable_value_labels=labels)
    assert set(read_rankings(tmp_path / "poll.sav").item_names) <= set(ITEMS)
