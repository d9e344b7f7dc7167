"""The sheets of .xlsx, .xls and .ods files, behind one interface."""

import inspect
import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple, Protocol
from xml.parsers import expat

_OFFICE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0 "
_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
#: The namespaces of Strict Open XML, and the usual ones, which are all that openpyxl knows.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
#: How a workbook writes a control character, such as the carriage return.
_ESCAPED = re.compile("_x(00[01][0-9A-Fa-f])_")


class Range(NamedTuple):
    """Rows and columns count from 0, and both ends are inside."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Outline:
    """What a sheet has beside its values. `height` and `width` reach to the last filled cell."""

    height: int = 0
    width: int = 0
    merged: list[Range] = field(default_factory=list)
    #: The row and the column of each formula that has no saved value.
    unsaved: list[tuple[int, int]] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)


class Workbook(Protocol):
    def sheets(self) -> dict[str, bool]:
        """Each sheet's title, and whether it is visible."""

    def outline(self, title: str) -> Outline: ...

    def rows(self, title: str, height: int, width: int | None) -> Iterator[Sequence[object]]:
        """At most the first `height` rows, from cell A1 on."""


class ExcelWorkbook:
    """An .xlsx file. openpyxl streams its values, but then knows nothing of an outline."""

    def __init__(self, stream: IO[bytes]) -> None:
        import openpyxl

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            self._book = openpyxl.load_workbook(
                _transitional(stream), read_only=True, data_only=True
            )

    def sheets(self) -> dict[str, bool]:
        return {sheet.title: sheet.sheet_state == "visible" for sheet in self._book.worksheets}

    def outline(self, title: str) -> Outline:
        scan = _ExcelScan()
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
        parser.CharacterDataHandler = scan.text
        with self._book[title]._get_source() as xml:
            parser.ParseFile(xml)
        return scan.outline

    def rows(self, title: str, height: int, width: int | None) -> Iterator[Sequence[object]]:
        sheet = self._book[title]
        sheet.reset_dimensions()  # Some programs record the size of a sheet wrongly.
        for row in sheet.iter_rows(1, height, 1, width, values_only=True):
            yield [_unescaped(c) if type(c) is str and "_x00" in c else c for c in row]


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)


def _transitional(stream: IO[bytes]) -> IO[bytes]:
    """A Strict Open XML workbook as a usual one; any other as it is."""
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return stream
        with archive.open("xl/workbook.xml") as part:
            if not _STRICT.search(part.read(1 << 12)):
                return stream
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as usual:
            for name in dict.fromkeys(archive.namelist()):
                with archive.open(name) as old, usual.open(name, "w", force_zip64=True) as new:
                    new.write(_STRICT.sub(_USUAL, old.read(1 << 20)))
                    shutil.copyfileobj(old, new)
    return copy


class _ExcelScan:
    def __init__(self) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        self._place, self._corners = coordinate_to_tuple, range_boundaries
        self.outline = Outline()
        self._row = self._column = 0
        self._inside = ""
        self._awaited = self._may_be_empty = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._inside = tag = tag.rpartition(" ")[2]
        if tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
        elif tag == "c":
            place = attributes.get("r")
            self._column = self._place(place)[1] if place else self._column + 1
            self._awaited, self._may_be_empty = False, attributes.get("t") == "str"
        elif tag == "f":
            self._awaited = True
        elif tag == "v" and self._may_be_empty:
            self._awaited = False
        elif tag == "mergeCell":
            left, top, right, bottom = self._corners(attributes["ref"])
            self.outline.merged.append(Range(top - 1, left - 1, bottom - 1, right - 1))

    def text(self, _: str) -> None:
        if self._inside in ("v", "t"):
            self._awaited = False
            self.outline.reach(self._row - 1, self._column - 1)

    def end(self, tag: str) -> None:
        self._inside = ""
        if self._awaited and tag.rpartition(" ")[2] == "c":
            self._awaited = False
            self.outline.unsaved.append((self._row - 1, self._column - 1))


class CalamineWorkbook:
    """An .xls or .ods file. `outlines` has those of the sheets, where they are known."""

    def __init__(self, stream: IO[bytes], outlines: dict[str, Outline]) -> None:
        from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

        stream.seek(0)
        self._book = load_workbook(stream)
        self._outlines = outlines
        self._sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def sheets(self) -> dict[str, bool]:
        return self._sheets

    def outline(self, title: str) -> Outline:
        outline = self._outlines.get(title)
        sheet = self._sheet(title, merged=outline is None)
        if outline is None:
            ranges = sheet.merged_cell_ranges or []
            outline = Outline(merged=[Range(*first, *last) for first, last in ranges])
        if sheet.end:
            outline.reach(*sheet.end)
        return outline

    def rows(self, title: str, height: int, width: int | None) -> Iterator[Sequence[object]]:
        rows: list[list[object]] = self._sheet(title).to_python(skip_empty_area=False, nrows=height)
        return iter(rows)

    def _sheet(self, title: str, merged: bool = False) -> Any:
        """Older releases of calamine always load the merged ranges, and cannot be asked to."""
        load = self._book.get_sheet_by_name
        asks = "load_merged_cells" in inspect.signature(load).parameters
        return load(title, load_merged_cells=merged) if asks else load(title)


def opendocument_outlines(stream: IO[bytes]) -> dict[str, Outline]:
    """The outline of each sheet of an .ods file, where one cell may stand for billions."""
    scan = _OpenDocumentScan()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = scan.start
    with zipfile.ZipFile(stream) as archive, archive.open("content.xml") as xml:
        parser.ParseFile(xml)
    return scan.outlines


class _OpenDocumentScan:
    def __init__(self) -> None:
        self.outlines: dict[str, Outline] = {}
        self._outline = Outline()
        self._row = self._next_row = self._column = 0

    def start(self, tag: str, attributes: dict[str, Any]) -> None:
        def count(name: str) -> int:
            return max(int(attributes.get(f"{_TABLE}number-{name}", 1)), 1)

        if tag == _TABLE + "table":
            self._outline = self.outlines.setdefault(attributes.get(_TABLE + "name", ""), Outline())
            self._next_row = 0
        elif tag == _TABLE + "table-row":
            self._row, self._column = self._next_row, 0
            self._next_row += count("rows-repeated")
        elif tag in (_TABLE + "table-cell", _TABLE + "covered-table-cell"):
            row, column = self._row, self._column
            self._column += count("columns-repeated")
            saved = any(name.startswith(_OFFICE) for name in attributes)
            if saved or _TABLE + "formula" in attributes:
                self._outline.reach(self._next_row - 1, self._column - 1)
                if not saved:
                    self._outline.unsaved.append((row, column))
            rows, columns = count("rows-spanned"), count("columns-spanned")
            if rows * columns > 1:
                merged = Range(row, column, row + rows - 1, column + columns - 1)
                self._outline.merged.append(merged)
