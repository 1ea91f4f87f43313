"""Campaigns, thresholds and troughs. Each expected value is a closed form, unless it says not."""

import warnings

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import i0e
from scipy.stats import kstest

import malaria_teach as mt
from malaria_teach.model import switches
from malaria_teach.model.precise import precise, value_at
from malaria_teach.simulation import follower, ode
from malaria_teach.simulation.slope import quietly
from tests.examples import quick

DECADE = [0, 3650]
# A rate for each head, and the area under it.
CAMPAIGNS = {
    "steps": ("4*step(t - 730.2)*step(730.7 - t)", 2),
    "on the grid": ("4*(step(t - 730) - step(t - 730.5))", 2),
    "at the start": ("4*step(0.5 - t)", 2),
    "abs in a step": ("4*step(0.25 - abs(t - 730.4))", 2),
    "a tenth of a second": ("2e6*step(t - 7.3)*step(7.300001 - t)", 2),
    "tent": ("8*max(0, 1 - 4*abs(t - 730.4))", 2),
    "parabola": ("96*max(0, (t - 730.2)*(730.7 - t))", 2),
    "bell": ("10*exp(-((t - 730.4)/0.1)^2)", np.sqrt(np.pi)),
    "yearly": ("0.4*step(-cos(2*pi*t/365) - cos(pi/730))", 2),
    "yearly bell": ("exp(-1e6*cos(pi*t/365)^2)", 3650 * i0e(5e5)),
}


def treated(rate, rows=""):
    return quick(f"I -> R : I*{rate}{rows}", initial={"I": 100})


@pytest.mark.parametrize(("rate", "area"), CAMPAIGNS.values(), ids=CAMPAIGNS)
class TestHalfADayInTenYears:
    def test_solve(self, rate, area):
        assert mt.solve(treated(rate), DECADE).final["I"] == approx(100 * np.exp(-area), rel=1e-7)

    def test_solve_with_a_compartment_as_the_clock(self, rate, area):
        model = treated(
            rate.replace("(t", "(C").replace("*t", "*C").replace("- t", "- C"), "; -> C : 1"
        )
        assert mt.solve(model, DECADE).final["I"] == approx(100 * np.exp(-area), rel=1e-6)

    @pytest.mark.parametrize(
        ("scheme", "error"), [("euler", 0.08), ("milstein", 0.08), ("nsfd", 0.08), ("rk4", 1e-3)]
    )
    def test_a_scheme_with_a_step_of_ten_days(self, rate, area, scheme, error):
        left = mt.simulate(treated(rate), DECADE, scheme, dt=10).final["I"]
        assert left == approx([100 * np.exp(-area)], rel=error)

    def test_the_chain_leaves_a_binomial_number(self, rate, area):
        left = mt.gillespie(treated(rate), DECADE, 1000, seed=0).final["I"]
        p = np.exp(-area)
        assert left.mean() == approx(100 * p, abs=4 * np.sqrt(100 * p * (1 - p) / 1000))
        assert left.var() == approx(100 * p * (1 - p), rel=0.2)


@pytest.mark.parametrize("start", [-10, -7.3, 0])
def test_a_jump_at_time_zero(start):
    run = mt.simulate(quick("-> X : step(t)", initial={"X": 0}), [start, 5], "rk4", 0.1)
    assert run.final["X"] == approx([5], rel=1e-9)


@pytest.mark.parametrize("season", ["1 + cos(2*pi*t)", "2*max(0, cos(2*pi*t))", "2*cos(pi*t)^4"])
def test_a_season_does_not_change_the_step_that_was_asked_for(season):
    run = mt.simulate(quick(f"-> X : {season}", initial={"X": 0}), [0, 10], dt=1)
    assert run.final["X"] == approx([20])


