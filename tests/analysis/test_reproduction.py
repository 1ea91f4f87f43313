"""Expected values are closed forms, derived by counting cases."""

from math import sqrt

import numpy as np
import pytest
import sympy as sp

import malaria_teach as mt
from tests.examples import ROSS_TABLE, chitnis, paper_models, quick, ross

SIR = "S -> I : b*S*I; I -> R : g*I"
START = {"S": 900, "I": 60, "R": 40}
VITAL = "-> S : 10; S -> : S/100; "


@pytest.mark.parametrize(
    ("model", "state", "r0"),
    [
        (ross(), {"S_h": 1000, "S_v": 2000}, 3),
        (ross().replace(M=0), {"S_h": 1000}, 0),
        (ross().replace(a=0), {"S_h": 1000, "S_v": 2000}, 0),
        (quick(SIR, "I", START, b=0.002, g=0.5), {"S": 1000}, 4),
        (quick(SIR + "; I -> : I/2", "I", START, b=0.002, g=0.5), {"S": 1000}, 2),
        (quick(SIR + "; R -> S : R", "I", START, b=0.002, g=0.5), {"S": 1000}, 4),
        (quick(SIR + "; R -> I : b*R*I/2", "I", START, b=0.002, g=0.5), {"S": 1000}, 4),
        (quick(SIR + "; R -> I : R; R -> : R", "I R", START, b=0.002, g=0.5), {"S": 1000}, 8),
        (quick("X -> Y : X*Y; Y -> Z : Y; Z -> X : Z; Z -> Y : Z*Y", "Y", {"Z": 5}), {"X": 5}, 5),
        (quick("S + I -> 2 I : S*I; I -> S : 2*I", "I", {"S": 9, "I": 1}), {"S": 10}, 5),
        (quick("S -> C + I : S*I; I -> S : I", "I", {"S": 9, "I": 1, "C": 1}), {"S": 10}, 10),
        (quick("I -> 2 I : 3*I; I -> : I", "I"), {}, 3),
        (
            quick(
                "-> S : m*(S + I); S -> : m*S; I -> : m*I; S -> I : S*I", "I", {"S": 7, "I": 1}, m=2
            ),
            {"S": 8},
            4,
        ),
        (quick("-> S : S*(1 - S/K); S -> I : S*I/K; I -> S : I/3", "I", K=1e9), {"S": 1e9}, 3),
        (quick("-> S : 2*S; S -> : S + S^2/50; S -> I : S*I; I -> : I", "I"), {"S": 50}, 50),
        (
            quick(
                VITAL + "S -> V : S/25; V -> : V/100; S -> I : S*I; V -> I : V*I/8; I -> : I", "I"
            ),
            {"S": 200, "V": 800},
            300,
        ),
        (
            quick(VITAL + "S -> A : S*A; A -> : 500*A; S -> B : S*B; B -> : 200*B", "A B"),
            {"S": 1000},
            5,
        ),
        (
            quick(VITAL + "S -> I : S*I/(1 + I) + S*I^1.5; I -> : min(4*I, 9)", "I"),
            {"S": 1000},
            250,
        ),
        (quick(VITAL + "S -> I : S*max(0, I); I -> : abs(I)", "I"), {"S": 1000}, 1000),
        (
            quick(
                VITAL + "S -> E : S*I/4; S -> I : 3*S*I/4; E -> I : E; E -> : E; I -> : I", "E I"
            ),
            {"S": 1000},
            875,
        ),
        (
            quick(
                "-> A : 8*(S + I)*(1 - A/100); A -> S : A; A -> : A; S -> : S; I -> : I;"
                "S -> I : S*I",
                "I",
            ),
            {"A": 75, "S": 75},
            75,
        ),
    ],
    ids=lambda value: "" if isinstance(value, dict) else " ".join(repr(value).split())[:60],
)
def test_state_r0_and_formula(model, state, r0):
    assert mt.disease_free(model) == pytest.approx(dict.fromkeys(model.compartments, 0) | state)
    assert mt.r0(model) == pytest.approx(r0, rel=1e-10)
    generation = mt.next_generation(model)
    values = {sp.Symbol(n): v for n, v in {**model.parameters, **generation.state}.items()}
    assert float(generation.formula.xreplace(values)) == pytest.approx(r0)
    assert "R_0" in generation._repr_html_()


def test_a_slider_that_closes_the_population():
    model = quick(
        "-> S : m*1000; S -> : m*S; I -> : m*I; S -> I : S*I; I -> S : I", "I", {"S": 9}, m=1
    )
    assert [mt.r0(model.replace(m=m)) for m in (1, 0)] == pytest.approx([500, 9])


