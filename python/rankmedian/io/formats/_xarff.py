"""Weka's ARFF, and XARFF, which adds an attribute of type RANKING."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from rankmedian._data.shapes import MISSING_NUMBER
from rankmedian.io import _limits
from rankmedian.io._messages import note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._table import FileColumn, FileTable, Request, Style, clean, fold, name_columns
from rankmedian.io.formats._delimited import read_body, text_records
from rankmedian.io.formats._java_dates import iso_date, strptime_form
from rankmedian.io.formats._records import Body, with_rows
from rankmedian.io.formats._text import lines_of

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_START = re.compile(r"(?:\s*+%.*+)*+\s*+@(relation|attribute)", re.IGNORECASE)
_ATTRIBUTE = re.compile(rf"@attribute\s++({_QUOTED}|[^\s{{]++)\s*+(\w*+)\s*+(.*)", re.IGNORECASE)
#: Weka takes commas for spaces.
_TOKEN = re.compile(rf"""{_QUOTED}|%.*|[{{}}]|[^\s,%{{}}]++""")
_CELL = re.compile(rf"\s*+(?:({_QUOTED})\s*+|([^,]*+)),")
_SPECIAL = re.compile(r"""['"?%{\t]""")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-3][0-7]{2}|.)")
_NUMERIC = ("numeric", "real", "integer")
_CHUNK_CELLS = 1 << 20


@dataclass
class _Attribute:
    name: str
    #: "number", "nominal", "string", "date" or "ranking".
    kind: str
    values: list[str] = field(default_factory=list)
    date_form: str = ""

    @property
    def zero(self) -> str:
        """What a sparse row means by leaving it out."""
        if self.kind == "nominal" and self.values:
            return self.values[0]
        return {"number": "0", "date": "1970-01-01"}.get(self.kind, "")


def is_xarff(text: str) -> bool:
    return bool(_START.match(text))


def read_xarff(
    chunks: Iterator[bytes], source: str, options: Options, request: Request, style: Style
) -> Iterator[FileTable]:
    lines = enumerate(map(str.strip, chain.from_iterable(map(lines_of, chunks))), 1)
    attributes, header_lines = _read_header(lines, source)
    names = name_columns([attribute.name for attribute in attributes], source)
    named = dict(zip(names, attributes, strict=True))
    ranking = next((name for name in names if named[name].kind == "ranking"), None)
    kinds = {"number": "number", "nominal": "category", "string": "category"}
    declared = {name: kinds[named[name].kind] for name in names if named[name].kind in kinds}

    weights: dict[int, float] = {}
    text = _as_csv(lines, attributes, weights, source, options)
    records = text_records(map(str.encode, chain(["\n" * header_lines], text)), ",", source)
    blocks = with_rows((r.take(r.places[:, 1] > r.places[:, 0]) for r in records), source)
    body = Body(names, [(attribute.name,) for attribute in attributes], blocks)
    style.delimiter, style.decimal = ",", "."
    as_text = [*request.as_text, *(name for name in names if named[name].kind != "number")]
    options = replace(options, decimal=None)
    for table in read_body(body, source, options, replace(request, as_text=as_text), style):
        for name, attribute in named.items():
            if attribute.date_form:
                table.columns[name] = _dated(table.columns[name], attribute.date_form, options)
            elif attribute.kind == "nominal":
                _note_undeclared(table.columns[name], attribute.values)
        given = np.array([weights.pop(row, 1.0) for row in table.rows]) if weights else None
        yield replace(
            table,
            declared_ranking=ranking,
            declared_items=tuple(named[ranking].values) if ranking else (),
            declared_kinds=declared,
            weights=given,
        )


def _read_header(lines: Iterator[tuple[int, str]], source: str) -> tuple[list[_Attribute], int]:
    """The attributes, and the number of the line "@data"."""
    attributes: list[_Attribute] = []
    fault = None
    for number, line in lines:
        if re.fullmatch(r"@data\s*(%.*)?", line, re.IGNORECASE):
            if fault or not attributes:
                raise fault or ValueError(f"{source} has no @attribute lines.")
            return attributes, number
        if fault or not line or line.lower().startswith(("%", "@relation")):
            continue
        try:
            attributes.append(_read_attribute(line, attributes))
        except ValueError as error:
            fault = ValueError(f"{source}, line {number}: {error}")
        _limits.check_cells_fit(source, 0, len(attributes))
    raise ValueError(f"{source} has no @data line after its attributes.")


def _read_attribute(line: str, earlier: list[_Attribute]) -> _Attribute:
    parts = _ATTRIBUTE.fullmatch(line)
    kind = parts[2].lower() if parts else None
    if parts is None or kind not in ("", "ranking", "string", "date", *_NUMERIC):
        raise ValueError(
            f"{quoted(line)} is not an attribute of type numeric, string, date, {{a,b}} or "
            "RANKING {a,b}."
        )
    name, rest = clean(_unquote(parts[1])), parts[3]
    listed = re.match(rf"\{{((?:{_QUOTED}|\\.|[^}}])*+)\}}", rest)
    values = _listed(listed[1]) if listed else []
    if kind == "ranking" and (not listed or any(each.kind == kind for each in earlier)):
        raise ValueError("expected a single attribute such as @attribute L RANKING {a,b,c}.")
    if kind == "date":
        form = "".join(map(_unquote, _tokens(rest)[:1]))
        strptime_form(form)
        return _Attribute(name, kind, date_form=form)
    return _Attribute(name, "number" if kind in _NUMERIC else kind or "nominal", values)


def _listed(text: str) -> list[str]:
    cells = _comma_cells(text) if "," in text else map(_unquote, _tokens(text))
    return list(map(clean, cells))


def _unquote(text: str) -> str:
    def unescaped(found: re.Match[str]) -> str:
        code = found[1]
        if len(code) == 1:
            return " " if code in "tnrf" else code
        return chr(int(code[1:], 16) if code[0] == "u" else int(code, 8))

    if not re.fullmatch(_QUOTED, text):
        return text
    units = _ESCAPE.sub(unescaped, text[1:-1]).encode("utf-16", "surrogatepass")  # As Java has it.
    return clean(units.decode("utf-16", "replace"))


def _value(token: str) -> str:
    """A bare question mark, ARFF's missing value, becomes an empty cell."""
    return "" if token == "?" else _unquote(token)


def _tokens(line: str) -> list[str]:
    return [token for token in _TOKEN.findall(line) if token[0] != "%"]


def _comma_cells(line: str) -> list[str]:
    return [_value(inside or bare.strip()) for inside, bare in _CELL.findall(line + ",")]


def _as_csv(
    lines: Iterator[tuple[int, str]],
    attributes: list[_Attribute],
    weights: dict[int, float],
    source: str,
    options: Options,
) -> Iterator[str]:
    """A line of CSV for each line, empty where that is no row. Weights are put aside by line."""
    rows: list[str] = []
    for number, line in lines:
        if not line or line.startswith(("%", "```")) or number in options.skip_rows:
            line = ""
        elif line.count(",") != len(attributes) - 1 or _SPECIAL.search(line):
            try:
                cells, weight = _read_row(line, attributes)
            except ValueError as error:
                raise ValueError(f"{source}, row {number}: {quoted(line)} {error}") from None
            if weight is not None:
                weights[number] = weight
            line = ",".join('"' + cell.replace('"', '""') + '"' for cell in cells)
        rows.append(line)
        if len(rows) * len(attributes) >= _CHUNK_CELLS:
            yield "\n".join(rows) + "\n"
            rows = []
    yield "\n".join(rows)


def _read_row(line: str, attributes: list[_Attribute]) -> tuple[list[str], float | None]:
    found = [token for token in _TOKEN.finditer(line) if token[0][0] != "%"]
    weight = None
    if len(found) > 3 and (found[-3][0], found[-1][0]) == ("{", "}"):
        weight = _weight(found[-2][0])
        del found[-3:]
    tokens = [token[0] for token in found]
    if tokens[:1] == ["{"]:
        return _sparse_cells(tokens, attributes), weight
    # Other programs write bare spaces and per cent signs in a value, and nothing for a missing one.
    bare = _comma_cells(line[: found[-1].end()] if found else "")
    for cells in (bare, list(map(_value, tokens)), _comma_cells(line)):
        if len(cells) >= len(attributes) and not any(cells[len(attributes) :]):
            return cells[: len(attributes)], weight
    raise ValueError(
        f"has {len(tokens)} value(s) for {len(attributes)} attributes. Write ? for a missing "
        f"value and quote one that has a space, or see {option('skip_rows')}."
    )


def _weight(text: str) -> float:
    try:
        weight = float(text)
    except ValueError:
        weight = math.nan
    if not 0 <= weight < math.inf:
        raise ValueError("ends in a weight that is not a number of 0 or more.")
    return weight


def _sparse_cells(tokens: list[str], attributes: list[_Attribute]) -> list[str]:
    places, values = tokens[1:-1:2], tokens[2:-1:2]
    known = all(re.fullmatch("[0-9]{1,9}", at) and int(at) < len(attributes) for at in places)
    if tokens[-1] != "}" or len(places) != len(values) or not known:
        raise ValueError(
            f"is not a sparse row such as {{0 1.5, 3 yes}}, with places below {len(attributes)}."
        )
    cells = [attribute.zero for attribute in attributes]
    for place, value in zip(places, values, strict=True):
        cells[int(place)] = _value(value)
    return cells


def _dated(column: FileColumn, form: str, options: Options) -> FileColumn:
    """The column with its dates in ISO form. Times of day alone stay as they are."""
    pattern = strptime_form(form)
    if "%y" not in pattern.lower():
        return column
    missing = MISSING_NUMBER | {fold(entry).rpartition("=")[2] for entry in options.missing}
    texts = [t if t.casefold() in missing else iso_date(t, pattern) for t in column.labels.texts]
    if None in texts:
        problem = f"is not a date of the declared form {quoted(form)}. Correct it, or write ?."
        raise column.error(column.labels.first_row(texts.index(None)), problem)
    return replace(column, cells=column.labels.renamed(texts))


def _note_undeclared(column: FileColumn, values: list[str]) -> None:
    known = set(values)
    if odd := next((text for text in column.labels.texts if text not in known), None):
        note(f"{column.place}: {quoted(odd)} is not among the declared values, but was kept.")
