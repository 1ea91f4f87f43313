"""What it takes to move R0: elasticities, thresholds and type-reproduction numbers."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ...language.errors import ModelError
from ...language.spelling import name_latex, plain_name
from ...model.arguments import read_names, read_range, require_known
from ...model.flow import Flow
from ...model.model import Model, formulas_of
from ...model.numeric import Array
from ...model.showing import draw, math_html, table_html
from .disease_free import State, disease_free_state
from .linearisation import linearise, spectral_radius
from .reproduction import r0

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The step in log p. The difference's error is then about its fourth power, or rounding over it.
_NUDGE = 1e-4
_SHORT_NUDGES = (-1e-6, 1e-6, -1e-5, 1e-5)
# Slopes on the two sides that differ by more than this are a corner.
_CORNER = 1e-3
# Where a threshold is sought, as powers of ten times the present value: most closely near it.
_DECADES = np.r_[-12:-2, -2:2:0.125, 2:6.1:0.5]
_HALVINGS = 25
# If R0 is further than this from 1 where it changes sides, it has jumped and not crossed.
_NO_JUMP = 1e-6


class Elasticities(dict[str, float]):
    """Parameter -> elasticity, largest effect first. NaN marks one where R0 has no derivative."""

    def plot(self, *, alt: str | None = None) -> "Figure":
        """A tornado plot."""
        figure: Figure = draw(self, alt=alt)
        return figure

    def _shown(self) -> dict[str, str]:
        return {n: "no derivative" if math.isnan(v) else f"{v:+.4f}" for n, v in self.items()}

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {shown}" for name, shown in self._shown().items())

    def _repr_html_(self) -> str:
        rows = ([math_html(name_latex(name)), shown] for name, shown in self._shown().items())
        return table_html(["parameter", "elasticity of R₀"], rows)


def elasticities(model: Model, *, at: State | None = None) -> Elasticities:
    """(p/R0) ∂R0/∂p for each parameter p: the per cent change in R0 for a 1% change in p.

    The disease-free state moves with p, and that effect is included. The derivative is a
    fourth-order difference, good to about eight digits. Where R0 exists on one side only, as at
    a share of 1, it is the derivative from that side, to about six.

    >>> elasticities(Model("I -> 2 I : b^2*I \\n I -> : g*I", infected=["I"],
    ...                    parameters={"b": 3, "g": 2}))
    b: +2.0000
    g: -1.0000
    """
    centre = r0(model, at=at)
    if centre == 0:
        raise ModelError("R0 is 0, so a relative change in it has no meaning.")
    state = None if at is None else disease_free_state(model, at)
    found = {name: _elasticity(model, name, state, centre) for name in model.parameters}
    # Rounded, so that effects of equal size keep the order of the parameters.
    sizes = {name: round(abs(np.nan_to_num(value)), 6) for name, value in found.items()}
    return Elasticities(sorted(found.items(), key=lambda item: -sizes[item[0]]))


def _elasticity(model: Model, name: str, state: Array | None, centre: float) -> float:
    def log_r0(nudge: float) -> float:
        try:
            moved = model.replace({name: model.parameters[name] * math.exp(nudge)})
            return math.log(_r0_near(moved, state) / centre)
        except ValueError:
            return math.nan

    far_down, down, up, far_up = (log_r0(count * _NUDGE) for count in (-2, -1, 1, 2))
    slope = (8 * (up - down) - (far_up - far_down)) / (12 * _NUDGE)
    # Curvature cancels in this sum, and a corner does not.
    corner = abs(4 * (up + down) - (far_up + far_down)) / _NUDGE
    if not corner < _CORNER * (1 + abs(slope)):
        slope = _slope_from_close_by(log_r0)
    return round(slope, 10) + 0.0  # Adding zero turns -0.0 into 0.0.


def _slope_from_close_by(log_r0: Callable[[float], float]) -> float:
    """For a sharp bend, or a share that is 1: the slope on which all defined sides agree."""
    slopes = np.array([(4 * log_r0(h) - log_r0(2 * h)) / (2 * h) for h in _SHORT_NUDGES])
    slopes = slopes[~np.isnan(slopes)]
    if len(slopes) < 2 or np.ptp(slopes) >= _CORNER * (1 + abs(slopes[0])):
        return math.nan
    return float(slopes[0])


def _r0_near(model: Model, state: Array | None) -> float:
    """R0 at the disease-free state into which ``state`` has moved."""
    if state is None or not state.any():
        return r0(model, at=None if state is None else {})
    flow = Flow(model, state > 0)
    x = state[state > 0]
    weights, _ = flow.conserved
    (moved,) = flow.steady_states(weights @ x, x[:, None])
    return r0(model, at=model.formulas.named(flow.whole(moved)))


def threshold(model: Model, parameter: str, between: tuple[float, float] | None = None) -> float:
    """The value of a parameter at which R0 = 1.

    Without ``between``, it looks from 0 to a million times the present value.

    >>> branching = Model("I -> 2 I : b*I \\n I -> : 2*I", infected=["I"], parameters={"b": 5})
    >>> round(threshold(branching, "b"), 9)
    2.0
    """
    formulas_of(model).require_values(model.parameters)
    name = plain_name(parameter)
    values = {**model.parameters, **model.initial}
    require_known("parameter", [name], values, "a parameter or a compartment")
    if between is None:
        grid = np.r_[0, (values[name] or 1) * 10.0**_DECADES]
    else:
        grid = np.linspace(*read_range("between", between), 41)
    errors: list[ModelError] = []

    def excess(value: float) -> float:
        try:
            return r0(model.replace({name: value})) - 1
        except ModelError as error:
            errors.append(error)
            return math.nan

    heights = {value: excess(value) for value in grid.tolist()}
    if len(errors) == len(heights):
        raise errors[0]
    roots = _crossings(excess, heights | _edges(excess, heights) | _turns(excess, heights))
    if len(roots) == 1:
        return roots[0]
    if roots:
        listed = ", ".join(f"{root:.6g}" for root in roots[:5])
        raise ModelError(f"R0 = 1 at several values of {name}: {listed}. Choose with between=.")
    seen = np.array(list(heights.values())) + 1
    raise ModelError(
        f"R0 never crosses 1 for {name} from {grid[0]:g} to {grid[-1]:g}: at the values tried it "
        f"stays between {np.nanmin(seen):.4g} and {np.nanmax(seen):.4g}. "
        "To look more closely, give between=."
    )


def _edges(excess: Callable[[float], float], heights: dict[float, float]) -> dict[float, float]:
    """R0 can cross 1 just before it stops being defined, so each edge of its domain is neared."""
    nearer = {}
    for low, high in pairwise(heights):
        low_is_defined = not math.isnan(heights[low])
        if low_is_defined != math.isnan(heights[high]):
            continue
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            nearer[middle] = excess(middle)
            if math.isnan(nearer[middle]) == low_is_defined:
                high = middle
            else:
                low = middle
    return nearer


def _turns(excess: Callable[[float], float], heights: dict[float, float]) -> dict[float, float]:
    """A peak just under 1, or a dip just over it, can hide two crossings between the values."""
    turns = {}
    values = list(heights)
    for low, middle, high in zip(values, values[1:], values[2:], strict=False):
        side = np.sign(heights[middle])
        rises = [side * (heights[value] - heights[middle]) for value in (low, high)]
        if all(rise > _NO_JUMP for rise in rises):
            best = minimize_scalar(lambda v, s: s * excess(v), (low, middle, high), args=(side,))
            turns[float(best.x)] = side * float(best.fun)
    return turns


def _crossings(excess: Callable[[float], float], heights: dict[float, float]) -> list[float]:
    roots = [value for value, height in heights.items() if height == 0]
    for low, high in pairwise(sorted(heights)):
        if heights[low] * heights[high] < 0:
            root = brentq(excess, low, high, xtol=1e-300, rtol=1e-13, disp=False)
            if abs(excess(root)) < _NO_JUMP:
                roots.append(float(root))
    return sorted(roots)


def type_reproduction(
    model: Model, types: Iterable[str] | str, *, at: State | None = None
) -> float:
    """Cases of the given ``types`` that one such case causes, by chains through the other types.

    With K split into the chosen types (1) and the rest (2), it is the spectral radius of
    K₁₁ + K₁₂(I − K₂₂)⁻¹K₂₁. It crosses 1 with R0, and preventing a share 1 − 1/T of the infections
    of these types ends transmission (Roberts and Heesterbeek, 2003).

    >>> cycle = Model("-> H : 2*M \\n -> M : 3*H \\n H -> : H \\n M -> : M", infected=["H", "M"])
    >>> round(type_reproduction(cycle, "H"), 9)
    6.0
    """
    K = linearise(model, at).K
    names = read_names("types", types)
    require_known("types", names, model.infected, "an infected compartment")
    chosen = np.array([name in names for name in model.infected])
    entered = [name for name, row in zip(model.infected, K, strict=True) if row.any()]
    if entered and not K[chosen].any():
        raise ModelError(
            f"No new infection starts in {', '.join(names) or 'an empty list'}. A type is a "
            f"compartment where infections start: {', '.join(entered)}."
        )
    others = K[~chosen][:, ~chosen]
    if (radius := spectral_radius(others)) >= 1:
        rest = ", ".join(name for name in entered if name not in names)
        raise ModelError(
            f"The type-reproduction number of {', '.join(names)} does not exist: the other types "
            f"({rest}) sustain the infection by themselves, "
            f"with a reproduction number of {radius:.6g}. Their chains never end, so no control "
            "of this type alone can stop it."
        )
    detours = np.linalg.solve(np.eye(len(others)) - others, K[~chosen][:, chosen])
    return spectral_radius(K[chosen][:, chosen] + K[chosen][:, ~chosen] @ detours)
