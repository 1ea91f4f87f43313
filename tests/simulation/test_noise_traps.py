"""Tables with the right ODE whose rows are no events, and tables that only look like them."""

import re

import pytest

import malaria_teach as mt
from tests.examples import quick

RUNS = [
    lambda model: mt.sde(model, "demographic"),
    lambda model: mt.gillespie(model, [0, 1e-9], seed=0),
    lambda model: mt.simulate(model, [0, 0.1], dt=0.1, noise="demographic"),
    lambda model: mt.compare_schemes(model, "euler", [0.01], 0.01, noise="demographic", paths=2),
]


def model_of(rows, **values):
    values = dict.fromkeys(re.findall(r"\b[a-su-z]\b", rows), 0.1) | values
    return quick(rows, "I", initial={"I": 1} | ({"S": 9} if "S" in rows else {}), **values)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("-> I : b*S*I - g*I; S -> : S", "Row 1.*net flow"),
        ("-> I : 0.4*S*I - 0.1*I; S -> : S", "Row 1.*net flow"),
        ("-> I : (b - d)*I", "Row 1.*net flow"),
        ("-> I : a - m*I", "Row 1.*net flow"),
        ("S -> I : m*(S - I)", "Row 1.*net flow"),
        ("S -> I : b*S*I - g*I", "Row 1.*net flow"),
        ("S -> : k*S; -> I : k*S", "Row 2.*other half of Row 1.*S -> I"),
        ("S -> : 0.4*S*I; -> I : 0.4*S*I", "Row 2.*other half of Row 1"),
        ("S -> : (k + m)*S; -> I : k*S + a; I -> : m*I", "Row 2.*other half of Row 1"),
        ("S -> : b*S*I/(S + I); -> I : b*S*I/(S + I); I -> : g*I", "Row 2.*other half of Row 1"),
    ],
)
def test_rows_that_are_no_events_are_pointed_out(rows, message):
    model = model_of(rows)
    for run in RUNS:
        with pytest.warns(UserWarning, match=message):
            run(model)
    mt.simulate(model, [0, 1], dt=1)  # Without noise the table is right, and a warning would raise.


@pytest.mark.parametrize(
    "rows",
    [
        "-> I : r*I*(1 - I/9); I -> : m*I",
        "-> I : (b - c*I)*I",
        "-> I : b*(9 - I)*I; I -> : g*I",
        "-> I : b*S*(9 - I); S -> : S",
        "-> I : 50 - I",
        "-> I : I*(n - I - S); S -> : S",
        "-> I : (2 - cos(t))*I",
        "-> I : (b - c*cos(t))*I",
        "-> I : 2*I*(step(t - 1) - step(t - 2))",
        "S -> I : b*S*I; I -> : r*I; -> S : r*I",
        "S -> I : m*S*(1 - I/9)",
        "S -> I : (1 - u)*b*S*I; I -> R : (g - d)*I; I -> : d*I",
        "-> S : m*(S + I); S -> : m*S; I -> : m*I",
        "-> S : m*(S + I) + d*I; S -> : m*S; I -> : (m + d)*I",
        "-> S : m*I; S -> : m*S; I -> : m*I",
        "I -> : d*I; -> S : n*d*I",
        "I -> : 0.1*I; -> S : 0.1*I",
    ],
)
def test_true_events_raise_no_alarm(rows, recwarn):
    mt.sde(model_of(rows), "demographic")
    assert not recwarn


def test_a_loss_that_is_switched_off_raises_no_alarm(recwarn):
    mt.sde(model_of("-> I : (b - d)*I", d=0), "demographic")
    assert not recwarn
