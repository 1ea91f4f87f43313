"""Following one curve of equilibria as a parameter varies, round folds, by pseudo-arclength steps.

A point is u = (log x, position), so a curve that nears a smaller face runs off to infinity. Each
step goes a short way along the tangent, and then back to the curve by Newton's method.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model.numeric import Array, value_and_derivative
from .problem import Problem, fixed_by

SPAN = 10.0  # Positions run from 0 to this: the range counts as much as ten e-folds of the state.

_MAX_POINTS = 1500
_CORRECTIONS = 8  # Newton's method needs three or four, unless the step was too long.
_ON_THE_CURVE = 1e-10  # The correction made after this residual leaves only rounding.
_STRAIGHT = 0.995  # The cosine of the most that a step may turn: 6°, so that plots look smooth.
_FIRST_STEP = 0.05
_USUAL_STEP = 0.2  # Fifty points across the range.
_STEEP_STEP = 1.5  # Where the parameter hardly moves, a plot needs few points.
_CORNER_STEP = 1e-4  # A turn that is still sharp over so short a step is a corner in a rate.
_SHORTEST_STEP = 1e-8
AT_THE_END = 1e-6
_HALVINGS = 24  # Eight digits, even where only the sign of a test is known.
_RUNS_OFF = 1e-8  # The parameter has all but stopped, while the state goes to 0 or infinity.
_SINGULAR = 1e-13  # The equations are scaled to 1, so this is rounding.
_FAR = 5  # e-folds from the seed. Nearer than this, a parameter that stops marks a fold.


def is_wide(low: float, high: float) -> bool:
    """Whether a range is better seen on a log scale."""
    return 0 < 1000 * low <= high


@dataclass(frozen=True)
class Sweep:
    """A parameter and its range."""

    name: str
    low: float
    high: float

    def value(self, position: Array | float) -> Array:
        share = np.asarray(position) / SPAN
        if is_wide(self.low, self.high):
            return np.asarray(self.low * (self.high / self.low) ** share)
        return np.asarray(self.low + (self.high - self.low) * share)

    def position(self, value: Array) -> Array:
        if is_wide(self.low, self.high):
            return np.asarray(SPAN * np.log(value / self.low) / np.log(self.high / self.low))
        return np.asarray(SPAN * (value - self.low) / (self.high - self.low))


class Point(NamedTuple):
    u: Array
    tangent: Array


class _Lost(Exception):
    """Newton's method did not come back to the curve."""


