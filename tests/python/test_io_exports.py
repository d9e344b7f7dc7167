"""Each survey tool's export is read with no option, and so is the next one."""

import io
import json
import shlex
from pathlib import Path

import exports
import numpy as np
import pandas as pd
import pytest
from exports import EXPORTS, ITEMS, RANK, SECRETS, WAYS, people, ranks_of, write
from numpy.testing import assert_array_equal

import rankmedian
from rankmedian._support.text import shorten
from rankmedian.io import FileWarning, inspect_file, read_features, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

PEOPLE = list(people())
TREE = "--model tree --max-depth 1 --set ccp_alpha=0"


@pytest.fixture
def read(tmp_path):
    return lambda rows, *args, **options: read_rankings(
        write(tmp_path / "export.csv", rows), *args, **options
    )


def by_item(data, items=ITEMS):
    return pd.DataFrame(data.Y, columns=data.item_names)[items]


def fitted(data):
    Y = pd.DataFrame(data.Y, columns=data.item_names)
    return data.annotate(rankmedian.CRITRanker(max_depth=1, ccp_alpha=0).fit(data.X, Y))


def with_column(rows, heading, cells):
    return [[*row, cell] for row, cell in zip(rows, [*heading, *cells], strict=True)]


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_ranks_and_only_its_questions_as_features(read, name):
    export, age = EXPORTS[name]
    data = read(export(PEOPLE))
    assert sorted(data.item_names) == sorted(ITEMS)
    assert_array_equal(by_item(data), ranks_of(PEOPLE))
    assert list(data.X[age]) == [person.age for person in PEOPLE]
    ticks, grades = "lime" not in name and "old" not in name, "old" not in name
    assert data.X.shape[1] == 2 + 4 * ticks + 4 * grades
    for way in WAYS * ticks:
        (column,) = (feature for feature in data.X if feature.endswith(way))
        assert list(data.X[column]) == [way in person.ways for person in PEOPLE]


@pytest.mark.parametrize("name", EXPORTS)
def test_the_next_export_needs_no_option_and_the_model_holds_no_secret(read, tmp_path, name):
    export, _ = EXPORTS[name]
    model = fitted(read(export(PEOPLE)))
    assert not [secret for secret in SECRETS if secret.encode() in model.to_bytes()]
    later = list(people(3, seed=1))
    path = write(tmp_path / "later.csv", export(later), "utf-16", "\t")
    ((X, ids),) = read_features(path, model)
    predicted = pd.DataFrame(model.predict(X), columns=model.item_names)[ITEMS]
    assert_array_equal(predicted, [[2, 3, 4, 1] if p.age < 50 else [3, 1, 2, 4] for p in later])
    assert ids.shape == (3, int("google" not in name))
    assert_array_equal(by_item(read_rankings(path, model=model)), ranks_of(later))


@pytest.mark.parametrize("name", ["qualtrics, two rows", "surveymonkey", "microsoft"])
def test_a_workbook_reads_like_the_text_export(read, tmp_path, name):
    pytest.importorskip("openpyxl")
    rows = EXPORTS[name][0](PEOPLE)
    pd.DataFrame(rows).to_excel(tmp_path / "export.xlsx", header=False, index=False)
    data, plain = read_rankings(tmp_path / "export.xlsx"), read(rows)
    pd.testing.assert_frame_equal(data.X, plain.X)
    assert_array_equal(data.Y, plain.Y)


def test_a_tools_own_columns_get_one_note_and_can_be_asked_for(read):
    rows = exports.qualtrics(PEOPLE)
    with pytest.warns(FileWarning) as notes:
        read(rows)
    assert sum("left out" in str(note.message) for note in notes) == 1
    assert list(read(rows, features=["Q1", "Duration*"]).X) == ["Q1", "Duration (in seconds)"]
    assert list(read(rows, drop=["Q30", "Q5", "Your ward"]).X) == ["Q1"]


def two_questions():
    rows = exports.qualtrics(PEOPLE)
    for number, item in enumerate(["Tea", "Milk", "Juice"]):
        heading = [f"Q33_{number + 1}", f"Please rank these drinks - {item}", '{"ImportId":"QID9"}']
        rows = with_column(rows, heading, [(p.number + number) % 3 + 1 for p in PEOPLE])
    return rows