def test_campaigns_that_fade_are_all_counted():
    model = quick("-> X : exp(-t/500 - 1e6*cos(pi*t/365)^2)", initial={"X": 0})
    added = np.diff(mt.solve(model, 365 * np.arange(11))["X"])
    assert added == approx(365 * i0e(5e5) * np.exp(-365 * (np.arange(10) + 0.5) / 500), rel=1e-5)


@pytest.mark.parametrize("paths", [1, 1000])
def test_the_first_event_of_a_seasonal_chain_has_the_exact_law(paths):
    model = quick("I -> : I*(1 + sin(3*t))", initial={"I": 1})
    times = np.linspace(0, 12, 2401)
    runs = [mt.gillespie(model, times, paths, seed) for seed in range(max(1, 200 // paths))]
    lives = np.concatenate([run["I"].sum(axis=1) for run in runs]) * times[1]
    assert kstest(lives, lambda t: 1 - np.exp(-t - (1 - np.cos(3 * t)) / 3)).pvalue > 0.01


def test_the_chain_honours_a_date_that_depends_on_the_state():
    model = quick("-> X : 1000*step(t - 10*X - 5)", initial={"X": 0})
    assert (
        mt.gillespie(model, [0, 4, 6, 14, 16, 100], 3, 0)["X"].tolist() == [[0, 0, 1, 1, 2, 10]] * 3
    )


def test_a_step_that_is_cut_keeps_the_variance_of_its_noise():
    model = quick("-> X : 400*step(t - 3.2)*step(3.7 - t) + 100*step(t - 7.5)", initial={"X": 0})
    run = mt.simulate(model, [0, 3.1, 3.8, 9], "euler", 1, "demographic", 4000, seed=0)
    assert run.mean("X") == approx([0, 0, 200, 350], abs=1)
    assert run["X"].var(axis=0) == approx([0, 0, 200, 350], rel=0.08)


def test_a_jump_does_not_cost_a_scheme_its_order():
    model = quick("X -> : X*(1 + 2*step(t - 0.33))", initial={"X": 1})
    found = mt.compare_schemes(model, ["euler", "rk4"], [0.0125, 0.025, 0.05], 1)
    assert found.strong_order == approx({"euler": 1, "rk4": 4}, abs=0.2)


@pytest.mark.parametrize("pulse", ["step(t - 7.25) - step(t - 7.75)", "exp(-(t - 7.3)^2*4)"])
def test_steps_that_were_cut_across_a_campaign_give_no_order(pulse):
    model = quick(f"I -> R : I*({pulse})/2; I -> : I/100", initial={"I": 100})
    with pytest.warns(UserWarning, match="Steps of 1, 2 are longer than a campaign"):
        found = mt.compare_schemes(model, "euler", [1 / 32, 1 / 16, 1, 2], 10)
    assert found.strong_order["euler"] == approx(1, abs=0.05)
    with pytest.warns(UserWarning, match="Steps of 1, 2"):
        assert "not measurable" in repr(mt.compare_schemes(model, "euler", [1, 2], 10))


TIME_AT_100 = 100 - 10 * np.log(100)


@pytest.mark.parametrize(
    ("rows", "start", "until", "expected"),
    [
        ("-> I : I/10; I -> X : I*step(I - 100)", 1, 100, 10 * TIME_AT_100),
        ("-> I : I/10*step(100 - I); I -> X : 0.3*I*step(I - 100)", 1, 100, 7.5 * TIME_AT_100),
        ("-> I : t; I -> X : 3*step(I - 1)", 0, 5, 9.5),
        ("-> I : 1; I -> Y : 3*step(I - 1); Y -> X : 2*step(Y - 1)", 0, 10, 8),
        ("I -> X : 5*step(I); -> I : step(t - 5)", 8, 10, 13),
        ("-> X : step(I) + step(-I); I -> : I", 0, 10, 20),
    ],
    ids=["held", "two steps", "let go", "two thresholds", "a stock runs out", "at rest"],
)
def test_a_solution_slides_along_a_threshold(rows, start, until, expected):
    assert mt.solve(quick(rows, initial={"I": start}), [0, until]).final["X"] == approx(expected)


def test_endless_switching_is_smoothed_with_a_warning():
    model = quick("-> E : I/2*step(1000 - I); E -> I : E/5; I -> : I/10", initial={"I": 1})
    with pytest.warns(UserWarning, match="Row 1.*back and forth"):
        assert mt.solve(model, DECADE).final == approx({"E": 500, "I": 1000}, rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "until", "expected"),
    [
        ("-> X : t*X; X -> : 30*X", 60, 1),
        ("-> X : t*X; X -> : 200*X", 400, 1),
        ("-> X : t*X + Y; -> Y : t*Y + X; X -> : 61*X; Y -> : 61*Y", 120, 0.5),
        (
            "-> X : t*X; -> Y : t*Y; X -> : 60*X; Y -> : 60*Y; X -> Y : X*step(t - 60)",
            120,
            np.exp(-60),
        ),
        ("X -> : 10*X; -> X : step(t - 200)", 200.1, (1 - np.exp(-1)) / 10),
        ("X -> : 10*X; -> X : max(0, C - 200); -> C : 1", 200.1, np.exp(-1) / 100),
        ("X -> : 10*X; X -> : step(t - 200)", 200.1, (np.exp(-1) - 1) / 10),
        ("X -> : X*log(X) + 2000*X*step(5 - t)", 14, np.exp(2000 * np.expm1(-5) * np.exp(-9))),
    ],
    ids=["1e-195", "1e-8686", "a pair", "a new class", "import", "ramp", "harvest", "Gompertz"],
)
def test_a_trough_of_any_depth(rows, until, expected):
    found = mt.solve(quick(rows, initial={"X": 1}), [0, until]).final["X"]
    assert found == approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Y -> X : 99*Y*step(1 - t); -> X : t*X; -> Y : t*Y; X -> : 60*X; Y -> : 60*Y", 1),
        ("-> X : Y; X -> Y : X; -> X : t*X; -> Y : t*Y; X -> : 60*X; Y -> : 61*Y", 0.5),
    ],
)
def test_a_trough_in_an_uninfected_compartment_that_starts_empty(rows, expected):
    model = quick(f"{rows}; I -> : I", "I", {"Y": 1})
    assert mt.solve(model, [0, 120]).final["X"] == approx(expected, rel=1e-6)


