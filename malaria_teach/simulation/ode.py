"""Solving a model's ODE accurately.

The textbook form is one call, ``odeint(slope, start, times)``. Here the run is first cut wherever a
rate switches in time, so that no step can pass over a campaign, and each piece gets that call. A
piece that needs more than that is handed to `Follower`, which looks at each step.
"""

import math
from itertools import cycle, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import odeint

from ..model.model import Model, formulas_of
from ..model.numeric import Array
from ..model.structure import Structure
from .crossings import thresholds_of
from .follower import Follower
from .gaps import GapWatch, Narrowed, with_gaps
from .result import Result, read_times
from .rounding import RoundingWatch
from .slope import EXPLODED, Piece, Slope, Tolerance, Watch, first_step, quietly
from .wide import WideSlope

_RELATIVE_ERROR = 1e-10
_ROUNDING = 1e-9  # A dip below zero by this share of a compartment's peak is the solver's error.
_PATIENCE = 50_000  # With more steps than this between two outputs, `Follower` takes over.
_WIDE = 70  # From this many compartments, arrays are faster than plain floats.
_CALLS_BETWEEN_LOOKS = 50  # To sink past `Tolerance.is_sinking` unseen would take hundreds.


def solve(model: Model, times: ArrayLike) -> Result:
    """Solve the ODE from ``model.initial`` at ``times[0]``, to about eight digits.

    The method is LSODA, which adapts its step and copes with fast and slow rates together. It
    stops and starts again wherever a rate switches, so a short campaign is never stepped over.

    >>> decay = Model("I -> : r*I", parameters={"r": 0.1}, initial={"I": 100})
    >>> solve(decay, [0, 10])["I"].round(4).tolist()
    [100.0, 36.7879]
    """
    return solve_within(model, times)


def solve_within(
    model: Model,
    times: ArrayLike,
    relative_error: float = _RELATIVE_ERROR,
    least_floor: float = 0.0,
) -> Result:
    """`solve`, with looser tolerances for `fit`, which solves a model hundreds of times."""
    grid = read_times(times, len(formulas_of(model).compartments))
    model.structure.switches.warn_of_doubts()
    values = integrate(model.structure, model.structure.start(), grid, relative_error, least_floor)
    went_negative = (values < -_ROUNDING * np.abs(values).max(axis=1, keepdims=True)).any()
    return Result(model, grid, values if went_negative else values.clip(0), went_negative)


def integrate(
    structure: Structure, start: Array, grid: Array, relative_error: float, least_floor: float
) -> Array:
    """The state at each time of the grid, with a row for each compartment."""
    watches: list[Watch] = [GapWatch(structure), RoundingWatch(structure)]
    try:
        return _piece_by_piece(structure, start, grid, relative_error, least_floor, watches)
    except Narrowed:
        wider, all_starts = with_gaps(structure, start)
    watches = [RoundingWatch(wider)]
    values = _piece_by_piece(wider, all_starts, grid, relative_error, least_floor, watches)
    return values[: len(start)]


def _piece_by_piece(
    structure: Structure,
    start: Array,
    grid: Array,
    relative_error: float,
    least_floor: float,
    watches: list[Watch],
) -> Array:
    values = np.full((len(grid), len(start)), start)
    if len(grid) == 1:
        return values.T
    tolerance = Tolerance.starting_from(structure.formulas, start, relative_error, least_floor)
    follower = Follower(structure, tolerance, start)
    wide = WideSlope(structure) if len(start) >= _WIDE else None
    switches = structure.switches
    longest = switches.longest_step(grid[0], grid[-1])
    has_thresholds = bool(thresholds_of(structure.formulas).places)
    for begin, end in pairwise([grid[0], *switches.times(grid[0], grid[-1]), grid[-1]]):
        piece = Piece(float(begin), float(end), longest, watches)
        first, last = np.searchsorted(grid, [begin, end], side="right")
        times = np.concatenate([[begin], grid[first:last], [end]])
        states = follower.state[None, :]
        if follower.is_at_ease and not has_thresholds:
            states = _in_one_call(Slope(structure, piece), wide, follower.state, times, tolerance)
            follower.state = states[-1]
        if len(states) < len(times):
            states = np.vstack([states, follower.follow(piece, times[len(states) - 1 :])])
        values[first:last] = states[1:-1]
    follower.troughs.warn_of_a_return(structure, grid, values)
    return values.T


def _in_one_call(
    slope: Slope, wide: WideSlope | None, start: Array, times: Array, tolerance: Tolerance
) -> Array:
    """The state at each of the times, for as long as LSODA alone can be trusted."""
    # LSODA's first steps are far shorter than the spacing of floats near a start such as 2020.
    origin = float(times[0])
    elapsed = times - origin
    sank_at = math.inf
    is_time_to_look = cycle([False] * _CALLS_BETWEEN_LOOKS + [True])
    at_rest = np.zeros_like(start)
    on_floats = slope.drift.on_floats
    p = slope.p
    first = slope.first
    last = slope.last

    def watched_slope(x: Array, since: float) -> ArrayLike:
        nonlocal sank_at, last
        t = origin + since
        # The usual case is written out here, since one more call would add a tenth to the time.
        if first < t < last and not next(is_time_to_look):
            try:
                if wide is None:
                    slopes = on_floats(t, x.tolist(), p)
                    if math.hypot(*slopes) < EXPLODED:
                        return slopes
                elif (together := wide(t, x)).dot(together) < EXPLODED**2:
                    return together
            except (ArithmeticError, ValueError, TypeError):
                pass
        if since > sank_at:
            return at_rest  # The rest is thrown away, and odeint has no other way to stop.
        state = x.tolist()
        slopes = slope(t, state)
        if tolerance.is_sinking(state, slopes):
            sank_at = since
            last = t  # So that no later time counts as the usual case.
        return slopes

    allowed = tolerance.floors + tolerance.relative * np.abs(start)
    with quietly():
        states, report = odeint(
            watched_slope,
            start,
            elapsed,
            rtol=tolerance.relative,
            atol=tolerance.floors,
            hmax=0 if math.isinf(slope.piece.longest_step) else slope.piece.longest_step,
            h0=first_step(slope(origin, start.tolist()), allowed, tolerance.relative, elapsed[1]),
            tcrit=elapsed[-1:],
            mxstep=_PATIENCE,
            full_output=True,
        )
    is_trusted = (report["tcur"] >= elapsed[1:] * (1 - 1e-12)) & (elapsed[1:] < sank_at)
    return np.asarray(states[: 1 + np.logical_and.accumulate(is_trusted).sum()])
