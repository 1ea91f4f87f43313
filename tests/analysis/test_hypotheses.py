"""A theorem is applied only where its hypotheses hold, and wherever they plainly do."""

import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy as sp

import malaria_teach as mt
from tests.examples import chitnis, paper_models, quick

SIS = "S -> I : S*I/N; I -> S : I/2"
SIRS = "I -> R : I/2; R -> S : R/9"
VITAL = "-> S : 10; S -> : S/10; I -> : I/3; R -> : R/10"
BITES = (
    "S_h -> I_h : S_h*I_v/N_h; I_h -> S_h : I_h/9; -> S_v : 9; S_v -> I_v : S_v*I_h/N_h;"
    "S_v -> : S_v; I_v -> : I_v"
)


def build(rows, **parameters):
    names = set(re.findall(r"\w+", rows))
    totals = {"N": "S + I + R" if "R" in names else "S + I", "N_h": "S_h + I_h"}
    return quick(rows, where={n: v for n, v in totals.items() if n in names}, **parameters)


def invariance(rows, region):
    model = build(rows)
    return mt.check_invariant(model, region) if region else mt.check_positivity(model)


@pytest.mark.parametrize(
    ("rows", "region", "named"),
    [
        # N' = -5, so N passes through zero.
        ("S -> : 5*S/N; I -> : 5*I/N", [], r"Row 1 .* N is 0"),
        (f"{BITES}; S_h -> : S_h/N_h; I_h -> : I_h/N_h", [], r"N_h is 0.* make Row 7"),
        # log S runs off to minus infinity at a finite time.
        ("S -> : S*log(S)^2", ["S > 0"], "Row 1 .* S is 0"),
        ("S -> : -S*log(S)*log(S/2)*log(S/3)", ["S > 0"], "Row 1 .* S is 0"),
        ("S -> : -log(S)", ["S > 0"], "Row 1 .* S is 0"),
        # These denominators do reach 0.
        ("S -> : S/log(2 + sin(t))^2", ["S > 0"], "Row 1 .* is 0"),
        ("S -> : S/(5 - abs(5*sin(t)))", ["S > 0"], "Row 1 .* is 0"),
        ("S -> I : S/(1 - 2*I/N)^2", [], "Row 1 .* is 0"),
        ("S -> : S/(1 + 0.72*cos(t) + 0.72*sin(t))^2", ["S > 0"], "Row 1 .* is 0"),
        # Two waves with no common period come as near to -2 as one likes.
        ("S -> : S/(1.99 + cos(t) + cos(1.001*t))^2", ["S > 0"], "Row 1 .* is 0"),
        ("S -> : S/(1 - 1.1*(1 - 0.5^(t/1e13)))^2", ["S > 0"], "Row 1 .* is 0"),
        # I reaches 0, and takes S with it: log S = c - 4/(2 - t).
        ("S -> : I*min(1, S/I^2); I -> : sqrt(I)", ["S > 0"], "Row 1 .* I is 0"),
        ("S -> : I*(1 - exp(-S/I^2)); I -> : sqrt(I)", ["S > 0"], "Row 1 .* I is 0"),
        # No weights help: the infected die fast too, or go back to die as susceptibles.
        ("S -> I : S/N; S -> : S/N; I -> : I/N", [], "Row 1 .* N is 0"),
        ("S -> I : S/N; S -> : S/N; I -> S : 5*I/N", [], "Row 1 .* N is 0"),
        # S = -t²/4 is a solution, and so are S = I = -t²/4 and S = t²/4.
        ("S -> : sqrt(abs(S))", [], "Row 1 .* not Lipschitz"),
        ("S -> : (S*I)^0.25; I -> : (S*I)^0.25", [], "Row 1 .* not Lipschitz"),
        ("-> S : sqrt(S)", ["S <= 0"], "Row 1 .* not Lipschitz"),
        ("-> S : sqrt(S)", ["0 = S"], "Row 1 .* not Lipschitz"),
        ("-> S : sqrt(abs(S - 1))", ["S <= 1"], "Row 1 .* not Lipschitz"),
        # These reach the edge at a finite time.
        ("S -> I : sqrt(S)*I", ["S > 0"], r"Row 1 .* because of sqrt\(S\)"),
        ("S -> : 1 - step(-S)", ["S > 0"], "Row 1 .* step"),
        ("-> S : 1 - step(S - 1)", ["S < 1"], "Row 1 .* step"),
        (f"{SIS}; S -> : sqrt(S); I -> : sqrt(I)", ["N > 0"], "Row 3 .* not Lipschitz"),
        # S' = 1 carries S across a pole, or out of a root's domain.
        ("-> S : 1", ["1/(S - 5) <= 1"], "The bound .* S - 5 is 0"),
        ("-> S : 1", ["1/(5 - S) >= 0"], "The bound .* 5 - S is 0"),
        ("-> S : 1", ["1/(5 - S)^2 > 0"], "The bound .* 5 - S is 0"),
        ("-> S : 1", ["(S^2 - 25)/(S - 5) >= 0"], "The bound .* S - 5 is 0"),
        ("-> S : 1", ["sqrt(5 - S) >= 0"], "The bound .* 5 - S is negative"),
        ("S -> : S", ["log(S - 1) <= 2"], "The bound .* S - 1 is negative"),
        ("-> S : 1/(5 - S)^2", [], "Row 1 .* 5 - S is 0"),
        ("S -> I : S/(S - 5)^2", ["S + I <= 9"], "Row 1 .* S - 5 is 0"),
        ("S -> : S*sqrt(5 - t)", [], "Row 1 .* 5 - t is negative"),
        ("S -> : S/(t - 5)^2", ["S > 0"], "Row 1 .* t - 5 is 0"),
        ("S -> : S/(t^2 - 4*t + 4)", ["S > 0"], "Row 1 .* is 0"),
        ("S -> : S/(1 + cos(t))", ["S > 0"], r"Row 1 .* cos\(t\) is 0"),
        ("S -> : S/(2 - min(t, 2))", ["S > 0"], "Row 1 .* is 0"),
        # The solution runs down the diagonal into the origin, at a speed that does not fall.
        ("S -> : S/max(S, I); I -> : I/max(S, I)", [], "Row 1 .* max"),
        ("S -> : S*I/(S^2 + I^2); I -> : S*I/(S^2 + I^2)", [], "Row 1 .* is 0"),
        ("S -> : S/min(N, 1); I -> : I/min(N, 1)", [], "Row 1 .* min"),
        ("S -> : S/N; I -> : I/N; -> S : 0.5", ["N > 0"], "Row 1 .* N is 0"),
        # SymPy makes the rate 0 at S = 0, and S gets there.
        ("S -> : -1/log(S/(1 + S))", [], "Row 1 .* is 0"),
        # The rate tends to 1 at the region's only point.
        ("-> S : 1 + S*I/N; I -> : I", ["0 = N"], "Row 1 .* N is 0"),
    ],
)
def test_a_failed_hypothesis_is_named(rows, region, named):
    finding = invariance(rows, region)
    assert finding.verdict == "unrefuted"
    assert re.search(named, finding.reason)
    assert "Unrefuted" in finding._repr_html_()


