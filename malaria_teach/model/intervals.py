"""Interval arithmetic: bounds on a formula over whole intervals, so nothing hides between samples.

The bounds may be too wide, but are never too narrow. A bound that is NaN says nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from .numeric import TIME, Array, Compiled

BOUNDABLE = (sp.exp, sp.log, sp.sin, sp.cos, sp.Abs, sp.Heaviside)
_SPANS = 4000
_ALL_TIME = np.r_[0, np.geomspace(1e-6, 1e12, _SPANS), np.inf]
_SAME_SPEED = 1e-14  # Each speed holds a rounded pi.


@dataclass(slots=True)
class Interval:
    """All the numbers from ``low`` to ``high``. With arrays, it is many intervals at once.

    >>> print(Interval(-1.0, 2.0) * Interval(3.0, 4.0) + 1)
    Interval(low=np.float64(-3.0), high=np.float64(9.0))
    """

    low: Any
    high: Any

    __array_ufunc__ = None  # So that NumPy leaves array * interval to us.

    def __add__(self, other: Any) -> "Interval":
        other = _interval(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: Any) -> "Interval":
        return self + -_interval(other)

    def __rsub__(self, other: Any) -> "Interval":
        return -self + _interval(other)

    def __mul__(self, other: Any) -> "Interval":
        factors = (other.low, other.high) if isinstance(other, Interval) else (other,)
        return _around(*(end * factor for end in (self.low, self.high) for factor in factors))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Interval":
        return self.__mul__(other**-1 if isinstance(other, Interval) else np.divide(1, other))

    def __rtruediv__(self, other: Any) -> "Interval":
        return (self**-1).__mul__(other)

    def __pow__(self, power: Any) -> "Interval":
        if not np.isscalar(power) or np.mod(power, 1):
            return _interval(_exp(_log(self) * power))
        ends = _around(np.float_power(self.low, power), np.float_power(self.high, power))
        spans_zero = (self.low < 0) & (self.high >= 0)
        is_even = np.mod(power, 2) == 0
        if np.greater(power, 0):
            return Interval(np.where(spans_zero & is_even, 0, ends.low), ends.high)
        return Interval(
            np.where(spans_zero & ~is_even, -np.inf, ends.low),
            np.where(spans_zero, np.inf, ends.high),
        )

    def __rpow__(self, base: Any) -> "Interval":
        return _around(np.float_power(base, self.low), np.float_power(base, self.high))


def _interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def _around(*values: Array) -> Interval:
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


def _rising(function: Callable[..., Array]) -> Callable[..., Any]:
    """A function that rises with each argument takes least to least, and most to most."""

    def on_intervals(*values: Any) -> Any:
        if not any(isinstance(value, Interval) for value in values):
            return function(*values)
        lows = [_interval(value).low for value in values]
        highs = [_interval(value).high for value in values]
        return Interval(function(*lows), function(*highs))

    return on_intervals


def _cosine(angle: Any) -> Any:
    if not isinstance(angle, Interval):
        return np.cos(angle)

    def passes(turns: float) -> Any:
        """Whether the interval holds this angle, or one that is whole turns away from it."""
        first = np.ceil(angle.low / (2 * np.pi) - turns)
        return first <= angle.high / (2 * np.pi) - turns

    ends = _around(np.cos(angle.low), np.cos(angle.high))
    return Interval(np.where(passes(0.5), -1, ends.low), np.where(passes(0), 1, ends.high))


def _size(value: Any) -> Interval:
    either = _most(_interval(value), -value)
    return Interval(np.maximum(either.low, 0), either.high)


def _impulse(value: Any) -> Interval:
    value = _interval(value)
    size = np.where((value.low <= 0) & (value.high >= 0), np.inf, 0)
    return Interval(-size, size)


def _gated(gate: Any, value: Any) -> Interval:
    gate = _interval(gate)
    is_shut = (gate.low == 0) & (gate.high == 0)
    product = gate * value
    return Interval(np.where(is_shut, 0, product.low), np.where(is_shut, 0, product.high))


_exp = _rising(np.exp)
_log = _rising(lambda value: np.log(np.maximum(value, 0)))
_most = _rising(lambda *values: reduce(np.maximum, values))
_ON_INTERVALS = {
    "exp": _exp,
    "expm1": _rising(np.expm1),
    "log": _log,
    "log1p": _rising(lambda value: np.log1p(np.maximum(value, -1))),
    "ln": lambda value, _: _log(value),
    "powm1": lambda base, _, power: base**power - 1,
    "sqrt": _rising(lambda value: np.sqrt(np.maximum(value, 0))),
    "sin": lambda angle: _cosine(angle - np.pi / 2),
    "cos": _cosine,
    "least": _rising(lambda *values: reduce(np.minimum, values)),
    "most": _most,
    "size": _size,
    "step": _rising(lambda value: np.heaviside(value, 1)),
    "impulse": _impulse,
    "gated": _gated,
}


def bounds(compiled: Compiled, during: Interval, x: Array, p: Array) -> Interval:
    """The least and the most that each expression (row) can be in each span of time (column)."""
    low = np.empty((len(compiled.expressions), len(during.low)))
    high = np.empty_like(low)
    with np.errstate(all="ignore"):
        for row, value in enumerate(map(_interval, compiled.using(_ON_INTERVALS)(during, x, p))):
            low[row] = value.low
            high[row] = value.high
    return Interval(low, high)


def extremes(formula: sp.Expr) -> Interval:
    """The least and the most that a formula can be, at any time and any non-negative state."""
    names = [str(symbol) for symbol in formula.free_symbols - {TIME}]
    anything = Interval(np.float64(0), np.float64(np.inf))
    # Where t stands twice, only short spans of it give close bounds.
    period = _period(formula)
    edges = np.linspace(0, period, _SPANS) if period else _ALL_TIME
    function = Compiled([formula], names, ()).using(_ON_INTERVALS)
    with np.errstate(all="ignore"):
        spans = _interval(function(Interval(edges[:-1], edges[1:]), [anything] * len(names), ())[0])
    return Interval(np.min(spans.low), np.max(spans.high))


def _period(formula: sp.Expr) -> float | None:
    """That of the slowest wave, if t enters only through it and its harmonics."""
    waves = [wave for wave in formula.atoms(sp.sin, sp.cos) if wave.has(TIME)]
    speeds = [wave.args[0].diff(TIME) for wave in waves]
    is_elsewhere = formula.xreplace({wave: sp.Dummy() for wave in waves}).has(TIME)
    if is_elsewhere or not waves or not all(speed.is_Number and speed for speed in speeds):
        return None
    sizes = np.abs(np.array(speeds, dtype=float))
    harmonics = sizes / sizes.min()
    is_whole = np.allclose(harmonics, harmonics.round(), rtol=_SAME_SPEED, atol=0)
    return 2 * np.pi / sizes.min() if is_whole else None
