"""Text with two readings is refused or warned of, and text with one is read in silence."""

import math

import pytest
import sympy as sp

import malaria_teach as mt

E, I, e, k, t = sp.symbols("E I e k t")


def rate(text, valued=True):
    model = mt.Model(
        f"E -> I : {text}\nI -> : e*k*f*season*I",
        where={"N": "E + I", "f": "1 + N", "season": "1 + cos(t)"},
        parameters={"e": 1, "k": 1} if valued else None,
    )
    return model.transitions[0].rate


@pytest.mark.parametrize("valued", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        *["I(t - 2)", "I(t-k)", "I(t + 1)", "I[t-1]", "I (t − k)", "I{t - 1}", "I_{t-k}"],
        *[r"I\left(t-k\right)", "N(t - 2)", "season(t - 2)", "exp(-I(t - 2))", "I_(t-1)"],
    ],
)
def test_a_delay_is_refused_and_sent_to_with_stages(text, valued):
    with pytest.raises(mt.ModelError, match=r"Row 1 .*delay.*with_stages"):
        rate(text, valued)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2E+3I", r"one number, or 2\*E \+ 3"),
        ("0.5E-2 I", "one number"),
        ("2E+3(1 + I)", "one number"),
        ("k*I/I(0)", r"I\*0"),
        ("k*I/N (0)", r"N\*0"),
        ("I[1]", "I_1"),
        ("k (t)", "looks like a function"),
        ("k[t]", "looks like a function"),
        ("f (N)", "looks like a function"),
        ("I_{k+1}", "subscript"),
    ],
)
def test_two_likely_readings_are_refused(text, message):
    with pytest.raises(mt.ModelError, match=message):
        rate(text)


@pytest.mark.parametrize(
    ("text", "taken"),
    [
        ("1e-3I", I / 1000),
        ("2e+3I", 2000 * I),
        ("2E-1", sp.Rational(1, 5)),
        ("2E-3*I", I / 500),
        ("k(t - 2)", k * (t - 2)),
        ("I(t/7)", I * t / 7),
        ("I(5)", 5 * I),
    ],
)
def test_the_likelier_reading_is_taken_with_a_warning_at_the_users_line(text, taken):
    with pytest.warns(UserWarning, match="Row 1 .* was read as") as said:
        assert rate(text) == taken
    assert said[0].filename == __file__


def test_a_name_counts_before_it_has_a_value():
    with pytest.warns(UserWarning, match="could be one number"):
        rate("2e+3I", valued=False)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1e-3*I", I / 1000),
        ("1E-3*I", I / 1000),
        ("2.5e-5*I", I / 40_000),
        ("5e-05 I", I / 20_000),
        ("2E3 I", 2000 * I),
        ("2E + 3I", 2 * E + 3 * I),
        ("0.5E-0.25I", E / 2 - I / 4),
        ("exp(-k(t - 2))", sp.exp(-k * (t - 2))),
        ("k (t - 2)", k * (t - 2)),
        ("I*(t - 2)", I * (t - 2)),
        ("I(1 + t)", I * (1 + t)),
        (r"k I\left(t\right) E (t)", k * I * E),
        ("I[t]/N(t)", I / (E + I)),
        ("f (k)", (1 + E + I) * k),
    ],
)
def test_one_sensible_reading_is_taken_in_silence(text, meant):
    assert rate(text) == meant


def in_a_table(text):
    return mt.Model(f"E -> I : 1\n-> X : {text}", where={"N": "E + I"}).odes["X"]


def in_equations(text):
    return mt.Model.from_odes(f"E' = -1\nI' = 1\nN = E + I\nX' = {text}").odes["X"]


def as_a_value(text):
    return mt.Model("I -> : k*I", parameters={"k": text}).parameters["k"]


in_both = pytest.mark.parametrize("read", [in_a_table, in_equations])
# These equations are no model, so their terms do not pair.
unpaired = pytest.mark.filterwarnings("error", "ignore:Possible misprint")