@pytest.mark.parametrize("life", [70, 300])
def test_the_second_wave_of_an_epidemic_against_the_equation_for_ln_I(life):
    def in_logs(t, y):
        return [(1 - y[0]) / life - 156 * y[0] * np.exp(y[1]), 156 * y[0] - 52 - 1 / life]

    def returns(t, y):
        return y[1] - np.log(0.001) if t > 1 else -1

    returns.terminal = True
    start = [0.999, np.log(0.001)]
    date = solve_ivp(
        in_logs, (0, life), start, "DOP853", events=returns, rtol=1e-12, atol=1e-12, max_step=0.1
    ).t[-1]
    rows = "-> S : m; S -> I : 156*S*I; I -> : (52 + m)*I; S -> : m*S"
    model = quick(rows, "I", {"S": 0.999, "I": 0.001}, m=1 / life)
    assert mt.solve(model, [0, date]).final["I"] == approx(0.001, rel=1e-5)


def test_a_trough_that_rounding_hides_gets_a_warning():
    # 1 - Y^2 tends to zero, and is then all rounding.
    rows = "-> X : 1 - Y^2; -> Y : 1; Y -> : Y; X -> : 2*X*step(60 - t); -> X : X*step(t - 60)"
    with pytest.warns(UserWarning, match="X fell below.*rounding"):
        mt.solve(quick(rows, initial={"X": 1}), [0, 125])


