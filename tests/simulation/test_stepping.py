import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import malaria_teach as mt
from malaria_teach.simulation import running
from malaria_teach.simulation.system import PlainSystem, System
from tests.examples import age_classes, quick, ross

DECAY = quick("X -> : X", initial={"X": 1})
GEOMETRIC = mt.Model("X -> 2 X : X/2", initial={"X": 1}, sigma={"X": 0.8})
IMMIGRATION = quick("-> X : 50; X -> : X", initial={"X": 50})


def test_orders_without_noise():
    comparison = mt.compare_schemes(
        mt.papers.rafiq.model("endemic"), ["euler", "rk4", "nsfd"], [0.025, 0.05, 0.1], 2
    )
    assert comparison.strong_order == approx({"euler": 1, "rk4": 4, "nsfd": 1}, abs=0.1)


def test_strong_orders_with_noise():
    steps = 2.0 ** np.arange(-8, -3)
    found = mt.compare_schemes(
        GEOMETRIC,
        ["euler", "milstein", "nsfd"],
        steps,
        1,
        noise="environmental",
        paths=2000,
        seed=0,
    )
    assert found.strong_order == approx({"euler": 0.5, "milstein": 1, "nsfd": 1}, abs=0.08)


def test_strong_order_a_half_with_demographic_noise():
    model = quick("X -> 2 X : X; X -> : X", initial={"X": 100})
    found = mt.compare_schemes(
        model, "euler", 2.0 ** np.arange(-6, -2), 1, noise="demographic", seed=0
    )
    assert found.strong_order["euler"] == approx(0.5, abs=0.08)


def test_the_weak_order_of_euler_maruyama_and_its_errors_in_closed_form():
    steps = 2.0 ** np.arange(-4, -1)
    found = mt.compare_schemes(
        GEOMETRIC, "euler", steps, 1, noise="environmental", paths=200_000, seed=0
    )
    assert found.weak_order["euler"] == approx(1, abs=0.12)
    expected = np.exp(0.5) - (1 + steps / 2) ** (1 / steps)
    assert found.weak["euler"] == approx(expected, abs=3e-3)


def test_schemes_converge_to_the_ito_solution_on_the_same_path():
    def exact(system, t, x, h, dW):
        return x * np.exp((0.5 - 0.8**2 / 2) * h + 0.8 * dW)

    runs = [
        mt.simulate(GEOMETRIC, [0, 1], s, 1e-3, "environmental", 50, seed=3)["X"]
        for s in (exact, "milstein", "nsfd")
    ]
    assert runs[1] == approx(runs[0], rel=3e-3)
    assert runs[2] == approx(runs[0], rel=3e-4)


@pytest.mark.parametrize("size", [1, 25])
def test_system_size_divides_the_variance(size):
    run = mt.simulate(IMMIGRATION, [0, 5], "euler", 0.01, "demographic", 4000, seed=0, size=size)
    assert (run.final["X"].mean(), run.final["X"].var()) == approx((50, 50 / size), rel=0.06)


def test_nsfd_is_positive_but_loses_people_and_euler_is_the_reverse():
    assert mt.simulate(ross(), [0, 1000], "nsfd", 10)["N_h"][0, -1] == approx(920, abs=0.5)
    found = mt.compare_schemes(ross(), ["euler", "nsfd"], [1, 10], 100)
    assert (list(found.negative["euler"]), list(found.negative["nsfd"])) == ([0, 1], [0, 0])
    assert found.drift["euler"][0] < 1e-12 < 0.05 < found.drift["nsfd"][1]


def test_nsfd_keeps_an_empty_compartment_empty():
    model = mt.papers.wedajo.model("table4").replace(I_h=0, I_v=0)
    assert mt.simulate(model, [0, 500], "nsfd", 1)["I_h + I_v"].max() == 0


def test_stability_limits_in_closed_form():
    stability = mt.step_stability(quick("-> X : 2; X -> : 2*X"), ["euler", "rk4", "nsfd"])
    assert stability.largest_step == approx({"euler": 1, "rk4": 2.785293563 / 2, "nsfd": np.inf})
    assert stability.radius("nsfd", 2) == approx(1 / 5)
    fastest = np.abs(mt.equilibria(ross())[1].eigenvalues).max()
    assert mt.step_stability(ross(), "euler").largest_step["euler"] == approx(2 / fastest)


def test_the_same_seed_gives_the_same_paths_whatever_is_recorded():
    def run(seed, times=(0, 1)):
        return (
            mt.simulate(IMMIGRATION, times, "euler", 0.1, "demographic", 5, seed)
            .final["X"]
            .tolist()
        )

    assert run(0) == run(0) == run(0, (0, 0.33, 1)) != run(1)
    assert run(None) != run(None)


