"""Parquet, SPSS, Stata, ARFF, archives and files of other kinds."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import struct
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rankmedian
from rankmedian.io import FileWarning, _limits, read_rankings
from rankmedian.io.formats import _parquet, _text
from rankmedian.io.formats._sniff import find_delimiter

pytestmark = pytest.mark.filterwarnings("error::rankmedian.io.FileWarning")

CSV = b"x,L1,L2\n5,1,2\n6,2,1\n"
RANKS = {"L1": [1, 2, 1], "L2": [2, 1, 2]}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "survey.data"
        if isinstance(content, pd.DataFrame):
            content.to_parquet(path)
        elif isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_rankings(path, **options)

    return read


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_parquet_lists_are_orders(read):
    data = read({"ranking": [["tea", "milk"], ["milk"], ["milk", "tea"]]})
    assert data.item_names == ["milk", "tea"]
    assert_array_equal(data.Y, [[2, 1], [1, np.nan], [1, 2]])
    assert_array_equal(read({"ranking": [[["tea"], ["gin", "milk"]]]}).Y, [[2, 2, 1]])
    with pytest.warns(FileWarning, match='"E=mc2" has a sign'):
        read({"ranking": [["tea", "E=mc2"]]})


def test_parquet_cells_keep_their_types(read, monkeypatch):
    monkeypatch.setattr(_parquet, "BATCH_CELLS", 1)
    noon = datetime.datetime(2020, 7, 2, 2, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    columns = {
        "id": [1234567890123456789, None, 1234567890123456788],
        "large": [5, 2**60 + 1, None],
        "price": [Decimal("1.234"), None, Decimal("2.125")],
        "wait": [datetime.timedelta(minutes=1), None, datetime.timedelta(0)],
        "when": [noon, None, noon],
        "home": [{"rooms": 3}, None, {"rooms": 4}],
        "owns": [True, None, False],
        "city": ["Zürich".encode(), None, b"Bern"],
    }
    with pytest.warns(FileWarning, match="dates were read"):
        data = read(columns | RANKS, ids="id", decimal=",", skip_rows=[2])
    assert data.ids["id"].tolist() == ["1234567890123456789", "1234567890123456788"]
    expected = [[5, 1.234, 60, 2020.5, 3], [np.nan, 2.125, 0, 2020.5, 4]]
    assert_array_equal(data.X[["large", "price", "wait", "when", "home.rooms"]], expected)
    assert data.X[["owns", "city"]].to_numpy().tolist() == [["True", "Zürich"], ["False", "Bern"]]


def test_long_identifiers_are_exact_beside_a_null(read):
    data = read({"id": [1234567890123456789, None, 1234567890123456788]} | RANKS, ids="id")
    assert data.ids["id"].tolist() == ["1234567890123456789", "", "1234567890123456788"]


@pytest.mark.parametrize("index", [range(10, 16, 2), [10, 12, 14]])
@pytest.mark.parametrize("also_a_column", [False, True])
def test_a_named_parquet_index_is_kept(read, monkeypatch, index, also_a_column):
    monkeypatch.setattr(_parquet, "BATCH_CELLS", 4)
    frame = pd.DataFrame(RANKS, index=pd.Index(index, name="who"))
    data = read(frame.assign(who=index) if also_a_column else frame, ids="who")
    assert (data.ids["who"].tolist(), list(data.X)) == (["10", "12", "14"], [])


def test_parquet_from_dask_is_read_as_a_file_or_a_folder(tmp_path):
    dd = pytest.importorskip("dask.dataframe")
    frame = pd.DataFrame({"x": np.arange(12.0), "wave": ["a b"] * 11 + ["c"], "L1": 1, "L2": 2})
    parts = dd.from_pandas(frame, npartitions=12)
    parts.to_parquet(tmp_path / "flat", write_metadata_file=True)
    parts.to_parquet(tmp_path / "split", partition_on="wave")
    for name, rows in (("flat", 12), ("split", 12), ("flat/part.0.parquet", 1)):
        X = read_rankings(tmp_path / name).X
        assert X.to_dict("list") == frame[["x", "wave"]][:rows].to_dict("list")
    frame.drop(columns="x").to_parquet(tmp_path / "flat/part.12.parquet")
    with pytest.raises(ValueError, match=r'only some of its files have the column\(s\) "x"'):
        read_rankings(tmp_path / "flat")
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="holds no Parquet files"):
        read_rankings(tmp_path / "empty")


@pytest.mark.parametrize("form", ["ranks", "order", "pairwise"])
def test_predictions_in_parquet_are_those_in_csv(cli, monkeypatch, form):
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", 20)
    X = pd.DataFrame({"x": range(20)})
    Y = pd.DataFrame([[2, 3, 1]] * 10 + [[3, 1, 2]] * 10, columns=["a", "b", "c"])
    rankmedian.CRITRanker(max_depth=1).fit(X, Y).model_.save("m.rkm")
    X.assign(who=[f"={row:03}" for row in range(20)]).to_csv("new.csv", index=False)
    for name in ("out.csv", "out.parquet"):
        cli(f"predict m.rkm new.csv --id who --expected-distance --format {form} -o {name}")
    expected, written = pd.read_csv("out.csv"), pd.read_parquet("out.parquet")
    expected["who"] = expected["who"].str.removeprefix("'")
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-4)
    assert "--json" in cli("predict m.rkm new.csv --json -o out.parquet", status=1).err


@pytest.fixture(params=["sav", "zsav", "dta"])
def labelled(request, tmp_path):
    """A survey with value labels, and with declared missing values in its last row."""
    stata = request.param == "dta"
    refused = "a" if stata else 99
    columns = {"age": [30, 89, refused], "ward": [2, 1, refused], "L1": [1, 2, refused]}
    frame = pd.DataFrame(columns | {"L2": [2, 1, 1], "pets": [2, 1, 1]})
    labels = {"age": {89: "89 or older"}, "ward": {1: "North", 2: "East", 3: "Quay"}}
    labels |= {"L1": {1: "Most wanted"}, "pets": {1: "0", 2: "1"}}
    path = tmp_path / "survey.data"
    if stata:
        declared = {"missing_user_values": {name: ["a"] for name in columns}}
    else:
        declared = {"missing_ranges": {name: [{"lo": 98, "hi": 99}] for name in columns}}
        declared |= {"variable_measure": {"ward": "ordinal"}, "compress": request.param == "zsav"}
    write = pyreadstat.write_dta if stata else pyreadstat.write_sav
    write(frame, str(path), variable_value_labels=labels, **declared)
    return path


def test_value_labels_and_declared_missing_values_are_obeyed(labelled):
    data = read_rankings(labelled)
    assert_array_equal(data.X[["age", "pets"]], [[30, 1], [89, 0], [np.nan, 0]])
    assert data.X["ward"].tolist()[:2] == ["East", "North"]
    assert data.X["ward"].isna().tolist() == [False, False, True]
    assert_array_equal(data.Y, [[1, 2], [2, 1], [np.nan, 1]])
    if labelled.read_bytes().startswith(b"$FL"):
        assert data.X["ward"].dtype == pd.CategoricalDtype(["North", "East", "Quay"], ordered=True)


@pytest.mark.parametrize("missing", [["ward=2", "89"], ["East", "age=89 or older"]])
def test_a_labelled_value_is_made_missing_by_its_code_or_its_label(labelled, missing):
    X = read_rankings(labelled, missing=missing).X
    assert X[["age", "ward"]].notna().to_numpy().tolist() == [[1, 0], [0, 1], [0, 0]]


def test_a_labelled_file_is_refused_if_too_large_damaged_or_without_its_extra(
    labelled, monkeypatch, read
):
    whole = labelled.read_bytes()
    monkeypatch.setattr(_limits, "MAX_LABELLED_CELLS", 14)
    with pytest.raises(ValueError, match="15 cells; the limit is 14"):
        read(whole)
    with pytest.raises(ValueError, match=r"cannot be read as (an SPSS|a Stata) file"):
        read(whole[:200])
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match=r"pip install pyreadstat"):
        read(whole)


def arff(rows, kind="real"):
    lines = ["% notes", "@RELATION r", f"@attribute x {kind} % note", "@attribute c {u, 'v, w'}"]
    return "\n".join([*lines, "@attribute L RANKING {a,b}", "@DATA % rows", rows])


@pytest.mark.parametrize(
    "rows",
    [
        "0,u,a>b % first, 'best'\n%\n2.5,'v, w',b>a% last",
        '0\tu\ta>b\n2.5 "v, w"  b>a\n',
        "0, u, a > b,\n2.5,'v,\\tw','b > a'",
        "{2 a>b}\n{0 2.5, 1 'v, w', 2 b>a}",
    ],
)
def test_arff_rows_are_read_as_weka_reads_them(read, rows):
    data = read(arff(rows))
    assert data.X.to_dict("list") == {"x": [0, 2.5], "c": ["u", "v, w"]}
    assert (data.Y.tolist(), data.sample_weight) == ([[1, 2], [2, 1]], None)


def test_an_arff_row_may_end_in_its_weight(read):
    data = read(arff("1,u,a>b, {5}\n?,?,b>a\n{2 a>b}, {0.5} % half"))
    assert data.sample_weight.tolist() == [5, 1, 0.5]
    assert_array_equal(data.X["x"], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ('"MM.dd.yyyy"', "07.02.2020"),
        ("yyyyMMdd", "20200702"),
        ("'d MMM yy'", "'2 Jul 20'"),
        ("\"yyyy-dd-MM'T'hh:mm a Z\"", "'2020-01-07T11:00 PM -0100'"),
        ("", "2020-07-02T00:00:00"),
    ],
)
def test_an_arff_date_has_its_declared_form(read, form, cell):
    with pytest.warns(FileWarning, match="dates were read"):
        X = read(arff(f"{cell},u,a>b\n?,u,a>b", f"date {form}")).X
    assert_allclose(X["x"], [2020.5, np.nan], rtol=1e-12)


@pytest.mark.parametrize("content", [gzip.compress, bz2.compress, lzma.compress, None])
def test_a_packed_file_is_unpacked_and_a_damaged_one_is_refused(read, content):
    packed = content(CSV) if content else zipped({"a/b.csv": CSV, "__MACOSX/a/._b.csv": "?"})
    assert read(packed).X["x"].tolist() == [5, 6]
    with pytest.raises(ValueError, match=r"is a damaged (gzip|bzip2|xz|zip) file"):
        read(packed[:-12])


def test_old_preflib_files_are_read(read):
    data = read("3\n1,tea \n2,milk, hot\n3,gin\n5,5,2\n3,2,3,1\n2,3,{1,2}\n")
    assert data.item_names == ["tea", "milk, hot", "gin"]
    assert (data.Y.tolist(), data.sample_weight.tolist()) == ([[3, 1, 2], [2, 2, 1]], [3, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n", "a picture"),
        (b"SQLite format 3\0" + bytes(500), "an SQLite database"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (pickle.dumps([1]), "a Python pickle"),
        (b"\x28\xb5\x2f\xfd", "Zstandard archive. Unpack"),
        (zipped({"word/document.xml": ""}), "a Word document"),
        (zipped({"xl/workbook.bin": ""}), r"\.xlsb"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), 'holds "a.csv", "b.csv"'),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage\0".encode("utf-16-le"), "password-protected"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as an Excel 97-2003"),
        ("<html><table>", "a web page"),
        ("META\nkey;value\nunit;Oakham\n", "a Pabulib file"),
        ('{"x": [1]}', "a JSON file that is no list of records"),
        (np.arange(999).tobytes(), "not a text file"),
        (arff("1,u"), "row 7.*has 2 value"),
        (arff("1,u,a>b,{-1}"), "row 7.*weight"),
        (arff("{3 1}"), "row 7.*places below 3"),
        (arff("13.02.2020,u,a>b", "date MM.dd.yyyy"), "row 7.*declared form"),
        (arff("1,u,a>b", "date 'ww yyyy'"), 'line 3.*"ww"'),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_tabs_in_a_quoted_cell_do_not_become_the_delimiter(read):
    note = "Rooms:\n" + "\tfloor\twing\n" * 200
    assert list(read(f'x,note,L1,L2\n5,"{note}",1,2\n6,,2,1\n', drop="note").X["x"]) == [5, 6]
    assert list(read(f'x,note,ranking\n5,"{note}",a>b\n', features="x").X["x"]) == [5]


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("good,20,1,2\npoor,40,2,1\naverage,25,1,2", 3),
        ("kind,20,1,2\nshy,40,1,2\nMean,77,2,1", 3),
        ("Ann,20,1,2\nBo,41,2,1\nAverage,30.5,1.5,1.5", 2),
        ("Ann,20,1,2\nBo,41,2,1\nTotal:,61,,", 2),
        ("Ann,20,1,2\nBo,41,2,1\nTotal,,,", 2),
        ("1,20,1,2\n2,41,2,1\nmean,30,2,2", 2),
    ],
)
@pytest.mark.parametrize("batch", [20, 1000])
def test_a_last_row_is_dropped_only_if_it_is_no_answer(
    read, recwarn, monkeypatch, rows, kept, batch
):
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", batch)
    assert len(read("health,age,L1,L2\n" + rows).Y) == kept
    assert ["skipped" in str(said.message) for said in recwarn] == [True] * (3 - kept)


def test_a_person_who_answers_total_or_average_gets_a_prediction(cli):
    X = pd.DataFrame({"brand": ["Shell", "Total", "average"], "age": [20, 40, 30]})
    rankmedian.CRITRanker(max_depth=1).fit(X, pd.DataFrame(RANKS)).model_.save("m.rkm")
    for last in ("average,30", "Total,33"):
        Path("new.csv").write_text(f"brand,age\nShell,20\nShell,40\n{last}\n")
        printed = cli("predict m.rkm new.csv")
        assert len(printed.out.splitlines()) == 4
    assert "--skip-rows 4" in printed.err


@pytest.mark.usefixtures("recwarn")
def test_a_parquet_column_of_empty_lists_has_no_values(tmp_path):
    pq.write_table(pa.table({"x": [[], [], []], **RANKS}), tmp_path / "a.parquet")
    assert read_rankings(tmp_path / "a.parquet", features=["x"]).X.x.isna().all()


@pytest.mark.parametrize("lines", [False, True])
def test_json_records_are_read_as_pandas_flattens_them(read, lines):
    homes = [{"rooms": 2}, {"rooms": None}, {"rooms": 4.5}]
    frame = pd.DataFrame({"job": ["a", None, "b"], "home": homes, **RANKS})
    data = read(frame.to_json(orient="records", lines=lines).encode())
    flat = pd.json_normalize(frame.to_dict("records"))
    assert_array_equal(data.Y, flat[["L1", "L2"]])
    assert_array_equal(data.X["home.rooms"], flat["home.rooms"])
    assert data.X.job.cat.codes.tolist() == [0, -1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [(b'{"a": 1}\n{"a": }', "line 2: not valid JSON"), (b'{"a":' * 10**5, "deeply nested")],
    ids=["broken", "deep"],
)
def test_faulty_json_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_half_of_a_character_in_json_is_replaced(read):
    data = read(rb'[{"x": "\ud83d\ude00 \\ud83d \ud83d", "L1": 1, "L2": 2}]')
    assert data.X.x.tolist() == ["\U0001f600 \\ud83d \ufffd"]


def test_a_declared_missing_code_is_no_level_of_a_scale(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"x": [2, 9, 1], **RANKS}),
        tmp_path / "a.sav",
        variable_value_labels={"x": {1: "low", 2: "mid", 3: "high", 8: "unsure", 9: "refused"}},
        variable_measure={"x": "ordinal"},
        missing_ranges={"x": [{"lo": 8, "hi": 9}]},
    )
    x = read_rankings(tmp_path / "a.sav").X.x
    assert (list(x.cat.categories), list(x.cat.codes)) == (["low", "mid", "high"], [1, -1, 0])


def test_the_declared_weight_of_an_spss_file_is_used_unless_another_is_given(tmp_path):
    path, texts = tmp_path / "a.sav", ["a text of 3 records", "b", "b"]
    frame = pd.DataFrame({"t": texts, "x": [3, 4, 5], "w": [0.5, np.nan, 2], **RANKS})
    pyreadstat.write_sav(frame, path, column_labels={"x": "Label"}, missing_ranges={"x": [9]})
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 76, 5)
    path.write_bytes(content)
    with pytest.warns(FileWarning, match='weighted by "w"'):
        data = read_rankings(path, categorical=["t"])
    assert (list(data.X), list(data.sample_weight)) == (["t", "x"], [0.5, 0, 2])
    other = read_rankings(path, weight="x", drop=["t"])
    assert (list(other.X), list(other.sample_weight)) == ([], [3, 4, 5])
    unweighted = read_rankings(path, weight="", features=["w"])
    assert (list(unweighted.X), unweighted.sample_weight) == (["w"], None)


@pytest.mark.usefixtures("recwarn")
@pytest.mark.parametrize(
    ("form", "stored", "expected"),
    [
        ("TIME8", 90, 90),
        ("TIME8", 100_000, 100_000),
        ("ADATE10", (datetime.date(2020, 7, 2) - datetime.date(1582, 10, 14)).days * 86400, 2020.5),
        ("%tcHH:MM:SS", 90_000, 90),
        ("%tc", 183 * 86_400_000, 1960.5),
        ("%td", 183, 1960.5),
        ("%tw", 52 * 60, 2020),
        ("%tm", 12 * 60 + 1, 2020 + 31 / 366),
        ("%tq", 4 * 60 + 1, 2020 + 91 / 366),
        ("%th", 2 * 60 + 1, 2020 + 182 / 366),
        ("%ty", 2020, 2020),
    ],
)
def test_counts_of_time_are_dates_or_seconds(tmp_path, form, stored, expected):
    write = pyreadstat.write_dta if "%" in form else pyreadstat.write_sav
    frame = pd.DataFrame({"x": [stored, np.nan, stored], **RANKS})
    write(frame, tmp_path / "a", variable_format={"x": form})
    x = read_rankings(tmp_path / "a", features=["x"]).X.x
    assert_allclose(x, [expected, np.nan, expected])


@pytest.mark.parametrize(
    ("form", "fitted"),
    [("%tm", [720.0, 721.0, 720.0]), ("TIME8", ["00:12:00", "00:12:01", "00:12:00"])],
)
def test_a_model_fitted_on_the_counts_or_the_texts_of_times_reads_them_so(tmp_path, form, fitted):
    write = pyreadstat.write_dta if "%" in form else pyreadstat.write_sav
    write(
        pd.DataFrame({"x": [720.0, 721, 720], **RANKS}), tmp_path / "a", variable_format={"x": form}
    )
    model = rankmedian.CRITRanker().fit(pd.DataFrame({"x": fitted}), pd.DataFrame(RANKS))
    assert read_rankings(tmp_path / "a", model=model).X.x.tolist() == fitted


@pytest.mark.usefixtures("recwarn")
@pytest.mark.parametrize("items", [None, ["L1", "L2"]])
@pytest.mark.parametrize("mark", [" ", "\t", ",", ";"])
def test_a_header_without_a_cell_for_the_row_names_is_read_as_pandas_reads_it(read, mark, items):
    text = '"town" "L1" "L2"\n"p" "New_York" 1 2\n"q" "Oslo" 2 1\n"r" "Oslo" 1 2\n'
    text = text.replace(" ", mark).replace("_", " ")
    data, frame = read(text.encode(), items=items), pd.read_csv(io.StringIO(text), sep=mark)
    assert_array_equal(data.Y, frame[["L1", "L2"]])
    assert data.X.town.tolist() == frame.town.tolist()
    assert data.ids.iloc[:, 0].tolist() == frame.index.tolist()


def test_a_bare_decimal_comma_is_not_taken_for_row_names(read):
    with pytest.raises(ValueError, match=r"4 cell.* where the header has 3"):
        read(b"x,L1,L2\n1,5,1,2\n2,5,2,1\n", header_row=1)


@pytest.mark.usefixtures("recwarn")
@pytest.mark.parametrize(
    "text",
    ["a,b\nOtter L2 Max,Heron 9\nHeron 9,Otter L2 Max\n", "Our ranking data\na,b\nx,y\nx,z\n"],
)
def test_an_expected_name_between_spaces_does_not_make_them_the_delimiter(text):
    assert find_delimiter(text, ["ranking", "L1", "L2"]) == ","
