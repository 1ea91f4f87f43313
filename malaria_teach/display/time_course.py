"""Plots of a result against time."""

import re
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from ..model.arguments import read_list
from ..model.errors import ModelError
from ..model.model import Model
from ..model.showing import draw
from ..model.spelling import NAME, plain
from ..simulation.result import Result
from .style import figure, line_styles, population_label, time_label

_MAX_PANELS = 4
_MAX_LEGEND = 12


def panels_of(model: Model, names: list[str] | None = None) -> list[list[str]]:
    """The names to plot, a list for each population. Formulas share a last panel."""
    populations = model._structure.populations
    if names is None:
        names = list(model.compartments)
    groups = [[name for name in names if name in members] for members in populations]
    groups.append([name for name in names if name not in model.compartments])
    groups = [group for group in groups if group]
    return groups if len(groups) <= _MAX_PANELS else [names]


def add_legend(ax: Axes) -> None:
    """Above the axes, where it can hide no curve."""
    count = len(ax.get_legend_handles_labels()[0])
    if count <= _MAX_LEGEND:
        spacing = {"handlelength": 1.4, "columnspacing": 1.0, "borderaxespad": 0.1}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, **spacing)


def describe(result: Result, names: Iterable[str]) -> str:
    """Alt text: where each curve starts and ends."""
    courses = (f"{n} from {result[n][0]:.4g} to {result[n][-1]:.4g}" for n in list(names)[:12])
    return f"Curves from time {result.times[0]:g} to {result.times[-1]:g}: {', '.join(courses)}."


@draw.register
def plot_result(
    result: Result, names: Iterable[str] | None, ax: Axes | None, alt: str | None
) -> Any:
    model = result.model
    asked = model.compartments if names is None else read_list("names", names)
    curves = {plain(str(name)): result[name] for name in asked}
    if not curves:
        raise ModelError("names is empty, so there is nothing to plot.")
    if ax is None:
        groups = panels_of(model, list(curves))
        axes = figure(alt or describe(result, curves), panels=len(groups))[0].axes
    else:
        groups, axes = [list(curves)], [ax]
    for panel, group in zip(axes, groups, strict=True):
        for name, style in line_styles(group).items():
            label = f"${model._structure.expression(name, 'names').latex}$"
            panel.plot(result.times, curves[name], label=label, linewidth=2, **style)
        are_counts = all(re.fullmatch(NAME, name) for name in group)
        panel.set(
            xlabel=time_label(model), ylabel=population_label(group) if are_counts else "value"
        )
        panel.margins(x=0)
        panel.update_datalim([(result.times[0], 0)])
        panel.autoscale_view()
        add_legend(panel)
    return axes[0].figure