def test_output_times_are_interpolated_between_steps_from_any_start():
    run = mt.simulate(DECAY, [7, 7.1, 7.25, 7.5, 8.25], dt=0.5)
    assert run["X"][0] == approx([1, 0.9, 0.75, 0.5, 0.1875])
    assert mt.simulate(DECAY, [3], dt=1, paths=2)["X"].tolist() == [[1], [1]]


@pytest.mark.parametrize("scheme", ["euler", "rk4", "nsfd"])
def test_rates_may_depend_on_time(scheme):
    run = mt.simulate(quick("-> X : t", initial={"X": 0}), [2, 4], scheme, 1e-3)
    assert run.final["X"] == approx([6], abs=2e-3)


def test_a_dip_between_outputs_is_counted_and_clipped_only_on_request():
    run, clipped = (mt.simulate(DECAY, [0, 3], dt=1.5, clip=clip) for clip in (False, True))
    assert (run.final["X"], clipped.final["X"]) == ([0.25], [0])
    assert run.went_negative.tolist() == clipped.went_negative.tolist() == [True]


def test_a_dip_under_a_root_gives_no_nan():
    model = quick("X -> : sqrt(X); X -> Y : X/(X + Y)", initial={"X": 1})
    run = mt.simulate(model, np.arange(5), "euler", 0.3, "demographic", 200, seed=0)
    assert run.went_negative.any()
    assert np.isfinite(run["X"]).all()


def test_divergence_is_reported():
    run = mt.simulate(mt.papers.rafiq.model("endemic"), [0, 100, 200], dt=2)
    assert run.diverged.all()
    assert "1 diverged" in repr(run)
    assert np.isfinite(run["I"]).all()
    assert np.isinf(mt.compare_schemes(run.model, "euler", [0.5, 2], 200).strong["euler"][1])


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        mt.simulate(IMMIGRATION, [0, 1], "euler", 1 / steps, "demographic", 1000, seed=0)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(5000) < 1.5 * peak(500)


def test_a_long_run_shows_a_bar_and_can_be_interrupted(monkeypatch):
    bars = []

    def interrupt(system, t, x, h, dW):
        if t > 0.45:
            raise KeyboardInterrupt
        return x

    import tqdm.auto

    class Bar(tqdm.std.tqdm):
        def __init__(self, **options):
            super().__init__(**options | {"disable": False})
            bars.append(self)

    monkeypatch.setattr(tqdm.auto, "tqdm", Bar)
    with pytest.raises(KeyboardInterrupt):
        mt.simulate(IMMIGRATION, [0, 1], interrupt, 0.1, "demographic")
    assert (bars[0].n, bars[0].total, bars[0].delay) == (5, 10, running._QUIET_SECONDS)


def test_a_learners_scheme_may_change_x_in_place():
    def mine(system, t, x, h, dW):
        x += h * system.drift(t, x)
        return x

    assert mt.simulate(ross(), [0, 5, 9], mine, 1)["I_h"] == approx(
        mt.simulate(ross(), [0, 5, 9], dt=1)["I_h"]
    )


def test_summaries_of_paths():
    run = mt.simulate(quick("-> I : 1", "I", {"I": 0}), [0, 1, 4], dt=0.5, paths=3)
    assert run.mean("2*I") == approx([0, 2, 8])
    assert run.quantiles("I", [0.1, 0.9]).shape == (2, 3)
    assert run.time_average("I", after=1) == approx([2.5] * 3)
    assert run.share_extinct() == approx([1, 0, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "rk4", "noise": "environmental"}, "Stratonovich"),
        ({"scheme": "milstein", "noise": "demographic"}, "Lévy"),
        ({"scheme": "nsfd", "noise": "demographic"}, "another equation"),
        ({"scheme": "Euler"}, "Did you mean euler"),
        ({"scheme": lambda x: x}, "takes \\(system"),
        ({"scheme": lambda system, t, x, h, dW: None}, "gave nothing"),
        ({"scheme": mt.papers.rafiq.printed_nsfd}, "own model"),
        ({"dt": None}, "Give the step"),
        ({"dt": 0}, "more than zero"),
        ({"dt": 1e-12}, "limit"),
        ({"paths": 1.5}, "whole number"),
        ({"paths": 10**12}, "limit"),
        ({"seed": -1}, "seed"),
        ({"size": 100}, "demographic noise only"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mt.ModelError, match=message):
        mt.simulate(GEOMETRIC, [0, 1], **{"dt": 0.1} | options)