@pytest.mark.parametrize(
    ("rows", "times", "expected"),
    [
        ("-> X : 2*X*step(t - 1000); X -> : X", [0, 2000, 2010], [1000, 1000, 1000 * np.exp(10)]),
        ("-> X : (t - 100)*(300 - t)*X/1000", [0, 300, 500], [1000, 1000, 0]),
    ],
    ids=["a steady rise", "a peak between two troughs"],
)
def test_a_long_step_does_not_leap_out_of_a_trough(rows, times, expected):
    assert mt.solve(quick(rows, initial={"X": 1000}), times)["X"] == approx(expected)


# Each is I, to first order.
@pytest.mark.parametrize(
    "force",
    [
        "1 - (1 - I/3)^3",
        "(1 - 0.05^I)/log(20)",
        "1 - 1/(1 + I)",
        "1 - (1 + I/k)^(-k)",
        "1 - (k/(k + I))^k",
        "1 - (1 - I/4)^2*exp(-I/2)",
        "1 - 0.5*exp(-I/2) - 0.5*exp(-1.5*I)",
        "k*log((k + I)/k)",
        "1 - S/(S + I)",
    ],
)
def test_incidence_that_cancels_keeps_its_digits_in_a_trough(force):
    values = {"k": 0.5} if "k" in force else {}
    rows = f"I -> : 20*I; -> I : t*({force}); S -> : 0*S"
    model = quick(rows, initial={"I": 1e-9, "S": 1}, **values)
    assert mt.solve(model, [0, 40]).final["I"] == approx(1e-9, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "rate",
    [
        "1 - (1 - I)^k",
        "1 - (k - 3)^I",
        "1 - (1 + I)^10*exp(-I)",
        "1 - (k/(k + I))^0.01",
        "log(k/(k + I))",
    ],
)
def test_a_rate_that_is_rewritten_for_troughs_is_the_same_far_from_one(rate):
    model = quick(f"I -> : {rate}", **({"k": 3} if "k" in rate else {}))
    rates = model.formulas.rates
    for size in (0, 1, 2, 200, 10**12):
        point = {sp.Symbol("I"): precise.mpf(size), sp.Symbol("k"): precise.mpf(3)}
        expected = approx([float(value_at(rates.expressions[0], point))], rel=1e-12)
        assert rates.on_floats(0, [float(size)], model.structure.p.tolist()) == expected
        assert rates(0, np.array([float(size)]), model.structure.p) == expected


def test_a_cancellation_that_cannot_be_rewritten_gets_a_warning():
    model = quick("I -> : 20*I; -> I : t*(1 - max(0, 1 - I))/1000", initial={"I": 0.1})
    mt.solve(model, [0, 0.2])
    with pytest.warns(UserWarning, match="Row 2.*rounding swamps it"):
        mt.solve(model, [0, 1.5])


# In each, the second half of the run undoes the first.
@pytest.mark.parametrize(
    ("rows", "start", "until"),
    [
        ("-> p : 0.6*cos(2*pi*t/365)*p*(1 - p)", {"p": 0.5}, 365),
        ("-> p : p*(1 - p)*step(40 - t); p -> : p*(1 - p)*step(t - 40)", {"p": 0.01}, 80),
        ("-> p : 20*p; p -> : 20*p^2; p -> : t*p; -> p : t*p^2", {"p": 0.5}, 40),
        ("-> p : (20 - t)*p*(1 - p/1e6)", {"p": 2e6}, 40),
        ("-> p : (9 - t)*p*(1 - p - r); -> r : 2*(9 - t)*r*(1 - p - r)", {"p": 0.2, "r": 0.1}, 18),
    ],
    ids=["seasons", "a reversal", "multiplied out", "above a ceiling", "three strains"],
)
def test_a_trough_in_one_minus_p(rows, start, until):
    assert mt.solve(quick(rows, initial=start), [0, until]).final == approx(start)


