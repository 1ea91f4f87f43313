"""A formula's value to 50 digits, whatever other threads are doing.

SymPy's own `evalf` sets mpmath's global precision. The context here is private and never changes.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from mpmath import MPContext

DIGITS = 50
precise = MPContext()
# Ten spare digits absorb the rounding on the way.
precise.dps = DIGITS + 10

Real = Any

FUNCTIONS = {
    sp.exp: precise.exp,
    sp.log: precise.ln,
    sp.sin: precise.sin,
    sp.cos: precise.cos,
    sp.sinh: precise.sinh,
    sp.cosh: precise.cosh,
    sp.tanh: precise.tanh,
    sp.atan: precise.atan,
    sp.Abs: abs,
    sp.Min: min,
    sp.Max: max,
    sp.Heaviside: lambda x, _: precise.mpf(x >= 0),
    sp.Pow: precise.power,
    sp.Mul: lambda *factors: math.prod(factors),
}
# Past this, exp or sin of a number would need about as many digits as the number is large.
_HUGE = precise.mpf(10) ** 2000


def value_at(formula: sp.Expr, point: Mapping[sp.Symbol, Real]) -> Real:
    """The value, or NaN if any part of the formula is not a finite real number there.

    >>> x = sp.Symbol("x")
    >>> [float(value_at(1 / (1 + 1 / x), {x: precise.mpf(k)})) for k in (1, 0)]
    [0.5, nan]
    """
    if formula.is_Symbol:
        return point[formula]
    if formula.is_Rational:
        return precise.mpf(formula.p) / formula.q
    if formula.is_Atom:
        return precise.mpf(float(formula)) if formula.is_real else precise.nan
    return apply(formula.func, [value_at(part, point) for part in formula.args])


def apply(function: type[sp.Expr], arguments: Sequence[Real]) -> Real:
    if not all(abs(each) < _HUGE for each in arguments):
        return precise.nan
    if function is sp.Add:
        return total(arguments)
    try:
        value = FUNCTIONS[function](*arguments)
    except (ZeroDivisionError, KeyError):
        return precise.nan
    return value if isinstance(value, precise.mpf) and precise.isfinite(value) else precise.nan


def total(terms: Sequence[Real]) -> Real:
    """The sum, which is exactly 0 if the terms cancel to 50 digits."""
    value = precise.fsum(terms)
    size = precise.fsum(terms, absolute=True)
    return precise.zero if abs(value) * 10**DIGITS <= size else value
