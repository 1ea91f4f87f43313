"""Following a trough of any depth, by solving for u = ln x where x is tiny: du/dt = (dx/dt)/x."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..language.errors import warn
from ..model.numeric import NEAR_ONE, ON_FLOATS, Array, derivative
from ..model.precise import precise
from ..model.structure import Structure
from .slope import Slope, Tolerance

_LEAST_FLOAT = -600  # Below e to this power a rate may underflow, so mpmath's numbers are used.
_WIDE_GAP = 100  # What is smaller by e to this power has no effect on what is larger.
_EXTINCT = -1e6  # Below this, u has too few digits left to compare two compartments.
_NEAR = 1e20  # Those within this factor of "deep" go in and out together, which saves restarts.
_ABRUPT = 1e12  # A change this many times faster than any before is not in proportion to x.
_TRACE = 1e-9  # An empty compartment starts with its inflow over this share of the piece.
_LOOKS = 50  # How often what was given up is tested for growth, besides once in each piece.


def _near_zero(function: Callable[[float], float]) -> Callable[[Any], Any]:
    """For a function that is x itself at tiny x, which a float would round to zero."""
    return lambda x: x if abs(x) < 1e-100 else function(x)


def _ln(value: Any, less_one: Any) -> Any:
    return precise.log1p(less_one) if abs(value - 1) < NEAR_ONE else precise.ln(value)


def _powm1(base: Any, less_one: Any, power: Any) -> Any:
    if base <= 0:
        return base**power - 1
    return precise.expm1(power * _ln(base, less_one))


_ON_TINY_NUMBERS = ON_FLOATS | {
    "log": precise.ln,
    "sqrt": precise.sqrt,
    "expm1": _near_zero(math.expm1),
    "log1p": _near_zero(math.log1p),
    "ln": _ln,
    "powm1": _powm1,
    "sin": _near_zero(math.sin),
}


class Troughs:
    """The solver's unknowns y: ln x for the compartments ``in_logs``, and x for the others."""

    def __init__(self, tolerance: Tolerance, start: Array) -> None:
        self.y = start
        self.in_logs = np.zeros(len(start), dtype=bool)
        self.held_back = np.zeros(len(start), dtype=bool)  # In any trial since `regroup`.
        self.given_up_at = np.full(len(start), np.inf)  # When each was too deep, and set to 0.
        self._leaping = np.zeros(len(start), dtype=bool)  # In a step that was taken.
        self._tolerance = tolerance
        self._fastest = math.inf
        self._is_linear = False

    def state(self, y: Array) -> Array:
        return np.where(self.in_logs, np.exp(y.clip(max=0)), y) if self.in_logs.any() else y

    def slopes(self, slope: Slope, t: float, y: Array) -> Array:
        if not self.in_logs.any():
            return np.array(slope(t, y.tolist()))
        lifted = self._lifted(y)
        if lifted is None:
            x, slopes = self._exactly(slope, t, y)
            for i in np.flatnonzero(self.in_logs):
                slopes[i] /= x[i]
            rises = np.array(slopes, dtype=float)
        else:
            rises = np.array(slope(t, lifted.tolist()))
            np.divide(rises, lifted, out=rises, where=self.in_logs)
        # Imported cases, say, would make u leap. It is held back until `regroup` takes it out.
        if np.abs(rises).max() > self._fastest:
            self.held_back |= self.in_logs & (np.abs(rises) > self._fastest)
            return np.where(self.in_logs, rises.clip(-self._fastest, self._fastest), rises)
        return rises

    def _lifted(self, y: Array) -> Array | None:
        """Floats that give the same du/dt, if there are any.

        Rates are nearly always linear in the rare, so only the ratios of those of like size
        matter, and any wide gap between two sizes can be narrowed.
        """
        u = y[self.in_logs]
        if u.min() < _LEAST_FLOAT and self._is_linear:
            order = np.argsort(-u)
            gaps = -np.diff(u[order], prepend=0)
            u[order] = -np.cumsum(gaps.clip(max=_WIDE_GAP))
        x = y.copy()
        x[self.in_logs] = np.exp(u.clip(max=0))
        return x if u.min() >= _LEAST_FLOAT else None

    def _exactly(self, slope: Slope, t: float, y: Array) -> tuple[list[Any], list[Any]]:
        """x and dx/dt, in numbers that do not underflow."""
        x = self.state(y).tolist()
        too_small = np.flatnonzero(self.in_logs & (y < _LEAST_FLOAT))
        for i in too_small:
            x[i] = precise.exp(y[i])
        if too_small.size:
            try:
                slopes = slope.drift.using(_ON_TINY_NUMBERS)(slope.time(t), x, slope.p)
                if all(map(math.isfinite, slopes)):
                    return x, slopes
            except (ArithmeticError, ValueError, TypeError):
                pass
        return x, slope(t, self.state(y).tolist())

    def need_regrouping(self, before: Array, after: Array, step: float) -> bool:
        """Whether a step has taken some compartment into a trough, or ended one abruptly."""
        self._leaping = self.held_back & (np.abs(after - before) > self._fastest * step / 2)
        plain = np.where(self.in_logs, np.inf, after)
        is_deep = plain.min() < self._tolerance.deep
        sinks = is_deep and self._tolerance.is_sinking(plain.tolist(), (after - before).tolist())
        return bool(sinks or self._leaving(after).any())

    def room(self, y: Array) -> Array:
        """How far each logarithm may rise before it must be given up."""
        return np.asarray(math.log(self._tolerance.deep * _NEAR**3) - y[self.in_logs])

    def _leaving(self, y: Array) -> Array:
        return np.asarray(self.in_logs & ((y < _EXTINCT) | self._leaping))

    def release(self) -> bool:
        """After a stall, mark those that were held back as leaving. Say if there were any."""
        self._leaping = self.held_back.copy()
        return bool(self._leaping.any())

    def regroup(self, slope: Slope, t: float, allowed: Array) -> None:
        """Choose afresh which of the ``allowed`` compartments are followed in logarithms."""
        has_risen = self.in_logs & (self.y > math.log(self._tolerance.deep * _NEAR))
        leaving = has_risen | self._leaving(self.y)
        self.given_up_at[self.in_logs & (self.y < _EXTINCT)] = t
        self.y = np.where(leaving, self.state(self.y), self.y)
        self.in_logs &= ~leaving
        self.held_back[:] = False
        self._leaping[:] = False
        span = slope.piece.end - slope.piece.begin
        while self._take_in(slope, t, allowed & ~self.in_logs, span):
            pass
        if not self.in_logs.any():
            return
        self._is_linear = False
        rises = self.slopes(slope, t, self.y)
        if math.isinf(self._fastest):
            self._fastest = _ABRUPT * max(np.abs(rises[self.in_logs]).max(), 1 / span)
        far_deeper = self.slopes(slope, t, self.y + _LEAST_FLOAT * self.in_logs)
        self._is_linear = np.allclose(
            far_deeper[self.in_logs], rises[self.in_logs], 1e-6, 1e-9 / span
        )
        self.held_back[:] = False

    def _take_in(self, slope: Slope, t: float, candidates: Array, span: float) -> bool:
        """Take logarithms of those that are falling, and of those fed only from a trough."""
        near = self._tolerance.deep * _NEAR
        x, slopes = self._exactly(slope, t, self.y)
        taken = {}
        for i in np.flatnonzero(candidates & (np.abs(self.y) < near)):
            has_digits = x[i] * self._tolerance.relative > self._tolerance.floors[i]
            if has_digits and slopes[i] <= 0:
                taken[i] = math.log(x[i])
            elif self.in_logs.any() and 0 < slopes[i] * span < near:
                taken[i] = float(precise.ln(max(x[i], slopes[i] * span * _TRACE)))
        taken = {i: logarithm for i, logarithm in taken.items() if logarithm > _EXTINCT}
        self.y = self.y.copy()
        self.y[list(taken)] = list(taken.values())
        self.in_logs[list(taken)] = True
        return bool(taken)

    def warn_of_a_return(self, structure: Structure, grid: Array, values: Array) -> None:
        """Warn if what was set to 0 could later have grown by as much as it had fallen."""
        gone = np.isfinite(self.given_up_at)
        if not gone.any():
            return
        begin = self.given_up_at.min()
        ends = np.array([begin, *structure.switches.times(begin, grid[-1]), grid[-1]])
        for t in [*np.linspace(begin, grid[-1], _LOOKS), *(ends[:-1] + ends[1:]) / 2]:
            x = np.array([np.interp(t, grid, each) for each in values.T])
            x[gone] = values[min(np.searchsorted(grid, t), len(grid) - 1), gone]
            empty = gone & (x == 0)
            jacobian = derivative(partial(structure.formulas.drift, t, p=structure.p), x)
            growth = np.linalg.eigvals(np.nan_to_num(jacobian[np.ix_(empty, empty)])).real
            # Half the depth, since the looks may miss the fastest growth.
            if growth.max(initial=0) * (grid[-1] - begin) > -_EXTINCT / 2:
                warn(
                    f"{', '.join(structure.formulas.names(empty))} fell below 10^-400000 by "
                    f"t = {begin:.6g}, and counts as 0 from then on. But a trace of it would grow "
                    f"at t = {t:.6g}, so it may come back. Write the model for its logarithm."
                )
                return
