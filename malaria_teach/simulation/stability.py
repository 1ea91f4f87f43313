"""Whether small departures grow: under one step of a scheme, and under environmental noise."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from ..analysis.equilibria.listing import stable_equilibrium
from ..analysis.thresholds.disease_free import State
from ..analysis.thresholds.linearisation import infected_indices, linearise, spectral_radius
from ..language.errors import ModelError, warn
from ..model.arguments import read_positive, read_state, require_known
from ..model.flow import require_autonomous, whole_flow
from ..model.model import Model, formulas_of
from ..model.numeric import Array
from ..model.pieces import SWITCHES, thresholds
from ..model.showing import draw, table_html, text_html
from ..model.structure import ACCURACY
from .comparison import read_schemes
from .running import count_steps, increments, progress, read_paths, read_seed
from .schemes import SCHEMES, Step, rk4
from .system import System, Tangent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NUDGE = 1e-6  # As a share of a compartment. It balances rounding against curvature.
_REACH = 10 * _NUDGE  # The stages of a stable step take a nudge no further than this.
_RADIUS_ERROR = 1e-8  # What those differences leave uncertain.
_RARE = 1e-40  # So few infected that their squares are lost, and the model is linear in them.
_SHARE_OF_FASTEST = 0.2  # A step of this share of the fastest time scale is accurate for RK4.


class StepStability:
    """How each scheme, without noise, treats small departures from an equilibrium."""

    def __init__(self, model: Model, schemes: dict[str, Step], state: Array) -> None:
        # A nudge cannot cross a corner of the tangent. But a learner's scheme may use the rates
        # far from the state, so it gets the model itself.
        tangent = Tangent(model, state)
        system = System(model)
        self._systems = {
            name: tangent if step in SCHEMES.values() else system for name, step in schemes.items()
        }
        self._schemes = schemes
        self._state = state
        flow = whole_flow(model)
        self._totals = len(flow.conserved[0])
        speeds = np.abs(flow.eigenvalues(state))
        if not (np.isfinite(speeds).all() and speeds.any()):
            raise ModelError("The Jacobian here is zero or undefined, so it says nothing of steps.")
        fastest = speeds.max()
        slowest = speeds[speeds > 1e-12 * fastest].min()  # Anything slower is a rounded zero.
        # From far shorter than the fastest time scale, to far longer than the slowest.
        self.steps_tried = np.geomspace(1e-3 / fastest, 1e4 / slowest, 200)
        _warn_of_corners(model, state, _REACH if system in self._systems.values() else ACCURACY)

    def radius(self, scheme: str, h: float) -> float:
        """The spectral radius of one step's Jacobian. Departures shrink if it is below 1.

        The eigenvalue 1 that belongs to each conserved total is left out.
        """
        require_known("scheme", [scheme], self._schemes, "one of those compared")
        h = read_positive("h", h)
        x = self._state
        smallest = x[x > 0].min() if x.any() else 1.0
        nudges = _NUDGE * np.where(x > 0, x, smallest)
        # Forward differences of second order: a learner's scheme need not work below zero.
        offsets = np.hstack([np.zeros((len(x), 1)), np.diag(nudges), 2 * np.diag(nudges)])
        points = x[:, None] + offsets
        with np.errstate(all="ignore"):
            step = self._schemes[scheme]
            after = step(self._systems[scheme], 0.0, points, h, np.zeros_like(points))
            near, far = np.hsplit(after[:, 1:] - after[:, :1], 2)
            jacobian = (4 * near - far) / (2 * nudges)
        if not np.isfinite(jacobian).all():
            return math.inf
        values = np.linalg.eigvals(jacobian)
        nearest_one_first = values[np.argsort(np.abs(values - 1))]
        return float(np.abs(nearest_one_first[self._totals :]).max(initial=0))

    @cached_property
    def largest_step(self) -> dict[str, float]:
        """Where each radius first reaches 1: infinite if it never does, 0 if it starts above."""
        return {name: self._first_unstable(name) for name in self._schemes}

    def _first_unstable(self, name: str) -> float:
        def excess(h: float) -> float:
            finite = min(self.radius(name, h), 1e6)  # brentq cannot work with infinity.
            return finite - 1 - _RADIUS_ERROR

        for k, h in enumerate(self.steps_tried):
            if excess(h) > 0:
                return float(brentq(excess, self.steps_tried[k - 1], h)) if k else 0.0
        return math.inf

    def plot(self, *, ax: "Axes | None" = None, alt: str | None = None) -> "Figure":
        """Each scheme's spectral radius against the step."""
        figure: Figure = draw(self, ax=ax, alt=alt)
        return figure

    def _verdicts(self) -> dict[str, str]:
        words = {
            0.0: "not stable at small steps",
            math.inf: f"stable at every step tried, up to {self.steps_tried[-1]:.0e}",
        }
        return {
            name: words.get(h, f"stable for steps below {h:.5g}")
            for name, h in self.largest_step.items()
        }

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {verdict}" for name, verdict in self._verdicts().items())

    def _repr_html_(self) -> str:
        rows = ([text_html(name), verdict] for name, verdict in self._verdicts().items())
        return table_html(["scheme", "at this equilibrium"], rows)


