"""What both forms of the exact chain share: checked rates, a limit on events, and the record."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..language.errors import ModelError
from ..model.model import Model
from ..model.numeric import Array, Compiled
from ..model.showing import values_text
from .ode import integrate
from .slope import Unbounded

MAX_EVENTS = 100_000_000
_FIRST_FORECAST = 2**12  # A run with fewer events than this is over before a forecast would be.
_AHEAD = np.r_[0, np.geomspace(1e-9, 1, 150)]  # An explosion may be close, or far off.
_ROUNDING = 1e-14  # As a share of the terms of a sum. It is some 50 roundings of a float.


@dataclass
class Events:
    model: Model
    random: np.random.Generator
    bar: Any
    span: float
    next_forecast: int = _FIRST_FORECAST

    @cached_property
    def rounding(self) -> Compiled:
        """How far below zero rounding can take each rate. In floats, 1 - 0.8 - 0.2 is negative."""
        formulas = self.model.formulas
        return formulas.keep("rounding", lambda: formulas.compile(_rounding_errors(self.model)))

    def rates(self, t: float | Array, x: Array, running: Array | bool = True) -> Array:
        """Each row's rate at states given as columns. Those still ``running`` must be sound."""
        rates = np.where(running, self.model.structure.rates(t, x, empty_shares=True), 0)
        if (is_negative := (x < 0) & running).any():
            raise self._overdrawn(t, x, int(is_negative.any(axis=1).argmax()))
        if (rates < 0).any():
            rates[(rates < 0) & (-rates <= self.rounding(t, x, self.model.structure.p))] = 0
        if (is_unsound := ~(np.isfinite(rates) & (rates >= 0))).any():
            row, column = np.argwhere(is_unsound)[0]
            when = f"t = {np.broadcast_to(t, x.shape[1])[column]:.6g}, "
            raise ModelError(
                f"{self.model.transitions[row].row.place}: the rate is {rates[row, column]:g} at "
                f"{when if self.model.formulas.timed_row else ''}{self._text(x[:, column])}. "
                "An event's rate cannot be negative or undefined: give gains and losses a row each."
            )
        return rates

    def _text(self, x: Array) -> str:
        return values_text(self.model.formulas.named(x))

    def _overdrawn(self, t: float | Array, x: Array, compartment: int) -> ModelError:
        """Blame a row that takes from the compartment, and if possible one that does when empty."""
        formulas = self.model.formulas
        emptied = x.clip(0)
        emptied[compartment] = 0
        takes = formulas.changes[compartment] < 0
        persists = takes & (formulas.rates(t, emptied, self.model.structure.p) > 0).any(axis=1)
        row = self.model.transitions[int((persists if persists.any() else takes).argmax())]
        return ModelError(
            f"{row.row.place}: {self.model.compartments[compartment]} went below zero. The rate of "
            "an event must be zero when there are too few individuals for it."
        )

    def report(self, elapsed: float) -> None:
        """Move the bar on by this much time, summed over the paths."""
        self.bar.update(min(elapsed / (self.span or 1), self.bar.total - self.bar.n))

    def forecast(self, x: Array, t: float, end: float, so_far: int) -> None:
        """Ask the ODE how many events are still to come, so that an explosion is refused early."""
        self.next_forecast = 4 * so_far
        structure = self.model.structure
        times = np.unique(t + (end - t) * _AHEAD)
        try:
            course = integrate(structure, x, times, relative_error=1e-6, least_floor=1e-6)
            totals = structure.rates(times, course).sum(axis=0)
            # With the lower end of each interval, a pulse is not taken to last throughout it.
            to_come = np.nansum(np.minimum(totals[:-1], totals[1:]) * np.diff(times))
        except Unbounded:
            to_come = math.inf
        except ModelError:
            to_come = 0  # The ODE goes where the chain may not, so it tells nothing.
        if so_far + to_come > MAX_EVENTS:
            raise ModelError(
                f"The chain would pass the limit of {MAX_EVENTS:,} events a path: it explodes, or "
                f"is too large. It had reached {self._text(x)}. "
                'Shorten the run, or use simulate with noise="demographic".'
            )


def _rounding_errors(model: Model) -> list[sp.Expr]:
    @cache
    def gross(formula: sp.Expr) -> sp.Expr:
        """The size that the formula would have if none of its terms cancelled."""
        if formula.is_Add or formula.is_Mul:
            return formula.func(*map(gross, formula.args))
        if formula.is_Pow and formula.exp.is_positive:
            return gross(formula.base) ** formula.exp
        if isinstance(formula, sp.Min):  # A cap that is far off must not excuse anything.
            return sp.Min(*map(gross, formula.args), evaluate=False)
        size = sp.Abs(formula, evaluate=False)
        # These pass through zero where their argument does not, and so keep its error.
        return size + 1 if isinstance(formula, sp.log | sp.sin | sp.cos) else size

    return [_ROUNDING * gross(row.rate) for row in model.transitions]


def due_outputs(first: Array, last: Array) -> tuple[Array, Array]:
    """Each pair of a column and an output, where column k is due first[k] up to last[k].

    >>> [each.tolist() for each in due_outputs(np.array([0, 5, 3]), np.array([2, 5, 4]))]
    [[0, 0, 2], [0, 1, 3]]
    """
    counts = last - first
    columns = np.repeat(np.arange(len(counts)), counts)
    return columns, np.arange(len(columns)) + np.repeat(last - counts.cumsum(), counts)