@pytest.mark.parametrize(
    ("rows", "region"),
    [
        ("-> S : 1", ["(S - 1)^2 <= 0"]),
        ("-> S : 1", ["S^3 <= 0"]),
        ("-> S : 1", ["(S - 1)^3 <= 0"]),
        ("-> S : 1", ["(S - 1)^2 > 0"]),
        ("-> X : 1; Y -> : Y", ["Y >= (X - 1)^2", "Y <= 0"]),
        ("-> X : 1; Y -> : 0", ["Y <= -X^2"]),
        ("S -> : S", ["S <= -t^2"]),
        ("S -> : S", ["S >= 1/(5 - t)"]),
        ("S -> : step(t - 5)", []),
        ("S -> : step(1 - S)", []),
        ("S -> : 1e-30", []),
        ("S -> : exp(-800)", []),
        ("-> S : exp(-0.5*2020)*exp(0.5*t)", ["S <= 1"]),
    ],
)
def test_solutions_leave_where_no_arrow_need_point_out(rows, region):
    assert invariance(rows, region).verdict != "proved"


@pytest.mark.parametrize(
    ("rows", "parameters"),
    [
        ("I -> : T*I/(K + I)", {"T": 1, "K": 0}),
        ("S -> : S/K", {"K": 0}),
        ("S -> : S^p", {"p": 0}),
        ("S -> : exp(-k)", {"k": 1000}),
        ("-> S : a; S -> : 1", {"a": 1 - 1e-13}),
        ("-> S : a*1e13; S -> : a*1e13; S -> : 1", {"a": 2**0.5}),
    ],
)
def test_a_zero_or_rounded_parameter_proves_nothing_false(rows, parameters):
    assert mt.check_positivity(build(rows, **parameters)).verdict != "proved"


