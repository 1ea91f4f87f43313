"""A CSV or xlsx file as rows of cells, numbered as a spreadsheet numbers them."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...language.errors import ModelError, did_you_mean, ignoring, shorten

MAX_ROWS = 20_000
MAX_MEGABYTES = 5
MAX_UNZIPPED_MEGABYTES = 20
_MAX_CELLS = 5_000_000  # Blank ones too: one stray cell far to the right lengthens its row.
_SEPARATORS = ",;\t|"
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_END_OF_FILLED_ROW = b"</c></row>"  # An empty cell has no closing tag.
_SAVE_AGAIN = "Save it from the spreadsheet as CSV or xlsx."
_TRIM = "Keep only the rows and columns to be fitted."


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or one way to split a text file. Blank rows are left out."""

    rows: dict[int, Sequence[Any]]
    title: str = ""
    separator: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    """Every sheet in which the table might be. The content decides the format, not the name."""
    content = _read_bytes(path)
    if content.startswith(_OLD_EXCEL_MARK):
        raise ModelError(f"it is an old xls workbook, or has a password. {_SAVE_AGAIN}")
    if content.startswith(_ZIP_MARK):
        return _read_workbook(content)
    text = _decode(content)
    # Excel obeys a first line such as sep=; and does not count it as a row.
    text = re.sub(r'\A"?sep=."?(\r\n|\r|\n)', "", text)
    used = [separator for separator in _SEPARATORS if separator in text]
    return [_split(text, separator) for separator in used or ","]


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _read_bytes(path: Path) -> bytes:
    most = MAX_MEGABYTES * 10**6
    try:
        if not path.is_file():
            beside = [other.name for other in path.parent.glob("*") if other.is_file()]
            hint = did_you_mean(path.name, beside[:1000])
            raise ModelError(f"there is no such file in {path.parent.resolve()}.{hint}")
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise ModelError(f"it cannot be opened ({error.strerror}).") from None
    if len(content) > most:
        raise ModelError(f"it is over the limit of {MAX_MEGABYTES} MB. {_TRIM}")
    return content


def _decode(content: bytes) -> str:
    # Text in UTF-16 has a zero beside each Latin letter, which gives it away if it has no mark.
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content[1::2].count(0) > len(content) / 4:
        encodings = ["utf-16-le"]
    elif content[0::2].count(0) > len(content) / 4:
        encodings = ["utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.removesuffix("\x1a")  # Old Windows programs end a file so.
    raise ModelError(f"it is not text in UTF-8, UTF-16 or cp1252. {_SAVE_AGAIN}")


def _split(text: str, separator: str) -> Sheet:
    # A reader that skips spaces sees the quotes in: 1, "a, b"
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return Sheet(_numbered(lines), separator=separator)
    except csv.Error:
        raise ModelError(
            f"a cell that reaches line {lines.line_num} is too long. Is a quotation mark unclosed?"
        ) from None


def _numbered(rows: Iterable[Sequence[Any]]) -> dict[int, Sequence[Any]]:
    kept = {}
    cells = 0
    for number, row in enumerate(rows, start=1):
        cells += max(len(row), 1)
        if cells > _MAX_CELLS:
            raise ModelError(f"it is over the limit of {_MAX_CELLS:,} cells. {_TRIM}")
        if not all(map(is_blank, row)):
            kept[number] = row
        _refuse_too_many(len(kept))
    return kept


def _refuse_too_many(rows: int) -> None:
    if rows > MAX_ROWS + 1:  # One is the header.
        raise ModelError(f"it is over the limit of {MAX_ROWS:,} rows. {_TRIM}")


def _read_workbook(content: bytes) -> list[Sheet]:
    try:
        _refuse_large_archive(content)
        sheets = _load(content, results=False)
        if any(_is_formula(cell) for s in sheets for row in s.rows.values() for cell in row):
            sheets = list(map(_with_results, sheets, _load(content, results=True)))
    except ModelError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile or openpyxl.
        raise ModelError(
            f"it is not an xlsx workbook, or is damaged ({shorten(error)}). {_SAVE_AGAIN}"
        ) from None
    return sheets


def _refuse_large_archive(content: bytes) -> None:
    """openpyxl takes seconds over a large sheet, so its size is judged first, from the bytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNZIPPED_MEGABYTES * 10**6:
            raise ModelError(
                f"unzipped, it is over the limit of {MAX_UNZIPPED_MEGABYTES} MB. {_TRIM}"
            )
        for member in members:
            _refuse_too_many(archive.read(member).count(_END_OF_FILLED_ROW))


def _load(content: bytes, results: bool) -> list[Sheet]:
    """The sheets, with each formula as it was typed or as its stored result."""
    import openpyxl

    sheets = []
    with ignoring(module="openpyxl"):  # They concern styles and charts, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state too small a size, which would cut rows.
            sheets.append(Sheet(_numbered(sheet.iter_rows(values_only=True)), sheet.title))
    return sheets


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _with_results(typed: Sheet, worked_out: Sheet) -> Sheet:
    """A formula that has no stored result stays a formula, so as not to pass for a gap."""
    rows: dict[int, Sequence[Any]] = {}
    for number, row in typed.rows.items():
        results = worked_out.rows.get(number, [None] * len(row))
        pairs = zip(row, results, strict=True)
        rows[number] = [cell if result is None else result for cell, result in pairs]
    return Sheet(rows, typed.title)
