"""Who a first case meets, and what follows. The right values come from counting cases."""

import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from tests.examples import age_classes, quick

TWO_GROUPS = (
    "S -> I : 0.1*S*(I + J)/1000; I -> S : I/10; H -> J : 0.9*H*(I + J)/1000; J -> H : J/10;"
    "I -> D : I/10; J -> D : J/10"
)


@pytest.mark.parametrize("start", [{"H": 200}, {"H": 190, "J": 10}, {"J": 200}])
def test_a_group_keeps_its_susceptibles_whatever_they_are_called(start):
    model = quick(TWO_GROUPS, ["I", "J"], {"S": 800} | start)
    assert mt.disease_free(model) == approx({"S": 800, "I": 0, "H": 200, "J": 0, "D": 0})
    assert mt.r0(model) == approx((0.1 * 0.8 + 0.9 * 0.2) / 0.2)


def test_a_class_that_may_be_children_or_the_recovered_gets_a_warning():
    rows = (
        "C -> J : 0.6*C*(I + J)/1000; S -> I : 0.2*S*(I + J)/1000; J -> R : J/10; I -> R : I/10;"
        "R -> C : R/500; R -> S : R/125"
    )
    start = {"C": 200, "S": 800}
    model = quick(rows, ["I", "J"], start)
    with pytest.warns(UserWarning, match="start in C .* put back into S"):
        mt.r0(model)
    assert mt.r0(model, at=start) == approx(2.8)


@pytest.mark.parametrize(
    ("entry", "r0_squared"),
    [("T -> I", 100 * 0.01 / 3), ("T + V -> I", 1 / 3.01), ("V + T -> I", 1 / 3.01)],
)
def test_infected_cells_are_put_back_and_free_virions_are_not(entry, r0_squared):
    rows = f"{entry} : 1e-8*T*V # entry; I -> 100 V : I # burst; V -> : 3*V"
    start = {"T": 9e5, "I": 1e5, "V": 1e7}
    table = rows.replace(";", "\n")
    model = mt.Model(table, infected=["I", "V"], initial=start, new_infections=["entry", "burst"])
    assert mt.disease_free(model)["T"] == approx(1e6)
    assert mt.r0(model) ** 2 == approx(r0_squared)


def test_a_range_of_resting_states_is_refused():
    rows = "-> S : max(0, 10 - S); S -> : max(0, S - 20); S -> I : S*I; I -> : I"
    model = quick(rows, "I", {"S": 15})
    with pytest.raises(mt.ModelError, match="Several disease-free states"):
        mt.r0(model)
    assert mt.r0(model, at={"S": 15}) == approx(15)


@pytest.mark.parametrize("p", [0, 1, 0.1])
@pytest.mark.parametrize(
    ("rows", "at_a_half"),
    [
        ("-> S : 1 - p; -> V : p; S -> : S; V -> : V", 2 * (1 / 2 + 1 / 4)),
        ("-> S : 1; S -> V : p*S; S -> : S; V -> : V", 2 * (2 / 3 + 1 / 6)),
        ("S -> V : p*S; V -> S : V", 2 * (2 / 3 + 1 / 6)),
    ],
)
def test_a_formula_holds_beyond_a_parameter_that_empties_a_class(rows, at_a_half, p):
    model = quick(f"{rows}; S -> I : 2*S*I; V -> I : V*I; I -> : I", "I", {"S": 1}, p=p)
    found = mt.next_generation(model)
    assert float(found.formula.subs("p", 0.5).subs(found.values)) == approx(at_a_half)
    assert float(found.formula.subs(found.values)) == approx(found.r0)


@pytest.mark.parametrize("below", ["(S + I - 1)", "log(S + I)", "(1 - S)"])
def test_a_disease_free_state_on_a_pole_is_refused(below):
    with pytest.raises(mt.ModelError, match="Row 1"):
        mt.r0(quick(f"S -> I : 2*S*I/{below}; I -> S : I", "I", {"S": 1}))


@pytest.mark.parametrize("z", ["1000 - I", "(5e5 - I)/100", "2000 - S/1e6"])
def test_a_sigmoid_that_overflows_is_still_smooth(z):
    rows = f"S -> I : 0.3*S*I/1e6; I -> S : (0.1 + 0.5/(1 + exp({z})))*I"
    assert mt.r0(quick(rows, "I", {"S": 1e6})) == approx(3)


