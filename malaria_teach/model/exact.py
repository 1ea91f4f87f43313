"""Exact numbers for symbolic work."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from ..language.terms import MAX_POWER
from .precise import apply, precise, value_at

if TYPE_CHECKING:
    from .model import Model

Values = dict[sp.Symbol, sp.Expr]

# A parameter such as 2**0.5/7 is off by a few roundings of floating point.
_ROUNDED_PARAMETER = 1e-14
# A long number inside a formula was usually found by a solver, as an equilibrium is.
_ROUNDED_RESULT = 1e-12
# A constant with a larger power of 2 than this is no use as a fraction, and stays an exp(...).
_MAX_EXPONENT = 5000


def exact(value: float) -> sp.Expr:
    """The fraction that a float stands for: the decimal typed, or a simple one such as 1/14."""
    if float(f"{value:.12g}") == value:
        return sp.Rational(f"{value:.12g}")
    simple = Fraction(value).limit_denominator(100_000)
    return sp.Rational(simple if abs(simple - value) <= 1e-15 * abs(value) else repr(float(value)))


def is_rounded(number: sp.Expr) -> bool:
    """Whether a number is, or has as many digits as, the result of floating-point arithmetic."""
    if not number.is_Rational:
        return True
    return bool(number.q > 100_000 and float(f"{float(number):.12g}") != float(number))


def parameter_values(model: "Model") -> Values:
    model.formulas.require_values(model.parameters)
    return {sp.Symbol(name): exact(value) for name, value in model.parameters.items()}


class Substituted(NamedTuple):
    """``rounding`` is the share by which its numbers may be off: 0 if all are exact."""

    formula: sp.Expr
    rounding: float = 0.0


class Substitution:
    """Puts values into formulas, so that every constant becomes a fraction.

    A formula with an undefined part becomes NaN. SymPy alone would make 1/(1 + 1/0) zero.

    >>> x, k = sp.symbols("x k")
    >>> [Substitution({k: sp.S(n)})(x / (1 + 1 / k)).formula for n in (1, 0)]
    [x/2, nan]
    """

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr], trusted: bool = False) -> None:
        """``trusted`` says that the formulas' own fractions are exact, however long."""
        self._trusted = trusted
        self._known = {
            symbol: Substituted(value, _ROUNDED_PARAMETER * is_rounded(value))
            for symbol, value in values.items()
        }

    def __call__(self, formula: sp.Expr) -> Substituted:
        if formula not in self._known:
            self._known[formula] = self._work_out(formula)
        return self._known[formula]

    def _work_out(self, formula: sp.Expr) -> Substituted:
        if formula.is_Symbol:
            return Substituted(formula)
        if formula.is_Atom and not formula.is_real:
            return Substituted(sp.nan)
        if formula.is_Atom:
            number = formula if formula.is_Rational else exact(float(formula))
            return Substituted(number, _ROUNDED_RESULT * (not self._trusted and is_rounded(number)))
        parts = [self(part) for part in formula.args]
        arguments = [part.formula for part in parts]
        changes = {new for new, old in zip(arguments, formula.args, strict=True) if new != old}
        if formula.is_Add and changes <= {sp.S.Zero}:
            # SymPy is slow to sort a long total, and one that only loses terms is still in order.
            rebuilt = Substituted(sp.Add(*(a for a in arguments if a != 0), evaluate=False))
        else:
            rebuilt = _rebuild(formula.func, arguments)
        if formula.is_Mul and Substituted(sp.S.Zero) in parts:
            return rebuilt  # An exact zero leaves no rounding.
        return rebuilt._replace(rounding=max(each.rounding for each in [rebuilt, *parts]))


def emptying(variables: Iterable[sp.Symbol]) -> Substitution:
    """Sets these to zero, in formulas that have the parameters' values already."""
    return Substitution(dict.fromkeys(variables, sp.S.Zero), trusted=True)


def _rebuild(function: type[sp.Expr], parts: list[sp.Expr]) -> Substituted:
    if sp.nan in parts:
        return Substituted(sp.nan)
    is_whole_power = function is sp.Pow and parts[1].is_Integer and abs(parts[1]) <= MAX_POWER
    is_arithmetic = is_whole_power or function in (sp.Add, sp.Mul, sp.Min, sp.Max, sp.Abs)
    if not is_arithmetic and all(part.is_Rational for part in parts):
        return _constant(function, parts)
    if function is sp.Pow and not is_arithmetic and parts[1].is_Rational:
        # SymPy would take the root of the coefficient exactly, which can take hours.
        coefficient, rest = parts[0].as_coeff_Mul()
        scale = _constant(sp.Pow, [abs(coefficient), parts[1]])
        return scale._replace(formula=scale.formula * (sp.sign(coefficient) * rest) ** parts[1])
    formula = function(*parts)
    is_undefined = function not in (sp.Add, sp.Mul) and formula.has(sp.zoo, sp.nan, sp.I)
    return Substituted(sp.nan if is_undefined else formula)


def _constant(function: type[sp.Expr], arguments: list[sp.Expr]) -> Substituted:
    """A number such as exp(1/2) or sqrt(4), as a fraction."""
    value = apply(function, [value_at(each, {}) for each in arguments])
    if precise.isnan(value):
        return Substituted(sp.nan)
    if value and abs(precise.mag(value)) > _MAX_EXPONENT:
        power = sp.Rational(precise.nstr(precise.ln(abs(value)), 17))
        return Substituted(int(precise.sign(value)) * sp.exp(power), _ROUNDED_RESULT)
    fraction = sp.Rational(precise.nstr(value, 17))
    is_exact = value_at(fraction, {}) == value
    return Substituted(fraction, 0.0 if is_exact else _ROUNDED_PARAMETER)
