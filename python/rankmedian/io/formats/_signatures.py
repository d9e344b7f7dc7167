"""What the first bytes of a file say of its format."""

import re
from collections.abc import Sequence

#: The formats that can be read, apart from text and what is in a zip or a compound file.
_READABLE = {
    "parquet": rb"PAR1(\x15|.{0,200}\x00)",
    "sav": rb"\$FL[23]",
    "por": rb".{0,200}SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "compound": rb"\xd0\xcf\x11\xe0",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
}
_ARCHIVES = {
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive": rb"Rar!\x1a\x07",
    "a tar archive": rb".{257}ustar(\x0000|  \x00)",
}
_OTHERS = {
    "a PDF document": rb"%PDF-[12]\.",
    "an RTF document": rb"\{\\rtf",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP",
    "an SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\x00",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE) DB",
    "an R data file": rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "a SAS data set": rb"\x00{12}\xc2\xea\x81\x60",
    "a SAS transport file": rb"HEADER RECORD\*{7}LIB",
    "an encrypted SPSS file": rb".{8}ENCRYPTEDSAV",
    "a MATLAB file": rb"MATLAB [0-9.]+ MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Arrow or Feather file": rb"ARROW1\x00|FEA1\x00",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\x00-\x08\x0a-\x1f].{0,200}\x00",
    "an encrypted Parquet file": rb"PARE.{0,8}\x00",
    "a program": rb"\x7fELF|MZ[\x90\x78]\x00",
}
_MARKUP = {
    "a web page": r"<(!doctype html|html|head|body|table|meta)[\s>]",
    "an XML file": r"<\?xml\s",
    "a Pabulib file": r"meta\s+key;value\s",
}
_ZIPPED = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers or Pages document",
    "META-INF/manifest.xml": "an OpenDocument file that is no spreadsheet",
}
ADVICE = "Save the table as CSV, Excel (.xlsx) or Parquet."


def readable_format(start: bytes) -> str:
    """One of the keys of `_READABLE`, or "text"."""
    return _first_match(_READABLE, start) or "text"


def refuse_other_format(start: bytes, source: str) -> None:
    if start.startswith(b"\x89RKM"):
        raise ValueError(f"{source} is a rankmedian model, where a file of data is expected.")
    if kind := _first_match(_ARCHIVES, start):
        raise ValueError(f"{source} is {kind}. Unpack it, and name the file that it holds.")
    if kind := _first_match(_OTHERS, start):
        raise unreadable(source, kind)


def refuse_markup(text: str, source: str) -> None:
    start = text[:4096].lstrip()
    for kind, pattern in _MARKUP.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise unreadable(source, kind)


def refuse_other_document(members: Sequence[str], source: str) -> None:
    """Many programs save a document as a zip file."""
    for member, kind in _ZIPPED.items():
        if member in members:
            raise unreadable(source, kind)
    if members and all(name.endswith(".npy") for name in members):
        raise unreadable(source, "a NumPy archive")


def unreadable(source: str, kind: str) -> ValueError:
    return ValueError(f"{source} is {kind}, which cannot be read. {ADVICE}")


def _first_match(patterns: dict[str, bytes], start: bytes) -> str | None:
    return next((k for k, pattern in patterns.items() if re.match(pattern, start, re.DOTALL)), None)
