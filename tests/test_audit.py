import sys

import matplotlib.pyplot as plt
import pytest
from pytest import approx

import malaria_teach as mt
from tests.examples import quick

PARTS = ["diagram", "positivity", "disease-free state", "R0", "elasticities", "equilibria"]
PARTS += ["SDE", "extinction", "safe steps"]


def test_the_village_gets_every_part_with_its_closed_form():
    report = mt.audit(mt.ross_macdonald())
    assert (list(report), report.skipped) == (PARTS, {})
    assert report["positivity"].verdict == "proved"
    assert report["disease-free state"] == approx({"S_h": 1000, "I_h": 0, "S_v": 2000, "I_v": 0})
    assert report["R0"] == approx(3)
    assert report["elasticities"]["a"] == approx(1)
    assert report["equilibria"][1].state["I_h"] == approx(16000 / 21)
    assert report["SDE"].diffusion.shape == (4, 6)
    assert report["extinction"]["I_h"] == approx(2.5 / 10.5)
    assert report["safe steps"]["euler"] == approx(2 / 0.2829, rel=1e-3)
    assert report._repr_html_().count("<img") == 2
    assert plt.get_fignums() == []


@pytest.mark.parametrize(
    ("model", "still_runs", "part", "reason"),
    [
        (mt.Model("S -> I : b*S*I"), "diagram", "R0", "infected|no value"),
        (quick("-> I : m; I -> : r*I", ["I"], m=1, r=2), "safe steps", "R0", "disease-free"),
        (quick("I -> 2 I : sin(t)^2*I; I -> : r*I", ["I"], r=1), "SDE", "equilibria", "time|t "),
        (quick("I -> 2 I : b*I; I -> : I", ["I"], b=2), "R0", "safe steps", "No stable"),
        (quick("I -> 2 I : I; I -> : 2*I", ["I"]), "R0", "elasticities", "no named"),
    ],
)
def test_a_part_that_does_not_apply_says_why_and_the_rest_runs(model, still_runs, part, reason):
    report = mt.audit(model)
    assert still_runs in report
    assert sorted([*report, *report.skipped]) == sorted(PARTS)
    with pytest.raises(KeyError, match=reason):
        report[part]
    assert f"{part}: Does not apply." in repr(report)
    assert "Does not apply." in report._repr_html_()


def test_it_warns_of_malaria_below_the_threshold():
    towns = mt.papers.zhou.model("endemic").replace(mu_h=0.004, Lambda_v=120)
    assert "can persist although R0 < 1" in " ".join(repr(mt.audit(towns)).split())


@pytest.mark.parametrize(
    ("model", "caveats"),
    [
        (mt.ross_macdonald(), []),
        (mt.ross_macdonald().replace(a=0.1), ["undecided"]),
        (quick("-> X : 5*X*exp(-X); X -> : X"), ["may be more"]),
        (quick("S -> I : S*I; I -> R : I", "I", {"S": 9}), ["undecided", "infinitely many"]),
    ],
)
def test_the_count_of_equilibria_says_what_it_leaves_open(model, caveats):
    text = " ".join(repr(mt.audit(model)).split())
    assert [c for c in ["undecided", "infinitely many", "may be more"] if c in text] == caveats


def test_labels_stay_text():
    page = mt.audit(quick("I -> : r*I # <script>", ["I"], r=1))._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_another_disease_free_state_is_used_throughout():
    sir = quick("S -> I : b*S*I; I -> R : I", ["I"], {"S": 4}, b=1)
    report = mt.audit(sir, at={"S": 2, "R": 2})
    assert (report["R0"], report["extinction"]["I"]) == approx((2, 0.5))


def test_only_a_model_can_be_audited():
    with pytest.raises(mt.ModelError, match="Expected a Model"):
        mt.audit("S -> I : b*S*I")


def test_a_doubt_about_the_table_stands_once_beside_the_result_that_it_concerns():
    model = quick("S -> : b*S*I; -> I : b*S*I - g*I; I -> : I/10", "I", {"S": 9}, b=0.1, g=0.2)
    with pytest.warns(UserWarning, match="net flow|other half"):
        text = " ".join(repr(mt.audit(model)).split())
    assert text.count("gain less a loss") == text.count("noise would be too weak") == 1
    assert text.index("R0:") < text.index("Caution: Row 2") < text.index("elasticities:")


def words(model):
    return " ".join(repr(mt.audit(model)).split())


def test_a_hypothesis_that_fails_is_named_in_the_summary():
    text = words(quick("S -> : 5*S/(S + I); I -> : 5*I/(S + I)"))
    assert "Unrefuted: neither a proof nor a counterexample was found. Row 1" in text


def test_a_parameter_at_a_corner_is_not_ranked():
    text = words(quick("I -> 2 I : min(a, b)*I; I -> : g*I", ["I"], a=1, b=1, g=2))
    assert "rise: g -1.00. R0 has no derivative by a, b." in text


def test_safe_steps_say_when_an_equilibrium_may_have_been_left_out():
    caveat = "Only those that were found"
    assert caveat in words(quick("-> X : 5*X*exp(-X); X -> : X"))
    assert caveat not in words(mt.ross_macdonald())


def test_a_reason_is_given_once_and_kept_for_every_part():
    report = mt.audit(quick("-> I : m; I -> : r*I", ["I"], m=1, r=2))
    assert report.skipped["R0"] == report.skipped["disease-free state"]
    assert "R0: Does not apply. See disease-free state." in repr(report)


def test_a_large_model_gets_a_short_report_and_whole_results():
    report = mt.audit(mt.ross_macdonald().with_stages("I_h", 14))
    assert report["R0"] == approx(3)
    assert len(report["extinction"]) == 15
    assert "and 3 more." in " ".join(repr(report).split())


def test_safe_steps_are_left_to_their_own_call_in_a_very_large_model(monkeypatch):
    monkeypatch.setattr(sys.modules[mt.audit.__module__], "_MOST_FOR_SAFE_STEPS", 3)
    report = mt.audit(mt.ross_macdonald())
    assert list(report.skipped) == ["safe steps"]
    assert "call step_stability" in report.skipped["safe steps"]


def test_an_r0_near_one_is_not_printed_as_one():
    model = mt.Model("S -> I : 0.99999*S*I \n I -> S : I", infected=["I"], initial={"S": 1})
    assert "0.99999, so a small outbreak dies out" in repr(mt.audit(model))