def test_logistic_populations_with_saturating_bites():
    model = chitnis()
    p = model.parameters
    growth = p["psi_h"] - p["mu_1h"]
    people = (growth + sqrt(growth**2 + 4 * p["mu_2h"] * p["Lambda_h"])) / (2 * p["mu_2h"])
    mosquitoes = (p["psi_v"] - p["mu_1v"]) / p["mu_2v"]
    f_h, f_v = p["mu_1h"] + p["mu_2h"] * people, p["psi_v"]
    bites = p["sigma_v"] * p["sigma_h"] / (p["sigma_v"] * mosquitoes + p["sigma_h"] * people)
    to_people = p["nu_v"] / (p["nu_v"] + f_v) * bites * people * p["beta_hv"] / f_v
    infectivity = p["beta_vh"] + p["beta_r"] * p["gamma_h"] / (p["rho_h"] + f_h)
    infectious_time = p["nu_h"] / (p["nu_h"] + f_h) / (p["gamma_h"] + p["delta_h"] + f_h)
    expected = sqrt(to_people * infectious_time * bites * mosquitoes * infectivity)
    assert mt.r0(model) == pytest.approx(expected, rel=1e-10)
    assert float(mt.next_generation(model).formula.subs(dict(p))) == pytest.approx(expected)


def test_r0_needs_no_closed_form():
    contacts = np.random.default_rng(1).integers(1, 9, (7, 7))
    rows = [f"S{i} -> I{i} : {contacts[i, j]}*S{i}*I{j}" for i in range(7) for j in range(7)]
    rows += [f"I{i} -> S{i} : 2*I{i}" for i in range(7)]
    model = quick(";".join(rows), [f"I{i}" for i in range(7)], {f"S{i}": 1 for i in range(7)})
    assert mt.r0(model) == pytest.approx(max(abs(np.linalg.eigvals(contacts / 2))))
    assert mt.next_generation(model).formula is None
    assert "no closed form" in repr(mt.next_generation(model))


def test_the_matrices_of_ross_and_macdonald():
    a, b, c, r, mu, M = sp.symbols("a b c r mu M")
    generation = mt.next_generation(ross())
    assert sp.Matrix([[0, a * b], [a * c * M / 1000, 0]]) == generation.F
    assert sp.diag(r, mu) == generation.V
    assert generation.F * generation.V.inv() == generation.K


@pytest.mark.parametrize("name", paper_models())
def test_a_papers_formula_holds_at_other_values(name):
    model = paper_models()[name]
    formula = mt.next_generation(model).formula
    random = np.random.default_rng(0)
    other = model.replace({n: v * random.uniform(0.9, 1.1) for n, v in model.parameters.items()})
    values = {sp.Symbol(n): v for n, v in other.parameters.items()}
    assert float(formula.xreplace(values)) == pytest.approx(mt.r0(other))


def test_another_disease_free_state():
    model = quick(SIR, "I", START, b=0.002, g=0.5)
    assert mt.r0(model, at={"S": 400, "R": 600}) == pytest.approx(1.6)
    with pytest.raises(mt.ModelError, match="not disease-free"):
        mt.r0(model, at=START)
    with pytest.raises(mt.ModelError, match="S_v would not stay put"):
        mt.r0(ross(), at={"S_h": 1000})


def test_two_stable_states_are_listed():
    model = quick("-> S : S*(S/20 - 1)*(1 - S/100); S -> I : S*I; I -> : I", "I")
    with pytest.raises(mt.ModelError, match=r"S = 0; S = 100.*at="):
        mt.r0(model)
    assert mt.r0(model, at={"S": 100}) == pytest.approx(100)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ross(ROSS_TABLE + "-> I_h : 0.1"), "Row 7.*no disease-free state"),
        (ross(ROSS_TABLE + "-> S_v : 1 + sin(t)"), "Row 7.*time t"),
        (ross(infected=["I_h"]), "Add I_v to infected"),
        (ross(new_infections=["recovery"]), "negative or zero"),
        (quick("S -> I : S/10; I -> S : I", "I", {"S": 1}), "no disease-free state"),
        (quick(SIR + "; R -> I : R", "I", START, b=1, g=1), "relapse.*Add R"),
        (quick("S -> E : S*I; E -> I : E; I -> S : I", "I", {"S": 1}), "Add E"),
        (quick(VITAL + "S -> I : -S*I; I -> : I", "I"), "F has a negative entry"),
        (quick(VITAL + "S -> I : S*I", "I"), "M-matrix"),
        (quick(SIR + "; R -> I : R", "I R", START, b=1, g=1), "M-matrix"),
        (quick(VITAL + "S -> E : S*I; E -> I : I; I -> : 2*I; E -> : E", "E I"), "M-matrix"),
        (mt.papers.wedajo.model("table4").replace(delta_h=1), "M-matrix.*I_h"),
        (quick(VITAL + "S -> I : S*sqrt(I); I -> : I", "I"), "no derivative"),
        (quick(VITAL + "S -> I : S*min(I, J); I -> J : I; J -> : J", "I J"), "no derivative"),
        (quick("-> S : 1; S -> I : S*I; I -> : I", "I"), "never all settle"),
        (quick("-> S : S; S -> I : S*I; I -> : I", "I"), "growing without bound"),
        (quick("S -> I : S*I; V -> I : V*I; I -> : I", "I", {"S": 1, "V": 1, "I": 1}), "S or V"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_r0_says_why_it_does_not_exist(model, message):
    with pytest.raises(mt.ModelError, match=message):
        mt.r0(model)
