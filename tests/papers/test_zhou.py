"""One test for each of the paper's claims on the scorecard."""

import numpy as np
from pytest import approx

import malaria_teach as mt
from tests.examples import value_at

FREE, ENDEMIC = map(mt.papers.zhou.model, ("disease_free", "endemic"))
BACKWARD = ENDEMIC.replace(mu_h=0.004, Lambda_v=120)
HUMANS, MOSQUITOES = FREE.compartments[:4], FREE.compartments[4:]
SIGMA = {name: FREE.parameters[f"sigma_{i}"] for i, name in enumerate(FREE.compartments, 1)}


def mean_square_distances(model, centre):
    times = np.linspace(0, 1000, 201)
    run = mt.simulate(model, times, "nsfd", 0.25, "environmental", paths=300, seed=0)
    distances = (
        " + ".join(f"({n} - {centre[n]})^2" for n in names) for names in (HUMANS, MOSQUITOES)
    )
    return [run.time_average(distance, after=200).mean() for distance in distances]


def test_Z1_the_feasible_set_with_lambda_for_gamma():
    region = ["N_h <= Lambda_h/mu_h", "N_v <= Lambda_v/mu_v"]
    assert mt.check_invariant(ENDEMIC, region).verdict == "proved"


def test_Z2_both_r0_and_the_endemic_state():
    assert [mt.r0(FREE), mt.r0(ENDEMIC)] == approx([0.68106226, 2.15370797], abs=1e-8)
    endemic = mt.equilibria(ENDEMIC)[1]
    expected = [1.146945, 3.588033, 2.220804, 0.268213, 1372.892, 26.68783]
    assert list(endemic.state.values()) == approx(expected, rel=2e-6)
    assert endemic.stable


def test_Z3_endemic_states_exist_below_the_threshold():
    assert not mt.bifurcation(ENDEMIC, "Lambda_v", (1, 300)).folds
    assert mt.r0(BACKWARD) == approx(0.839647, abs=1e-6)
    free, low, high = mt.equilibria(BACKWARD)
    assert [free.stable, low.stable, high.stable] == [True, False, True]
    assert list(low.state.values()) == approx(
        [48.94389, 3.32029, 3.30903, 3.06392, 836.7622, 2.98589], rel=3e-6
    )
    assert list(high.state.values()) == approx(
        [11.52112, 5.75397, 5.73446, 5.30969, 829.1316, 10.61643], rel=3e-6
    )
    (fold,) = mt.bifurcation(BACKWARD, "Lambda_v", (1, 300)).folds
    assert (fold.value, fold.r0) == approx((105.58, 0.78759), rel=2e-5)


def test_Z4_the_printed_function_needs_a_floor_under_the_population_and_the_repair_does_not():
    printed = " + ".join(f"({x} + 1 - log({x}))" for x in FREE.compartments)
    repaired = f"{printed} + N_v^2 + N_h^-2"

    def growth(V, people):
        state = [0.2 * people, 0.6 * people, 0.1 * people, 0.1 * people, 1, 1000]
        LV = mt.generator(FREE, V, "environmental")
        return value_at(LV, FREE, state) / value_at(V, FREE, state)

    assert growth(printed, 1e-8) > 1000 * growth(printed, 1e-4) > 1e4
    # LV <= 100 V says that V exp(-100 t) is a supermartingale, which is what the proof needs.
    assert (
        mt.check_lyapunov(FREE, f"({repaired})*exp(-100*t)", noise="environmental").verdict
        != "refuted"
    )
    assert max(growth(repaired, people) for people in (1e-8, 1e-4, 1, 1e4)) < 100
    coarse = mt.simulate(FREE, [0, 50], "euler", 5, "environmental", paths=200, seed=0)
    assert coarse.went_negative.any()