@dataclass
class Tracer:
    """``lost_at`` collects the positions past which a curve could not be followed."""

    problem: Problem
    sweep: Sweep
    lost_at: list[float] = field(default_factory=list)

    def can_start(self, seed: Array) -> bool:
        """Whether one curve passes through the seed, and not a whole sheet of them."""
        jacobian = self._equations(seed, self._rows(seed))[1]
        if not np.isfinite(jacobian).all():
            return False
        return bool(np.linalg.svd(jacobian)[1].min(initial=1) > _SINGULAR)

    def trace(self, seed: Array) -> list[Point]:
        """The curve through the seed, from one end to the other."""
        tangent = np.linalg.svd(self._equations(seed, self._rows(seed))[1])[2][-1]
        ahead = self._walk(Point(seed, tangent))
        if len(ahead) > 1 and ahead[-1].u is seed:
            return ahead
        behind = self._walk(Point(seed, -tangent))
        return [Point(u, -tangent) for u, tangent in behind[:0:-1]] + ahead

    def locate(self, start: Point, end: Point, test: Callable[[Point], float]) -> Point:
        """The point between two neighbours at which ``test`` changes sign."""
        before = test(start)
        after = test(end)
        # Bisection, since Newton's method fails right where two branches cross.
        for _ in range(_HALVINGS):
            if (middle := self.between(start, end)) is None:
                break
            if (height := test(middle)) * before > 0:
                start, before = middle, height
            else:
                end, after = middle, height
        share = before / (before - after) if before * after < 0 else abs(after) < abs(before)
        return Point(start.u + share * (end.u - start.u), start.tangent)

    def between(self, start: Point, end: Point) -> Point | None:
        """The point of the curve halfway between two neighbours, if it can be found."""
        chord = end.u - start.u
        length = float(np.linalg.norm(chord))
        with suppress(_Lost):
            return self._step(Point(start.u, chord / length), length / 2)
        return None

    def parameters(self, position: Array) -> Array:
        """Every parameter's value, with a column for each position."""
        model = self.problem.model
        p = np.multiply.outer(model.structure.p, np.ones_like(position))
        p[model.formulas.parameters.index(self.sweep.name)] = self.sweep.value(position)
        return np.asarray(p)

    def _rows(self, u: Array) -> Array:
        """As many equations as there are occupied compartments.

        Each total replaces the equation of its largest member. That of a small member must stay:
        it would be lost in the rounding of the others.
        """
        problem = self.problem
        weights = problem.totals.weights[:, problem.occupied] * np.exp(u[:-1])
        flows = np.delete(np.flatnonzero(problem.occupied), fixed_by(weights))
        return np.concatenate([flows, len(problem.occupied) + np.arange(len(weights))])

    def _equations(self, u: Array, rows: Array) -> tuple[Array, Array]:
        weights = self.problem.weights[rows]

        def sums(z: Array) -> Array:
            return np.asarray(weights @ self.problem.terms(np.exp(z[:-1]), self.parameters(z[-1])))

        residual, jacobian = value_and_derivative(sums, u)
        size = np.abs(jacobian).sum(axis=1) + np.finfo(float).tiny
        return residual / size, jacobian / size[:, None]

    def _step(self, start: Point, length: float) -> Point:
        rows = self._rows(start.u)
        guess = start.u + length * start.tangent
        u = guess
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            for _ in range(_CORRECTIONS):
                residual, jacobian = self._equations(u, rows)
                # The extra row keeps each correction at right angles to the tangent.
                inverse = np.linalg.inv(np.vstack([jacobian, start.tangent]))
                u = u - inverse[:, :-1] @ residual
                if np.abs(residual).max(initial=0) < _ON_THE_CURVE:
                    if np.linalg.norm(u - guess) > length + 100 * _CORNER_STEP:
                        break  # It has leapt to another curve, as it may where a rate jumps.
                    return Point(u, inverse[:, -1] / np.linalg.norm(inverse[:, -1]))
        raise _Lost

    def _walk(self, seed: Point) -> list[Point]:
        """From the seed until the range ends, or the curve runs off or comes round again."""
        path = [seed]
        length = _FIRST_STEP
        while len(path) < _MAX_POINTS and length > _SHORTEST_STEP:
            here = path[-1]
            speed = abs(here.tangent[-1])
            left = SPAN - here.u[-1] if here.tangent[-1] > 0 else here.u[-1]
            runs_off = speed < _RUNS_OFF and np.abs(here.u - seed.u).max() > _FAR
            if left <= AT_THE_END * speed or runs_off:
                return path
            back = seed.u - here.u
            if len(path) > 10 and back @ here.tangent > 0 and np.linalg.norm(back) < length:
                return [*path, seed]
            if length * speed > left:
                length = 0.999 * left / speed  # At the very end, a rate may vanish.
            if (point := self._try(here, length)) is None:
                length /= 3
            else:
                path.append(point)
                is_steep = abs(point.tangent[-1]) < 0.01
                length = min(1.5 * length, _STEEP_STEP if is_steep else _USUAL_STEP)
        self.lost_at.append(float(path[-1].u[-1]))
        return path

    def _try(self, here: Point, length: float) -> Point | None:
        with suppress(_Lost):
            point = self._step(here, length)
            if point.tangent @ here.tangent > _STRAIGHT or length < _CORNER_STEP:
                return point
        return None


def lies_on(u: Array, path: list[Point]) -> bool:
    """Whether a point is as near to one of the path's chords as the curve itself can be."""
    corners = np.array([point.u for point in [*path, path[-1]]])
    starts = corners[:-1]
    chords = np.diff(corners, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    shares = ((u - starts) * chords).sum(axis=1) / (lengths**2 + np.finfo(float).tiny)
    nearest = starts + shares.clip(0, 1)[:, None] * chords
    # A curve that turns by 6° strays from its chord by under a twentieth of the chord's length.
    return bool((np.linalg.norm(nearest - u, axis=1) <= lengths / 20 + AT_THE_END).any())
