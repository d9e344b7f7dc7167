"""A file as people save it reads like a clean one, or is refused with the cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from rankmedian.io import FileWarning, _limits, read_rankings
from rankmedian.io.formats import _text

pytestmark = pytest.mark.filterwarnings("error::rankmedian.io.FileWarning")

CLEAN = "city,pay,tea,milk\nZürich,1200.5,1,2\nSão Paulo,,2,1\nZürich,980,1,\n"
GERMAN = CLEAN.replace(",", ";").replace("1200.5", "1.200,5")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "survey.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_rankings(path, ["tea", "milk"], **options)

    return read


def one_feature(*cells, delimiter=","):
    rows = [("x", "tea", "milk"), *((f'"{cell}"', "1", "2") for cell in cells)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def assert_clean(data):
    city = pd.Categorical(["Zürich", "São Paulo", "Zürich"])
    assert_frame_equal(data.X, pd.DataFrame({"city": city, "pay": [1200.5, np.nan, 980]}))
    assert_array_equal(data.Y, [[1, 2], [2, 1], [1, np.nan]])


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "decimal comma": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "thousands comma": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands space": GERMAN.replace("1.200", "1\xa0200"),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty lines": "\n" + CLEAN.replace("\n", "\n  \n") + ",,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "header case": CLEAN.replace("tea,milk", "Tea,MILK "),
    "separate accents": CLEAN.replace("ü", "u\u0308", 1),
    "missing spelled out": CLEAN.replace(",,", ",#N/A,").replace(",\n", ",None\n"),
    "line break in a cell": CLEAN.replace("São Paulo", '"São\nPaulo"'),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_ways_of_saving_give_the_same_data(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.encode("cp1252"), 'read as cp1252, which gives "Zürich"'),
        ("Drinks, wave 2\nExported,today\n\n" + CLEAN, "header is row 4"),
        ("Drinks;;;\n" + GERMAN, "header is row 2"),
        (CLEAN.replace("\n", "\n,-,---,-\n", 1), "row 2: skipped, since it has only dashes"),
        (CLEAN + "Total,2180.5,4,3\n", "row 5: skipped"),
        (CLEAN.replace("\nSão", "\n,,,\nSão"), "1 row.*at row 3"),
        (CLEAN.replace("Zürich,980", "ZÜRICH,980"), '"ZÜRICH" merged'),
        (CLEAN.replace("Zürich", "\uff3aürich.", 1), "merged with a commoner spelling"),
        (CLEAN.replace("980", "$980"), r'without the unit "\$"'),
    ],
)
def test_what_is_skipped_or_guessed_is_reported(read, content, said):
    with pytest.warns(FileWarning, match=said):
        assert_clean(read(content))


def test_ranks_from_zero_are_accepted_when_every_row_is_a_permutation(read):
    with pytest.warns(FileWarning, match="count from 0"):
        assert_array_equal(read("tea,milk\n0,1\n1,0\n").Y, [[1, 2], [2, 1]])


def test_a_code_page_that_is_not_western_is_detected_or_given(read):
    cities = ["Москва", "Нижний Новгород", "Екатеринбург", "Новосибирск"]
    content = one_feature(*cities).encode("cp1251")
    with pytest.warns(FileWarning, match="cp1251"):
        assert list(read(content).X["x"]) == cities
    assert list(read(content, encoding="cp1251").X["x"]) == cities


def test_none_is_an_answer_and_na_can_be_kept(read):
    content = one_feature("None", "NA", "EU")
    with pytest.warns(FileWarning, match='"NA" read as missing'):
        assert list(read(content).X["x"].cat.categories) == ["EU", "None"]
    assert list(read(content, categorical="x").X["x"]) == ["None", "NA", "EU"]


@pytest.mark.parametrize("cells", [("G1", "G2"), ("18-24", "25-34"), ("1 child", "2 children")])
def test_labels_with_digits_stay_categories(read, cells):
    assert tuple(read(one_feature(*cells)).X["x"]) == cells


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (("2020-07-02", "2021-01-01"), {}),
        (("02.07.2020", "01.01.2021"), {}),
        (("2 Jul 2020", "January 1, 2021"), {}),
        (("7/2/2020", "1/1/21 0:00"), {"dates": "month-first"}),
    ],
)
def test_dates_become_years(read, cells, options):
    with pytest.warns(FileWarning, match="dates were read as years"):
        assert_allclose(read(one_feature(*cells), **options).X["x"], [2020.5, 2021], rtol=1e-12)


def test_the_decimal_option_settles_an_ambiguous_number(read):
    assert read(one_feature("1,234"), decimal=",").X["x"][0] == 1.234
    assert read(one_feature("1,234"), decimal=".").X["x"][0] == 1234


def test_a_thousands_mark_inferred_from_another_column_is_reported(read):
    with pytest.warns(FileWarning, match='"1.234" was read with a thousands mark'):
        assert read("x;y;tea;milk\n1.234;0,5;1;2\n").X.values.tolist() == [[1234, 0.5]]


def test_row_names_become_an_identifier(read):
    with pytest.warns(FileWarning, match="first column has no name"):
        data = read('"","x","tea","milk"\n"1",5,1,2\n"2",5,2,1\n')
    assert (list(data.X), list(data.ids)) == (["x"], ["column 1"])


def test_rows_and_the_header_can_be_named(read):
    lines = CLEAN.splitlines(keepends=True)
    content = "a,b,tea,milk\n" + lines[0] + "name,EUR,rank,rank\n" + "".join(lines[1:])
    assert_clean(read(content, header_row=2, skip_rows=[3]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,tea,milk\n", "no rows"),
        (CLEAN + "Bern,1\n", "row 5: 2 cell"),
        (CLEAN + "Bern,1,5,2,1\n", "row 5: 5 cell"),
        (CLEAN + '"Bern,1,2,1\nGenf,1,2,1\n', "row 5: a quotation mark"),
        (CLEAN.encode() + "Genève,1,2,1\n".encode("cp1252"), "line 5.*not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "not utf-16"),
        (bytes(range(32)) * 9, "not a text file"),
        (b"\x1f\x8b\x08 cut", "damaged gzip"),
        (one_feature("1", "2", "several"), r"row 4.*\"several\".*categorical=\['x'\]"),
        (one_feature("1", "2", "3 million"), 'row 4.*"3 million"'),
        (one_feature("kg", "1", "2"), r"row 2.*second header, give skip_rows=\[2\]"),
        (one_feature("1", "inf"), "row 3.*infinite"),
        (one_feature("1", "1e300"), "row 3.*too large"),
        (one_feature("7", "1,234"), "row 3.*decimal='.' or decimal=','"),
        (one_feature("7", "1.234", delimiter=";"), "row 3.*decimal='.' or decimal=','"),
        (one_feature("1.5", "2,5"), 'row 3.*"2,5" is not a number'),
        (one_feature("01/02/2024"), "row 2.*dates='day-first'"),
        (one_feature("2024-02-28", "2024-02-30"), "row 3.*not a date"),
        (one_feature("1", "2", "\x1b[2J"), r"\\x1b\[2J"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_faulty_or_ambiguous_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_repeated_name_is_refused_only_where_it_is_used(read):
    with pytest.warns(FileWarning, match='share the name "x"'):
        assert read("x,x,tea,milk\n5,6,1,2\n").X.to_dict("list") == {"x (1)": [5], "x (2)": [6]}
    with pytest.warns(FileWarning), pytest.raises(ValueError, match='two columns named "tea"'):
        read("tea,tea,milk\n1,1,2\n")


def test_overlong_and_overwide_lines_are_refused(read, monkeypatch):
    with pytest.raises(ValueError, match="100,000 columns"):
        read(CLEAN + "," * 100_001 + "x\n")
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", 100)
    monkeypatch.setattr(_limits, "MAX_LINE_CHARACTERS", 1000)
    with pytest.raises(ValueError, match="line 5: longer than the limit"):
        read(CLEAN + "x" * 5000)


def test_a_thousands_mark_may_first_come_in_a_late_block(read, monkeypatch):
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", 40)
    content = one_feature(*["12,5"] * 20, "1.234,5", delimiter=";")
    assert list(read(content).X["x"]) == [12.5] * 20 + [1234.5]


@pytest.mark.parametrize("batch", [30, 47, 101])
def test_the_result_does_not_depend_on_where_blocks_end(read, monkeypatch, batch):
    rows = [f'"a\n""{i % 3}""",{i if i != 30 else " unknown "},1,2\n' for i in range(40)]
    content = "city,pay,tea,milk\n" + "".join(rows)
    whole = read(content)
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", batch)
    assert_frame_equal(read(content).X, whole.X)
    with pytest.raises(ValueError, match="row 42"):
        read(content + "b,x,1,2\n")


def test_central_european_letters_are_not_taken_for_western_ones(read):
    dishes = ["pogače bez punjenja", "kolači s voćem", "slatko prženo tijesto", "šunka i sir"]
    with pytest.warns(FileWarning, match="cp1250"):
        assert list(read(one_feature(*dishes).encode("cp1250")).X["x"]) == dishes
