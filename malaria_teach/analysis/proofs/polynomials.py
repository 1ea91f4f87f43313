"""Turning a claim's formulas into polynomials. No factor is ever cancelled, so no pole is lost."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from ...model.polynomials import OUT_OF_REACH, Budget, Polynomial, Ratios
from ...model.signs import NOT_NEGATIVE, NOT_POSITIVE, ZERO, Signs

_ALLOWANCE = 1_200_000  # About two seconds.


class StandIns:
    """A new non-negative variable for each exp, root and so on, which keeps only its range.

    Whatever holds for all values of the variable holds for the function.
    """

    def __init__(self, variables: Iterable[sp.Symbol]) -> None:
        self.variables: list[sp.Symbol] = []
        self.slacks: list[sp.Expr] = []
        self._sign = Signs(dict.fromkeys(variables, NOT_NEGATIVE))
        self._known: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Atom:
            return formula
        if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
            return formula.func(*map(self, formula.args))
        if formula not in self._known:
            self._known[formula] = self._stand_in(formula)
        return self._known[formula]

    def _stand_in(self, function: sp.Expr) -> sp.Expr:
        if self._sign(function) == ZERO:
            return sp.S.Zero
        if isinstance(function, sp.sin | sp.cos):
            return self._variable(at_most=2) - 1
        is_decay = isinstance(function, sp.exp) and self._sign(function.exp) <= NOT_POSITIVE
        if is_decay or isinstance(function, sp.Heaviside):
            return self._variable(at_most=1)
        if isinstance(function, sp.exp) and self._sign(function.exp) <= NOT_NEGATIVE:
            return 1 + self._variable()
        is_nonnegative = self._sign(function) <= NOT_NEGATIVE
        unknown = self._variable() if is_nonnegative else self._variable() - self._variable()
        if isinstance(function, sp.Min):
            self.slacks += [self(choice) - unknown for choice in function.args]
        if isinstance(function, sp.Max):
            self.slacks += [unknown - self(choice) for choice in function.args]
        return unknown

    def _variable(self, at_most: int | None = None) -> sp.Symbol:
        self.variables.append(sp.Symbol(f"stand-in {len(self.variables)}"))
        if at_most is not None:
            self.slacks.append(at_most - self.variables[-1])
        return self.variables[-1]


def algebra_in(variables: Sequence[sp.Symbol]) -> Ratios:
    """Arithmetic on polynomials in these, which stops when its allowance is spent."""
    return Ratios(variables, {}, Budget(_ALLOWANCE))


def numerator(formula: sp.Expr) -> sp.Expr:
    """A polynomial that is zero where the formula is, in a standard scale; failing that, itself."""
    with suppress(*OUT_OF_REACH):
        ratio = algebra_in(sorted(formula.free_symbols, key=str)).of(formula)
        return ratio.numerator.monic().as_expr()
    return formula


def degree(polynomial: Polynomial) -> int:
    return max(map(sum, polynomial), default=0)


def has_no_negative_term(polynomial: Polynomial) -> bool:
    return all(coefficient > 0 for coefficient in polynomial.values())


def log_of_size(fraction: Any) -> float:
    """log |fraction|, even where the fraction is beyond floating point."""
    return math.log(abs(fraction.numerator)) - math.log(fraction.denominator)