@pytest.mark.parametrize(
    ("rows", "region"),
    [
        # S = 1/3 is an equilibrium, and is the whole region.
        ("-> S : 3*S - 1", ["9*S^2 - 6*S + 1 <= 0"]),
        # The flow points out of I*(S - 1) >= 0 only where S < 1, which is far from this region.
        ("-> I : 1; -> S : 0", ["I*(S - 1) > 0"]),
        # The rate is 0 on the edge, which floating point cannot land on.
        ("-> S : S*(exp(1 - 3*S/100) - 1)", ["3*S <= 100"]),
        # The rate is 0 as soon as S is negative.
        ("S -> : step(S)", []),
    ],
)
def test_a_true_statement_is_not_refuted(rows, region):
    assert invariance(rows, region).verdict != "refuted"


@pytest.mark.parametrize(
    "incidence",
    [
        "S*I/N",
        "S*I/N^2",
        "S*I/sqrt(N)",
        "S*I/max(N, 1)",
        "S*I/(1 + I/N)",
        "S*I/(1 + sqrt(I))",
        "S*I^2/(1 + I^2)",
        "S*I^0.7",
        "S^1.5*I",
        "sqrt(S*I)",
        "I*(S/N)^0.6",
        "S*(1 - exp(-I/N))",
        "S*(1 - (1 - I/N)^2.5)",
        "S*(1 - 0.9^I)",
        "S*log(1 + I)",
        "min(S, I)",
        "S*min(1, I/N)",
        "S*I/N*step(I - 5)",
        "(1 + cos(t)/2)*S*I/N",
        "S*I/min(N, 10)",
        "S*I/max(S, I)",
        "S*I/sqrt(S^2 + I^2)",
        "S*I/(I^2 - I + 1)",
        "S*I/(3 - min(I, 2))",
        "S*I/N/(1 + exp(I - 5000))",
        "S*I/N*(1 - exp(-(I - 100)^2)/2)",
        "S*I/(1 + 2^(I - 9000))",
        "S*I/(1 - I/N/2)",
        "-10*S*log(1 - I/N/20)",
        "S*(1 - (1 - I/N/20)^(10 + cos(t)))",
        "S*I/(N + sqrt(N))",
        "S*I/(N^2 - S*I)",
        "S*I/(1 - 0.9^N)",
    ],
)
@pytest.mark.parametrize("demography", ["", f";{VITAL}"], ids=["closed", "vital"])
def test_the_usual_incidences_keep_the_usual_region(incidence, demography):
    rows = f"S -> I : {incidence}; {SIRS}{demography}"
    assert invariance(rows, ["0 < S + I + R <= 100", "I > 0"]).verdict == "proved"