def _warn_of_corners(model: Model, state: Array, reach: float) -> None:
    """``reach`` is a share of the state."""
    for row in model.transitions:
        tests = (test for switch in row.rate.atoms(*SWITCHES) for test in thresholds(switch))
        blurs = (model.structure.blur(test, state) for test in tests)
        if any(abs(value) < blur * reach / ACCURACY for value, blur in blurs):
            warn(
                f"{row.row.place}: this rate has a corner or a jump at the equilibrium, or very "
                "near it, so the largest stable step may be wrong. Try each side's formula alone."
            )


def step_stability(
    model: Model,
    schemes: Iterable[str | Step] | Mapping[str, str | Step] | str | Step,
    *,
    at: State | None = None,
) -> StepStability:
    """Each scheme's spectral radius and largest stable step, by default at the stable equilibrium.

    >>> step_stability(Model("-> S : 1 \\n S -> : 4*S"), ["euler"])
    euler: stable for steps below 0.5
    """
    formulas_of(model)
    require_autonomous(model, "equilibria")
    named = read_schemes(schemes, None)
    state = read_state("at", stable_equilibrium(model) if at is None else at, model.compartments)
    whole_flow(model).require_steady(state)
    return StepStability(model, named, state)


@dataclass(frozen=True, repr=False)
class Estimate:
    """A ``value`` from random paths, with its standard ``error``."""

    value: float
    error: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.value:.4f} ± {self.error:.4f}"


def growth_exponent(
    model: Model,
    *,
    until: float | None = None,
    paths: int = 200,
    seed: Any = None,
    at: State | None = None,
) -> Estimate:
    """lim (1/t) ln(infected) for a rare infection under the model's environmental noise.

    Without noise it is the leading eigenvalue of F − V. If it is negative, a small outbreak dies
    out whatever R0 is. The infected are kept tiny and rescaled at each step, while the other
    compartments feel their own noise. ``until`` is the time followed; by default 2,000 steps.

    >>> noisy = Model("I -> 2 I : 2*I \\n I -> : I", infected=["I"], sigma={"I": 2})
    >>> growth_exponent(noisy, seed=0)
    -1.0000 ± 0.0000
    """
    linear = linearise(model, at)
    infected = infected_indices(model)
    system = System(model, "environmental")
    count = max(2, read_paths(paths))
    speeds = np.nan_to_num(np.abs(whole_flow(model).eigenvalues(linear.state)))
    spread = spectral_radius(linear.F - linear.V)
    h = _SHARE_OF_FASTEST / max(speeds.max(initial=0), spread, 4 * system.sigma.max() ** 2)
    steps = 2000 if until is None else max(4, count_steps(read_positive("until", until), h))
    settling = steps // 4  # The mix of the infected takes a while to forget its start.

    values, vectors = np.linalg.eig(linear.F - linear.V)
    fastest_mix = np.abs(vectors[:, [values.real.argmax()]])
    x = np.tile(linear.state[:, None], count)
    x[infected] = _RARE * (fastest_mix + 1e-6)  # Every infected class starts with something.
    growth = np.zeros(count)
    with np.errstate(all="ignore"), progress(steps) as bar:
        for done, dW in enumerate(increments(read_seed(seed), steps, x.shape, h)):
            x = rk4(system, 0, x, h, dW)
            # The noise's first-order push has mean zero. Leaving it out removes most scatter.
            push = (x * system.sigma * dW)[infected].sum(axis=0) / x[infected].sum(axis=0)
            x = x * np.exp(system.sigma * dW - system.sigma**2 * h / 2)
            factor = x[infected].sum(axis=0) / _RARE
            x[infected] /= factor
            if done >= settling:
                growth += np.log(factor) - push
            bar.update()
    rates = growth / ((steps - settling) * h)
    if not np.isfinite(rates).all():
        raise ModelError(
            "The uninfected compartments stray too far under this noise to be followed."
        )
    return Estimate(float(rates.mean()), float(rates.std(ddof=1) / math.sqrt(count)))
