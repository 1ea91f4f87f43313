"""Tables on which a threshold is easy to get wrong. The right values come from counting cases."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import malaria_teach as mt
from tests.examples import quick, ross, value_at

START = {"S": 1000, "I": 1}
VITAL = "-> S : 10; S -> : S/100; "


@pytest.mark.parametrize(
    ("rows", "where", "r0"),
    [
        # Emigration holds S at 20,003,996.
        (
            "-> S : 2.4e4; S -> : S/1000; S -> : max(0, S - 2e7); S -> I : 4.5e-9*S*I; I -> : I/10",
            None,
            4.5e-8 * (2e7 + 2.4e4) / 1.001,
        ),
        ("-> S : 1e12; S -> : max(0, S - 1e13); S -> I : S*I/1e13; I -> : I", None, 1.1),
        ("-> S : min(S, 5e8); S -> : S/2; S -> I : S*I/1e9; I -> : I/3", None, 3),
        (VITAL + "S -> I : S*I*step(S - 500)/100; I -> : I", None, 10),
        (VITAL + "S -> I : S*I/100; I -> : I; -> I : max(0, S - 2000)", None, 10),
        (VITAL + "S -> I : S*I/100; I -> : I; I -> S : 9*max(0, I - S/1e9)", None, 10),
        ("S -> I : h*S; I -> S : h/(exp(h/5) - 1)*I", {"h": "I/50"}, 4),
        ("S -> I : h*S; I -> S : I*h*exp(-h/5)/(1 - exp(-h/5))", {"h": "20*I/(S + I)"}, 4),
        (VITAL + "S -> I : S*I*log(1 + I/50)/I; I -> : I", None, 20),
        (VITAL + "S -> I : S*(1 - (1 + I/100)^(-0.2)); I -> : I", None, 2),
        ("-> S : S*(1 - S/1e18); S -> I : S*I/1e18; I -> : I/3", None, 3),
        ("-> S : S*(1 - S*1e12); S -> I : S*I*1e12; I -> : I/3", None, 3),
        ("-> S : N*log(500/N); S -> I : S*I; I -> : I", {"N": "S + I"}, 500),
    ],
    ids=range(13),
)
def test_r0_with_switches_limits_and_odd_sizes(rows, where, r0):
    model = quick(rows, "I", {"S": 1000}, where)
    generation = mt.next_generation(model)
    assert generation.r0 == approx(r0, rel=1e-9)
    assert float(generation.formula.subs(generation.values)) == approx(r0, rel=1e-9)


def test_superinfection_keeps_its_formula():
    rows = "S -> I : h*S; I -> S : h/(exp(h/r) - 1)*I"
    model = quick(rows, "I", {"S": 0.99, "I": 0.01}, {"h": "C*I"}, C=0.02, r=0.005)
    assert mt.next_generation(model).formula == sp.sympify("C*S/r", {"S": sp.Symbol("S")})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (VITAL + "S -> I : S*I; I -> : I; -> I : max(0, S - 500)", "Row 5.*no disease-free state"),
        (VITAL + "S -> I : S*I; I -> J : I/(I + J); J -> : J", "Row 4.*no value or limit"),
        (VITAL + "S -> I : S*I*J/(I + J); I -> J : I; J -> : J", "Row 3.*no derivative"),
        (VITAL + "S -> I : S*sqrt(I*J); I -> J : I; J -> : J", "Row 3.*no derivative"),
    ],
)
def test_r0_refuses_and_names_the_row(rows, message):
    with pytest.raises(mt.ModelError, match=message):
        mt.r0(quick(rows, [name for name in "IJ" if name in rows]))


@pytest.mark.parametrize(
    "rows",
    [
        "S -> : b*S*I; -> I : b*S*I - g*I; I -> : m*I",
        "S -> : b*S*I; -> I : (b*S - g)*I; I -> : m*I",
        "S -> I : b*S*I - g*I; I -> : m*I",
        "S -> : b*S*I; I -> : (g + m)*I - b*S*I/4",
        "S -> : b*S*I; -> I : 1000*b*I*(1 - I/1000) - g*I; I -> : m*I",
        "S -> : b*S*I; -> I : g*(10*b*S - 1)*I; I -> : m*I",
        "S -> : b*S*I; -> I : 0.4*I - g*I; I -> : m*I",
        "S -> : b*S*I; -> I : 0.4*I - 2*g*I; I -> : m*I",
        "S -> : b*S*I; I -> 2 I : (0.4 - g)*I; I -> : m*I",
        "S -> : b*S*I; -> I : g*(1/b - 1)*I; I -> : m*I",
        "S -> : b*S*I; -> I : I*g/b - g*I; I -> : m*I",
    ],
)
def test_a_net_flow_is_pointed_out(rows):
    with pytest.warns(UserWarning, match=r"Row \d.*gain less a loss"):
        mt.r0(quick(rows, "I", START, b=2e-4, g=0.096, m=0.004))


@pytest.mark.parametrize(
    "moves",
    [
        "E -> : k*E; -> I : k*E",
        "E -> : (k + m)*E; -> I : k*E; S -> : m*S; -> S : m",
        "E -> : k*E; -> I : (1 - m)*k*E; -> R : m*k*E",
        "E -> : 0.2*E; -> I : E/5",
        "E -> : k*E/(1 + S); -> I : k*E/(1 + S)",
        "E -> : k*E; -> I : k*E + m*S*I",
        "E -> : k*E; -> I : k*E + m*S*(E + I)",
        "E -> : 0.2*E; -> I : 0.2*E + 0.3*S*I",
        "E -> : (k + m)*E; -> I : m*E; S -> : m*S; -> S : m",
        "E -> : k*E; -> I + C : k*E",
    ],
)
def test_one_move_typed_as_a_loss_and_a_gain_is_pointed_out(moves):
    values = {name: 0.2 for name in "km" if name in moves.replace("-> ", "")}
    model = quick(f"S -> E : 0.4*S*I; {moves}; I -> : I/10", "E I", {"S": 1}, **values)
    with pytest.warns(UserWarning, match="Row 3.*other half of Row 2.*E -> I"):
        mt.r0(model)


@pytest.mark.parametrize(
    ("rows", "r0"),
    [
        ("S -> I : b*S*I - u*b*S*I; I -> : g*I; W -> : W", 2),
        ("-> I : b*I*(1 - u - I - W); I -> : g*I; S -> W : 0*S; W -> : W", 2),
        ("S -> I : b*S*W; I -> : g*I; -> W : u*I; W -> : W", 2**0.5),
        ("S -> I : b*S*W*u; I -> : g*I; -> W : 8*g*I; W -> : W", 8**0.5),
        ("-> S : g; S -> : g*S; S -> W : b*S*I; -> W : u*g*I; W -> I : W; I -> : g*I", 4.5),
        ("S -> R : 0*S; -> W : (b*u/g)*I/8; W -> I : W; I -> : g*I", 0.5),
    ],
    ids=["a discount", "implicit susceptibles", "shedding", "bursting", "infected births", "S*"],
)
def test_true_events_raise_no_alarm(rows, r0):
    model = quick(rows, "I W", {"S": 1}, b=2, u=0.5, g=0.5)
    assert mt.r0(model, at={"S": 1}) == approx(r0)


@pytest.mark.parametrize("pace", ["k", "0.2"])
def test_stages_keep_the_warning_of_a_split_move(pace):
    rows = f"S -> E : k*S*I; E -> : {pace}*E; -> I : {pace}*E; I -> : I/10"
    staged = quick(rows, "E I", {"S": 1}, k=0.2).with_stages("E", 3)
    with pytest.warns(UserWarning, match="other half.*E_3 -> I") as said:
        mt.r0(staged)
    assert len(said) == 1


@pytest.mark.parametrize(
    "rows",
    [
        "S -> I : 0.3*S*I; I -> R : (g - d)*I; I -> : d*I",
        "S -> I : 0.3*S*I; I -> R : (0.1 - d)*I; I -> : d*I; R -> : g*R",
        "-> I : 0.3125*(1 - 2*d)*I; I -> : g*I; S -> R : 0*S",
        "-> I : 0.3*(1 - d)*I/0.98; I -> : g*I; S -> R : 0*S",
    ],
)
def test_a_share_of_a_rate_is_no_net_flow(rows):
    assert mt.r0(quick(rows, "I", {"S": 1}, g=0.1, d=0.02), at={"S": 1}) == approx(3)


def test_naming_the_new_infections_settles_the_doubt():
    table = "S -> E : 4*S*I # bite\nE -> : E\n-> I : E\nI -> : I"
    assert mt.r0(mt.Model(table, infected="E I", initial={"S": 1}, new_infections="bite")) == 4


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S -> A : S*A/500; A -> B : (A - B)/2; A -> : A; B -> : B", "Row 2.*net flow"),
        ("S -> A : S*A/50; 2 A -> B : A; B -> : B", "Row 2.*not there"),
    ],
)
def test_a_branching_process_needs_events(rows, message):
    with pytest.raises(mt.ModelError, match=message):
        mt.extinction_probability(quick(rows, "A B", {"S": 1000}))


@pytest.mark.parametrize(
    "model",
    [
        quick("-> x : 2*y*(1 - x); x -> : x/20; -> y : x*(1 - y)/10; y -> : y/10", "x y"),
        quick(
            "S -> I : 2*S*J; I -> S : I/20; U -> J : U*I/10; J -> U : J/10", "I J", {"S": 1, "U": 1}
        ),
        ross().replace(S_h=0.99, I_h=0.01, M=2),
    ],
    ids=["implicit", "explicit", "per head"],
)
def test_shares_of_two_populations_are_not_cases(model):
    with pytest.warns(UserWarning, match="shares"):
        mt.extinction_probability(model)


def test_in_one_population_the_unit_cancels():
    model = quick("S -> I : 4*S*I; I -> R : I", "I", {"S": 0.99, "I": 0.01})
    assert mt.extinction_probability(model) == approx({"I": 0.25})


def test_a_closed_populations_size_stays_a_symbol():
    a, b, c, r, mu, M, S_h = sp.symbols("a b c r mu M S_h")
    generation = mt.next_generation(ross())
    assert generation.formula**2 == a**2 * b * c * M / (r * mu * S_h)
    assert generation.state["S_h"] == 1000
    assert "N_h" in repr(generation).splitlines()[0]
    assert "N_{h} &amp;= 1000" in generation._repr_html_()
    assert pickle.loads(pickle.dumps(generation)).formula == generation.formula


def test_a_size_shared_by_the_vaccinated():
    rows = "S -> I : b*S*I; I -> S : g*I; S -> V : v*S; V -> S : w*V"
    generation = mt.next_generation(quick(rows, "I", {"S": 90, "I": 10}, b=1, g=2, v=3, w=1))
    b, g, v, w, N = sp.symbols("b g v w N")
    assert sp.simplify(generation.formula - b * N * w / (g * (v + w))) == 0
    assert generation.values[N] == approx(100)


def random_rows(random):
    """(arrow, rate) for hosts with random demography, incidence and stages, in a size K."""
    births = ["K", "(S + V + E + I)*max(0, 3 - (S + V + E + I)/K)", "2*K*S/(K + S) + K/9"]
    incidence = ["S*I/K", "S*I/(S + V + E + I)", "S*(1 - exp(-I/K))", "(S + V/3)*I/(K + I)*S/K"]
    recovery = ["I", "I*(I/K)/(exp(I/K) - 1)", "min(I, K)", "I/(1 + I/K)"]
    rows = [("-> S", random.choice(births)), ("S -> E", f"4*{random.choice(incidence)}")]
    rows += [("E -> I", "E"), ("I -> S", random.choice(recovery))]
    rows += [("S -> V", "S"), ("V -> S", "V"), ("S ->", "max(0, S - K)")]
    rows = [(arrow, f"{10 ** random.uniform(-0.3, 0.7):.2f}*{rate}") for arrow, rate in rows]
    return rows + [(f"{name} ->", f"0.5*{name}") for name in "SVEI"]


def built(rows, speed=1, size=1):
    table = ";".join(f"{arrow} : c*({rate})" for arrow, rate in rows)
    return quick(table, "E I", {"S": size}, K=size, c=speed)


@pytest.mark.parametrize("seed", range(20))
def test_random_tables(seed):
    random = np.random.default_rng(seed)
    rows = random_rows(random)
    model = built(rows)
    r0 = mt.r0(model)
    free = np.array(list(mt.disease_free(model).values()))
    trace = 1e-12

    def slope(names, cases):
        state = free + trace * model.formulas.mask(cases)
        return np.array([value_at(model.odes[name], model, state) for name in names])

    assert slope("SV", ["I"]) == approx([0, 0], abs=1e-8)
    # Some rates are 0/0 at I = 0, so E's column is found as a difference.
    of_I = slope("EI", ["I"])
    block = np.column_stack([slope("EI", ["E", "I"]) - of_I, of_I]) / trace
    assert np.sign(r0 - 1) == np.sign(np.linalg.eigvals(block).real.max())
    shuffled = [rows[i] for i in random.permutation(len(rows))]
    speed, size = 10 ** random.uniform(-6, 6), 10 ** random.uniform(-6, 9)
    assert mt.r0(built(shuffled, speed, size)) == approx(r0, rel=1e-8)


def test_a_biting_rate_in_both_recovery_and_infection_is_no_split_move():
    # Superinfection slows recovery, and the rate of recovery tends to r as cases become rare.
    rows = """
        -> x : m*a*b*y*(1 - x)
        x -> : m*a*b*y*x/(exp(m*a*b*y/r) - 1)
        -> y : a*c*x*(1 - y)
        y -> : g*y
    """
    model = quick(rows, "x y", m=20, a=0.3, b=0.5, c=0.02, r=0.01, g=0.1)
    assert mt.r0(model) ** 2 == approx(20 * 0.3**2 * 0.5 * 0.02 / (0.01 * 0.1))


def with_a_switch(switch):
    return quick(f"-> S : 1; S -> : S/100; S -> I : S*I/100*{switch}; I -> : I/10", "I")


@pytest.mark.parametrize("switch", ["step(S - 100)", "step(100 - S)", "(1 + step(S + I - 100))"])
def test_a_jump_at_the_disease_free_state_is_refused(switch):
    with pytest.raises(mt.ModelError, match=r"Row 3.*(jumps just at|no derivative)"):
        mt.r0(with_a_switch(switch))


@pytest.mark.parametrize("switch", ["step(S - 99.99)", "step(5 - I)", "step(0.1 - I/(S + I))"])
def test_a_jump_elsewhere_is_no_trouble(switch):
    assert mt.r0(with_a_switch(switch)) == approx(10)
