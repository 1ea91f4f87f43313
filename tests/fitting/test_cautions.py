"""A fit says when it should not be trusted, and refuses what it cannot do."""

import io
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from malaria_teach.fitting import result, search
from malaria_teach.fitting.shares import remainders, upper_limit
from tests.examples import ROOT
from tests.fitting.examples import COUNTS, DECLINE, TIMES, decay, fit_decay

CLUMPED = np.random.default_rng(0).negative_binomial(3, 3 / (3 + DECLINE))


def cautious(model, estimate, words, *arguments):
    """The fit, which must give this caution as a warning, in print and in HTML."""
    with pytest.warns(UserWarning, match=".") as caught:
        fit = fit_decay(model, estimate, *arguments)
    assert [str(warning.message) for warning in caught] == list(fit.cautions)
    assert {warning.filename for warning in caught} == {fit_decay.__code__.co_filename}
    for form in (" ".join(fit.cautions), repr(fit), fit._repr_html_()):
        assert words in form
    return fit


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_STEPS_IN_A_CLIMB", 2)
    monkeypatch.setattr(search, "_CLIMBS", 1)
    monkeypatch.setattr(search, "_ROUNDS", 0)
    fit = fit_decay(decay(r=1e-3, start=1), "r I", warn=False)
    assert not fit.converged
    assert "did not converge" in fit.cautions[0]


def test_an_estimate_of_zero():
    model = decay().with_rows("-> I : m", {"m": 1})
    fit = cautious(model, "r m", "m sits on its bound of 0", np.floor(DECLINE - 2))
    assert fit.values["m"] == fit.intervals["m"][0] == 0
    at_the_limit = fit_decay(fit.model.replace(m=fit.intervals["m"][1]), "r", np.floor(DECLINE - 2))
    assert fit.log_likelihood - at_the_limit.log_likelihood == approx(1.9207, abs=2e-3)


def test_an_estimate_of_infinity():
    fit = cautious(decay(), "r", "r runs off towards its bound of infinity", [0], "poisson", [2])
    assert fit.intervals["r"] == approx((np.log(200 / 1.9207) / 2, np.inf), rel=1e-3)


def test_a_value_that_has_no_effect():
    fit = cautious(decay().with_rows("R -> : m*R", {"m": 1}), "r m", "do not fix m")
    assert fit.intervals["m"] == (0, np.inf)


@pytest.mark.parametrize("combination", ["a*b", "a/b", "a + b"])
def test_two_values_that_act_as_one(combination):
    model = decay(f"({combination})*I", a=0.1, b=0.3)
    fit = cautious(model, "a b", f"only a combination of a and b, namely {combination}.")
    alone = fit_decay(decay(), "r")
    assert fit.log_likelihood == approx(alone.log_likelihood)
    most = alone.intervals["r"][1] if "+" in combination else np.inf
    assert fit.intervals["a"] == approx((0, most), rel=1e-3)


def test_a_tie_leaves_the_other_intervals_as_they_were():
    fit = cautious(decay("a*b*c*I", a=1, b=1, c=1), "a b c I", "combination of a, b and c.")
    assert fit.intervals["I"] == approx(fit_decay(decay(), "r I").intervals["I"], rel=1e-3)


def test_scatter_beyond_the_poisson_is_mended_by_the_negative_binomial():
    narrow = cautious(decay(), "r", "far more than the Poisson family allows", CLUMPED)
    wide = fit_decay(decay(), "r", CLUMPED, "negative_binomial")
    assert wide.aic < narrow.aic
    assert np.ptp(wide.intervals["r"]) > np.ptp(narrow.intervals["r"])


def test_a_negative_binomial_with_nothing_to_add():
    y = DECLINE.round()
    fit = cautious(decay(), "r", "sits on its bound of infinity", y, "negative_binomial")
    assert fit.aic == approx(fit_decay(decay(), "r", y).aic + 2)


def test_a_wrong_shape_cannot_hide_in_the_normals_scatter():
    cautious(decay(), "r", "long stretches", 200 - 9 * TIMES, "normal")


