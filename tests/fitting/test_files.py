"""A file as people really save it gives the clean file's numbers, or an error with its place."""

import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import malaria_teach as mt
from malaria_teach.fitting.data import files
from malaria_teach.fitting.data.files import MAX_ROWS
from malaria_teach.fitting.data.observations import read_observations
from tests.fitting.examples import decay

CLEAN = "t,cases\n0,1250\n1.5,900\n14,35\n"
TIMES = [0, 1.5, 14]
CASES = [1250, 900, 35]
MIDNIGHT = datetime(2020, 4, 3)


@pytest.fixture
def save(tmp_path):
    def save(content, encoding="utf-8"):
        if isinstance(content, str):
            (tmp_path / "clinic.csv").write_bytes(content.encode(encoding))
            return tmp_path / "clinic.csv"
        book = openpyxl.Workbook()
        sheets = content if isinstance(content, dict) else {"Data": content}
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "clinic.xlsx")
        return tmp_path / "clinic.xlsx"

    return save


def read(data, counts=True, unit=None, totals=None):
    return read_observations(data, "t", ["cases"], totals or {}, counts, unit)


def numbers(data, **options):
    (series,) = read(data, **options).series
    return series.times.tolist(), series.values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("t,cases", " T ,CASES\xa0"),
        CLEAN.replace("1250", "1 250"),
        CLEAN.replace("1250", "1.25E+03"),
        CLEAN.replace("1250", '"1,250"'),
        "sep=;\n" + CLEAN.replace(",", ";"),
        '"Cases" by day; clinic 4, 2020\n\n' + CLEAN,
        CLEAN + "20,NA\n21,\n22,#N/A\n23\n",
        CLEAN + "Source: the register of May 2020\n",
        "cases,t\n35,14\n1250,0\n900,1.5",
        "t;cases\n0;1.250\n1,5;900\n14;35",
        'T,t,note,cases\n27,0,"a, b\nc",1250\n28,1.5,,900\n29,14,5" of rain,35',
        [["t", "cases"], [0, 1250], [1.5, 900], [14, 35]],
        [
            ["Clinic"],
            [],
            [None, "Cases ", "T"],
            [None, "35", 14],
            [],
            [None, 1250, 0],
            [None, 900, "1,5"],
        ],
        {"About": [["cases"]], "Data": [["t", "cases"], [0, 1250], [1.5, 900], [14, 35, "=1+1"]]},
    ],
)
def test_a_variation_gives_the_clean_numbers(save, content):
    assert numbers(save(content)) == (TIMES, CASES)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_any_usual_encoding_gives_the_same_fit(save, encoding):
    path = save("Santé – 2020\nDay;Fièvre\n1;160\n2,5;125\n6;55\n", encoding)
    clean = {"day": [1, 2.5, 6], "fièvre": [160, 125, 55]}
    first, second = (mt.fit(decay(), d, "r", {"fièvre": "I"}, time="day") for d in (path, clean))
    assert first.values == second.values
    assert "Note: The header is row 2." in repr(first)


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"t": TIMES, "cases": CASES}),
        pd.DataFrame({"t": TIMES, "cases": CASES}).set_index("t"),
        pd.DataFrame({"t": [*TIMES, 20], "cases": pd.array([*CASES, None], dtype="Int64")}),
        pd.DataFrame({"t": pd.to_timedelta(TIMES, unit="D"), "cases": CASES}),
        {"t": np.array([*TIMES, 20]), "cases": np.ma.masked_less([*CASES, -9], 0)},
        {"t": tuple(TIMES), "cases": pd.Series(CASES, index=[7, 8, 9]), "other": 3},
    ],
)
def test_a_table_in_memory_gives_the_clean_numbers(data):
    assert numbers(data) == (TIMES, CASES)


DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", '"%B %d, %Y"']
MOMENTS = ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"]


@pytest.mark.parametrize("layout", DAYS + MOMENTS)
def test_dates_count_in_days_from_the_earliest(save, layout):
    rows = [f"{MIDNIGHT + timedelta(day):{layout}},{day}" for day in (14, 0, 35)]
    observations = read(save("\n".join(["t,cases", *rows])))
    assert observations.series[0].times.tolist() == [0, 14, 35]
    assert "days from the earliest date, 3 April 2020" in observations.notes[0]


