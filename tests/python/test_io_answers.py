"""Ballots, tasks, trials, joined files, ticks and free text, and the files that show each."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import rankmedian
from rankmedian.io import FileWarning, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

NAN = np.nan
ITEMS = ["Library", "Pool", "Playground", "Market"]
FIRST_ROWS = [[2, 1, 4, 3], [1, 3, 2, 4]]
TREE = "--model tree --set ccp_alpha=0 -o model.rkm"


@pytest.fixture
def read(tmp_path):
    def read(text, *args, **options):
        (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        return read_rankings(tmp_path / "survey.csv", *args, **options)

    return read


def first_rows(data, items=ITEMS):
    assert sorted(data.item_names) == sorted(items)
    return pd.DataFrame(data.Y, columns=data.item_names)[items][:2]


def predictions(cli, *arguments):
    return pd.read_csv(io.StringIO(cli("predict model.rkm", *arguments).out))


def beside_ranks(name, cells, delimiter=","):
    rows = [[name, "a", "b", "c"], *([f'"{cell}"', "2", "3", "1"] for cell in cells)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("name", "features"),
    [
        ("qualtrics_three_headers.csv", ["Q1", "Q2"]),
        ("surveymonkey_two_headers.csv", ["Your ward", "Do you rent?"]),
        ("google_grid_prefix.csv", ["Your ward"]),
        ("google_grid_end_labels.csv", ["Your ward"]),
        ("limesurvey_wrong_hint.csv", 6),
        ("msforms_hidden_sheet.xlsx", ["Your ward"]),
        ("spss_labels.sav", ["age", "ward"]),
        ("duplicate_unused_header.csv", ["age"]),
        ("tabs_in_quoted_cell.csv", ["age"]),
        ("multi_select_two_codes.csv", ["age", *(f"transport: {code}" for code in range(1, 5))]),
    ],
)
def test_the_town_survey_is_read_from_each_file_with_no_option(files, name, features):
    for module in {".xlsx": ["openpyxl", "python_calamine"], ".sav": ["pyreadstat"]}.get(
        Path(name).suffix, []
    ):
        pytest.importorskip(module)
    data = read_rankings(files / name)
    assert_array_equal(first_rows(data), FIRST_ROWS)
    assert features in (list(data.X), data.X.shape[1])


def test_features_with_codes_are_shown_by_their_texts(files):
    labels = read_rankings(files / "qualtrics_three_headers.csv").labels
    assert labels == {"Q1": "Your age", "Q2": "Your ward"}


@pytest.mark.parametrize(
    ("name", "rows"), [("surveymonkey_two_headers.csv", 12), ("second_header_as_person.csv", 6)]
)
def test_a_second_header_gets_no_prediction(cli, files, name, rows):
    cli(f"fit {TREE}", files / name)
    assert sorted(rankmedian.load("model.rkm").item_names) == sorted(ITEMS)
    assert len(predictions(cli, files / name)) == rows
    Path("one.csv").write_text("".join((files / name).read_text().splitlines(True)[:3]))
    assert len(predictions(cli, "one.csv")) == 1


def test_a_row_of_units_is_a_header_but_an_odd_answer_is_not(read):
    body = "".join(f"{20 + n},{150 + n},{n % 2 + 1},{2 - n % 2}\n" for n in range(12))
    text = "age,height,a,b\nyears,cm,rank,rank\n" + body
    with pytest.warns(FileWarning, match='header has 2 rows.*"years"'):
        data = read(text, ["a", "b"])
    assert (len(data.X), data.labels) == (12, {})
    with pytest.raises(ValueError, match="row 2"):
        read(text, ["a", "b"], header_row=1)
    with pytest.raises(ValueError, match="row 2"):
        read("age,height,a,b\nrefused,tall,none,none\n" + body, ["a", "b"])
    odd = "ward,first,second\nDocks,Zoo,Pool\n" + "North,Pool,Park\nQuay,Park,Pool\n" * 20
    assert len(read(odd).X) == 41


def test_ballots_pass_over_markers_and_repeats(files):
    names = ["Ada Wren", "Bo Finch", "Cy Heron"]
    with pytest.warns(FileWarning, match=r"1 overvote\(s\), 4 undervote"):
        assert read_rankings(files / "ballots_marker_as_item.csv").item_names == names
    with pytest.warns(FileWarning, match=r"3 repeat"):
        data = read_rankings(files / "ballots_repeats.csv", choices="*Choice")
    expected = [[1, 2, NAN], [NAN, 1, 2], [2, NAN, 1], [NAN, NAN, 1], [1, 2, 3], [NAN, 1, NAN]]
    assert_array_equal(data.Y, expected)
    assert (data.item_names, data.unranked) == (names, "last")


def test_each_race_of_a_cast_vote_record_is_a_question(read):
    header = "Mayor 2nd Choice (57),Mayor 1st Choice (51),Clerk 1st Choice (6),Clerk 2nd Choice (9)"
    rows = "".join(
        f"{n},P{n % 2},A,Al,Bo,Cy,Di\n{n + 9},P1,A,undervote,Al,Di,Cy\n" for n in range(3)
    )
    data = read(f"Cast Vote Record,Precinct,Ballot Style,{header}\n{rows}", question="mayor")
    assert (data.item_names, list(data.X)) == (["Al", "Bo"], ["Precinct"])
    assert_array_equal(data.Y[:2], [[2, 1], [1, NAN]])


def test_numbers_under_places_stand_for_items_only_where_the_header_says_so(read):
    rows = "2,3,1\n3,1,2\n" * 3
    assert_array_equal(read("Q [Rank 1],Q [Rank 2],Q [Rank 3]\n" + rows).Y[0], [3, 1, 2])
    assert_array_equal(read("Q [1st Road],Q [2nd Road],Q [3rd Road]\n" + rows).Y[0], [2, 3, 1])
    with pytest.raises(ValueError, match=r"(?s)items=.*ranks, or stand for items.*choices="):
        read("rank_1,rank_2,rank_3\n" + rows)


@pytest.mark.parametrize(
    "labels",
    [
        ["1 = Best", "2", "3", "4 = Worst"],
        ["Most important (1)", "2nd most important", "Rank 3", "Least important (4)"],
        ["Most wanted", "2", "3", "Least wanted"],
        ["1er choix", "2. Wahl", "3ª opción", "第4位"],
        ["4 (most wanted)", "3", "2", "1 (least wanted)"],
    ],
)
def test_ranks_may_have_words_beside_them(read, labels):
    rows = "".join(",".join(labels[rank - 1] for rank in row) + "\n" for row in FIRST_ROWS)
    assert_array_equal(read(",".join(f"Q [{item}]" for item in ITEMS) + "\n" + rows).Y, FIRST_ROWS)


def test_words_under_the_names_of_items_are_not_taken_for_items(read):
    def text(*words):
        rows = "".join(
            f"{words[a]},{words[b]},{words[c]}\n" for a, b, c in [(1, 2, 0), (2, 0, 1)] * 3
        )
        return "Rank [tea],Rank [milk],Rank [cola]\n" + rows

    assert_array_equal(read(text("High", "Medium", "Low")).Y[0], [2, 3, 1])
    with pytest.raises(ValueError, match="which columns hold the ranking"):
        read(text("Gold", "Silver", "Bronze"))


def test_a_tally_of_ballots_gets_a_note(cli):
    Path("tally.csv").write_text("1st Choice,2nd Choice,Count\n" + "Al,Bo,70\nBo,Al,2\n" * 2)
    assert "--count Count" in cli("consensus tally.csv").err
    assert "--count" not in cli("consensus tally.csv --count Count").err


def test_picks_point_to_the_set_of_their_own_task(read):
    header = "Set1_A,Set1_B,Set1_C,Set2_A,Set2_B,Set2_C,Best1,Worst1,Best2,Worst2\n"
    data = read(header + "ww,xx,yy,zz,yy,xx,2,1,1,3\n" * 4)
    assert_array_equal(data.Y[:2], [[3, 1, 2, NAN], [NAN, 3, 2, 1]])


def test_numbered_names_are_items(read):
    data = read("p,q\n1. Pool,2. Park\n3. Zoo,1. Pool\n", ["p", "q"])
    assert data.item_names == ["1. Pool", "2. Park", "3. Zoo"]


def test_a_list_of_names_may_hold_signs(read):
    data = read("x,q\n1,Pay > 50k;Hours = 30;\n2,Hours = 30;Pay > 50k;\n")
    assert data.item_names == ["Hours = 30", "Pay > 50k"]
    assert_array_equal(data.Y, [[2, 1], [1, 2]])


def test_a_rare_indicator_beside_rank_columns_is_no_item(read):
    rows = "0,2,3,1,0\n0,3,1,2,0\n" * 10 + "1,2,3,1,1\n"
    assert read("x,a,b,c,y\n" + rows).item_names == ["a", "b", "c"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"best_worst": "t*_best,t*_worst"},
        {"best_worst": ["t*_best", "t*_worst"], "shown": ["t*_a", "t*_b", "t*_c"]},
    ],
)
def test_tasks_in_a_row_give_a_ranking_each_grouped_by_person(files, options):
    data = read_rankings(files / "maxdiff_tasks_wide.csv", **options)
    assert_array_equal(first_rows(data), [[1, 2, 3, NAN], [NAN, 1, 2, 3]])
    assert list(data.groups) == [f"P{row // 2 + 1}" for row in range(16)]
    assert data.X[:4].to_dict("list") == {"age": [37, 37, 20, 20]}


def test_a_person_with_several_tasks_gets_one_prediction(cli, files):
    path = files / "maxdiff_tasks_wide.csv"
    cli(f"fit {TREE}", path)
    assert list(predictions(cli, path)["person"]) == [f"P{number}" for number in range(1, 9)]
    assert "16 rankings of 4 items by 8 people" in cli("evaluate model.rkm", path).out


def test_tasks_that_do_not_say_what_was_shown_compare_their_picks(read):
    text = "w,best1,worst1,best2,worst2\n2,tea,milk,cola,tea\n3,milk,cola,tea,milk\n"
    data = read(text, best_worst="best?,worst?", weight="w")
    assert_array_equal(data.Y[:2], [[NAN, 2, 1], [1, NAN, 2]])
    assert (list(data.sample_weight), list(data.groups)) == ([2, 2, 3, 3], ["2", "2", "3", "3"])


@pytest.mark.parametrize(
    "options", [{"question": "overall"}, {"best_worst": ["overall_best", "overall_worst"]}]
)
def test_a_trait_of_a_trial_ranks_the_varieties(files, options):
    data = read_rankings(files / "tricot_several_traits.csv", **options)
    assert data.item_names == ["Amber", "Birch", "Clover", "Dune", "Ember"]
    assert_array_equal(data.Y[:2], [[2, 1, 3, NAN, NAN], [NAN, NAN, 1, 3, 2]])
    assert list(data.X) == ["village"]


def test_a_trial_keeps_rows_with_no_pick_or_with_one_pick_twice(read):
    rows = "x,y,z,B,C\ny,z,x,A,C\n" * 3 + "z,x,y,Not observed,Not observed\nx,z,y,A,A\n"
    with pytest.warns(FileWarning, match="both best and worst, the first at row 9"):
        data = read("item_A,item_B,item_C,yield_pos,yield_neg\n" + rows)
    assert_array_equal(data.Y[5:], [[3, 1, 2], [NAN] * 3, [NAN] * 3])


def test_columns_about_the_items_of_a_long_table_are_left_out(cli, files):
    path, flags = files / "long_item_level_columns.csv", "--long race,rider,place"
    assert "--missing" in cli(f"fit {flags} {TREE}", path, status=1).err
    (said,) = cli(f"fit {flags} --missing DNF {TREE}", path).err.splitlines()
    assert '"team", "laps"' in said
    data = read_rankings(path, long="race,rider,place", missing="DNF")
    assert_array_equal(data.Y[:2], [[2, 1, 4, 3], [1, 3, 2, NAN]])
    assert list(data.X) == ["weather"]


def test_features_are_joined_from_a_second_file(cli, files):
    runs, tasks = files / "two_tables_runs.csv", files / "two_tables_features.csv"
    data = read_rankings(runs, long="task,solver,seconds", join=tasks)
    assert_array_equal(data.Y[:2], FIRST_ROWS)
    assert list(data.X["size"][:2]) == [40, 140]
    cli(f"fit --long task,solver,seconds {TREE} --join", tasks, runs)
    assert predictions(cli, tasks).equals(predictions(cli, runs, "--join", tasks))
    assert "--join" in cli("predict model.rkm", runs, status=1).err


def test_a_join_matches_identifiers_and_reports_what_does_not(read, tmp_path):
    text, second = beside_ranks("who", ["007", "8", "9"]), tmp_path / "people.csv"
    second.write_text("ward;who\nQuay;8\nNorth;7\nSouth;5\n")
    with pytest.warns(FileWarning, match="no row for 1 row.* row 4"):
        data = read(text, list("abc"), join=second)
    assert list(data.X["ward"].astype(object).fillna("")) == ["North", "Quay", ""]
    assert list(data.ids["who"]) == ["007", "8", "9"]
    for content, message in [
        ("who,x\n8,1\n8,2\n", "people.csv, row 3.*twice"),
        ("id,x\n8,1\n", "share no column"),
        ("who,a\n8,1\n", "share the columns.*ids="),
        ("who,x\nP8,1\n", "no value in common"),
    ]:
        second.write_text(content)
        with pytest.raises(ValueError, match=message):
            read(text, list("abc"), join=second)


def test_ratings_get_a_note_and_tied_ranks_do_not(cli, files):
    path = files / "ratings_read_as_ranks.csv"
    items = f"--items {','.join(ITEMS)},Carpark"
    assert "ratings rather than ranks" in (said := cli(f"consensus {items}", path).err)
    assert "--scores" in said
    assert "--scores" in cli("consensus", path, status=1).err
    Path("ties.csv").write_text("a,b,c,d\n" + "1,1,3,4\n1,2,2,3\n1.5,1.5,3,4\n" * 3)
    assert not cli("consensus ties.csv --items a,b,c,d").err


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["1,3", "2", "", "3", "1,10", "10"], ["1", "2", "3", "10"]),
        (["bus, car", "car", "", "bus", "bus, tram", "tram"], ["bus", "car", "tram"]),
        (["a|b", "b", "", "b|c", "a|c", "a"], ["a", "b", "c"]),
    ],
)
def test_ticked_options_become_indicators(read, cells, options):
    X = read(beside_ranks("q", cells), list("abc")).X
    assert list(X) == [f"q: {option}" for option in options]
    for option, column in zip(options, X, strict=True):
        lists = [cell.replace("|", ",").replace(" ", "").split(",") for cell in cells]
        assert_array_equal(X[column], [option in each if each[0] else NAN for each in lists])
    assert list(read(beside_ranks("q", cells), list("abc"), categorical="q").X) == ["q"]


@pytest.mark.parametrize(
    "cells",
    [
        ["Yes, often", "Yes, rarely", "No", "Yes", "No, never"] * 2,
        ["$1,000 - $2,000", "$2,000 - $3,000"] * 3,
        ["1,5", "2", "2,5", "5", "1"],
        ["1,3", "1,7", "2,0", "2,3"],
    ],
)
def test_other_commas_are_no_ticks(read, cells):
    assert list(read(beside_ranks("q", cells), list("abc")).X) == ["q"]


@pytest.mark.parametrize("decimal", [None, ","])
def test_decimal_commas_are_numbers(files, decimal):
    X = read_rankings(files / "decimal_comma.csv", decimal=decimal).X
    expected = pd.read_csv(files / "decimal_comma.csv", sep=";", decimal=",").iloc[:, :3]
    pd.testing.assert_frame_equal(X, expected, check_dtype=False)


@pytest.mark.parametrize("delimiter", [";", "\t", ","])
@pytest.mark.parametrize("seed", range(25))
def test_a_table_of_measurements_reads_the_same_with_decimal_commas(read, seed, delimiter):
    random = np.random.default_rng(seed)
    n_rows = random.choice([14, 40, 300])
    table = pd.DataFrame(
        {
            "growth": random.normal(1, 1.5, n_rows).round(1),
            "share": random.uniform(0, 9, n_rows).round(1),
            "grade": random.uniform(1, 6, n_rows).round(1),
            "height": random.normal(1.72, 0.08, n_rows).round(2),
            "price": random.lognormal(2, 1, n_rows).round(2),
        }
    )
    ranks = pd.DataFrame(random.random((n_rows, 3)).argsort() + 1, columns=list("abc"))
    spelling = "%g" if seed % 2 else None
    text = table.join(ranks).to_csv(sep=delimiter, decimal=",", index=False, float_format=spelling)
    pd.testing.assert_frame_equal(read(text, list("abc")).X, table)


def test_codes_that_may_be_decimals_are_queried(read):
    text = beside_ranks("q", ["1,3", "2", "3", "1,2"], ";")
    with pytest.raises(ValueError, match=r"row 2.*decimal=',' or tick_all=\['q'\]"):
        read(text, list("abc"))
    assert read(text, list("abc"), decimal=",").X["q"][0] == 1.3
    assert list(read(text, list("abc"), tick_all="q").X.iloc[0]) == [1, 0, 1]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("contact", [f"p{n % 4}@example.org" for n in range(12)]),
        ("from", [f"192.0.2.{n % 3}" for n in range(12)]),
        ("call", [f"+44 20 7946 00{n % 4}0" for n in range(12)]),
        ("home", [f"{n % 4} Mill Road" for n in range(12)]),
        ("Full name", ["Ann Ash", "Bo Birch"]),
        ("code", [f"x{n}y" for n in range(12)]),
        ("student_id", range(500, 504)),
        ("respondent", [f"P{n // 4}" for n in range(48)]),
        ("q9", ["No"] * 8 + [f"We need {n} more benches here" for n in range(6)]),
        ("q9", [""] * 10 + ["skating", "chess"]),
    ],
)
def test_identifiers_and_free_text_are_features_only_when_listed(read, name, cells):
    text = beside_ranks(name, cells)
    with pytest.warns(FileWarning, match=f'left out .*"{name}"'):
        assert read(text, list("abc")).X.shape[1] == 0
    with pytest.warns(FileWarning, match="is listed as a feature"):
        assert list(read(text, list("abc"), features=[name]).X) == [name]


def test_what_is_typed_among_set_answers_is_no_category(read):
    cells = ["North", "South"] * 20 + ["I live with my aunt by the mill", "me@example.org", "Quay"]
    with pytest.warns(FileWarning, match="2 answer.* of free text"):
        X = read(beside_ranks("ward", cells), list("abc")).X
    assert list(X["ward"].cat.categories) == ["North", "Quay", "South"]


def test_a_feature_that_is_empty_in_a_later_file_gets_a_note(cli, files):
    cli(f"fit {TREE}", files / "empty_feature_train.csv")
    assert '"ward" has no values' in cli("predict model.rkm", files / "empty_feature_new.csv").err


def test_an_item_is_the_same_with_and_without_html(files):
    data = read_rankings(files / "item_typed_with_html.csv")
    assert data.item_names == ["Library", "Market", "Pool"]
    assert_array_equal(data.Y[0], [2, NAN, 1])


def test_all_the_problems_of_a_file_come_in_one_error(read):
    text = "age,w,a,b,c\n" + "30,1,1,2,3\n" * 4 + "old,1,x,2,3\n40,-1,1,2,y\n"
    with pytest.raises(ValueError, match="There are 5 problems") as error:
        read(text, list("abc"), weight="w", drop="nobody")
    for cell in ("x", "y", "old", "-1", "nobody"):
        assert f'"{cell}"' in str(error.value)
