"""The column of times. Dates count from the earliest of them, in the model's unit of time."""

import itertools
import re
from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from ...language.errors import ModelError, shorten
from .numbers import read_numbers, readings
from .tables import Table

_DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
# Formats, after every separator has become a space.
_PLAIN = ["%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"]
_MONTHS = ["%Y %m", "%m %Y", "%b %Y", "%B %Y"]
_ORDERS = [["%d %m %Y", "%d %m %y"], ["%m %d %Y", "%m %d %y"], ["%y %m %d"]]
_YEARS = range(1950, 2050)
_CLOCK = re.compile(r"[ T]+(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?$", re.IGNORECASE)
_WRITE_ISO = "Write dates as year-month-day, such as 2020-04-03."


def read_times(table: Table, column: str, unit: str | None) -> tuple[dict[int, float], str]:
    """Row -> time, for the rows that have one; and what to call those times on an axis."""
    name = "time" if column.lower() == "t" else column
    cells = {row: _plain_cell(cell) for row, cell in table.columns[column].items()}
    if all(isinstance(cell, timedelta) for cell in cells.values()):
        unit = unit or "days"
        times = {row: cell / _length_of(unit) for row, cell in cells.items()}
    elif sum(bool(readings(cell)) for cell in cells.values()) >= len(cells) / 2:
        times = read_numbers(table, column)
        _refuse_dates_with_a_point(table, column, times)
    else:
        name = "time"
        unit = unit or "days"
        times = _since_the_first(table, _read_dates(table, column, cells), unit)
    for row, time in times.items():
        if time < 0:
            raise ModelError(
                f"{table.place(row, column)}: the time is {time:g}, but the model starts at 0. "
                "Count time from the model's start."
            )
    needs_unit = unit and unit.removesuffix("s") not in name.lower()
    return times, f"{name} ({unit})" if needs_unit else name


def _refuse_dates_with_a_point(table: Table, column: str, times: dict[int, float]) -> None:
    """1.2020 and 29.04 pass for numbers. A spreadsheet or pandas has often made them so already."""
    if len(set(times.values())) < 2:
        return
    months = _either_side_of_the_point(times.values(), places=4)
    is_month_year = all(1 <= month <= 12 and year in _YEARS for month, year in months)
    is_month_year &= any(year != 2000 for _, year in months)  # 1.2 and 2.2 are plain times.
    # 29.04, 6.05 and 12.20, 1.21 give themselves away: they are in order only as dates.
    days = _either_side_of_the_point(times.values(), places=2)
    turns = [(old, new) for old, new in itertools.pairwise(days) if old[1] != new[1] or new < old]
    is_day_month = bool(turns) and all(1 <= day <= 31 and month > 0 for day, month in days)
    is_day_month &= all(new[0] < old[0] and new[1] - old[1] in (1, -11) for old, new in turns)
    if is_month_year or is_day_month:
        row = min(times)
        raise ModelError(
            f"{table.place(row, column)}: {shorten(table.columns[column][row])} and the times "
            f"below it look like dates written with a point. {_WRITE_ISO} A month is 2020-04. If "
            "they are numbers, add a row for time 0, with no value."
        )


def _either_side_of_the_point(times: Collection[float], places: int) -> list[tuple[int, int]]:
    """The digits before the point and after it. Nothing, if some time has more places."""
    if any(round(time, places) != time for time in times):
        return []
    return [divmod(round(time * 10**places), 10**places) for time in times]


def _plain_cell(cell: Any) -> Any:
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[us]").item()
    if isinstance(cell, np.timedelta64):
        return cell.astype("timedelta64[us]").item()
    return getattr(cell, "start_time", cell)  # A pandas Period stands for its first day.


def _length_of(unit: str) -> timedelta:
    name = unit.strip().lower().removesuffix("s")
    if name not in _DAYS_IN:
        raise ModelError(
            f"The times are dates, and the model's time_unit, {unit!r}, is not hours, days, "
            "weeks, months or years. Use one of those, or give the times as numbers."
        )
    return timedelta(days=_DAYS_IN[name])


def _since_the_first(table: Table, dates: dict[int, datetime], unit: str) -> dict[int, float]:
    first = min(dates.values())
    last = max(dates.values())
    table.notes.append(
        f"Time is in {unit} from the earliest date, {first.day} {first:%B %Y}. "
        f"The latest is {last.day} {last:%B %Y}."
    )
    return {row: (moment - first) / _length_of(unit) for row, moment in dates.items()}


def _read_dates(table: Table, column: str, cells: dict[int, Any]) -> dict[int, datetime]:
    """One order of day, month and year must suit the whole column, and no other may."""
    attempts = [_read_in_order(cells, order) for order in _ORDERS]
    dates = max(attempts, key=len)
    if len(dates) < len(cells):
        row = list(cells)[len(dates)]
        raise ModelError(
            f"{table.place(row, column)}: {shorten(cells[row])!r} is not a time, or not in "
            f"the form of the others. Give all as numbers, or all as dates. {_WRITE_ISO}"
        )
    for other in attempts:
        if len(other) == len(cells) and other != dates:
            row = next(row for row in cells if other[row] != dates[row])
            raise ModelError(
                f"{table.place(row, column)}: {cells[row]!r} could be {dates[row]:%d %B %Y} or "
                f"{other[row]:%d %B %Y}, and no other row settles it. {_WRITE_ISO}"
            )
    _refuse_half_converted(table, column, cells)
    return dates


def _refuse_half_converted(table: Table, column: str, cells: dict[int, Any]) -> None:
    """A spreadsheet that expects the month first swaps 03/04, and leaves 13/04 as text."""
    if any(isinstance(cell, date) for cell in cells.values()):
        for row, cell in cells.items():
            if _as_date(cell, []) is None:
                raise ModelError(
                    f"{table.place(row, column)}: {cell!r} is text among true dates, so the "
                    f"spreadsheet may have swapped day and month in the others. {_WRITE_ISO}"
                )


def _read_in_order(cells: dict[int, Any], order: list[str]) -> dict[int, datetime]:
    """The dates, as far as the first cell that cannot be read so."""
    dates = {}
    for row, cell in cells.items():
        moment = _as_date(cell, order)
        if moment is None:
            break
        dates[row] = moment
    return dates


def _as_date(cell: Any, order: list[str]) -> datetime | None:
    if readings(cell):
        return None
    text = " ".join(str(cell).split())
    try:
        # The clock on the wall is kept, so that summer time leaves a day a day long.
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    text, time_of_day = _without_clock(text)
    if "-" not in text and order == _ORDERS[-1]:
        order = []  # A short year comes first in 20-04-03, but hardly ever in 20/04/03.
    text = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", "", text)  # 3rd Sept is 3 Sep.
    words = " ".join(re.split(r"[-/., ]+", text))
    for layout in [*order, *_PLAIN, *_MONTHS]:
        try:
            return datetime.strptime(words.strip(), layout) + time_of_day
        except ValueError:
            continue
    return None


def _without_clock(text: str) -> tuple[str, timedelta]:
    clock = _CLOCK.search(text)
    if not clock:
        return text, timedelta()
    hours = int(clock[1])
    if clock[4]:
        hours = hours % 12 + (12 if clock[4].lower() == "pm" else 0)
    time_of_day = timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))
    return text[: clock.start()], time_of_day