def test_true_dates_count_in_the_models_unit(save):
    days = [date(2020, 4, 3), date(2020, 4, 17)]
    tables = [
        save([["t", "cases"], [days[0], 1], [days[1], 2]]),
        pd.DataFrame({"t": pd.to_datetime(days), "cases": [1, 2]}),
        {"t": np.array(days, dtype="datetime64[D]"), "cases": [1, 2]},
        {"t": pd.period_range(days[0], periods=3, freq="W")[::2], "cases": [1, 2]},
    ]
    for table in tables:
        assert numbers(table, unit="weeks") == ([0, 2], [1, 2])
    assert numbers(tables[0], unit="Years")[0] == [0, 14 / 365.25]
    with pytest.raises(mt.ModelError, match="time_unit, 'generations'"):
        read(tables[0], unit="generations")


def test_september_may_have_four_letters(save):
    assert numbers(save("t,cases\n31st Aug 2020,1\n3 Sept 2020,2\n4 SEPTEMBER 2020,3"))[0] == [
        0,
        3,
        4,
    ]


def test_a_row_that_may_have_lost_a_cell_is_noted(save):
    (note,) = read(save("t,cases,examined,\n1,5,10\n6,10\n3,7,10")).notes
    assert note == "Shorter than the header, and read as if the last cells were empty: row 3."


def test_a_date_with_no_value_can_be_time_zero(save):
    assert numbers(save("t,cases\n1 May 2020,\n8 May 2020,4")) == ([7], [4])


def test_measurements_may_be_negative_fractional_or_percentages(save):
    path = save("t,cases\n0,1.250\n1,−0.5\n2,12.5%")
    assert numbers(path, counts=False)[1] == [1.25, -0.5, 0.125]


def test_a_thousand_among_measurements_needs_a_second_sign(save):
    assert numbers(save("t;cases\n0;1.250\n1;2.100,5"), counts=False)[1] == [1250, 2100.5]
    with pytest.raises(mt.ModelError, match="row 3, column 'cases': '1,250' could mean"):
        read(save("t;cases\n0;2.5\n1;1,250"), counts=False)


