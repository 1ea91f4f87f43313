"""Each paper's equations, written out as it prints them, and its R0."""

import pytest
import sympy as sp

import malaria_teach as mt
from malaria_teach.papers import ajmas, rafiq, taftaf, wedajo, zhou
from tests.examples import paper_models


def assert_odes(model, expected):
    assert list(model.odes) == [str(name) for name in expected]
    for name, side in expected.items():
        assert sp.cancel(model.odes[str(name)] - side) == 0, name


def test_wedajo_equations_1_to_5():
    S, I, R, U, V = sp.symbols("S_h I_h R_h S_v I_v")
    pi, beta, alpha, delta, rho, gamma = sp.symbols("pi_h beta_h alpha_h delta_h rho_h gamma_h")
    pi_v, beta_v, alpha_v = sp.symbols("pi_v beta_v alpha_v")
    expected = {
        S: pi - beta * S * V - alpha * S,
        I: beta * S * V + delta * I - rho * I - gamma * I - alpha * I,
        R: gamma * I - alpha * R,
        U: pi_v - beta_v * U * I - alpha_v * U,
        V: beta_v * U * I - alpha_v * V,
    }
    assert_odes(wedajo.model("table3"), expected)


def test_taftaf_system_2_1():
    S, I, R, U, V = sp.symbols("S_h I_h R_h S_v I_v")
    b1, b2, b3, gamma, delta_h, delta_v = sp.symbols("beta_1:4 gamma_h delta_h delta_v")
    f, g = {}, {}
    for species, total in {"h": S + I + R, "v": U + V}.items():
        Lambda, b, mu_1, mu_2 = (sp.Symbol(n + species) for n in ("Lambda_", "b_", "mu_1", "mu_2"))
        f[species], g[species] = mu_1 + mu_2 * total, Lambda + b * total
    expected = {
        S: g["h"] - b1 * S * I - b2 * S * V - f["h"] * S,
        I: b1 * S * I + b2 * S * V - I * (gamma + delta_h + f["h"]),
        R: I * gamma - R * f["h"],
        U: g["v"] - b3 * U * I - f["v"] * U,
        V: b3 * I * U - (delta_v + f["v"]) * V,
    }
    assert_odes(taftaf.model("table2"), expected)


def test_rafiq_equations_1_to_4():
    S, E, I, R, Lambda, beta, mu, a1, a2, delta = sp.symbols(
        "S E I R Lambda beta mu alpha_1:3 delta"
    )
    expected = {
        S: Lambda - beta * S * I - mu * S,
        E: beta * S * I - (a1 + mu) * E,
        I: a1 * E - (a2 + mu + delta) * I,
        R: a2 * I - mu * R,
    }
    assert_odes(rafiq.model("endemic"), expected)


def test_zhou_system_1():
    S, E, I, R, U, V = sp.symbols("S_h E_h I_h R_h S_v I_v")
    Lambda, mu, kappa, alpha, psi, b = sp.symbols("Lambda_h mu_h kappa alpha_1 psi b")
    Lambda_v, mu_v, beta, lam, eps, phi = sp.symbols("Lambda_v mu_v beta lambda epsilon phi")
    N = S + E + I + R
    expected = {
        S: Lambda - mu * S + kappa * R - beta * eps * phi * V * S / N,
        E: beta * eps * phi * V * S / N - mu * E - alpha * E,
        I: alpha * E - (psi + mu) * I - b * I,
        R: b * I - mu * R - kappa * R,
        U: Lambda_v - mu_v * U - lam * eps * phi * I * U / N,
        V: lam * eps * phi * I * U / N - mu_v * V,
    }
    assert_odes(zhou.model("endemic"), expected)


@pytest.mark.parametrize("coupled", [False, True])
def test_ajmas_system_1(coupled):
    S, E, I, R, U, W, V = sp.symbols("S_H E_H I_H R_H S_V E_V I_V")
    Lambda, beta, mu, rho, delta, psi = sp.symbols("Lambda_H beta_H mu_H rho delta psi")
    Lambda_v, beta_v, mu_v, a1, a2, a3 = sp.symbols("Lambda_V beta_V mu_V alpha_1:4")
    infects_people, infects_mosquitoes = (V, I) if coupled else (I, V)
    expected = {
        S: Lambda - beta * S * infects_people - mu * S + rho * R,
        E: beta * S * infects_people - (a1 + mu) * E,
        I: a1 * E - (a2 + mu + delta) * I + psi * I,
        R: a2 * I - (mu + rho) * R,
        U: Lambda_v - beta_v * U * infects_mosquitoes - mu_v * U,
        W: beta_v * U * infects_mosquitoes - (a3 + mu_v) * W,
        V: a3 * W - mu_v * V,
    }
    assert_odes(ajmas.model("figure1", coupled=coupled), expected)


FIGURE2_HUMANS = 0.1 * 0.002 * 10 / (0.01 * 0.11 * (0.05 + 0.01 + 0.005 - 0.002))
FIGURE2_MOSQUITOES = 0.08 * 0.0015 * 5 / (0.13 * 0.05**2)
R0 = {
    "wedajo-table3": 0.25528818,
    "wedajo-table4": 10.09971178,
    "taftaf-table2": 0.823287,
    "taftaf-table3": 5.905669,
    "rafiq-disease_free": 0.43648256,
    "rafiq-endemic": 1.30857558,
    "zhou-disease_free": 0.68106226,
    "zhou-endemic": 2.15370797,
    "ajmas-figure1": 8.797654,
    "ajmas-figure2": FIGURE2_HUMANS,
    "coupled-figure1": 4.843595,
    "coupled-figure2": (FIGURE2_HUMANS * FIGURE2_MOSQUITOES) ** 0.5,
}


@pytest.mark.parametrize("name", paper_models())
def test_r0_of_every_set(name):
    assert mt.r0(paper_models()[name]) == pytest.approx(R0[name], abs=5e-7)


@pytest.mark.parametrize("paper", [wedajo, rafiq, zhou])
def test_printed_r0_where_it_is_the_same_quantity(paper):
    for name, printed in paper.PRINTED_R0.items():
        assert mt.r0(paper.model(name)) == pytest.approx(printed, abs=5e-5)


@pytest.mark.parametrize(
    ("paper", "strengths"),
    [(rafiq, [0.09, 0.08, 0.07, 0.05]), (zhou, [0.18, 0.18, 0.18, 0.10, 0.25, 0.15])],
)
def test_noise_strengths_are_parameters(paper, strengths):
    parameters = paper.model("endemic").parameters
    assert [parameters[f"sigma_{i + 1}"] for i in range(len(strengths))] == strengths


def test_an_unknown_set_lists_the_real_ones():
    with pytest.raises(mt.ModelError, match="table3, table4"):
        wedajo.model("Table 5")
