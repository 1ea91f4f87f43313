"""The signs that a formula can take, worked out from the signs of its parts."""

from collections.abc import Mapping
from functools import reduce
from itertools import product

import sympy as sp

Sign = frozenset[int]
ZERO = frozenset({0})
POSITIVE = frozenset({1})
NEGATIVE = frozenset({-1})
NOT_NEGATIVE = frozenset({0, 1})
NOT_POSITIVE = frozenset({-1, 0})
ANY = frozenset({-1, 0, 1})


class Signs:
    """Gives the set of signs that a formula may have. It can hold too many, but never too few.

    >>> S, I = sp.symbols("S I")
    >>> sign = Signs({S: POSITIVE, I: ZERO})
    >>> sign(sp.Max(0, I - S)) == ZERO, sign(S - 1) == ANY
    (True, True)
    """

    def __init__(self, known: Mapping[sp.Expr, Sign]) -> None:
        self._known = dict(known)

    def __call__(self, formula: sp.Expr) -> Sign:
        if formula not in self._known:
            self._known[formula] = self._work_out(formula)
        sign: Sign = self._known[formula]
        return sign

    def learn(self, symbol: sp.Symbol, sign: Sign) -> None:
        self._known[symbol] = sign

    def _work_out(self, formula: sp.Expr) -> Sign:
        if formula.is_Atom:
            return _sign_of_atom(formula)
        parts = [self(part) for part in formula.args]
        if formula.is_Add:
            return self._sign_of_sum(formula)
        if formula.is_Mul:
            return reduce(_times, parts)
        if formula.is_Pow:
            return _sign_of_power(parts[0], formula.exp, parts[1])
        if isinstance(formula, sp.Max | sp.Min):
            choose = max if isinstance(formula, sp.Max) else min
            return reduce(lambda a, b: frozenset(map(choose, product(a, b))), parts)
        if isinstance(formula, sp.Abs):
            return frozenset(map(abs, parts[0]))
        if isinstance(formula, sp.Heaviside):
            return frozenset(int(sign >= 0) for sign in parts[0])
        if isinstance(formula, sp.exp | sp.cosh):
            return POSITIVE
        if isinstance(formula, sp.sinh | sp.tanh | sp.atan):
            return parts[0]
        if isinstance(formula, sp.log):
            return self(formula.args[0] - 1)
        return ZERO if isinstance(formula, sp.sin) and parts[0] == ZERO else ANY

    def _sign_of_sum(self, formula: sp.Expr) -> Sign:
        signs = frozenset().union(*map(self, formula.args))
        if not {-1, 1} <= signs:
            surely_not_zero = any(0 not in self(term) for term in formula.args)
            return signs - ZERO if surely_not_zero else signs
        # The chance of at least one bite, 1 - exp(-x) or 1 - (1 + x)^-k, has the sign of x.
        number, rest = formula.as_coeff_Add()
        power = rest / -number if number else rest
        if number and isinstance(power, sp.exp):
            return _times(self(-number), self(power.exp))
        if number and power.is_Pow and self(power.base) == POSITIVE:
            return reduce(_times, map(self, [-number, power.exp, power.base - 1]))
        return ANY


def _sign_of_atom(atom: sp.Expr) -> Sign:
    could_be = {-1: atom.is_negative, 0: atom.is_zero, 1: atom.is_positive}
    return frozenset(sign for sign, answer in could_be.items() if answer is not False) or ANY


def _times(left: Sign, right: Sign) -> Sign:
    return frozenset(a * b for a, b in product(left, right))


def _sign_of_power(base: Sign, exponent: sp.Expr, exponent_sign: Sign) -> Sign:
    if -1 in base and not exponent.is_Integer:
        base = NOT_NEGATIVE if exponent.is_Number else ANY
    if exponent.is_even:
        base = frozenset(map(abs, base))
    if exponent_sign == POSITIVE:
        return base
    if exponent_sign == NEGATIVE:
        return base - ZERO or ANY
    return base | POSITIVE