def test_a_trough_in_a_class_that_is_written_as_the_rest_of_the_population():
    shared = "-> S : 1/70; S -> : S/70; S -> E : 156*S*I; E -> : E/70; R -> : R/70"
    whole = quick(
        f"{shared}; E -> I : 300*E; I -> R : 52*I; I -> : I/70", "I", {"S": 0.9, "I": 0.1}
    )
    rows = f"{shared}; E -> : 300*E; -> R : 52*I".replace(";", "\n")
    reduced = mt.Model(rows, where={"I": "1 - S - E - R"}, initial={"S": 0.9})
    assert mt.solve(reduced, [0, 50])["S"] == approx(mt.solve(whole, [0, 50])["S"])


@pytest.mark.parametrize(
    "rows",
    [
        "-> x : (1 + 0.5*cos(t))*x*(1 - x)",
        "-> x : x*(1 - x)*(x - 0.05)",
        "-> x : x*(1 - x - y/2); -> y : y*(1 - y - x/2)",
        "-> x : x*(1 - y); -> y : y*(x - 1); x -> : x^2/10",
    ],
)
def test_a_model_that_only_comes_to_rest_is_not_solved_twice(rows, monkeypatch):
    monkeypatch.delattr(ode, "with_gaps")
    model = quick(rows, initial={"x": 0.1})
    model = model.replace(y=0.2) if "y" in rows else model
    assert mt.solve(model, [0, 1000]).final["x"] == approx(2 / 3 if "y/2" in rows else 1)


@pytest.mark.parametrize("rows", ["X -> : 2000*X; -> X : t*X", "-> X : -5000*sin(pi*t/2000)*X"])
def test_a_trough_past_the_limit_gets_a_warning(rows):
    with pytest.warns(UserWarning, match=r"X fell below 10\^-400000.*may come back"):
        mt.solve(quick(rows, initial={"X": 1}), [0, 4000])


def test_dying_out_past_the_limit_gets_no_warning():
    model = quick("S -> I : 0.05*S*I; I -> S : 0.1*I", initial={"S": 0.9, "I": 0.1})
    assert mt.solve(model, [0, 1e9]).final == approx({"S": 1, "I": 0})


@pytest.mark.parametrize("height", [1e-3, 1e-4])
def test_a_threshold_that_is_just_touched(height):
    # Near its peak, I falls by curvature × (time from the peak)²/2.
    peak = 1000 - 1000 / 3 * (1 + np.log(2.997))
    curvature = 0.3 / 1000 * 0.1 * peak**2
    days = 2 * np.sqrt(2 * height / curvature)
    for rate, expected in [("step(I - c)", days), ("max(0, I - c)", 2 / 3 * height * days)]:
        rows = f"S -> I : 0.3*S*I/1000; I -> : 0.1*I; -> X : {rate}"
        model = quick(rows, "I", {"S": 999, "I": 1}, c=peak - height)
        assert mt.solve(model, [0, 300]).final["X"] == approx(expected, rel=5e-3)


def test_solving_in_threads_leaves_the_warning_filters_alone():
    # The first thread to start is the first to end, while the second is still at work.
    before = list(warnings.filters)
    first = quietly()
    second = quietly()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    warnings.warn("lsoda: it failed", stacklevel=1)
    second.__exit__(None, None, None)
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_CROSSINGS", "Row 3.*switched 5 times"), ("MAX_STEPS", "more times")],
)
def test_limits_on_the_solver(monkeypatch, limit, message):
    monkeypatch.setattr(follower, limit, 5)
    with pytest.raises(mt.ModelError, match=message):
        mt.solve(quick("-> X : Y; Y -> : X; -> Z : step(X)", initial={"X": 1}), [0, 100])


def test_the_chain_stays_exact_with_too_many_jumps_to_list(monkeypatch):
    monkeypatch.setattr(switches, "_MAX_INTERVALS", 1000)
    model = quick("-> X : step(sin(1e6*t))", initial={"X": 0})
    assert mt.gillespie(model, [0, 20], 400, 0).mean("X")[-1] == approx(10, abs=0.6)