def test_Z5_the_noise_meets_the_hypotheses():
    G = mt.sde(FREE, "environmental").covariance
    variances = [value_at(G[i, i], FREE, [1] * 6) for i in range(6)]
    xi = [max(variances[0], *np.divide(variances[1:4], 2)), max(variances[4], variances[5] / 2)]
    assert [*xi, max(variances[:4]), max(variances[4:])] == approx([0.0324, 0.0625] * 2)
    assert xi[0] < FREE.parameters["mu_h"]
    assert xi[1] < FREE.parameters["mu_v"]


def test_Z6_the_bounds_about_the_disease_free_state_hold_loosely():
    x = mt.disease_free(FREE)
    bounds = [
        x["S_h"] ** 2 * (0.18**2 + 0.05 + 2 * 0.04) / (0.04 - 0.0324),
        x["S_v"] ** 2 * (0.25**2 + 2 * 0.1429) / (0.1429 - 0.0625),
    ]
    assert bounds == approx([2136.84, 84858.0], rel=1e-5)
    # At a stationary state E[LV] = 0. With V = (S - S0)^2 that fixes the mean square distance.
    limits = []
    for name in ("S_h", "S_v"):
        LV = mt.generator(FREE, f"({name} - {x[name]})^2", "environmental")
        below, at, above = (
            value_at(LV, FREE, (x | {name: x[name] + d}).values()) for d in (-1, 0, 1)
        )
        limits.append(-at / ((below + above) / 2 - at))
    assert limits == approx([68.067, 5482.6], rel=1e-5)
    humans, mosquitoes = mean_square_distances(FREE, x)
    assert humans == approx(limits[0], rel=0.4)
    assert mosquitoes == approx(limits[1], rel=0.15)


def test_Z7_the_bounds_about_the_endemic_state_hold_loosely():
    x = mt.equilibria(ENDEMIC)[1].state
    noise = [sum((SIGMA[n] * x[n]) ** 2 for n in names) for names in (HUMANS, MOSQUITOES)]
    bounds = [
        (noise[0] + 10 * (0.05 + 2 * 0.04) * sum(x[n] for n in HUMANS)) / (0.04 - 0.0324),
        (noise[1] + 2 * 200 * sum(x[n] for n in MOSQUITOES)) / (0.1429 - 0.0625),
    ]
    assert bounds == approx([1317.30, 8.42848e6], rel=1e-5)
    assert mean_square_distances(ENDEMIC, x) == approx([4.5, 5.1e5], rel=0.15)


def test_Z8_the_disease_free_state_loses_stability_at_the_threshold():
    critical = mt.threshold(FREE, "Lambda_v")
    assert critical == approx(20 / 0.68106226**2)
    sides = [FREE.replace(Lambda_v=critical * factor) for factor in (0.999, 1.001)]
    assert [mt.equilibria(model)[0].stability for model in sides] == ["stable", "unstable"]


def test_Z9_above_the_threshold_every_case_tried_has_one_stable_endemic_state():
    random = np.random.default_rng(0)
    for _ in range(12):
        model = ENDEMIC.replace(
            {n: round(v * 10 ** random.uniform(-1, 1), 6) for n, v in ENDEMIC.parameters.items()}
        )
        model = model.replace(
            Lambda_v=round(
                model.parameters["Lambda_v"] * random.uniform(1.1, 9) / mt.r0(model) ** 2, 6
            )
        )
        found = mt.equilibria(model)
        assert found.complete
        assert [each.stable for each in found if each.endemic] == [True]


def test_Z10_the_two_factors_are_not_the_counts_they_are_said_to_be():
    K = mt.next_generation(FREE).K
    counts = [value_at(K[i, j], FREE, []) for i, j in ((0, 2), (2, 0))]
    biting = 0.2 * 0.502
    printed = [
        0.8333 * biting * 0.0588 * 0.04 / (0.4 * 0.0988 * 0.095),
        0.09 * biting * 20 / 0.1429**2,
    ]
    assert printed == approx([0.0524, 8.850], rel=1e-3)
    reaches_infectious = 0.0588 / 0.0988
    assert [counts[0] * reaches_infectious, counts[1] / reaches_infectious] == approx(
        [0.3484, 1.331], rel=1e-3
    )
    assert np.prod(counts) == approx(np.prod(printed))
