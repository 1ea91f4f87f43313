"""Gillespie's direct method, tuned: many paths in one array, and the last few in plain Python."""

import math
from bisect import bisect_right
from itertools import accumulate

import numpy as np

from ..model.numeric import Array
from .events import Events, due_outputs
from .factors import FactoredRates

_FEW_PATHS = 10  # Below this, plain Python beats NumPy's cost for each call.
_BATCH = 16  # Paths take this many events between looks at which outputs are due.
_DRAWS = 1024  # One path draws this many random numbers at a time.
_FEW_ROWS = 60  # Up to here, one matrix product gives the running sums fastest.


def choose_event(sums: Array, picks: Array) -> Array:
    """For each path, how many of the running sums of the rates lie below its pick."""
    is_below = sums <= picks * sums[-1]
    # NumPy adds bytes several times as fast as it adds booleans, which it first widens.
    counter = np.min_scalar_type(len(sums))
    return np.asarray(is_below.view(np.uint8).sum(axis=0, dtype=counter))


class Chain:
    """Fills ``values`` from its first time on, over ``times`` in which no rate depends on t.

    ``values`` is shaped (compartments, paths, times). The clocks here count from ``times[0]``.
    """

    def __init__(self, events: Events, times: Array, values: Array) -> None:
        self._events = events
        self._values = values
        self._origin = float(times[0])
        self._grid = times - times[0]
        self._end = float(self._grid[-1])
        self._middle = self._origin + self._end / 2  # At either end a rate may be jumping.
        self._rates = FactoredRates(events.model)
        self._has_odd_constant = not (self._rates.constants >= 0).all()
        is_small = len(self._rates.constants) <= _FEW_ROWS
        self._to_sums = np.cumsum(self._rates.matrix, axis=0) if is_small else None
        # The last column is no event at all, for a path whose rates are all zero.
        self._changes = np.pad(events.model.formulas.changes, ((0, 0), (0, 1)))

    def run(self) -> None:
        x = self._values[:, :, 0].copy()
        paths = np.arange(x.shape[1])
        t = np.zeros(len(paths))
        recorded = np.zeros(len(paths), dtype=int)
        count = 0
        while len(paths) > _FEW_PATHS:
            states, clocks = self._batch(x, t)
            reached = np.searchsorted(self._grid, clocks[-1])
            columns, outputs = due_outputs(recorded, reached)
            events_before = (clocks[1:-1, columns] <= self._grid[outputs]).sum(axis=0)
            self._values[:, paths[columns], outputs] = states[events_before, :, columns].T
            self._events.report((clocks[-1].clip(max=self._end) - t).sum())

            going = reached < len(self._grid)
            paths = paths[going]
            x = states[-1][:, going]
            t = clocks[-1][going]
            recorded = reached[going]
            count += _BATCH
            if len(paths):
                self._forecast(x[:, t.argmin()], t.min(), count)
        for k, path in enumerate(paths.tolist()):
            self._run_alone(path, x[:, k].tolist(), float(t[k]), recorded[k], count)

    def _batch(self, x: Array, t: Array) -> tuple[Array, Array]:
        """Every path's state and clock, now and after each of its next events."""
        states = np.empty((_BATCH + 1, *x.shape))
        clocks = np.empty((_BATCH + 1, len(t)))
        states[0] = x
        clocks[0] = t
        waits = self._events.random.standard_exponential((_BATCH, len(t)))
        picks = self._events.random.random((_BATCH, len(t)))
        for k in range(_BATCH):
            sums = self._running_sums(states[k], clocks[k])
            np.add(clocks[k], waits[k] / sums[-1], out=clocks[k + 1])
            moves = self._changes.take(choose_event(sums, picks[k]), axis=1)
            np.add(states[k], moves, out=states[k + 1])
        return states, clocks

    def _running_sums(self, x: Array, t: Array) -> Array:
        factors = self._rates.factors(self._middle, x)
        if self._to_sums is None:
            sums = self._rates.from_factors(factors).cumsum(axis=0)
        else:
            sums = self._to_sums @ factors
        if not self._has_odd_constant and factors.min() >= 0 and sums[-1].max() < np.inf:
            return sums
        return self._events.rates(self._middle, x, running=t <= self._end).cumsum(axis=0)

    def _run_alone(self, path: int, x: list[float], t: float, recorded: int, count: int) -> None:
        model = self._events.model
        rates_at = model.formulas.rates.on_floats
        p = model.structure.p.tolist()
        moves = model.formulas.keep("moves", lambda: [_entries(each) for each in self._changes.T])
        due = float(self._grid[recorded])
        while True:
            began = t
            waits = self._events.random.standard_exponential(_DRAWS).tolist()
            picks = self._events.random.random(_DRAWS).tolist()
            for wait, pick in zip(waits, picks, strict=True):
                try:
                    rates = rates_at(self._middle, x, p)
                    if (least := min(rates)) < 0:
                        rates = self._without_rounding(rates, x, p)
                        least = min(rates)
                    sums = list(accumulate(rates))
                    is_plain = least >= 0 and min(x) >= 0 and sums[-1] < math.inf
                except (ArithmeticError, ValueError, TypeError):
                    is_plain = False
                if not is_plain:
                    sums = self._events.rates(self._middle, np.array([x]).T).cumsum().tolist()
                t = t + wait / sums[-1] if sums[-1] else math.inf
                if t > due:
                    reached = int(np.searchsorted(self._grid, t))
                    self._values[:, path, recorded:reached] = np.array([x]).T
                    if reached == len(self._grid):
                        return self._events.report(self._end - began)
                    recorded = reached
                    due = float(self._grid[recorded])
                for i, change in moves[bisect_right(sums, pick * sums[-1])]:
                    x[i] += change
            self._events.report(t - began)
            count += _DRAWS
            self._forecast(np.array(x), t, count)

    def _without_rounding(self, rates: list[float], x: list[float], p: list[float]) -> list[float]:
        pairs = zip(rates, self._events.rounding.on_floats(self._middle, x, p), strict=True)
        return [0 if -error <= rate < 0 else rate for rate, error in pairs]

    def _forecast(self, x: Array, t: float, count: int) -> None:
        if count >= self._events.next_forecast:
            self._events.forecast(x, self._origin + t, self._origin + self._end, count)


def _entries(change: Array) -> list[tuple[int, float]]:
    return [(int(i), float(change[i])) for i in np.flatnonzero(change)]