@pytest.mark.parametrize(
    ("rows", "region"),
    [
        # N reaches zero, but S*I/N tends to zero with it.
        (f"{SIS}; S -> : sqrt(S); I -> : sqrt(I)", []),
        (f"{SIS}; S -> : sqrt(S)", ["I > 0", "N <= 100"]),
        # N' >= -C*N.
        (f"{SIS}; I -> : min(I, 3)", ["N > 0"]),
        (f"{SIS}; I -> : min(I, 3)*S/N", ["N > 0"]),
        (f"{SIS}; I -> : I*sqrt(S/N)", ["N > 0"]),
        (f"{SIS}; S -> : 5*step(S - 10)", ["S > 0"]),
        (f"{SIS}; -> S : 10; S -> : 5*S/N; I -> : 5*I/N", ["N > 0"]),
        (f"{BITES}; I_h -> : I_h", ["S_h > 0", "S_v > 0", "S_v + I_v <= 9"]),
        (f"{BITES}; -> S_h : 1; S_h -> : sqrt(S_h)", []),
        (f"{SIS}; -> S : N + 6; S -> : S*(1 + 5/N); I -> : I*(1 + 5/N)", []),
        # Gompertz: log N stays finite.
        ("-> S : S*log(100/S)", ["S > 0"]),
        (f"{SIS}; -> S : N; S -> : S*log(N); I -> : I*log(N)", ["N > 0"]),
        ("S -> : S*(1 - 3*log(S))", []),
        # The denominators stay above 2.9, 0.5 and 5.
        ("S -> : S/log(25 + 5*sin(t))", ["S > 0"]),
        ("S -> : S/(6 - sqrt(25 + 5*sin(t)))", ["S > 0"]),
        ("S -> : S/(10 - abs(5*sin(t)))", ["S > 0"]),
        # These stay above 0.15, 0.43, 0.3 and 0.19, and below -0.07.
        ("S -> : S^2/(1 + 0.6*cos(t) + 0.6*sin(t))", ["S > 0"]),
        ("S -> : S^2/(1 + 0.8*cos(2*pi*t) + 0.3*cos(4*pi*t))", ["S > 0"]),
        ("S -> : S/(1 - 0.7*max(0, min(1, (t - 100)/30)))", ["S > 0"]),
        ("S -> : -S*log(1 - 0.8*0.5^(t/1000))", ["S > 0"]),
        ("S -> : -S/log(0.9 + 0.03*sin(t))", ["S > 0"]),
        ("-> S : S*log((100 + 50*cos(t))/S)", ["S > 0"]),
        ("-> S : S*log(100/(S + I/2)); -> I : I*log(100/(I + S/2))", []),
        ("S -> I : S*(1 - (1 + R/100)^(-0.25)); -> R : I", []),
        # N can fall fast, but S + 2*I or S + 5.3*I cannot.
        ("S -> I : S/N; S -> : S/N; I -> : I", ["N > 0"]),
        (f"{BITES}; S_h -> : S_h*I_v/N_h; -> S_h : 1", []),
        (f"{BITES}; S_h -> : 4.3*S_h*I_v/N_h", []),
        ("-> x : x*(1 - x); x -> : x*y/(1 + x); -> y : y*(1 - y/x)", []),
        ("S -> I : S*I; I -> S : I^2/(exp(I) - 1)", []),
        # Beside S = 0, what comes in outweighs the root.
        ("-> S : 1; S -> I : sqrt(S)*I", ["S > 0"]),
        ("I -> S : I; S -> I : sqrt(S)*I", ["S > 0"]),
        ("S -> : 1 - step(-S)", []),
        ("-> S : step(5 - S); S -> : 0.5", []),
        ("-> S : step(1 - S)", ["S <= 2"]),
        ("-> S : 1/(S - 5)", ["S > 5"]),
        ("-> S : sqrt(S - 5)", ["S >= 6"]),
        ("-> S : 1/S", []),
        ("S -> : S; I -> : I", ["sqrt(S) + sqrt(I) <= 2"]),
        (SIS, ["I/N <= 0.6"]),
        ("-> x : x; x -> y : x*y; y -> : y", ["x - log(x) + y - log(y) = 3"]),
    ],
)
def test_what_is_true_despite_a_pole_root_or_step_is_proved(rows, region):
    assert invariance(rows, region).verdict == "proved"


@pytest.mark.parametrize("model", [*paper_models().values(), chitnis()])
def test_in_published_models_what_starts_positive_stays_positive(model):
    assert mt.check_invariant(model, [f"{x} > 0" for x in model.compartments]).verdict == "proved"


def test_a_row_that_is_switched_off_needs_no_hypothesis():
    assert mt.check_positivity(build("I -> : T*I/(K + I)", T=0, K=0)).verdict == "proved"


def test_a_long_exponent_is_quick_and_a_rounded_bound_is_admitted():
    assert (
        mt.check_positivity(build("S -> : (S/K)^p", K=123.456789123, p=0.7231234567123)).verdict
        == "proved"
    )
    rounded = build("-> S : m; S -> : u*S", m=1000 * 2**0.5, u=2**0.5)
    assert "14 digits" in mt.check_invariant(rounded, "S <= 1000").reason


