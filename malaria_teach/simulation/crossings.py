"""Switches in the state, such as treatment that starts above 100 cases: step(I - 100).

Each step is held on or off while the solver runs, which keeps the rates smooth, and is changed
when the solution crosses its threshold. If the flow on both sides points at the threshold, the
solution slides along it, and the step takes the value between 0 and 1 that keeps it there. That is
Filippov's solution, and what a scheme tends to as its step shrinks.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp
from scipy.special import expit

from ..language.errors import warn
from ..language.rows import Transition
from ..model.formulas import Formulas
from ..model.numeric import TIME, Array, Compiled, size_of_terms
from ..model.pieces import SWITCHES, thresholds
from ..model.timing import differentiate
from .slope import Slope

_SLACK = 1e-9  # As a share of a threshold's terms. It is ten times the solver's own error.
_BUMP_EDGE = 25  # A bump exp(-x^2) is taken to begin where it passes exp(-25), or 1e-11.
_CHATTER = 1e-4  # Swings about a threshold that stay within this share of its terms,
_SWINGS = 20  # this many times in a row, would go on ever smaller and faster without end.
_NEWTON_ROUNDS = 4  # One is exact, unless a rate multiplies two sliding steps together.


@dataclass(frozen=True)
class Thresholds:
    """The formulas g at whose zeros something switches, those of steps first.

    The compiled ones take the model's parameters, then step(g) for each step, then step(-g).
    """

    places: list[str]
    steps: int
    named: Array  # named[k, i] says that threshold k depends on compartment i.
    drift: Compiled
    levels: Compiled  # Each g, and then the size of its terms.
    rises: Compiled  # dg/dt for each step.


def thresholds_of(formulas: Formulas) -> Thresholds:
    return formulas.keep("thresholds", partial(_find, formulas))


def _find(formulas: Formulas) -> Thresholds:
    state = set(formulas.symbols)
    steps: dict[sp.Expr, str] = {}
    corners: dict[sp.Expr, str] = {}
    held: dict[sp.Expr, sp.Symbol] = {}
    for row in formulas.transitions:
        found = [each for each in row.rate.atoms(*SWITCHES, sp.exp) if each.free_symbols & state]
        switches = [each for each in sp.ordered(found) if isinstance(each, SWITCHES)]
        for switch in switches:
            if isinstance(switch, sp.Heaviside):
                g = switch.args[0].as_content_primitive()[1]
                is_mirrored = -g in steps
                g = -g if is_mirrored else g
                steps.setdefault(g, row.row.place)
                held[switch] = sp.Symbol(f"{'off' if is_mirrored else 'on'} {list(steps).index(g)}")
        edges = [g for switch in switches for g in thresholds(switch)]
        bumps = [each.args[0] + _BUMP_EDGE for each in sp.ordered(found) if each.func == sp.exp]
        for g in edges + [g for g in bumps if len(g.free_symbols & state) == 1]:
            # One plain corner needs no help. Two can enclose a window that a step passes over.
            needs_help = g in edges and (len(switches) > 1 or _overflows(row, switches[0]))
            if (turns := _turns(g, state)) or needs_help:
                corners |= dict.fromkeys([g, *turns], row.row.place)
    places = steps | {g: place for g, place in corners.items() if not {g, -g} & set(steps)}
    names = [f"{side} {k}" for side in ("on", "off") for k in range(len(steps))]
    compiled = partial(
        Compiled, states=formulas.compartments, parameters=[*formulas.parameters, *names]
    )
    levels = [g.xreplace(held) for g in places]
    sizes = [size_of_terms(g) for g in levels]
    drift = [slope.xreplace(held) for slope in formulas.odes.values()] if places else []
    speeds = {TIME: sp.S.One} | dict(zip(formulas.symbols, drift, strict=False))
    rises = [
        sp.Add(*(differentiate(g, x) * speeds[x] for x in g.free_symbols & set(speeds)))
        for g in levels[: len(steps)]
    ]
    return Thresholds(
        list(places.values()),
        len(steps),
        np.array([[g.has(x) for x in formulas.symbols] for g in places], dtype=bool),
        compiled(drift) if steps else formulas.drift,
        compiled([*levels, *sizes]),
        compiled(rises),
    )


def _overflows(row: Transition, corner: sp.Expr) -> bool:
    """Whether the row fills another compartment only past the corner, as max(0, I - 100) does."""
    filled = {sp.Symbol(name) for name, change in row.change.items() if change > 0}
    is_shut = any(row.rate.xreplace({corner: side}) == 0 for side in corner.args)
    return is_shut and not filled <= corner.free_symbols


def _turns(g: sp.Expr, state: set[sp.Symbol]) -> list[sp.Expr]:
    """A threshold such as (I - 5)*(6 - I) can be crossed twice in a step, but only by turning."""
    variables = g.free_symbols & state
    if len(variables) == 1 and not g.has(*SWITCHES):
        turns = [g.diff(*variables)]
    else:
        turns = list(g.args) if g.is_Mul else []
    factors = [factor for turn in turns for factor in sp.Mul.make_args(turn)]
    # A power is zero where its base is. A compartment, or a sum of positive terms, never is.
    bases = [each.base if each.is_Pow else each for each in factors if each.func != sp.exp]
    can_vanish = [each for each in bases if each.has(sp.sin, sp.cos, sp.log) or has_a_minus(each)]
    return [each for each in can_vanish if each.free_symbols & state]


def has_a_minus(formula: sp.Expr) -> bool:
    return any(term.could_extract_minus_sign() for term in sp.Add.make_args(formula))


class Crossings:
    """Which side of each threshold the solution is on, or whether it slides along it."""

    def __init__(self, found: Thresholds, slope: Slope, t: float, x: Array) -> None:
        self._found = found
        self._slope = slope
        self._parameters = slope.p
        count = len(found.places)
        self.is_above = np.ones(count, dtype=bool)
        self.slides = np.zeros(count, dtype=bool)
        self._rests = np.zeros(count, dtype=bool)
        self._is_ramp = np.zeros(count, dtype=bool)
        self._slack = np.zeros(count)
        self._small_swings = np.zeros(count, dtype=int)
        self._swing_times = np.zeros(count)
        self._crossed_at = np.full(count, t)
        # A step inside another's threshold must be set before that one can be read.
        for _ in range(found.steps + 1 if count else 0):
            levels = self._levels(t, x)[0]
            self.is_above = ~(levels < 0)
        if count:
            # At rest on a threshold, step(g) and step(-g) are both 1.
            self._rests = levels == 0
            self._rests[: found.steps] &= self._rises(t, x, 1.0 * self.is_above) == 0
            self._rests[found.steps :] = False
            self.hold(t, x)

    @property
    def sliding_compartments(self) -> Array:
        return np.asarray(self._found.named[self.slides].any(axis=0))

    @property
    def is_partly_on(self) -> bool:
        return bool(self.slides.any() or self._is_ramp.any())

    def _with_steps(self, on: Array) -> list[float]:
        steps = self._found.steps
        off = np.where(self._rests, 1, 1 - on)
        return [*self._parameters, *on[:steps].tolist(), *off[:steps].tolist()]

    def _evaluate(self, compiled: Compiled, t: float, x: Array, on: Array) -> Array:
        t = self._slope.time(t)
        p = self._with_steps(on)
        try:
            return np.array(compiled.on_floats(t, x.tolist(), p), dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            return compiled(t, x, np.array(p))

    def _levels(self, t: float, x: Array) -> Array:
        return self._evaluate(self._found.levels, t, x, 1.0 * self.is_above).reshape(2, -1)

    def _rises(self, t: float, x: Array, on: Array) -> Array:
        return self._evaluate(self._found.rises, t, x, on)

    def _steps(self, t: float, x: Array) -> Array:
        """Each step's value. Newton's method finds those that make dg/dt zero where it slides."""
        on = 1.0 * self.is_above
        if self._is_ramp.any():
            levels, sizes = self._levels(t, x)
            # Looking one swing ahead damps what is left of the swinging.
            steps = self._found.steps
            levels[:steps] += self._swing_times[:steps] * self._rises(t, x, on)
            on = np.where(self._is_ramp, expit(4 * levels / (_CHATTER * sizes)), on)
        sliding = np.flatnonzero(self.slides)
        for _ in range(min(len(sliding), _NEWTON_ROUNDS)):
            rises = self._rises(t, x, on)[sliding]
            nudged = [self._rises(t, x, on + nudge)[sliding] for nudge in np.eye(len(on))[sliding]]
            effects = np.nan_to_num(np.transpose(nudged) - rises[:, None])
            on[sliding] -= np.linalg.lstsq(effects, rises)[0]
        return on

    def hold(self, t: float, x: Array) -> None:
        """Give the slope the steps' values at this state."""
        self._slope.p = self._with_steps(self._steps(t, x))

    def room(self, t: float, x: Array) -> Array:
        """How far the state is from crossing each threshold, or NaN for one that it is held on."""
        if not self._found.places:
            return self._slack
        levels = self._levels(t, x)[0]
        room = np.where(self.is_above, levels, -levels) + self._slack
        return np.where(self.slides | self._is_ramp | self._rests, np.nan, room)

    def crossed(self, t: float, x: Array) -> Array:
        """The thresholds whose side, or whose sliding, is out of date at this state."""
        if not self._found.places:
            return self.slides
        levels = self._levels(t, x)[0]
        crossed = np.where(self.is_above, levels < -self._slack, levels >= self._slack)
        crossed |= self._rests & (levels != 0)
        if self.slides.any():
            crossed[self.slides] = ~(np.abs(self._steps(t, x) - 0.5) <= 0.5 + _SLACK)[self.slides]
        return np.asarray(crossed & ~self._is_ramp)

    def note_swing(self, t: float, x: Array) -> None:
        if self._small_swings.any():
            levels, sizes = self._levels(t, x)
            self._small_swings[~(np.abs(levels) < _CHATTER * sizes)] = 0

    def cross(self, k: int, t: float, x: Array) -> None:
        """Bring threshold k up to date."""
        level, size = self._levels(t, x)[:, k]
        if self.slides[k]:
            self.is_above[k] = self._steps(t, x)[k] > 0.5
            self.slides[k] = False
        else:
            self.is_above[k] = level >= 0
            self._rests[k] = False
            # If it is far past, then it was thrown there by a step inside the threshold.
            is_on_it = abs(level) <= np.sqrt(_SLACK) * size or size == abs(level)
            self.slides[k] = k < self._found.steps and is_on_it and self._attracts(k, t, x)
        # Sliding drifts by the solver's error, and a corner may be where the solution settles.
        is_wrong_side = (level >= 0) != self.is_above[k]
        needs_slack = is_wrong_side or k >= self._found.steps
        self._slack[k] = _SLACK * size + abs(level) * is_wrong_side if needs_slack else 0
        self._count_swing(k, t)
        self.hold(t, x)

    def _count_swing(self, k: int, t: float) -> None:
        """A step that acts on I only through E cannot slide. It overshoots, by less each time."""
        self._swing_times[k] = t - self._crossed_at[k]
        self._crossed_at[k] = t
        self._small_swings[k] += k < self._found.steps
        if self._small_swings[k] > _SWINGS and not self.slides[k]:
            self._is_ramp[k] = True
            warn(
                f"{self._found.places[k]}: by t = {t:.4g} this switches back and forth ever "
                "faster. From then on it is smoothed over 0.01% of its threshold, which gives the "
                "average course to about four digits."
            )

    def _attracts(self, k: int, t: float, x: Array) -> bool:
        on = self._steps(t, x)
        on[k] = 0
        from_below = self._rises(t, x, on)[k]
        on[k] = 1
        from_above = self._rises(t, x, on)[k]
        return bool(from_below > 0 > from_above)