@pytest.mark.parametrize(
    ("question", "first"),
    [("Q3", "Library"), ("q33", "Tea"), ("DRINKS", "Tea"), ("town proj", "Library")],
)
def test_a_question_is_chosen_by_its_code_or_a_piece_of_its_text(read, question, first):
    data = read(two_questions(), question=question)
    assert data.item_names[0] == first
    assert not [name for name in data.X if name.startswith(("Q3_", "Q33_"))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"(?s)2 ranking questions.*question='Q3'\).*drinks.*question='Q33'"),
        ({"question": "please rank"}, "fits 2 questions"),
        ({"question": "Q1"}, r'no ranking question "Q1".* do not look like rankings'),
        ({"question": "Q9"}, r"(?s)Its rankings are:.*question='Q3'"),
        ({"question": "Q3", "items": ["Zoo"]}, 'no item "Zoo"'),
        ({"question": "Q3", "ranking": "Q5"}, "Leave out ranking="),
        ({"question": "Q3", "labels": {"Q99": "x"}}, 'no item or feature "Q99"'),
    ],
)
def test_doubt_about_the_question_is_an_error_that_lists_the_choices(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(two_questions(), **options)


def test_a_grid_of_ratings_is_read_when_it_is_asked_for(read):
    data = read(exports.qualtrics(PEOPLE), question="doing", scores=True)
    grades = pd.DataFrame([person.grades for person in PEOPLE])
    assert data.item_names == exports.SERVICES
    assert_array_equal(data.Y, grades.rank(axis=1, method="dense", ascending=False))


def test_items_given_as_columns_keep_their_names_and_gain_labels(read):
    rows = exports.qualtrics(PEOPLE)
    data = read(rows, "Q3_?")
    assert data.item_names == ["Q3_1", "Q3_4", "Q3_5", "Q3_9"]
    assert [data.labels[name] for name in data.item_names] == ITEMS
    assert list(data.ids) == ["ResponseId"]
    assert read(rows, "Q3_?", skip_rows=[2, 3]).item_names == data.item_names
    assert_array_equal(read(rows, ITEMS[::-1]).Y, ranks_of(PEOPLE)[:, ::-1])
    by_text = read(rows, [f"{RANK} - {item}" for item in ITEMS], skip_rows=[3])
    assert "Your age" in by_text.X
    assert_array_equal(by_text.Y, data.Y)


def test_a_later_export_is_followed_where_its_questions_were_renumbered(read, tmp_path):
    rows = exports.qualtrics(PEOPLE)
    data = read(rows)
    codes = {"Q1": "Q2", "Q2": "Q1", "Q3_1": "Q3_4", "Q3_4": "Q3_1"}
    rows[0] = [codes.get(code, code) for code in rows[0]]
    with pytest.warns(FileWarning, match='"Q1" is now "Q2"'):
        later = read(rows, model=fitted(data))
    pd.testing.assert_frame_equal(later.X, data.X)
    assert_array_equal(later.Y, data.Y)


def test_qualtrics_codes_for_skipped_questions_and_previews_are_reported(read):
    rows = [[cell if cell != "" else -99 for cell in row] for row in exports.qualtrics(PEOPLE)]
    rows[4][1] = "Survey Preview"
    with (
        pytest.warns(FileWarning, match="-99 was read"),
        pytest.warns(FileWarning, match=r"rows=\[5\]"),
    ):
        assert_array_equal(read(rows).Y, ranks_of(PEOPLE))


def test_words_typed_among_numbers_are_missing_in_an_export(read):
    rows = with_column(exports.google(PEOPLE), ["Children"], [0, 1, 2, "3 or more"] * 10)
    rows[1][2], rows[2][2] = "rather not say", "25 years"
    with pytest.warns(FileWarning, match="2 cell.* not numbers.* row 2"):
        data = read(rows)
    assert list(data.X["Your age"].isna()) == [True, True] + [False] * 38
    assert data.X["Children"].nunique() == 4
    rows[3][2] = "young"
    with pytest.warns(FileWarning, match='"young"'):
        assert read(rows, model=fitted(data)).X["Your age"].isna().sum() == 3


def test_a_grid_with_a_column_for_each_item_and_rank_is_folded(read):
    cells = [(item, rank) for item in range(4) for rank in range(1, 5)]
    rows = [
        ["Respondent ID", "Your age", RANK, *[""] * 15],
        ["", "Response", *(f"{ITEMS[item]} - {rank}" for item, rank in cells)],
        *([p.number, p.age, *(r if p.ranks[i] == r else "" for i, r in cells)] for p in PEOPLE),
    ]
    data = read(rows)
    assert (data.item_names, list(data.X)) == (ITEMS, ["Your age"])
    assert_array_equal(data.Y, ranks_of(PEOPLE))


def test_questions_above_their_parts_are_found_without_a_tools_columns(read):
    rows = [["age", "ward", RANK, "", "", ""], ["", "", *ITEMS]]
    data = read(rows + [[p.age, p.ward, *p.ranks] for p in PEOPLE])
    assert (data.item_names, list(data.X)) == (ITEMS, ["age", "ward"])


def test_qualtrics_is_known_without_its_first_columns(read):
    rows = [row[10:] for row in exports.qualtrics(PEOPLE, header_rows=2)]
    assert list(read(rows).X) == list(read(exports.qualtrics(PEOPLE)).X)
    assert len(read(rows[:1] + rows[2:]).X) == len(PEOPLE)


def test_a_forms_times_are_left_out_in_any_language(read):
    rows = [["Aikaleima", "Ikä", *(f"Järjestä [{item}]" for item in ITEMS)]]
    assert list(read(rows + [[p.time, p.age, *p.ranks] for p in PEOPLE]).X) == ["Ikä"]


def test_labels_are_shown_and_names_are_kept(cli):
    write("export.csv", exports.qualtrics(PEOPLE))
    cli(f"fit export.csv {TREE} --labels 'Pool - heated=Pool' -o model.rkm")
    shown = cli("show model.rkm").out
    assert ("Your age <=" in shown, "Q1" in shown, "heated" in shown) == (True, False, False)
    assert "Age, in years <=" in cli("show model.rkm --labels 'Your age=Age, in years'").out
    assert '"Your age\\n' in cli("show model.rkm --graphviz").out
    assert "Shops" in cli("consensus export.csv --labels Market=Shops,Library=Books").out
    predicted = pd.read_csv(io.StringIO(cli("predict model.rkm export.csv").out))
    assert list(predicted) == ["ResponseId", *ITEMS]
    assert len(predicted) == len(PEOPLE)


def test_pictures_show_labels(read):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    from rankmedian import inspection, plot

    data = read(exports.google(PEOPLE), f"{RANK}*", labels={"Your age": "Age"})
    Y = pd.DataFrame(data.Y, columns=data.item_names)
    ranker = rankmedian.CRITRanker(max_depth=1, ccp_alpha=0).fit(data.X, Y)
    shuffled = inspection.permutation_importance(ranker, data.X, Y, n_repeats=1, random_state=0)
    assert {t.get_text() for t in plot.pairwise(ranker, data.X).get_yticklabels()} == set(ITEMS)
    for source in (ranker, shuffled):
        assert plot.importances(source).get_yticklabels()[0].get_text() == "Age"
    assert {"Age", *ITEMS} <= {text.get_text() for text in plot.tree(ranker).texts}
    pyplot.close("all")


@pytest.mark.parametrize("width", [20, 40])
def test_names_that_are_cut_stay_apart(width):
    names = [f"{RANK} [{item}]" for item in ITEMS] + [f"{'x' * 60}{n}" for n in range(12)] + ["a"]
    short = shorten(names, width)
    assert len(set(short)) == len(names)
    assert max(map(len, short)) <= width
    assert short[-1] == "a"


def test_inspect_lists_questions_and_roles_and_ends_in_a_command_that_runs(cli):
    write("my export.csv", two_questions())
    printed = cli("inspect 'my export.csv' --drop Q2").out
    assert "Qualtrics export, 40 rows" in printed
    assert ["39 answered" in printed, "40 answered" in printed] == [True, True]
    command = shlex.split(printed.splitlines()[-1])
    assert command[:2] == ["rankmedian", "fit"]
    cli(f"{shlex.join(command[1:])} {TREE}")
    model = rankmedian.load("model.rkm")
    assert (model.item_names, "Q2" in model.feature_names) == (ITEMS, False)
    found = json.loads(cli("inspect 'my export.csv' --question Q33 --json").out)
    columns = {entry["column"]: entry for entry in found["columns"]}
    assert [columns[name]["role"] for name in ("Q1", "Q3_1", "Q33_1", "ResponseId")] == [
        *("feature", "left out", "ranking", "identifier")
    ]
    assert (columns["Q2"]["type"], columns["Q31"]["reason"]) == ("category", "free text")


def test_inspect_reports_problems_and_files_without_a_ranking(cli):
    Path("bad.csv").write_text("age,a,b,c\n" + "30,1,2,3\n40,2,3,1\n" * 5 + "old,x,1,2\n")
    assert len(inspect_file("bad.csv").problems) == 2
    assert "no ranking question" in cli("inspect bad.csv --question Q9", status=1).err
    Path("rated.csv").write_text("a,b,c\n5,5,3\n4,2,2\n")
    assert "may be ratings" in cli("inspect rated.csv").out
    Path("none.csv").write_text("age,ward\n30,North\n")
    assert "No ranking question" in cli("inspect none.csv").out
    Path("only.csv").write_text("ranking\na>b\nb>a\n")
    assert cli("inspect only.csv").out.endswith("rankmedian consensus only.csv\n")


def test_a_damaged_export_gives_ranks_or_an_error_that_names_it(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "export.csv"
    cells = ["", "0", "-1", "1,2", "a;", "[", "]", " - ", "best", "1st", "inf", "Response", "Q3_1"]
    for export, _ in EXPORTS.values():
        rows = [row[:] for row in export(PEOPLE[:5])]
        for _ in range(12):
            rows[random.integers(4)][random.integers(len(rows[0]))] = random.choice(cells)
        summary = inspect_file(write(path, rows))
        assert all(str(path) in problem for problem in summary.problems)
        assert len(summary.columns) >= 12
