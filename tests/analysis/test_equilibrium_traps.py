"""Tables on which a list of equilibria is easily wrong. Each value was worked out by hand."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from tests.examples import quick, ross_in_patches

SIS = "S -> I : 0.9*S*I/N; I -> S : 0.1*I"


def hosts(rows, **parameters):
    return quick(rows, "I", {"S": 990, "I": 10}, {"N": "S + I"}, **parameters)


def two_sexes(births):
    deaths = "F -> : (0.5 + N/1000)*F; M -> : (0.5 + N/1000)*M"
    return quick(f"-> F : {births}; -> M : {births}; {deaths}", where={"N": "F + M"})


def assert_finds(model, expected):
    """``expected`` maps each state to its stability."""
    found = mt.equilibria(model)
    assert [tuple(each.state.values()) for each in found] == [approx(x) for x in expected]
    assert [each.stability for each in found] == list(expected.values())
    assert all(each.isolated for each in found)
    return found


@pytest.mark.parametrize(
    "rows",
    [
        "-> S : 10*(1 - 0.1*I/N); -> I : I/N",  # S' ≥ 9 wherever it is defined.
        "-> S : S/N; -> I : I/N",  # N' = 1.
        "-> S : (S^2 - 4)/(S - 2); S -> : 2*S; I -> : I",  # It would balance only at the hole.
    ],
)
def test_an_undefined_state_is_no_equilibrium(rows):
    assert assert_finds(hosts(rows), {}).complete


def test_an_undefined_state_is_left_out_with_a_remark():
    # Leslie's predator has a rate with no limit where there is no prey.
    model = quick("-> X : X*(1 - X); X -> : X*Y; -> Y : Y*(1 - Y/X)")
    found = assert_finds(model, {(1, 0): "unstable", (0.5, 0.5): "stable"})
    assert "undefined there: Row 3" in repr(found)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("-> X : X*log(5/X)", {(0,): "unstable", (5,): "stable"}),
        # The gain tends to 1 and not to 0, so X = 0 is not steady.
        ("-> X : X/(X + X^2); X -> : X/2", {(1,): "stable"}),
        # Both rates tend to 1, so it is.
        ("-> X : X/(X + X^2); X -> : 1", {(0,): "stable"}),
    ],
)
def test_a_rate_is_taken_at_its_limit(rows, expected):
    assert_finds(quick(rows), expected)


@pytest.mark.parametrize(
    ("births", "expected"),
    [
        # With F = M, a head has 1.5, 1, 1 and 0.3 young for each 0.5 that die.
        ("3*F*M/N", {(0, 0): "unstable", (500, 500): "stable"}),
        ("min(F, M)", {(0, 0): "unstable", (250, 250): "stable"}),
        ("sqrt(F*M)", {(0, 0): "unstable", (250, 250): "stable"}),
        ("0.6*F*M/N", {(0, 0): "stable"}),
    ],
)
def test_extinction_is_judged_without_a_jacobian(births, expected):
    origin = assert_finds(two_sexes(births), expected)[0]
    with pytest.raises(mt.ModelError, match="no derivative"):
        _ = origin.jacobian


def test_standard_incidence_in_a_population_that_dies_out_or_grows():
    dying = hosts(f"{SIS}; -> S : 0.1*N; S -> : 0.2*S; I -> : 0.2*I")
    assert_finds(dying, {(0, 0): "stable"})
    growing = hosts(f"{SIS}; -> S : 0.1*N; S -> : N*S/10000; I -> : N*I/10000")
    states = {(0, 0): "unstable", (1000, 0): "unstable", (2000 / 9, 7000 / 9): "stable"}
    assert_finds(growing, states)


# The root of 0.9 I (1 - I/1000) - 0.1 I = 10 (I - 800).
LATE = np.roots([-0.0009, -9.2, 8000]).max()
# The roots of 1 + 2000 - 1000 |X - 1000| = X.
WINDOW = {(997999 / 999,): "unstable", (1002001 / 1001,): "stable"}
PARTIAL = {
    "late": (
        hosts(f"{SIS}; I -> S : 10*max(0, I - 0.8*N)"),
        {(1000, 0): "unstable", (1000 - LATE, LATE): "stable"},
    ),
    "step": (
        hosts(f"{SIS}; I -> S : 0.3*I*step(I - 100)"),
        {(1000, 0): "unstable", (4000 / 9, 5000 / 9): "stable"},
    ),
    "large population": (
        hosts("-> S : 24000; S -> : S/1000 + max(0, S - 2e7); S -> I : 4.5e-9*S*I; I -> : I/10"),
        {(20_024_000 / 1.001, 0): "stable"},
    ),
    "full clinic": (
        hosts("-> S : 10; S -> : S/100; S -> I : S*I/2000; I -> : I/10 + min(0.6*I, 3)"),
        {(1000, 0): "stable", (500, 20): "unstable", (400, 30): "unstable"},
    ),
    "abs": (quick("-> X : abs(X - 2); X -> : X/2"), {(4 / 3,): "stable", (4,): "unstable"}),
    "window": (
        quick("-> X : 1 + 1000*max(0, 2 - abs(X - 1000)); X -> : X"),
        {(1,): "stable", **WINDOW},
    ),
    "stable corner": (quick("-> X : 2; X -> : X + max(0, X - 2)"), {(2,): "stable"}),
    "corner that repels upwards": (quick("-> X : max(1, 2*X - 1); X -> : X"), {(1,): "unstable"}),
}


@pytest.mark.parametrize("name", PARTIAL)
def test_rows_that_act_in_part_of_the_state_space(name):
    assert assert_finds(*PARTIAL[name]).complete


def test_the_search_also_finds_a_narrow_window():
    model = quick("-> X : 1 + exp(1 - X) + 1000*max(0, 2 - abs(X - 1000)); X -> : X")
    omega = 0.5671432904  # The root of x = exp(-x).
    assert not assert_finds(model, {(1 + omega,): "stable", **WINDOW}).complete


def test_two_stable_sides_do_not_make_a_stable_corner():
    # Each side is a stable spiral, but switching between them on the axes pumps up the amplitude.
    where = {"x": "X - 10", "y": "Y - 10", "k": "step(x*y)"}
    rows = "-> X : -0.1*x + (1 + 2*k)*y; -> Y : -0.1*y - (3 - 2*k)*x"
    found = mt.equilibria(quick(rows, where=where))
    assert [e.stability for e in found if e.state == {"X": 10, "Y": 10}] == ["undecided"]


def test_a_state_trapped_at_a_step_is_named_and_not_listed():
    found = assert_finds(hosts(f"{SIS}; I -> S : 3*I*step(I - 100)"), {(1000, 0): "unstable"})
    assert not found.complete
    assert "S = 900, I = 100, where the flow is not zero" in repr(found)


FAMILIES = {
    "the dead are counted": quick(
        "S -> I : 0.3*S*I/N + 0.1*S*V/N; I -> R : 0.1*I; I -> D : 0.05*I; -> U : 0.1*(U + V);"
        "U -> V : 0.2*U*I/N; U -> : 0.1*U; V -> : 0.1*V",
        "I V",
        {"S": 100, "U": 999, "V": 1},
        {"N": "S + I + R"},
    ),
    "deaths and no births": hosts(f"{SIS}; I -> : 0.05*I"),
    "a dead band": quick("-> X : max(0, 1 - X); X -> : max(0, X - 2)"),
    "a circle": quick("-> X : X*c; -> Y : 2*Y*c", where={"c": "1 - (X - 3)^2 - (Y - 3)^2"}),
    "equal rivals": quick("-> A : A*c; -> B : B*c", where={"c": "5*exp(-A - B) - 1"}),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_not_marked_isolated(name):
    found = mt.equilibria(FAMILIES[name])
    members = [each for each in found if any(each.state.values())]
    assert members
    assert not any(each.isolated or each.stable for each in members)
    assert not found.complete


def test_a_double_root_is_no_family():
    assert assert_finds(quick("-> X : 1 + X^2; X -> : 2*X"), {(1,): "undecided"}).complete


@pytest.mark.parametrize("incidence", ["g*S*I/N", "g*S*(1 - exp(-I/N))"])
def test_the_verdict_at_the_threshold_is_not_rounding(incidence):
    model = hosts(f"S -> I : {incidence}; I -> S : g*I/3 + h*I", g=1, h=1)
    for g, size in zip([0.1, 0.7, 1 / 7, 2**0.5, 3e-7], [1, 49, 997, 1e6, 1e9], strict=True):
        assert_finds(model.replace(g=g, h=g - g / 3, S=size, I=0), {(size, 0): "undecided"})


def test_a_small_margin_is_still_decided():
    barely = hosts("S -> I : 1.000000001*S*I/N; I -> S : I")
    assert_finds(barely, {(1000, 0): "unstable", (1000 - 1e-6, 1e-6): "stable"})
    # Demography is 10¹¹ times slower than recovery.
    slow = quick("-> S : m; S -> : m*S; S -> I : 500*S*I; I -> : 100*I", "I", m=1e-9)
    assert_finds(slow, {(1, 0): "unstable", (0.2, 8e-12): "stable"})


def test_threads_find_the_same_equilibria():
    models = [mt.papers.zhou.model("endemic").replace(psi=0.05 + k / 1000) for k in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(mt.equilibria, models))
    assert list(map(repr, together)) == [repr(mt.equilibria(each)) for each in models]


@pytest.mark.parametrize("link", ["moves", "visits"])
def test_ten_connected_patches(link):
    model = ross_in_patches(10, link)
    free, endemic = mt.equilibria(model)
    assert (free.stability, endemic.stability) == ("unstable", "stable")
    resting = [(1000, 0, 500 + 300 * i, 0) for i in range(10)]
    assert [tuple(free.state[f"{x}{i}"] for x in "SIUV") for i in range(10)] == [
        *map(approx, resting)
    ]
    assert endemic.state == approx(mt.solve(model, [0, 20_000]).final, rel=1e-5)


def test_a_long_chain_of_age_classes():
    rows = ["-> S0 : 10"]
    for i in range(30):
        rows += [f"S{i} -> I{i} : 20*S{i}*I/N", f"I{i} -> : 5*I{i}"]
        rows += [f"{x}{i} -> {f'{x}{i + 1}' if i < 29 else ''} : {x}{i}" for x in "SI"]
    infected = [f"I{i}" for i in range(30)]
    where = {"I": "+".join(infected), "N": "I + " + "+".join(f"S{i}" for i in range(30))}
    model = quick(";".join(rows), infected, {"S0": 100}, where)
    free, endemic = mt.equilibria(model)
    # A force of infection f thins each class by 1 + f, so it can be read off the first.
    force = 10 / endemic.state["S0"] - 1
    assert endemic.state["S29"] == approx(10 / (1 + force) ** 30)
    cases = sum(endemic.state[name] for name in infected)
    assert force == approx(20 * cases / sum(endemic.state.values()))
    assert not free.stable


def test_too_many_patterns_of_empty_compartments_are_refused():
    species = quick(";".join(f"-> X{i} : X{i}*(1 - X{i})" for i in range(100)))
    with pytest.raises(mt.ModelError, match="too many ways"):
        mt.equilibria(species)


@pytest.mark.parametrize("top", [1000.5, 1000.2, 1000.01, 1010])
def test_a_family_between_two_close_corners_is_not_isolated(top):
    rows = f"-> X : max(0, 1000 - X); X -> : max(0, X - {top}); -> Y : exp(-X/1000); Y -> : Y"
    found = mt.equilibria(quick(rows))
    assert found
    assert not any(each.isolated for each in found)


def test_two_corners_that_meet_hold_one_state():
    rows = "-> X : max(0, 1000 - X); X -> : max(0, X - 1000); -> Y : exp(-X/1000); Y -> : Y"
    (only,) = mt.equilibria(quick(rows))
    assert only.isolated


def test_a_state_on_a_pole_is_left_out_and_the_others_are_kept():
    found = mt.equilibria(quick("-> S : 1; S -> I : S*I/(5 - S); S -> : S/5; I -> : I"))
    assert [each.state for each in found] == [approx({"S": 2.5, "I": 0.5})]
    assert "no value at S = 5, I = 0" in repr(found)
