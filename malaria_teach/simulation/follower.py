"""LSODA one step at a time, for thresholds in the state, deep troughs and runs that stall."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.integrate import LSODA
from scipy.optimize import minimize_scalar

from ..language.errors import ModelError, warn
from ..model.numeric import Array
from ..model.structure import Structure
from ..model.switches import margin
from .crossings import Crossings, thresholds_of
from .slope import Piece, Slope, Tolerance, Unbounded, can_regrow, first_step, quietly, state_text
from .troughs import Troughs

MAX_STEPS = 200_000
_TOO_MANY_STEPS = (
    f"it took {MAX_STEPS:,} steps, the limit between two output times. Ask for more times, or "
    "check whether the solution blows up"
)
MAX_CROSSINGS = 2000
_ROUND = 2000  # The solver has stalled if a round of this many steps
_CRAWL = 1e-3  # adds less than this share to the time that it has covered.
_CLEAR = 1e8  # A compartment this many times its floor has eight digits.
_LEAST_RELATIVE_ERROR = 1e-13  # LSODA takes no less.
# Between thresholds the solution may be so plain that one step would cross many of them.
_LEAST_STEPS = 200
_SPURT = 2  # Near a peak the solution slows down, so this many times its last speed is ample.
_PEAK_TIME = 1e-6  # As a share of a step. The error in a peak's height goes with its square.


class Follower:
    """Follows a solution through its pieces, and restarts LSODA whenever something changes."""

    def __init__(self, structure: Structure, tolerance: Tolerance, start: Array) -> None:
        self._structure = structure
        self._tolerance = tolerance
        self._thresholds = thresholds_of(structure.formulas)
        self.troughs = Troughs(tolerance, start)
        self._loosened = np.zeros(len(start), dtype=bool)  # These have the loose floor,
        self._guarded = np.zeros(len(start), dtype=bool)  # these of them could regrow from a trace,
        self._lost = np.zeros(len(start), dtype=bool)  # and these have been under that floor.
        self._crossed = np.zeros(len(self._thresholds.places), dtype=int)

    @property
    def state(self) -> Array:
        return self.troughs.state(self.troughs.y)

    @state.setter
    def state(self, x: Array) -> None:
        self.troughs.y = x

    @property
    def is_at_ease(self) -> bool:
        """Whether the state alone says all that is known."""
        return not (self.troughs.in_logs.any() or self._loosened.any())

    def follow(self, piece: Piece, times: Array) -> Array:
        """The states at ``times[1:]``, from the present one at ``times[0]``."""
        t = float(times[0])
        self._slope = Slope(self._structure, piece, self._thresholds.drift)
        self._crossings = Crossings(self._thresholds, self._slope, t, self.state)
        self._due = times[1:]
        self._recorded: list[Array] = []
        self._steps = 0
        with quietly():
            while piece.end - t > margin(t) / 100:
                t = self._run_from(t)
        return np.array(self._recorded + [self.state] * (len(self._due) - len(self._recorded)))

    def _solver(self, origin: float) -> LSODA:
        """Its clock starts at 0, where floats are close enough together for its first steps."""
        troughs = self.troughs
        crossings = self._crossings
        piece = self._slope.piece
        is_loose = self._loosened | (crossings.slides.any() and crossings.sliding_compartments)
        troughs.regroup(self._slope, origin, allowed=~is_loose)
        floors = np.maximum(self._tolerance.floors, is_loose * self._tolerance.loose)
        longest = piece.longest_step
        if self._thresholds.places:
            longest = min(longest, (piece.end - piece.begin) / _LEAST_STEPS)

        def slopes(since: float, y: Array) -> Array:
            if crossings.is_partly_on:
                crossings.hold(origin + since, troughs.state(y))
            return troughs.slopes(self._slope, origin + since, y)

        # An error in ln x is a relative error in x.
        relative = self._tolerance.relative
        rtol = np.where(troughs.in_logs, _LEAST_RELATIVE_ERROR, relative)
        atol = np.where(troughs.in_logs, relative, floors)
        span = piece.end - origin
        step = first_step(slopes(0, troughs.y), atol + rtol * np.abs(troughs.y), relative, span)
        return LSODA(slopes, 0, troughs.y, span, step, max_step=longest, rtol=rtol, atol=atol)

    def _run_from(self, origin: float) -> float:
        """Step until the piece ends or LSODA must start again, and say what the time is then."""
        troughs = self.troughs
        solver = self._solver(origin)
        first = self.state
        round_began = 0.0
        room = self._room(origin, troughs.y)
        closing = np.zeros_like(room)
        for count in itertools.count(1):
            before = troughs.y
            solver.step()
            t = origin + solver.t
            if solver.status == "failed":
                return self._ease(t, first)
            room_before = room
            room = self._room(t, solver.y)
            if not (room > 0).all() and self._has_crossed(t, solver.y):
                return self._cross(origin, solver, solver.t)
            # A step can go over a threshold and back, but only if it began by closing in fast.
            for k in (room_before < _SPURT * solver.step_size * closing).nonzero()[0]:
                if (since := self._touched(origin, solver, k)) is not None:
                    return self._cross(origin, solver, since)
            closing = (room_before - room) / solver.step_size
            troughs.y = solver.y
            self._crossings.note_swing(t, self.state)
            self._record(origin, solver, t)
            if solver.status == "finished":
                return self._slope.piece.end
            if troughs.need_regrouping(before, solver.y, solver.step_size) or self._tighten(t):
                break
            if count % _ROUND == 0:
                if solver.t - round_began < max(_CRAWL * solver.t, _ROUND * margin(t)):
                    return self._ease(t, first)
                round_began = solver.t
        return float(t)

    def _record(self, origin: float, solver: LSODA, until: float) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise self._stuck(until, _TOO_MANY_STEPS)
        reached = np.searchsorted(self._due, until, side="right")
        if reached > len(self._recorded):
            course = solver.dense_output()(self._due[len(self._recorded) : reached] - origin)
            self._recorded += map(self.troughs.state, course.T)
            self._steps = 0

    def _room(self, t: float, y: Array) -> Array:
        """How far the solution is from each threshold, and from the top of each trough."""
        to_thresholds = self._crossings.room(t, self.troughs.state(y))
        if not self.troughs.in_logs.any():
            return to_thresholds
        return np.concatenate([to_thresholds, self.troughs.room(y)])

    def _has_crossed(self, t: float, y: Array) -> bool:
        crossed = self._crossings.crossed(t, self.troughs.state(y))
        return bool(crossed.any() or (self.troughs.room(y) < 0).any())

    def _touched(self, origin: float, solver: LSODA, k: int) -> float | None:
        """When the last step left least room of kind k, if it had crossed over by then."""
        course = solver.dense_output()

        def room(back: float) -> float:
            return float(self._room(origin + solver.t - back, course(solver.t - back))[k])

        precision = {"xatol": _PEAK_TIME * solver.step_size}
        since = solver.t - minimize_scalar(room, bounds=(0, solver.step_size), options=precision).x
        return since if self._has_crossed(origin + since, course(since)) else None

    def _cross(self, origin: float, solver: LSODA, latest: float) -> float:
        """Go back to the first crossing in the last step, and switch there."""
        course = solver.dense_output()
        since = _first_time(
            lambda since: self._has_crossed(origin + since, course(since)), solver.t_old, latest
        )
        t = origin + since
        self._record(origin, solver, t)
        self.troughs.y = course(since)
        while (crossed := self._crossings.crossed(t, self.state)).any():
            k = int(crossed.argmax())
            self._crossings.cross(k, t, self.state)
            self._crossed[k] += 1
            if self._crossed[k] > MAX_CROSSINGS:
                raise ModelError(
                    f"{self._thresholds.places[k]}: by t = {t:.6g} the rates have switched "
                    f"{MAX_CROSSINGS:,} times, which is the limit. Use simulate, or a smooth "
                    "switch: for step(I - 100), write 1/(1 + exp(100 - I))."
                )
        return t

    def _ease(self, t: float, first: Array) -> float:
        """After a stall, ask less of the compartments near zero, where rounding may swamp them."""
        if self.troughs.release():
            return t
        small = np.abs(self.state) < _CLEAR * self._tolerance.loose
        small &= ~self._loosened & ~self.troughs.in_logs
        matters = can_regrow(self._structure.formulas) & (first > 0)
        if not small.any():
            raise self._stuck(t, "its steps shrank to nothing. The solution may blow up there")
        if (small & ~matters).any():
            small &= ~matters
        self._loosened |= small
        self._guarded |= small & matters
        return t

    def _tighten(self, t: float) -> bool:
        """Give the strict floor back to any compartment that has risen clear of the loose one."""
        if not self._loosened.any():
            return False
        self._lost |= self._guarded & (self.state < self._tolerance.loose)
        risen = self._loosened & (np.abs(self.state) > _CLEAR * self._tolerance.loose)
        if (risen & self._lost).any():
            names = ", ".join(self._structure.formulas.names(risen & self._lost))
            warn(
                f"{names} fell below {self._tolerance.loose:.0e}, where rounding hid it, and rose "
                f"again by t = {t:.6g}. If it grew from that trace alone, do not trust the rest."
            )
        for marked in (self._loosened, self._guarded, self._lost):
            marked[risen] = False
        return bool(risen.any())

    def _stuck(self, t: float, reason: str) -> Unbounded:
        return Unbounded(
            f"The solver could not get past t = {t:.6g}: {reason}. "
            f"It had reached {state_text(self._structure.formulas, self.state)}"
        )


def _first_time(holds: Callable[[float], bool], before: float, after: float) -> float:
    """By bisection, the first time at which something holds that does not at ``before``."""
    for _ in range(np.finfo(float).nmant):
        middle = (before + after) / 2
        before, after = (before, middle) if holds(middle) else (middle, after)
    return after
