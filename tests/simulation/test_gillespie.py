import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from malaria_teach.simulation.gillespie import direct_method
from tests.examples import age_classes, quick, ross

TIMES = np.array([2, 2.5, 3.7, 6])
ELAPSED = TIMES - 2


def one_at_a_time(model, times, paths, seed):
    """Few paths take another route through the code than many do."""
    random = np.random.default_rng(seed)
    return np.vstack([mt.gillespie(model, times, 10, random)["X"] for _ in range(paths // 10)])


def together(model, times, paths, seed):
    return mt.gillespie(model, times, paths, seed)["X"]


@pytest.mark.parametrize(("run", "paths"), [(together, 20_000), (one_at_a_time, 3000)])
@pytest.mark.parametrize(
    ("rows", "mean", "variance"),
    [
        (
            "X -> : X/2",
            20 * np.exp(-ELAPSED / 2),
            20 * np.exp(-ELAPSED / 2) * (1 - np.exp(-ELAPSED / 2)),
        ),
        ("-> 3 X : 2", 20 + 6 * ELAPSED, 18 * ELAPSED),
        (
            "X -> 2 X : X; X -> : 0.8*X",
            20 * np.exp(0.2 * ELAPSED),
            180 * np.exp(0.2 * ELAPSED) * np.expm1(0.2 * ELAPSED),
        ),
    ],
    ids=["death", "batches", "birth-death"],
)
def test_moments_in_closed_form(run, paths, rows, mean, variance):
    values = run(quick(rows, initial={"X": 20}), TIMES, paths, 0)
    assert (np.abs(values.mean(axis=0) - mean) <= 4 * np.sqrt(variance / paths)).all()
    assert values.var(axis=0) == approx(variance, rel=7 / np.sqrt(paths))


@pytest.mark.parametrize("first", ["I_h", "I_v"])
def test_the_chain_dies_out_as_often_as_the_branching_process_says(first):
    model = ross().replace({"S_h": 1000, "I_h": 0, first: 1})
    share = mt.gillespie(model, [0, 60], 2000, seed=0).share_extinct()[-1]
    assert share == approx(mt.extinction_probability(model)[first], abs=0.03)


@pytest.mark.parametrize("paths", [1, 40])
class TestEdges:
    def test_seeds_and_whole_conserved_counts(self, paths):
        first, again, other = (
            mt.gillespie(ross(), np.arange(4), paths, seed) for seed in (0, 0, 1)
        )
        assert first["S_v"].tolist() == again["S_v"].tolist() != other["S_v"].tolist()
        assert (first["N_h"] == 1000).all()
        assert first.went_negative.shape == (paths,)

    @pytest.mark.parametrize(
        "rate",
        ["X*(1 - u - v)", "(1 - u - v)*(2 + cos(t))", "0.3 - 0.1*X", "min(5, 0.3 - v*X/2)"],
    )
    def test_a_rate_that_only_rounds_below_zero_is_zero(self, paths, rate):
        values = {name: value for name, value in {"u": 0.8, "v": 0.2}.items() if name in rate}
        model = quick(f"-> X : {rate}; Y -> : Y", initial={"X": 3, "Y": 20}, **values)
        end = mt.gillespie(model, [0, 50], paths, 0).final
        assert (end["X"] == 3).all()
        assert (end["Y"] == 0).all()

    def test_no_possible_event_ends_the_run(self, paths):
        model = quick("S -> I : S*I/(S + I); I -> : I; S -> : S", initial={"S": 2, "I": 1})
        assert (mt.gillespie(model, [0, 1e15], paths, 0)["S + I"] == [3, 0]).all()
        assert (mt.gillespie(model, [5], paths, 0)["S"] == 2).all()

    @pytest.mark.parametrize(
        ("rows", "start", "message"),
        [
            ("-> X : cos(t)", 1, "Row 1.*at t = .*cannot be negative"),
            ("-> X : sqrt(5 - t); R -> : R", 1, "Row 1.*undefined"),
            ("-> X : step(t - 1)/sqrt(abs(t - 5))", 1, "Row 1.*(no bound|is inf)"),
            ("X -> 2 X : t*X", 1, "limit.*explodes"),
            ("X -> : X", 0.4, "X starts at 0.4.*whole counts"),
            ("-> Y : 1; X -> : 1", 1, "Row 2.*X went below zero"),
            ("-> X : 1 - X", 3, "Row 1.*cannot be negative"),
            ("-> X : 2.999999999 - X", 3, "Row 1.*cannot be negative"),
            ("-> X : min(2 - X, 1e20)", 3, "Row 1.*cannot be negative"),
            ("-> X : -X", 3, "cannot be negative"),
            ("X -> 2 X : X", 1, "limit.*explodes"),
            ("X -> 2 X : X^2", 1, "limit.*explodes"),
        ],
    )
    def test_refusals(self, paths, rows, start, message):
        with pytest.raises(mt.ModelError, match=message):
            mt.gillespie(quick(rows, initial={"X": start}), [0, 100], paths, 0)


def test_a_count_that_is_whole_but_for_rounding_is_accepted():
    model = quick("X -> : X", initial={"X": (0.1 + 0.2) * 10})
    assert mt.gillespie(model, [0, 100], seed=0)["X"].tolist() == [[3, 0]]


@pytest.mark.parametrize("model", [ross(), age_classes(12, people=1200)], ids=["small", "large"])
def test_the_tuned_chain_agrees_with_the_textbook_one(model):
    def textbook(waits, picks):
        """The time just after the last of these events, and the state then."""
        *_, (t, x) = direct_method(model, zip(waits, picks, strict=True))
        return t * (1 + 1e-9), x.tolist()

    random = np.random.default_rng(0)
    t, x = textbook(random.standard_exponential(1024)[:500], random.random(1024)[:500])
    alone = mt.gillespie(model, [0, t], 1, np.random.default_rng(0))
    assert [values[0] for values in alone.final.values()] == x

    random = np.random.default_rng(0)
    t, x = textbook(random.standard_exponential((16, 20))[:15, 3], random.random((16, 20))[:15, 3])
    together = mt.gillespie(model, [0, t], 20, np.random.default_rng(0))
    assert [values[3] for values in together.final.values()] == x