def test_calendar_years_are_queried():
    fit = fit_decay(decay(), "r", times=TIMES + 2000, warn=False)
    assert "calendar years" in fit.cautions[-1]


@pytest.mark.parametrize(("lost", "row"), [(0, 1), (4, 5)])
def test_a_missing_row_among_regular_counts_is_queried(lost, row):
    counts = (-np.diff(DECLINE, prepend=200)).round()
    data = {"t": np.delete(TIMES, lost), "y": np.delete(counts, lost)}
    fit = mt.fit(decay(), data, "r", {"y": "recovery"}, warn=False)
    assert f"row {row}, column 'y': this count is taken to cover a time of 2," in fit.cautions[-1]
    counts[lost] = np.nan
    assert not mt.fit(decay(), {"t": TIMES, "y": counts}, "r", {"y": "recovery"}).cautions


def test_a_negative_mean_does_not_pass_for_zero():
    with pytest.raises(mt.ModelError, match=r"row 3, column 'y': 0 is impossible.* gives -"):
        mt.fit(decay(), {"t": [1, 2, 30], "y": [130, 105, 0]}, "r", {"y": "I - 30"})


def test_a_limit_that_two_shares_set_together():
    table = "E -> A : p*E \n E -> B : q*E \n E -> : (1 - p - q)*E"
    model = mt.Model(table, parameters={"p": 0.2, "q": 0.2}, initial={"E": 100})
    data = {"t": [9], "a": [70], "b": [50]}
    fit = mt.fit(model, data, "p q", {"a": "A", "b": "B"}, warn=False)
    assert sum(fit.values.values()) == approx(1, abs=1e-3)
    assert not fit.converged
    assert "stopped at a bound" in " ".join(fit.cautions)


def test_a_second_summit_that_the_search_met_is_reported():
    model = mt.Model("-> I : (a - 2)^2*I", parameters={"a": 40}, initial={"I": 100})
    fit = fit_decay(model, "a", [128, 165, 212], times=[1, 2, 3], warn=False)
    assert abs(fit.values["a"] - 2) == approx(0.5, abs=0.01)
    assert "A separate fit" in repr(fit)


@pytest.mark.parametrize(
    ("rate", "limit"),
    [
        ("(1 - p)*k*I", 1),
        ("2*(1 - p)*I", 1),
        ("k*I - p*k*I", 1),
        ("k*((1 - p)*I + p*k)", 1),
        ("(1 - p + p*k)*I", 1),
        ("(1 - p - k)*I", 0.75),
        ("(1 - p*k)*I", 4),
        ("(1 - p/100)*I", 100),
        ("(1 - p*step(t - 5)*step(9 - t))*I", 1),
        ("(1 - p*(step(t - 5) - step(t - 9)))*I", 1),
        ("(1 + p*cos(t))*I", 1),
        ("(1 + p)*I", np.inf),
        ("(k - p)*I", np.inf),
        ("I*(1 - p*I)", np.inf),
        ("(1 - exp(-p))*I", np.inf),
        ("step(10 - p)*I^(1 - p)", np.inf),
    ],
)
def test_a_share_is_known_by_its_use(rate, limit):
    found = remainders([mt.Model(f"I -> : {rate}").transitions[0].rate], ["p", "k"])
    assert upper_limit("p", found, {"k": 0.25}) == limit


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": "I -> : r*I"}, "Expected a Model"),
        ({"model": mt.Model("I -> : r*I", parameters={"r": 1})}, "no starting values"),
        ({"estimate": ["R"]}, "R is not a parameter or a compartment. Did you mean r"),
        ({"estimate": []}, "from 1 name"),
        ({"estimate": {"r": 0.3}}, "Put first guesses in the model"),
        ({"observe": "I"}, "observe must be a dict"),
        ({"observe": {"y": "recovry"}}, "Did you mean recovery"),
        ({"observe": {"y": "0.5*recovery"}}, "must stand alone"),
        ({"observe": {"y": "recovery"}}, "row 1, column 'y': events are counted since"),
        ({"observe": {"y": "200 - I"}}, "row 1, column 'y': 9 is impossible"),
        ({"observe": {"y": "I/t"}}, "row 1, column 'y': the observed formula is undefined"),
        ({"family": "poison"}, "Did you mean poisson"),
        ({"family": "binomial"}, "needs out_of"),
        ({"family": "binomial", "out_of": "n"}, "I starts at 200"),
        ({"out_of": "n"}, 'goes with family="binomial"'),
        ({"family": "normal", "estimate": "r I"}, "too few values"),
    ],
)
def test_a_mistaken_call_is_refused_with_its_cause(changes, words):
    data = {"t": [0, 1], "y": [9, 7], "n": [10, 10]}
    call = {"model": decay(), "data": data, "estimate": ["r"], "observe": {"y": "I"}}
    with pytest.raises(mt.ModelError, match=words):
        mt.fit(**call | changes)


