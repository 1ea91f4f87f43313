"""Diagrams in which a change of stability is easily misplaced or missed."""

import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from tests.examples import quick

TOGGLE = "-> X : a/(1 + Y^2); X -> : X; -> Y : a/(1 + X^2); Y -> : Y"


@pytest.mark.parametrize(
    ("rows", "top", "change"),
    [
        # At a = 2 the state is (1, 1), and the Jacobian's rows are equal.
        (TOGGLE, 10, 2),
        (TOGGLE, 5, 2),
        # With cubes, X^3 = 1/2 there, and a = X(1 + X^3).
        (TOGGLE.replace("^2", "^3"), 7, 1.5 * 0.5 ** (1 / 3)),
        # Coexistence has the eigenvalues -1 and (a - 1)/(a + 1).
        ("-> X : X*(1 - X); X -> : a*X*Y; -> Y : Y*(1 - Y); Y -> : a*X*Y", 3, 1),
    ],
)
def test_a_change_where_two_branches_cross_on_one_face(rows, top, change):
    assert mt.bifurcation(quick(rows, a=3), "a", (0, top)).changes == approx([change], rel=1e-6)


@pytest.mark.parametrize("top", [2, 10, 25])
@pytest.mark.parametrize("c", [0.66, 0.633])
@pytest.mark.parametrize("slow", ["", "; -> X : 1; X -> : X/10000"], ids=["alone", "masked"])
def test_a_narrow_window_of_virulence_is_found_with_its_endemic_branch(top, c, slow):
    model = quick(f"S -> I : c*sqrt(a)*S*I; I -> S : (a + 0.1)*I{slow}", "I", {"S": 1}, a=1, c=c)
    diagram = mt.bifurcation(model, "a", (0, top))
    assert diagram.changes == approx(sorted(np.roots([1, 0.2 - c**2, 0.01])), rel=1e-6)
    _, endemic = diagram.branches
    a = endemic.values
    assert endemic["I"] == approx(1 - (a + 0.1) / (c * np.sqrt(a)), abs=1e-8)


@pytest.mark.parametrize("top", [60, 70, 100])
def test_a_rate_that_is_zero_at_the_seed_still_counts_elsewhere(top):
    rows = "S -> I : T*max(0, T - 17)*sqrt(max(0, 34 - T))*S*I/300; I -> S : I"
    diagram = mt.bifurcation(quick(rows, "I", {"S": 1}, T=25), "T", (0, top))
    T = np.polynomial.Polynomial([0, 1])
    roots = (T**2 * (T - 17) ** 2 * (34 - T) - 300**2).roots()
    assert diagram.changes == approx(sorted(roots.real[roots.real > 17]), rel=1e-6)


@pytest.mark.parametrize("people", [1e5, 6e7, 1e12])
def test_a_threshold_very_near_the_end_of_the_range(people):
    model = quick("S -> I : b*S*I; I -> S : I/10", "I", {"S": people}, b=1)
    assert mt.bifurcation(model, "b", (0, 1)).changes == approx([0.1 / people], rel=1e-6, abs=0)