@in_both
@unpaired
@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *[(text, I**2) for text in ("I^2(t)", "I²(t)", r"I^{2}\left(t\right)", "I(t)^2")],
        ("k/I^2(t)", k / I**2),
        ("I^k(t) E^{k}(t)", I**k * E**k),
        ("(E + I)(t)^2", (E + I) ** 2),
        (r"\frac{I}{N}(t)", I / (E + I)),
        (r"I{\left(t \right)}", I),
        ("I^2(1 - k)", I**2 * (1 - k)),
        ("(t - 1)(t - 2)", (t - 1) * (t - 2)),
        ("exp(-(k + 1)(t - 2))", sp.exp(-(k + 1) * (t - 2))),
        (r"\frac{I}{(t + 1)}", I / (t + 1)),
        (r"\frac{I}{N}{t}", I * t / (E + I)),
        (r"\sqrt[3]{I}", sp.cbrt(I)),
        (r"\sqrt[k]{I + 1} E", (I + 1) ** (1 / k) * E),
        ("√[3]I", sp.cbrt(I)),
        ("sqrt[I](1 - k)", sp.sqrt(I) * (1 - k)),
        (r"\dfrac{I}{k} \tfrac12", I / k / 2),
        (r"k_\mu", sp.Symbol("k_mu")),
        ("E\N{INVISIBLE TIMES}I", E * I),
        ("1 ½ I", 3 * I / 2),
        ("max(0,100 - I)", sp.Max(0, 100 - I)),
        ("min(I, 1, 500)", sp.Min(I, 1)),
        ("2·10⁻³ I", I / 500),
        ("2×100 I", 200 * I),
        ("I/(70·365)", I / 25550),
        ("10 − 3I", 10 - 3 * I),
        ("k*I/(E−1)", k * I / (E - 1)),
    ],
)
def test_pasted_text_keeps_its_meaning(read, text, meant):
    assert sp.expand(read(text) - meant) == 0


def test_a_factor_that_has_its_time_may_multiply_a_time():
    assert in_a_table("I(t)^2(t - 2)") == I**2 * (t - 2)


@in_both
@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[(text, "delay") for text in ("I^2(t-2)", "I^k(t-k)", "I{(t-2)}")],
        (r"\frac{E I}{N}\left(t-\tau\right)", "delay"),
        ("I/N^2(0)", r"\*0"),
        ("min(I, 1,000)", "one number or two"),
        ("max(0,05*I)", "one number or two"),
        ("2×10−3 I", "raised power"),
        ("2 × 10 – 3 I", "raised power"),
        ("2 x 10^-3 I", "letter x"),
        ("0·5 I", "decimal point"),
        ("I/E^{0}", "power of 0"),
        ("k.1*I", "k_1"),
        ("pmin(I, 1)", "min or max"),
        (r"\log_{10}(I)", "function"),
        ("Exp[-t]", "function"),
        (r"\binom{I}{2}", "Retype"),
    ],
)
def test_pasted_text_that_lost_its_meaning_is_refused(read, text, message):
    with pytest.raises(mt.ModelError, match=message):
        read(text)


@in_both
@unpaired
@pytest.mark.parametrize(
    "text",
    [
        *["min(I, 1,500)", "max(I, 0,5)", "2×105 I", "10−3 I", "I (1 + k I)−1", "2·5 I", "I^1/2"],
        *["2.10^-3 I", "1d-3*I", r"1\frac{1}{2} I", "k^2(t)", "I^2(t/7)", "E* - I"],
        *["(E+I)(t-2)", "(k*I)(t+1)"],
    ],
)
def test_pasted_text_that_may_have_lost_its_meaning_is_warned_of(read, text):
    with pytest.warns(UserWarning, match="was read as"):
        read(text)


@unpaired
def test_in_equations_a_raised_letter_is_a_power():
    assert in_equations("Iᵏ e⁻ᵏᵗ") == I**k * sp.exp(-k * t)
    assert float(in_equations("e^-t I").subs({t: 1, I: 2})) == pytest.approx(2 / math.e)
    for text in ("e^-kt I", "e^-0.1t", "I e−μτ"):
        with pytest.raises(mt.ModelError, match="power of e"):
            in_equations(text)


def test_a_value_from_a_papers_table_is_not_quietly_worked_out():
    for text in ("2×10−3", "10−3", "0·05"):
        with pytest.raises(mt.ModelError, match="The value of k"):
            as_a_value(text)
    for text in ("2*10-3", "14−1", "(70×365)−1", "1/14–1/21", "0.5 [12]"):
        with pytest.warns(UserWarning, match="The value of k: .* was worked out as"):
            as_a_value(text)
    assert [as_a_value(text) for text in ("1−0.25", "365-14", "1e−1")] == [0.75, 351, 0.1]


@pytest.mark.parametrize(
    "exponent", ["-(log((t+1)/7))^2/(2*0.05^2)", "-((log(t+1) - log(7))/0.005/sqrt(200))^2"]
)
def test_a_large_number_beside_a_logarithm_is_no_power(exponent):
    density = f"exp({exponent})/((t+1)*0.05*sqrt(2*3.14159265359))"  # Lognormal, with area 1.
    model = mt.Model(f"-> X : {density}", initial={"X": 1})
    assert mt.solve(model, [0, 30]).final["X"] == pytest.approx(2)