def test_critical_classes_that_never_lead_to_a_growing_one_die_out():
    rows = (
        "I -> 2 I : 2*I; I -> : I; J -> 2 J : J; J -> : J;"
        "K -> 2 K : K; K -> J : K; L -> 2 L : L; L -> K : L"
    )
    chances = mt.extinction_probability(quick(rows, list("IJKL")))
    assert chances == approx({"I": 0.5, "J": 1, "K": 1, "L": 1})


@pytest.mark.parametrize(
    ("rate", "start", "listed"),
    [
        ("T*max(0, T - 17)*sqrt(max(0, 34 - T))/700", 20, "26.70.*, 31.77"),
        ("1.01*exp(-(T - 25)^2/100)", 20, f"{25 - np.sqrt(100 * np.log(1.01)):.6g}, 25.99"),
        ("0.99 + (T - 25)^2/100", 20, "24, 26"),
    ],
)
def test_two_thresholds_between_neighbouring_trials_are_both_found(rate, start, listed):
    model = quick(f"S -> I : ({rate})*S*I; I -> S : I", "I", {"S": 1}, T=start)
    with pytest.raises(mt.ModelError, match=f"several values of T: {listed}"):
        mt.threshold(model, "T")


@pytest.mark.parametrize(
    ("rows", "p", "elasticity"),
    [
        ("S -> E : 2000*(1 - p)*S*I; E -> I : E; A -> : A", 0.999, -999),
        # R0 = 1 + p, and there is none past p = 1.
        ("S -> E : S*(2*I + A); E -> I : p*E; E -> A : (1 - p)*E; A -> : A", 1, 0.5),
        ("S -> E : min(p, 1.0001)*S*I; E -> I : E; A -> : A", 1, 1),
        ("S -> E : (1 + sqrt(1 - p))*S*I; E -> I : E; A -> : A", 1, np.nan),
    ],
)
def test_elasticities_near_the_end_of_a_parameters_range(rows, p, elasticity):
    model = quick(f"{rows}; I -> : I", list("EIA"), {"S": 1}, p=p)
    assert mt.elasticities(model)["p"] == approx(elasticity, rel=1e-5, nan_ok=True)


def test_large_matrices_are_not_printed():
    model = age_classes(20)
    found = mt.next_generation(model)
    for text in (repr(found), found._repr_html_()):
        assert f"R0 = {mt.r0(model):.6g}" in text
        assert "too large to print" in text


@pytest.mark.parametrize(("p", "q"), [(0.7, 0.3), (0.8, 0.2), (0.9, 0.1), (1 / 3, 1 - 1 / 3)])
def test_shares_that_sum_to_one_leave_nothing_for_the_rest(p, q):
    rows = (
        "-> S : p; -> V : 1 - p - q; S -> : S; V -> : V; S -> I : 4*S*I; I -> : I;"
        "I -> T : (1 - p - q)*I; T -> : T; S -> T : (1 - p - q)*S*I"
    )
    model = quick(rows, ["I", "T"], p=p, q=q)
    assert mt.r0(model) == approx(4 * p)
    assert mt.extinction_probability(model) == approx({"I": 1 / (4 * p), "T": 1})
    free, endemic = mt.equilibria(model)
    assert free.state == approx({"S": p, "V": 0, "I": 0, "T": 0})
    assert endemic.state == approx({"S": 0.25, "V": 0, "I": p - 0.25, "T": 0})


@pytest.mark.parametrize("name", ["Rural", "V", "S_2"])
@pytest.mark.parametrize("cases", [0, 10])
def test_a_row_that_is_switched_off_joins_no_groups(name, cases):
    rows = (
        "S -> I : 0.1*S*(I + J)/1000; I -> S : I/10; @ -> J : 0.9*@*(I + J)/1000; J -> @ : J/10;"
        "S -> @ : m*S; @ -> S : m*@; I -> J : m*I"
    )
    start = {"S": 800, name: 200 - cases, "J": cases}
    assert mt.r0(quick(rows.replace("@", name), ["I", "J"], start, m=0)) == approx(2.6)


def test_cases_are_put_back_when_transmission_is_switched_off():
    model = quick("S -> I : b*S*I; I -> R : I", "I", {"S": 990, "I": 10}, b=0)
    assert mt.disease_free(model) == {"S": 1000, "I": 0, "R": 0}