def test_steps_must_end_where_errors_are_measured():
    with pytest.raises(mt.ModelError, match="does not divide"):
        mt.compare_schemes(DECAY, "euler", [0.3, 0.1], 1)


@pytest.mark.parametrize("scheme", ["euler", "rk4", "milstein", "nsfd"])
@pytest.mark.parametrize(
    "rate", ["sqrt(5 - t)", "log(5 - t)^2", "(R + 1)*sqrt(5 - t)", "sqrt(5 - C)"]
)
def test_an_empty_compartment_does_not_excuse_an_undefined_rate(rate, scheme):
    model = quick(f"-> X : {rate}; R -> : R; -> C : 1", initial={"X": 1})
    assert mt.simulate(model, [0, 10], scheme, 0.3).diverged.all()


def test_a_population_may_die_out():
    model = quick("H -> : H; J -> : J; U -> V : U*J/(H + J); -> H : H*J/(H + J)")
    model = model.replace(H=1, J=1, U=50)
    run = mt.simulate(model, [0, 20, 30], "euler", 0.1, "demographic", 50, seed=0, clip=True)
    for paths in (run, mt.gillespie(model, [0, 20, 30], 50, seed=0)):
        assert not paths.diverged.any()
        assert (paths["H + J"][:, 1] == 0).all()
        assert (paths["V"][:, 1] == paths["V"][:, 2]).all()


@pytest.mark.parametrize("model", [ross(), age_classes(30)], ids=["small", "sparse"])
def test_the_tuned_system_agrees_with_the_plain_one(model):
    plain, tuned = (kind(model, "demographic", 3) for kind in (PlainSystem, System))
    random = np.random.default_rng(0)
    x = random.normal(100, 60, (len(model.compartments), 20))
    dW = random.normal(size=(plain.noises, 20))
    assert tuned.drift(0, x) == approx(plain.drift(0, x))
    assert tuned.noise(0, x, dW) == approx(plain.noise(0, x, dW))
    assert np.array(tuned.flows(0, x, 1)) == approx(np.array(plain.flows(0, x, 1)))


def test_many_paths_agree_with_the_textbook_loop_with_a_thread_or_without(monkeypatch):
    def run():
        return mt.simulate(IMMIGRATION, [0, 2], "euler", 0.1, "demographic", 30_000, seed=7)

    random = np.random.Generator(np.random.SFC64(7))
    x = np.full(30_000, 50.0)
    for _ in range(20):
        arrivals, deaths = np.sqrt(0.1) * random.standard_normal((2, 30_000))
        x = x + 0.1 * (50 - x) + np.sqrt(50) * arrivals - np.sqrt(x) * deaths
    with_a_thread = run().final["X"]
    assert np.allclose(with_a_thread, x, rtol=1e-12)

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(run().final["X"], with_a_thread)


@pytest.mark.parametrize(
    "extra", ["100*max(0, S - 1e6)", "9*S*step(S - 999999.1)", "9*max(0, 999998.9 - S)"]
)
def test_a_corner_beside_the_equilibrium_does_not_change_the_largest_step(extra):
    model = quick(f"-> S : 999999; S -> : S; S -> : {extra}")
    found = mt.step_stability(model, ["euler", "rk4", "nsfd"], at={"S": 999999})
    assert found.largest_step == approx({"euler": 2, "rk4": 2.785293563, "nsfd": np.inf})
    with pytest.warns(UserWarning, match="Row 3.*corner"):
        mt.step_stability(model, lambda *given: mt.schemes.euler(*given), at={"S": 999999})


def test_a_corner_at_the_equilibrium_is_pointed_out():
    model = quick("-> S : 5; S -> : S; -> S : 100*max(0, 5 - S)")
    with pytest.warns(UserWarning, match="Row 3.*corner"):
        mt.step_stability(model, "euler", at={"S": 5})


def test_flows_through_totals_are_those_of_the_plain_form():
    rows = "-> S : 2 + cos(t); S -> I : S*(I + J/2)/(S + I + J); I -> J : min(I, S + J); J -> : 1"
    model = quick(rows)
    x = np.array([[5.0, 0, 0, 1], [2, 3, 0, 0], [1, 0, 0, 0]])
    for i in range(3):
        assert np.array(System(model).flows(1, x, i)) == approx(
            np.array(PlainSystem(model).flows(1, x, i))
        )


def test_runs_in_threads_leave_the_warning_filters_alone():
    model = mt.ross_macdonald()
    mt.simulate(model, [0, 1], dt=0.5)  # Importing a library may add a filter.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: mt.simulate(model, [0, 1], dt=0.5), range(200)))
    assert warnings.filters == before
