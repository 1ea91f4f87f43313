from itertools import combinations

import pytest
from matplotlib.patches import FancyArrowPatch

import malaria_teach as mt
from tests.examples import chitnis, paper_models, quick, ross

DIAGRAMS = {
    name: m for name, m in paper_models().items() if name[-1] in "13" or "endemic" in name
} | {
    "ross": ross(),
    "chitnis": chitnis(),
    "tangle": mt.Model(
        "S -> V : v*S\nV -> S : w*V\nS -> I : b*S*I/(1 + k*I)\nV -> I : sqrt(V)*I\nI -> R : g*I\n"
        "R -> S : exp(-t)*R\nR -> I : min(R, 1e-3)\nI -> 3 I : abs(I)^2\n"
        "2 P -> Q : P\nX -> : X # $<b>",
        infected=["I"],
    ),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_no_label_of_a_diagram_is_clipped_or_overlaps_anything(name):
    figure = DIAGRAMS[name].diagram()
    figure.canvas.draw()
    (ax,) = figure.axes
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) >= len(DIAGRAMS[name].compartments) + len(DIAGRAMS[name].transitions)
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for arrow in (patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)):
        path = arrow.get_transform().transform_path(arrow.get_path())
        shaft = type(path)(path.to_polygons(closed_only=False)[0])
        assert not any(shaft.intersects_bbox(box, filled=False) for box in boxes)


def test_a_diagram_says_who_infects_whom():
    printed, coupled = (
        mt.papers.ajmas.model("figure1", coupled=c).diagram() for c in (False, True)
    )
    assert printed.alt.endswith("I_H infects S_H. I_V infects S_V.")
    assert coupled.alt.endswith("I_V infects S_H. I_H infects S_V.")
    assert "I_h infects S_h" not in ross().diagram().alt


def test_a_plot_has_a_labelled_panel_for_each_species():
    result = mt.solve(ross(time_unit="days"), [0, 10, 20])
    people, mosquitoes = result.plot().axes
    assert (people.get_ylabel(), mosquitoes.get_ylabel()) == ("people", "mosquitoes")
    assert people.get_xlabel() == "time (days)"
    assert list(people.lines[1].get_ydata()) == list(result["I_h"])
    assert people.lines[1].get_color() == mt.colour("I_h")


def test_chosen_curves_go_onto_given_axes():
    figure, ax = mt.figure("Prevalence.")
    assert mt.solve(ross(), [0, 10]).plot("I_h/N_h", ax=ax) is figure
    assert ax.lines[0].get_ydata()[0] == pytest.approx(0.01)


def test_compartments_that_share_a_colour_differ_in_their_dashes():
    model = quick("I_1 -> I_2 : I_1", initial={"I_1": 1})
    first, second = mt.solve(model, [0, 1]).plot().axes[0].lines
    assert first.get_linestyle() != second.get_linestyle()


def test_a_fan_plot_shows_the_median_and_counts_what_went_wrong():
    run = mt.simulate(ross(), [0, 5, 10], "euler", 1, "demographic", 50, seed=0)
    figure = run.plot("I_h")
    assert list(figure.axes[0].lines[0].get_ydata()) == list(run.quantiles("I_h", 0.5))
    assert len(figure.axes[0].collections) == 2
    assert f"{run.went_negative.sum()} went negative" in figure.get_supxlabel()


def test_a_bifurcation_diagram_is_solid_only_where_stable():
    lines = mt.bifurcation(ross(), "M", (0, 1000)).plot().axes[0].lines
    solid, dashed = (next(x for x in lines if x.get_linestyle() == style) for style in ("-", "--"))
    stable, unstable = (line.get_xdata()[line.get_ydata() == 0] for line in (solid, dashed))
    assert stable.max() == pytest.approx(2000 / 9) == unstable.min()


def test_a_tornado_plot_puts_the_largest_effect_on_top():
    (ax,) = mt.elasticities(ross()).plot().axes
    assert (ax.get_yticklabels()[0].get_text(), ax.patches[0].get_width()) == ("$a$", 1)
    assert ax.yaxis_inverted()


def test_a_slice_shows_where_the_derivative_is_positive():
    model = quick("S -> I : S*I/100; I -> S : I", "I", {"S": 1})
    figure = mt.check_lyapunov(model, "I").plot("S", "I", limits={"S": (0, 400), "I": (0, 10)})
    assert "positive on 75% of the slice" in figure.alt
    assert len(figure.axes[0].lines) == 16


@pytest.mark.parametrize("measure", ["strong", "weak", "negative", "drift", "cost"])
def test_each_measure_of_a_comparison_has_a_plot(measure):
    comparison = mt.compare_schemes(ross(), {"_$mine": "euler", "nsfd": "nsfd"}, [1, 2], 20)
    figure = comparison.plot(measure)
    figure.canvas.draw()
    expected = getattr(comparison, "strong" if measure == "cost" else measure)["nsfd"]
    assert list(figure.axes[0].lines[1].get_ydata()) == list(expected)
    assert len(figure.axes[0].get_legend().texts) == 2


def test_the_plot_of_a_steps_radius():
    (ax,) = mt.step_stability(quick("-> X : 1; X -> : X"), "euler").plot().axes
    steps, radii = ax.lines[0].get_data()
    assert radii == pytest.approx(abs(1 - steps).clip(max=10), abs=1e-7)


def test_an_sde_shows_its_table_of_changes_and_probabilities():
    page = mt.sde(ross(), "demographic")._repr_html_()
    assert "(-1, 1, 0, 0)" in page
    assert r"r\,I_{h}\,\Delta t" in page
    assert "GG^" in page
