"""Each layout and format gives the ranks that the file means."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from rankmedian.io import FileWarning, read_rankings

pytestmark = pytest.mark.filterwarnings("error::rankmedian.io.FileWarning")

NAN = np.nan
ITEMS = ["juice", "milk", "tea"]
# No row is its own inverse, so an order read as ranks cannot pass.
RANKS = [[2, 3, 1], [3, 1, 2], [NAN, 2, 1]]
WIDE = "age,juice,milk,tea\n30,2,3,1\n40,3,1,2\n50,,2,1\n"
CHOICES = "age,first,second,third\n30,tea,juice,milk\n40,milk,tea,juice\n50,tea,milk,\n"
LONG = (
    "who,drink,place,age\nb,tea,1,30\na,milk,1,40\nb,milk,3,\nb,juice,2,30\n"
    "a,tea,2,40\na,juice,3,40\nc,milk,2,50\nc,tea,1,50\n"
)
PREFLIB = (
    "# DATA TYPE: soi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 7\n"
    "# ALTERNATIVE NAME 1: juice\n# ALTERNATIVE NAME 2: milk\n# ALTERNATIVE NAME 3: tea\n"
    "4: 3,1,2\n2: 2, 3, 1\n1: 3,2\n"
)
XARFF = (
    "% drinks\n@relation r\n@attribute age numeric\n@attribute L RANKING {juice,milk,tea}\n"
    "@data\n30,\ttea>juice>milk\n% a remark\n40,'milk>tea>juice'\n50,tea>milk\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, *args, **options):
        path = tmp_path / "survey.csv"
        path.write_text(text, encoding="utf-8")
        return read_rankings(path, *args, **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (WIDE, {"items": ITEMS}),
        (
            "age,juice,milk,tea\n30,2nd,3rd,1st\n40,third,#1,2.0\n50,n/a,2,First choice\n",
            {"items": ITEMS},
        ),
        (
            "age,juice,milk,tea\n30,2,3,1\n40,3,1,2\n50,0,2,1\n",
            {"items": ITEMS, "zero": "unranked"},
        ),
        ("age,juice,milk,tea\n30,1,2,0\n40,2,0,1\n50,,1,0\n", {"items": ITEMS, "zero": "best"}),
        ("age,juice,milk,tea\n30,2,3,1\n40,3,1,2\n50,-9,2,1\n", {"items": ITEMS, "missing": [-9]}),
        ("age,juice,milk,tea\n30,0,-2,7.5\n40,1,9,5\n50,,3,4\n", {"items": ITEMS, "scores": True}),
        (CHOICES, {"choices": ["first", "second", "third"]}),
        (CHOICES, {"items": ["first", "second", "third"]}),
        ("age,ranking\n30,tea > juice > milk\n40,milk>tea>juice\n50,tea >milk\n", {}),
        ("age,q7\n30,tea;juice;milk;\n40,milk;tea;juice;\n50,tea;milk;\n", {"ranking": "q7"}),
        ('age,q7\n30,"tea, juice, milk"\n40,"milk,tea,juice"\n50,"tea,milk"\n', {"items": ["q7"]}),
        (LONG, {"long": ("who", "drink", "place")}),
        (XARFF, {}),
    ],
)
def test_the_same_data_gives_the_same_arrays_in_every_layout(read, text, options):
    data = read(text, **options)
    assert data.item_names == ITEMS
    assert_array_equal(data.Y, RANKS)
    assert_frame_equal(data.X, pd.DataFrame({"age": [30.0, 40.0, 50.0]}))
    assert data.sample_weight is None


def test_preflib_gives_ranks_and_voter_counts(read):
    data = read(PREFLIB)
    assert data.item_names == ITEMS
    assert_array_equal(data.Y, RANKS)
    assert_array_equal(data.sample_weight, [4, 2, 1])
    assert data.X.shape == (3, 0)


def test_only_choice_columns_declare_a_top_list(read):
    choices = ["first", "second", "third"]
    assert read(CHOICES, choices=choices).unranked == "last"
    assert read(CHOICES, choices=choices, unranked="unknown").unranked == "unknown"
    assert read(WIDE, ITEMS).unranked == read(PREFLIB).unranked == "unknown"


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".tsv", ".csv.gz"])
def test_other_table_formats_match_csv(tmp_path, suffix):
    frame = pd.DataFrame(
        {"id": ["007", "8", "9"], "city": ["Zürich", None, 'a, "b"'], "pay": [1.234, NAN, 7]}
    ).join(pd.DataFrame(RANKS, columns=ITEMS))
    path = tmp_path / f"survey{suffix}"
    frame.to_csv(tmp_path / "plain.csv", index=False)
    if suffix == ".xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(path, index=False)
    elif suffix == ".parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif suffix == ".tsv":
        frame.to_csv(path, sep="\t", index=False)
    else:
        path.write_bytes(gzip.compress((tmp_path / "plain.csv").read_bytes()))
    data, plain = (read_rankings(p, ITEMS, ids="id") for p in (path, tmp_path / "plain.csv"))
    assert_frame_equal(data.X, plain.X)
    assert_array_equal(data.Y, RANKS)
    assert list(data.ids["id"]) == ["007", "8", "9"]


def test_a_workbook_is_read_from_the_sheet_with_the_columns(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "survey.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["drinks"], "by": ["us"]}).to_excel(
            book, sheet_name="notes", index=False
        )
        pd.DataFrame(RANKS, columns=ITEMS).to_excel(book, sheet_name="answers", index=False)
    with pytest.warns(FileWarning, match='sheet "answers"'):
        assert_array_equal(read_rankings(path, ITEMS).Y, RANKS)
    with pytest.raises(ValueError, match=r"several sheets.*sheet="):
        read_rankings(path)
    assert_array_equal(read_rankings(path, ITEMS, sheet="Answers").Y, RANKS)


@pytest.mark.parametrize(
    ("cells", "items", "ranks"),
    [
        (["b>a>cd", "d>c>b>a"], "abcd", [[2, 1, 3, 3], [4, 3, 2, 1]]),
        (["tea > milk = juice"], ITEMS, [[2, 2, 1]]),
        (["A>AB>B>O"], ["A", "AB", "B", "O"], [[1, 2, 3, 4]]),
        (["x>tea"], ["tea", "x"], [[2, 1]]),
        (["L10>L2>L1"], ["L1", "L2", "L10"], [[3, 2, 1]]),
    ],
)
def test_orders_give_ties_and_sorted_items(read, cells, items, ranks):
    data = read("x,ranking\n" + "".join(f"1,{cell}\n" for cell in cells))
    assert data.item_names == list(items)
    assert_array_equal(data.Y, ranks)


def test_items_declare_the_names_and_order_of_a_ranking_column(read):
    data = read("ranking\nb>a\nab\n", ["c", "b", "a"])
    assert_array_equal(data.Y, [[NAN, 1, 2], [NAN, 1, 1]])


def test_numbers_under_the_names_of_places_are_queried(read):
    text, places = "first,second,third\n3,1,2\n", ["first", "second", "third"]
    with pytest.warns(FileWarning, match="stand for items, give choices="):
        assert_array_equal(read(text, places).Y, [[3, 1, 2]])
    assert_array_equal(read(text, choices=places).Y, [[2, 3, 1]])


def test_numbered_label_columns_are_found_in_their_order(read):
    data = read("L10,x,L2,L1\n1,5,3,2\n")
    assert data.item_names == ["L1", "L2", "L10"]
    assert_array_equal(data.Y, [[2, 3, 1]])


@pytest.mark.parametrize("picks", ["C,A", "3,1", "z,x", "tea,milk"])
def test_best_and_worst_rank_only_the_items_shown(read, picks):
    text = f"x,y,z,best,worst\nmilk,juice,tea,{picks}\ncola,tea,milk,,\n"
    with pytest.warns(FileWarning, match="1 row.* rank no item, the first at row 3"):
        data = read(text, best_worst=("best", "worst"), shown=["x", "y", "z"])
    assert data.item_names == ["cola", *ITEMS]
    assert_array_equal(data.Y, [[NAN, 2, 3, 1], [NAN] * 4])


def test_items_between_best_and_worst_are_tied(read):
    data = read("best,worst\nd,a\nb,\n", list("abcd"), best_worst=("best", "worst"))
    assert_array_equal(data.Y, [[3, 2, 2, 1], [2, 1, 2, 2]])


def test_columns_take_the_roles_that_they_are_given(read):
    text = "id,w,zip,note,n,q.a,q.b\n01,2,07,x,-9,1,2\n02,0.5,8,y,3,2,1\n"
    data = read(text, "q.*", ids="ID", weight="w", drop="note", categorical="zip", missing="n=-9")
    assert data.item_names == ["q.a", "q.b"]
    assert list(data.ids["id"]) == ["01", "02"]
    assert_array_equal(data.sample_weight, [2, 0.5])
    assert_frame_equal(data.X, pd.DataFrame({"zip": pd.Categorical(["07", "8"]), "n": [NAN, 3]}))
    assert list(read(text, "q.*", features=["n", "w"]).X) == ["n", "w"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WIDE, {}, r"(?s)Likely:.*items=\['juice', 'milk', 'tea'\]"),
        (CHOICES, {}, r"(?s)Likely:.*choices=\['first', 'second', 'third'\]"),
        ("person,item,rank\n1,a,1\n1,b,2\n", {}, r"long=\['person', 'item', 'rank'\]"),
        (WIDE, {"items": ["tea", "mikl"]}, 'no column "mikl". Did you mean "milk"'),
        (WIDE, {"items": ["tea", "tea"]}, "named twice"),
        (WIDE, {"items": ["tea"]}, "two items or more"),
        (WIDE + "60,n/b,1,2\n", {"items": ITEMS}, 'row 5, column "juice": "n/b" is not a rank'),
        (WIDE + "60,1,-1,2\n", {"items": ITEMS}, 'row 5, column "milk": "-1" is not a rank'),
        (WIDE + "60,1,0,2\n", {"items": ITEMS}, "row 5.*zero='best' or zero='unranked'"),
        (WIDE + ",1,2,3\n", {"items": ITEMS, "weight": "age"}, "row 5.*empty cell is not a weight"),
        ("ranking\na>b\na>>b\n", {}, "row 3.*not a ranking"),
        ("ranking\ntea<milk\n", {}, "row 2.*best first"),
        ("ranking\na>b\nb>a>b\n", {}, 'row 3.*"b" twice'),
        ("ranking\ntea>mlk\n", {"items": ITEMS}, 'row 2.*"mlk".*Did you mean "milk"'),
        (LONG + "c,tea,3,50\n", {"long": ("who", "drink", "place")}, "row 10.*twice"),
        (LONG + "c,juice,3,51\n", {"long": ("who", "drink", "place")}, r"row 10.*drop=\['age'\]"),
        ("b,w\ntea,tea\nmilk,tea\n", {"best_worst": ("b", "w")}, "row 2.*also the best"),
        (PREFLIB + "1: 4\n", {}, "line 10.*no alternative 4"),
        (PREFLIB + "1: 1,{2,1}\n", {}, "line 10.*twice"),
        (PREFLIB + "1: 1,{2\n", {}, "line 10.*not an order"),
        (PREFLIB.removesuffix("1: 3,2\n"), {}, "declares 7 voters"),
        (PREFLIB.replace("S: 3", "S: 999999999"), {}, "999,999,999 items; the limit"),
        (XARFF + "60,tea>cola\n", {}, 'row 10.*"cola"'),
        (XARFF + "old,tea>milk\n", {}, 'row 10.*"old" is not a number'),
        (XARFF.replace("@data", ""), {}, "no @data"),
        (WIDE, {"items": ITEMS, "weight": "tea"}, "cannot be the weight"),
        (WIDE, {"ranking": "a", "choices": "b"}, "different layouts"),
    ],
)
def test_errors_name_the_place_and_the_way_out(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize("name", ["iris", "bodyfat"])
def test_public_sets_agree_across_three_formats(shared, name):
    plain = pd.read_csv(shared / f"data/kebi/{name}.csv")
    for path in (f"kebi/{name}.csv", f"formats/{name}.txt", f"formats/{name}_dense.xarff"):
        data = read_rankings(shared / "data" / path)
        assert_array_equal(data.Y, plain.filter(like="L"))
        assert_frame_equal(data.X, plain.filter(like="A"))


def test_the_election_results_agree_once_tied_rows_are_removed(shared):
    tied, strict = (
        read_rankings(shared / f"data/formats/german2005.{s}") for s in ("txt", "xarff")
    )
    keep = tied.Y.max(axis=1) == 5
    assert 0 < keep.sum() < len(keep)
    assert_array_equal(tied.Y[keep], strict.Y)
    assert_frame_equal(tied.X[keep].reset_index(drop=True), strict.X)


def test_every_preflib_file_can_be_written_back_from_its_ranks(shared):
    paths = sorted((shared / "data/preflib").iterdir())
    assert len(paths) == 10
    for path in paths:
        data = read_rankings(path)
        lines = []
        for count, ranks in zip(data.sample_weight, data.Y, strict=True):
            groups = [set(np.flatnonzero(ranks == r) + 1) for r in np.unique(ranks[ranks > 0])]
            spelled = [",".join(map(str, sorted(group))) for group in groups]
            lines.append(
                f"{count:.0f}: " + ",".join(f"{{{g}}}" if "," in g else g for g in spelled)
            )
        assert lines == [line for line in path.read_text("utf-8").splitlines() if line[0] != "#"]


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_a_column_of_mostly_accountants_negatives_is_not_taken_for_categories(read, negative):
    def text(*cells):
        return "balance,ranking\n" + "".join(f"{cell},a>b\n" for cell in cells)

    amounts = text(0.5, negative.format(1.5), negative.format(2.5))
    with pytest.raises(ValueError, match=r'row 3, column "balance".* negative number'):
        read(amounts)
    assert read(amounts, categorical=["balance"]).X["balance"].nunique() == 3
    assert read(text(1, negative.format(1), negative.format(2))).X["balance"].nunique() == 3


def test_an_absent_column_is_matched_to_one_in_other_letters(read):
    with pytest.raises(ValueError, match='Did you mean "MY ORDER"'):
        read("age,MY ORDER\n30,a>b\n", ranking="my_order")


def test_the_columns_of_a_long_table_may_be_given_as_one_text(read):
    assert_array_equal(read(LONG, long="who,drink,place").Y, RANKS)
