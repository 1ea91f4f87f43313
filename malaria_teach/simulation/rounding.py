"""A warning for a rate that rounds to nothing in a trough, which `Cancelling` cannot mend."""

from functools import partial

import numpy as np
import sympy as sp

from ..language.errors import warn
from ..language.rows import Transition
from ..model.formulas import Formulas
from ..model.numeric import TIME, TINY_STEP
from ..model.precise import precise, value_at
from ..model.structure import Structure
from .crossings import has_a_minus

_TRACE = 1e-30  # Added to any ordinary number, it is lost.
_LEAST_SLOPE = 1e-20  # A rate with less is of second order, and plays no part in a trough.
_ROUNDING = 1e-14  # What is left when ordinary numbers cancel.
_WRONG = 1e-5  # A rate that is out by this share has lost half of the solver's digits.


def _may_cancel(formulas: Formulas) -> bool:
    rates = [row.rate for row in formulas.transitions]
    parts = sp.Tuple(*rates).atoms(sp.Add, sp.log)
    suspects = (part for part in parts if part.func == sp.log or has_a_minus(part))
    return any(part.has_xfree(set(formulas.symbols)) for part in suspects)


def _cancelling_rows(structure: Structure) -> list[Transition]:
    """The rows whose rate at a trace is not what its slope there says that it should be."""
    formulas = structure.formulas
    count = len(formulas.compartments)
    is_trace = np.column_stack([np.eye(count), formulas.mask(formulas.infected), np.ones(count)])
    ordinary = np.sqrt(np.linspace(0.05, 0.13, count))[:, None]
    x = np.where(is_trace, _TRACE * ordinary, ordinary)
    rates = np.abs(formulas.rates(1, x, structure.p))
    nudged = formulas.rates(1, x + 1j * TINY_STEP * is_trace * ordinary, structure.p)
    slopes = np.abs(nudged.imag) / TINY_STEP
    vanishes = (slopes > _LEAST_SLOPE) & (rates < _ROUNDING * slopes)
    is_lost = vanishes & ((rates == 0) | (rates > _TRACE / _WRONG * slopes))
    return [formulas.transitions[row] for row in np.flatnonzero(is_lost.any(axis=1))]


class RoundingWatch:
    """Compares each doubtful rate with its value to 50 digits, and warns once if they differ."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._rows: list[Transition] = []
        formulas = structure.formulas
        if formulas.keep("may cancel", partial(_may_cancel, formulas)):
            key = ("cancelling rows", (structure.p == 0).tobytes())
            self._rows = formulas.keep(key, partial(_cancelling_rows, structure))

    def __call__(self, t: float, x: list[float]) -> None:
        if not self._rows:
            return
        formulas = self._structure.formulas
        symbols = [TIME, *formulas.symbols, *map(sp.Symbol, formulas.parameters)]
        point = dict(zip(symbols, map(precise.mpf, [t, *x, *self._structure.p]), strict=True))
        rounded = formulas.compile([row.rate for row in self._rows])
        for row, rate in zip(self._rows, rounded(t, np.array(x), self._structure.p), strict=True):
            right = value_at(row.rate, point)
            if right and abs(rate - right) > _WRONG * abs(right):
                warn(
                    f"{row.row.place}: by t = {t:.6g} this rate is a difference of nearly equal "
                    "numbers, and rounding swamps it. Do not trust what grows from this trough. "
                    "Write the rate without that difference."
                )
                self._rows = []
                return