def test_whatever_is_left_out_is_noted(save):
    path = save("Title\nt,cases,n\n1,3,9\n\n2,NA,9\n3,0,0\nSee the register\n")
    assert read(path, totals={"cases": "n"}).notes == (
        "The header is row 2. What is above it was not read.",
        "Left out, with no time and no value: row 7.",
        "'cases' has no value in row 5.",
        "Left out of 'cases', with a total of 0: row 6.",
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('Title\n\nt,cases\n1,5\n\n2,"1,250"', "row 6, column 'cases': '1,250' could mean 1250 or"),
        ("t;cases\n1;5\n2;1,250", "row 3, column 'cases': '1,250' could mean"),
        ("t,cases\n1,5\n2,1.000", "row 3, column 'cases': '1.000' could mean 1000 or 1"),
        ("t,cases\n1,5\n2,1,250", "row 3, column 3: the row has 3 cells and the header 2"),
        ("t,cases,note\n1,5,\n2,1,250,", "row 3, column 4: the row has 4 cells"),
        ('t,cases,note\n1,5,"wet\n2,6,\n3,7,', "row 2, column 3: a quotation mark is not closed"),
        ("t,cases\n03/04/2020,5\n10/04/2020,6", "row 2, column 't': '03/04/2020' could be 03 Apr"),
        ("t,cases\n13/04/2020,5\n04/20/2020,6", "row 3, column 't': '04/20/2020' is not a time"),
        ("t,cases\n2020-02-28,5\n2020-02-30,6", "row 3, column 't': '2020-02-30' is not a time"),
        ("t,cases\n1,5\n2,-3", "row 3, column 'cases': a count cannot be negative"),
        ("t,cases\n1,5\n2,2.5", "row 3, column 'cases': 2.5 is not a whole number"),
        ("t,cases\n1,5\n2,<5", "row 3, column 'cases': '<5' is not a number"),
        ("t,cases\n1,5\n2,12¹", "row 3, column 'cases': '12¹' is not a number"),
        ("t,cases\n1,5\n2,1e999", "row 3, column 'cases': '1e999' is infinite"),
        ("t,cases\n1,5\n-2,3", "row 3, column 't': the time is -2"),
        ("t,cases\n1,5\n,3", "row 3, column 't': it is empty"),
        ("t,cases\n1,5\n2,6\nTotal,11", "row 4, column 't': 'Total' is not a number"),
        ("t,cases,cases\n1,5,6", "row 1: columns 2 and 3 are both called 'cases'"),
        ("Title\nt;case\n1;5", "no column 'cases'. Did you mean case"),
        ("day,cases\n1,5", "Name the column of times with time="),
        ("t,cases\n", "no values to fit"),
        ("", "it is empty"),
        ("PK\x03\x04 and no more", "not an xlsx workbook, or is damaged"),
        ([["Title"], [], ["t", "cases"], [1, "#DIV/0!"]], "sheet 'Data', row 4, column 'cases'"),
        ([["t", "cases"], [1, "=2+3"]], "row 2, column 'cases': the formula '=2.3' has no result"),
        ([["t", "cases"], [1, True]], "row 2, column 'cases': 'True' is not a number"),
        ([["t", "cases"], [1, MIDNIGHT]], "row 2, column 'cases': '2020-04-03.*' is not a number"),
        ([["t", "cases"], [MIDNIGHT, 1], ["13/04/2020", 2]], "row 3, column 't'.*swapped"),
        (dict.fromkeys("AB", (["t", "cases"], [1, 2])), "the sheets 'A', 'B' all have"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused_with_its_place(save, content, words):
    with pytest.raises(mt.ModelError, match=f"clinic.*{words}"):
        read(save(content))


@pytest.mark.parametrize(
    ("row", "words"),
    [("2,12,10", "'cases': 12 is more than the total of 10"), ("2,3,", "'n': it is empty")],
)
def test_positives_need_a_total_that_holds_them(save, row, words):
    with pytest.raises(mt.ModelError, match=f"row 3, column {words}"):
        read(save(f"t,cases,n\n1,2,10\n{row}"), totals={"cases": "n"})


def test_other_mistakes_in_data(save):
    mistakes = {
        "Did you mean clinic.csv": save(CLEAN).with_name("clinc.csv"),
        "path of a file": CLEAN,
        "must be a DataFrame": [[1, 2]],
        "'t' has 2, 'cases' has 1": {"t": [1, 2], "cases": [3]},
        r"row 2 \(index 8\), column 'cases'": pd.DataFrame({"t": 1, "cases": [3, -1]}, [7, 8]),
    }
    for words, data in mistakes.items():
        with pytest.raises(mt.ModelError, match=words):
            read(data)


def test_a_long_workbook_is_refused_before_it_is_parsed(save, monkeypatch):
    monkeypatch.setattr(files, "MAX_ROWS", 2)
    rows = [["t", "cases"], [1, 5], [2, 6]]
    assert numbers(save(rows)) == ([1, 2], [5, 6])
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(mt.ModelError, match="limit of 2 rows"):
        read(save([*rows, [3, 7]]))


def test_too_much_is_refused(save):
    with pytest.raises(mt.ModelError, match="limit of 20,000 rows"):
        read(save("t,cases\n" + "1,2\n" * (MAX_ROWS + 1)))
    with pytest.raises(mt.ModelError, match="limit of 20,000"):
        read({"t": range(10**9), "cases": range(10**9)})
    with pytest.raises(mt.ModelError, match="limit of 5 MB"):
        read(save(CLEAN + " " * 5_000_000))
    path = save([["t", "cases"], [1, 2]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 20_000_000)
    with pytest.raises(mt.ModelError, match="unzipped, it is over the limit of 20 MB"):
        read(path)


@pytest.mark.parametrize(
    "times",
    ["1.2020 2.2020 3.2020", "11.1999 12.1999 01.2000", "22.04 29.04 6.05", "11.20 12.20 1.21"],
)
def test_dates_with_a_point_do_not_pass_for_numbers(save, times):
    path = save("t,cases\n" + "".join(f"{time},5\n" for time in times.split()))
    for data in (path, pd.read_csv(path)):
        with pytest.raises(mt.ModelError, match=r"column 't': .* look like dates"):
            read(data)


@pytest.mark.parametrize(
    "times", [[1.2, 2.2, 3.2], [0, 1.202, 2.202], [1.01, 2.02, 3.03], [1.25, 2.25, 1.75], [3, 2, 1]]
)
def test_times_with_decimals_are_still_numbers(times):
    assert numbers({"t": times, "cases": [5, 5, 5]})[0] == sorted(times)