def test_a_script_is_warned_and_needs_no_pandas_until_it_fits():
    script = """if True:
        import sys, malaria_teach as mt
        assert not {"pandas", "openpyxl"} & set(sys.modules)
        model = mt.Model("I -> : r*I", parameters={"r": 1}, initial={"I": 99})
        mt.fit(model, {"t": [1, 2, 3], "y": [90, 5, 70]}, ["r"], {"y": "I"})
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "UserWarning: The scatter of 'y'" in done.stderr


@pytest.mark.parametrize("work", [lambda fit: fit.intervals, lambda fit: fit.profile("r")])
def test_a_profile_shows_progress_before_its_first_limit_is_found(monkeypatch, work):
    from tqdm import tqdm

    screen = io.StringIO()
    options = {"file": screen, "disable": False, "mininterval": 0, "delay": 1e-9}
    monkeypatch.setattr(result, "progress", lambda n: tqdm(total=n, **options))
    work(fit_decay(decay(), "r"))
    assert screen.getvalue().lstrip().startswith("0%")
    assert "100%" in screen.getvalue()


@pytest.mark.parametrize(
    ("column", "times", "unit", "label"),
    [
        ("age", [0, 1, 2], "years", "age (years)"),
        ("t", [0, 1, 2], "years", "time (years)"),
        ("week", [0, 1, 2], "weeks", "week"),
        ("date", ["2020-05-01", "2020-05-02", "2020-05-03"], None, "time (days)"),
    ],
)
def test_the_axis_is_named_after_the_column_of_times(column, times, unit, label):
    model = mt.Model("I -> : r*I", parameters={"r": 0.2}, initial={"I": 99}, time_unit=unit)
    picture = mt.fit(model, {column: times, "y": [99, 80, 66]}, "r", {"y": "I"}, time=column).plot()
    assert [ax.get_xlabel() for ax in picture.axes] == [label, label]


def test_the_plots_show_the_data_the_fit_and_the_profile():
    name = "<b>$ill"
    fit = mt.fit(
        decay(), {"t": TIMES, name: COUNTS}, "r", {name: "I"}, "negative_binomial", warn=False
    )
    picture = fit.plot()
    picture.canvas.draw()
    points, curve = picture.axes[0].lines
    assert points.get_ydata() == approx(COUNTS)
    assert curve.get_ydata() == approx(200 * np.exp(-fit.values["r"] * curve.get_xdata()))
    assert picture.axes[1].lines[-1].get_ydata() == approx(fit.to_frame()["residual"])
    assert "of 20 residuals" in picture.alt
    assert "<b>" not in fit._repr_html_()
    assert f"from {fit.intervals['r'][0]:.4g}" in fit.profile("r").plot().alt


def test_a_count_below_one_is_no_share_for_the_binomial():
    data = {"t": [1, 2, 3], "y": [10, 18, 26], "n": [100, 100, 100]}

    def fit(susceptible):
        model = mt.Model("S -> I : h*S", parameters={"h": 1e-4}, initial={"S": susceptible})
        return mt.fit(model, data, ["h"], {"y": "I"}, "binomial", out_of="n")

    with pytest.raises(mt.ModelError, match="I is a number, in a population that starts with 1000"):
        fit(1000)
    assert fit(1).values["h"] == pytest.approx(0.1, rel=0.02)  # 1 - exp(-0.1 t) gives those data.
