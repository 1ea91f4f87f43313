import math

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import malaria_teach as mt
from tests.examples import chitnis, quick, random_model, ross, value_at


def test_elasticities_of_a_product_are_its_powers():
    assert mt.elasticities(ross()) == approx(
        {"a": 1, "b": 0.5, "c": 0.5, "M": 0.5, "r": -0.5, "mu": -0.5}
    )


@pytest.mark.parametrize(
    "model", [chitnis(), mt.papers.taftaf.model("table3")], ids=["chitnis", "taftaf"]
)
def test_elasticities_include_the_disease_free_states_response(model):
    formula = mt.next_generation(model).formula
    exact = {
        n: v * value_at(formula.diff(sp.Symbol(n)) / formula, model, [])
        for n, v in model.parameters.items()
    }
    assert mt.elasticities(model) == approx(exact, abs=1e-7)
    assert mt.elasticities(model, at=mt.disease_free(model)) == approx(exact, abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_r0_is_the_threshold_of_the_infected_block(seed):
    model = random_model(seed)
    infected, state = list(map(sp.Symbol, model.infected)), mt.disease_free(model).values()
    block = [
        [value_at(model.odes[str(x)].diff(y), model, state) for y in infected] for x in infected
    ]
    assert np.sign(mt.r0(model) - 1) == np.sign(np.linalg.eigvals(block).real.max())


@pytest.mark.parametrize("seed", range(8))
def test_elasticities_match_plain_differences(seed):
    model = random_model(seed)
    for name, elasticity in mt.elasticities(model).items():
        up, down = (
            mt.r0(model.replace({name: model.parameters[name] * k})) for k in (1.001, 0.999)
        )
        assert elasticity == approx((up - down) / 0.002 / mt.r0(model), abs=1e-5)


def test_a_corner_has_no_elasticity():
    tie = quick("A -> 2 A : a*A; A -> : A; B -> 2 B : b*B; B -> : B", "A B", a=2, b=2)
    assert math.isnan(mt.elasticities(tie)["a"])
    assert "no derivative" in repr(mt.elasticities(tie))


def test_thresholds():
    assert mt.threshold(ross(), "M") == approx(2000 / 9)
    assert mt.threshold(ross(), "S_h") == approx(8990)
    nets = quick("I -> 2 I : 4*(1 - u)^2*I; I -> : I", "I", u=0)
    assert mt.threshold(nets, "u", (0, 1)) == approx(0.5)
    with pytest.raises(mt.ModelError, match=r"several values of u: 0\.5, 1\.5"):
        mt.threshold(nets, "u")
    with pytest.raises(mt.ModelError, match="never crosses"):
        mt.threshold(mt.papers.taftaf.model("table3"), "beta_2")


def test_a_threshold_just_short_of_a_pole():
    model = mt.papers.wedajo.model("table3")
    assert mt.threshold(model, "delta_h") == approx(0.96 - 0.959 * 0.25528818**2)


def test_a_type_reproduction_number_counts_a_full_cycle():
    assert [mt.type_reproduction(ross(), t) for t in ("I_h", "I_v", ["I_h", "I_v"])] == approx(
        [9, 9, 3]
    )
    with pytest.raises(mt.ModelError, match="infections start: E_h, E_v"):
        mt.type_reproduction(chitnis(), "I_h")


def test_extinction_of_a_host_and_vector_has_a_closed_form():
    per_person, per_mosquito = 6, 1.5
    from_person = (1 + per_mosquito) / (per_mosquito * (1 + per_person))
    from_mosquito = (1 + per_person) / (per_person * (1 + per_mosquito))
    assert mt.extinction_probability(ross()) == approx({"I_h": from_person, "I_v": from_mosquito})
    assert mt.extinction_probability(ross().replace(a=0.09)) == {"I_h": 1, "I_v": 1}


def test_elasticities_match_a_published_table():
    """Chitnis, Hyman and Cushing (2008), Tables 3 and 4, low transmission, to two figures."""
    model = chitnis().replace(Lambda_h=0.041, psi_h=5.5e-5, mu_1h=8.8e-6, mu_2h=2e-7, psi_v=0.13)
    model = model.replace(mu_1v=0.033, mu_2v=4e-5, sigma_v=0.33, sigma_h=4.3, beta_hv=0.022)
    model = model.replace(beta_vh=0.24, beta_r=0.024, nu_h=0.1, nu_v=0.083, gamma_h=0.0035)
    found = mt.elasticities(model.replace(delta_h=1.8e-5, rho_h=2.7e-3))
    printed = [0.76, 0.5, -0.46, 0.44, -0.43, 0.31, -0.26, 0.24, 0.15, -0.1, -0.088, -0.081]
    printed += [0.055, -0.053, 0.012, -0.0025, 0.00063]
    assert [float(f"{value:.2g}") for value in found.values()] == printed