@pytest.mark.parametrize("region", [["S < 0"], ["S < 1", "S > 1"]])
def test_a_region_that_only_its_edges_inhabit_is_empty(region):
    with pytest.raises(mt.ModelError, match="empty"):
        invariance("-> S : 1", region)


@pytest.mark.parametrize(
    ("rows", "V", "noise", "named"),
    [
        ("-> S : 1", "1/(S - 5)", None, "V is undefined where S - 5 is 0"),
        ("S -> : S - 5", "log(S - 5)", None, "S - 5 is negative"),
        ("S -> : S - 5", "log((S - 5)^2)", None, "V is undefined"),
        ("S -> : S - 5", "sqrt((S - 5)^2)", None, "The derivative of V"),
        ("S -> I : 1/(S - 5)", "S + I", None, "Row 1"),
        ("S -> : S", sp.tan(sp.Symbol("S")), None, "V uses tan"),
        ("-> X : -X^2", "X^2", "demographic", "The noise of Row 1"),
    ],
)
def test_v_must_be_defined_inside_the_region(rows, V, noise, named):
    finding = mt.check_lyapunov(build(rows), V, noise=noise)
    assert finding.verdict == "unrefuted"
    assert named in finding.reason


@pytest.mark.parametrize(
    ("rows", "V", "region"),
    [
        ("S -> : S - 5", "log(S - 5)", ["S >= 5"]),
        ("-> S : 1", "1/(S - 5)", ["S > 5"]),
        ("S -> : S", "sqrt(S)", []),
        ("X -> : X; Y -> : Y", "-log(1 - X^2 - Y^2)", ["X^2 + Y^2 < 1"]),
        (SIS, "-log(1 - I/N)", ["I >= S"]),
        (SIS, "I - 50 - 50*log(I/50)", ["N = 100"]),
    ],
)
def test_v_may_have_poles_on_the_edge(rows, V, region):
    assert mt.check_lyapunov(build(rows), V, region).verdict == "proved"


@pytest.mark.parametrize("bound", ["S^2 - 2*S + 1 >= 0", "(S - 1)^2/(S + 1) >= 0"])
def test_a_bound_that_cuts_nothing_off_does_not_put_a_pole_on_the_edge(bound):
    finding = mt.check_lyapunov(build("-> S : 1"), "(S - 1)/(S^2 - 2*S + 1)", bound)
    assert finding.verdict == "unrefuted"


def test_v_may_have_a_pole_on_a_curved_edge_that_belongs_to_the_region():
    model = build("X -> : X; Y -> : Y")
    assert mt.check_lyapunov(model, "-log(1 - X^2 - Y^2)", "X^2 + Y^2 <= 1").verdict == "proved"


@pytest.mark.parametrize(("centre", "is_proved"), [(3, True), (3.00001, False), (3.0000001, False)])
def test_volterras_function_needs_the_true_equilibrium(centre, is_proved):
    """With I* = 3 + e, dV/dt = -4(S - 1)²/S - e(S - 1), which reaches about e²/16."""
    model = build("-> S : 4; S -> I : S*I; S -> : S; I -> : I")
    finding = mt.check_lyapunov(model, f"S - log(S) + I - {centre}*log(I)")
    assert (finding.verdict == "proved") == is_proved


@pytest.mark.parametrize(
    ("rate", "name", "low", "high"),
    [
        ("step(t - 3650)*step(3650.01 - t)", "t", 3650, 3650.01),
        ("(1 - step(3650 - t))*(1 - step(t - 3650.01))", "t", 3650, 3650.01),
        ("max(0, 1e-6 - (I - 1000)^2)", "I", 999.999, 1000.001),
        ("step(I - 1e12)", "I", 1e12, 1e30),
    ],
)
def test_a_row_that_acts_only_in_a_narrow_window_is_found(rate, name, low, high):
    finding = invariance(f"S -> I : {rate}", [])
    assert low <= finding.counterexample[name] <= high


