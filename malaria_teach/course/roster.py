"""Reading a class list, as a spreadsheet saves it."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

Student = dict[str, str]

_COLUMNS = {
    "id": ("id", "studentid", "username", "login"),
    "first_name": ("firstname", "givenname"),
    "last_name": ("lastname", "familyname", "surname"),
    "email": ("email", "emailaddress"),
}
# An id names a folder, a hub account and a systemd unit.
_ID = r"[a-z0-9][a-z0-9._-]{0,22}[a-z0-9]|[a-z0-9]"


class RosterError(ValueError):
    pass


def read_roster(path: Path) -> list[Student]:
    """The students, with ids in lower case, as JupyterHub keeps them."""
    text = _decode(path.read_bytes(), path.name)
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            for cells in reader:
                columns = [_column(cell) for cell in cells]
                if "id" in columns:
                    rows = [(reader.line_num, row) for row in reader]
                    return _students(columns, rows, path.name)
        except csv.Error as error:
            if any(_column(cell) == "id" for cell in re.split(f"[{delimiter}\n]", text)):
                raise RosterError(f"{path.name}, line {reader.line_num}: {error}") from None
    raise RosterError(
        f"{path.name} has no column headed id. Its headings should be {','.join(_COLUMNS)}, of "
        "which only id is required"
    )


def _decode(content: bytes, name: str) -> str:
    marked_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if marked_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise RosterError(f'{name} is not UTF-8 text. In your spreadsheet, save it as "CSV UTF-8"')
    return unicodedata.normalize("NFC", text).replace("\x1a", "")


def _column(heading: str) -> str | None:
    if re.search("[,;\t|]", heading):
        return None
    bare = re.sub(r"[\W_]", "", heading.lower())
    return next((column for column, names in _COLUMNS.items() if bare in names), None)


def _students(
    columns: list[str | None], rows: list[tuple[int, list[str]]], name: str
) -> list[Student]:
    for column in _COLUMNS:
        if columns.count(column) > 1:
            raise RosterError(f"{name} has two columns that could be {column}. Remove one")
    students: dict[str, Student] = {}
    for line, row in rows:
        cells = [" ".join(cell.split()) for cell in row]
        if not any(cells) or [_column(cell) for cell in cells] == columns:
            continue
        place = f"{name}, line {line}"
        if any(cells[len(columns) :]):
            raise RosterError(f"{place} has more cells than headings. Quote a name with a comma")
        student = {key: cell for key, cell in zip(columns, cells, strict=False) if key and cell}
        login = student["id"] = student.get("id", "").lower()
        if not re.fullmatch(_ID, login):
            raise RosterError(
                f"{place}: {login!r} cannot be an id. Use up to 24 letters a-z and digits, with "
                "any of . _ - between them"
            )
        if login in students:
            raise RosterError(f"{place}: the id {login} is there twice")
        students[login] = student
    if not students:
        raise RosterError(f"{name} lists no students")
    return list(students.values())
