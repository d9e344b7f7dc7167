"""Workbooks: typed cells, formulas, merged ranges, hidden sheets and their limits."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_array_equal

from rankmedian.io import FileWarning, read_rankings
from rankmedian.io._options import Options
from rankmedian.io._table import Request
from rankmedian.io.formats import _sheets

pytestmark = pytest.mark.filterwarnings("error::rankmedian.io.FileWarning")

SUFFIXES = ["xlsx", "xls", "ods"]
OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def write_xlsx(path, sheets, merged, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for top, left, bottom, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, sheets, merged, hidden):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        sheet.visibility = int(title in hidden)
        for top, left, bottom, right in merged:
            sheet.merge(top, bottom, left, right)
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                form = "yyyy-mm-dd" if isinstance(cell, datetime.date) else "General"
                sheet.write(at, column, cell, xlwt.easyxf(num_format_str=form))
    book.save(path)


def ods_cell(cell, span=""):
    kind, value = "float", f'office:value="{cell}"'
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, str) and cell.startswith("="):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    if isinstance(cell, str):
        kind, value = "string", ""
    elif isinstance(cell, bool):
        kind, value = "boolean", f'office:boolean-value="{str(cell).lower()}"'
    elif isinstance(cell, datetime.date):
        kind, value = "date", f'office:date-value="{cell}"'
    start = f'<table:table-cell office:value-type="{kind}" {value} {span}>'
    return f"{start}<text:p>{cell}</text:p></table:table-cell>"


def write_ods(path, sheets, merged, hidden):
    span = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
    spans = {(t, left): span.format(b - t + 1, r - left + 1) for t, left, b, r in merged}
    tables = ""
    for title, rows in sheets.items():
        style = 'table:style-name="unseen"' * (title in hidden)
        tables += f'<table:table table:name="{title}" {style}>'
        for at, row in enumerate(rows):
            cells = (ods_cell(c, spans.get((at, column), "")) for column, c in enumerate(row))
            tables += f"<table:table-row>{''.join(cells)}</table:table-row>"
        tables += "</table:table>"
    zip_ods(path, tables)


def zip_ods(path, tables):
    parts = ("office", "table", "text", "style")
    spaces = " ".join(f'xmlns:{part}="{OPEN_DOCUMENT}:{part}:1.0"' for part in parts)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>"
            '<style:style style:name="unseen" style:family="table">'
            '<style:table-properties table:display="false"/></style:style>'
            f"</office:automatic-styles><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.fixture(params=SUFFIXES)
def read(request, tmp_path):
    def read(sheets, merged=(), hidden=(), **options):
        path = tmp_path / "survey.data"
        write = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[request.param]
        write(path, sheets if isinstance(sheets, dict) else {"one": sheets}, merged, hidden)
        return read_rankings(path, **options)

    return read


def one_feature(*cells):
    return [["x", "L1", "L2"], *([cell, 1, 2] for cell in cells)]


def test_each_type_of_cell_is_read(read):
    rows = [
        [],
        [None, "id", "pay", "city", "owns", "born", "L1", "L2"],
        [None, 7000, 0.1 + 0.2, " Bern ", True, datetime.date(2020, 7, 2), 2, "1"],
        [None, "007", "n/a", 1, False, None, 1, None],
    ]
    with pytest.warns(FileWarning, match="dates were read"):
        data = read(rows, ids="id", categorical="city")
    assert data.ids["id"].tolist() == ["7000", "007"]
    assert data.X[["city", "owns"]].to_numpy().tolist() == [["Bern", "True"], ["1", "False"]]
    assert_allclose(data.X[["pay", "born"]], [[0.3, 2020.5], [np.nan, np.nan]], rtol=1e-15)
    assert_array_equal(data.Y, [[2, 1], [1, np.nan]])


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_numbers_stay_numbers_beside_a_decimal_comma(read, options):
    assert list(read(one_feature(1.234, 2.125, "3,5"), **options).X["x"]) == [1.234, 2.125, 3.5]
    assert list(read(one_feature(1.234, 2.125), **options).X["x"]) == [1.234, 2.125]


def test_numbers_stay_numbers_when_the_text_comes_in_a_later_block(read, monkeypatch):
    monkeypatch.setattr(_sheets, "BATCH_CELLS", 1)
    data = read(one_feature(*[1.234] * 130, -99, "3,5"), missing=[-99])
    assert_array_equal(data.X["x"], [1.234] * 130 + [np.nan, 3.5])


def test_a_merged_range_gives_its_value_to_each_cell(read):
    rows = [["Wave 2"], ["ward", "L1", "L2"], ["North", 1, None], [None, 2, 1], [None, 1, 2]]
    with pytest.warns(FileWarning, match="header is row 2"):
        data = read(rows, merged=[(0, 0, 0, 2), (2, 0, 3, 0), (2, 1, 2, 2)])
    assert data.X["ward"].cat.codes.tolist() == [0, 0, -1]
    assert_array_equal(data.Y, [[1, 1], [2, 1], [1, 2]])


@pytest.mark.parametrize("read", ["xlsx", "ods"], indirect=True)
def test_a_formula_without_a_saved_value_is_reported(read):
    with pytest.warns(FileWarning, match="1 formula.*row 3, column 1"):
        assert_array_equal(read(one_feature(5, "=A2+1")).X["x"], [5, np.nan])


def test_a_hidden_sheet_is_read_only_when_it_is_named(read):
    sheets = {"shown": one_feature(1), "kept": one_feature(2)}
    assert list(read(sheets, hidden=["kept"]).X["x"]) == [1]
    assert list(read(sheets, hidden=["kept"], sheet="kept").X["x"]) == [2]
    with pytest.raises(ValueError, match="several sheets"):
        read(sheets)


def test_a_sheet_of_notes_is_passed_over(read):
    rows = [["x", "a", "b", "c"], *([x, 2, 3, 1] for x in range(4))]
    with pytest.warns(FileWarning) as notes:
        data = read({"about": [["Wave 2"], ["Town hall"]], "answers": rows})
    assert 'read the sheet "answers"' in str(notes[0].message)
    assert list(data.X["x"]) == [0, 1, 2, 3]


def test_words_typed_among_a_forms_numbers_are_missing(read):
    rows = [["Timestamp", "Age", "Q [a]", "Q [b]", "Q [c]"]]
    rows += [["9:00", age, 2, 3, 1] for age in ("rather not", "25 years", *range(20, 40))]
    with pytest.warns(FileWarning) as notes:
        assert_array_equal(read(rows).X["Age"], [np.nan, np.nan, *range(20, 40)])
    assert any("2 cell(s) that are not numbers" in str(note.message) for note in notes)


def test_a_row_of_totals_is_skipped_and_a_faulty_cell_is_placed(read):
    with pytest.warns(FileWarning, match="row 4: skipped"):
        assert list(read([*one_feature(5, 6), ["Total", 2, 4]]).X["x"]) == [5, 6]
    with pytest.raises(ValueError, match=r'row 3, column "x": "many".*"few" in row 5 and 1 more'):
        read(one_feature(5, "many", 6, "few", 7, "few"))


def test_a_sheet_past_the_limit_is_refused_before_it_is_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    cell = ods_cell(1, 'table:number-columns-repeated="16000"')
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    zip_ods(tmp_path / "far.ods", f'<table:table table:name="a">{row}</table:table>')
    for name in ("far.xlsx", "far.ods"):
        with pytest.raises(ValueError, match="the limit is 100,000,000"):
            read_rankings(tmp_path / name)


def test_the_hidden_sheet_of_a_forms_export_is_passed_over(shared):
    book = openpyxl.load_workbook(path := shared / "faults/files/msforms_hidden_sheet.xlsx")
    (shown,) = (sheet for sheet in book if sheet.sheet_state == "visible")
    with path.open("rb") as stream:
        (table,) = _sheets.read_workbook(stream, "xlsx", "forms", Options(), Request())
    assert (table.style.sheet, len(table.rows)) == (shown.title, shown.max_row - 1)


@pytest.mark.parametrize("strict", [False, True])
def test_a_workbook_has_escaped_line_ends_and_times_in_either_form_of_xml(tmp_path, strict):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["home_x000D_\ntown", "lap", "L1", "L2"])
    book.active.append(["Oslo_x000D_\n", 90.5 / 86400, 1, 2])
    book.active.append(["Oslo", 45 / 86400, 2, 1])
    book.active["B2"].number_format = book.active["B3"].number_format = "mm:ss"
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            for space in (b"spreadsheetml", b"officeDocument") * strict:
                usual = b"http://schemas.openxmlformats.org/%s/2006/" % space
                part = part.replace(usual, b"http://purl.oclc.org/ooxml/%s/" % space)
            archive.writestr(name, part)
    data = read_rankings(path)
    assert data.X.to_dict("list") == {"home town": ["Oslo", "Oslo"], "lap": [90.5, 45]}
    assert_array_equal(data.Y, [[1, 2], [2, 1]])