def test_a_large_table_is_proved_by_signs_and_a_fault_in_it_is_found():
    total = " + ".join(f"x{i}" for i in range(30))
    rows = ";".join(f"x{i} -> x{(i + 1) % 30} : x{i}*x0/({total})" for i in range(30))
    assert mt.check_positivity(quick(rows)).verdict == "proved"
    assert mt.check_positivity(quick(f"{rows}; x7 -> x1 : x8/({total})")).counterexample["x7"] == 0
    born = quick(f"{rows}; -> x0 : 1; x29 -> : x29")
    state = mt.check_invariant(born, f"{total} <= 50").counterexample
    assert sum(state.values()) == pytest.approx(50)
    assert state["x29"] < 1


def test_neither_v_nor_a_bound_may_jump():
    for call in (mt.check_lyapunov, mt.generator):
        with pytest.raises(mt.ModelError, match="differentiable"):
            call(build(SIS), "I + step(S - 1)")
    with pytest.raises(mt.ModelError, match="differentiable"):
        mt.check_invariant(build(SIS), "I <= step(t - 1)")


def test_runaway_algebra_is_abandoned_with_no_tracer(monkeypatch):
    monkeypatch.setattr(sys, "settrace", None)
    names = [f"x{i}" for i in range(12)]
    model = quick(";".join(f"{x} -> : {x}" for x in names))
    total = " + ".join(names)
    assert mt.check_lyapunov(model, f"({total} - 2*x0)^30").verdict == "unrefuted"
    assert mt.check_invariant(model, f"({total})^30 <= 5").verdict == "proved"


def test_threads_and_mpmaths_precision_change_no_finding():
    def report(bound):
        model = build(f"{SIS}; -> S : exp(-I/7); S -> : S/K^0.3", K=9)
        return repr(mt.check_invariant(model, f"S^2 + I^2 <= {bound}"))

    bounds = [0.5, 1, 2, 3]
    alone = list(map(report, bounds))
    with mpmath.workprec(5), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(report, bounds)) == alone
    assert all(text.startswith("refuted") for text in alone)


def test_findings_can_go_to_another_process():
    model = build(SIS)
    for finding in (mt.check_invariant(model, "I <= 1"), mt.check_lyapunov(model, "I", "I >= S")):
        copy = pickle.loads(pickle.dumps(finding))
        assert (repr(copy), copy._repr_html_()) == (repr(finding), finding._repr_html_())


@pytest.mark.parametrize(
    ("V", "region"),
    [
        ("(Y - X)/(25 - X*Y)", "X + Y = 10"),
        ("(Y - X)/(X^2 + Y^2 - 50)", "X + Y = 10"),
        ("(Y - X)/(625 - X^2*Y^2)", "10 = X + Y"),
    ],
)
def test_a_pole_that_touches_the_middle_of_a_thin_region_is_inside_it(V, region):
    """On X + Y = 10, V rises through a pole at (5, 5)."""
    assert mt.check_lyapunov(quick("X -> Y : X"), V, [region]).verdict != "proved"


def test_a_huge_constant_hides_no_counterexample():
    finding = mt.check_positivity(build("S -> I : S*I/N/(1 + exp(I - 5000)); I -> S : 2"))
    assert (finding.verdict, finding.value) == ("refuted", -2)


def test_a_row_that_rounding_makes_zero_is_admitted():
    assert "taken as equal" in mt.check_positivity(build("S -> : 1 - exp(-k)", k=1e-20)).reason


def test_sympy_functions_in_v_are_used_or_refused_by_name():
    decay = quick("X -> : X")
    X = sp.Symbol("X")
    assert mt.check_lyapunov(decay, sp.cosh(X)).verdict == "proved"
    for function in (sp.sign, sp.floor):
        with pytest.raises(mt.ModelError, match=function.__name__):
            mt.check_lyapunov(decay, function(X - 1))


@pytest.mark.parametrize(
    "region",
    [
        "S >= 0, S + I <= 100, I >= 1",
        "S + I <= 100 and I >= 1",
        "S + I ≤ 100; I ≥ 1",
        sp.And(sp.Symbol("S") <= 100, sp.Symbol("I") >= 1),
    ],
)
def test_a_region_may_be_listed_in_one_item(region):
    assert mt.check_invariant(quick("S -> I : S"), region).verdict == "proved"
    assert mt.check_invariant(quick("S -> : S; I -> : I"), region).verdict == "refuted"
