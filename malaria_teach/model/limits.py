"""How a formula behaves as some compartments empty: is it bounded, and has it a limit and a slope?

Most formulas are plain there: no denominator, root or corner is at its zero. Any other is
rewritten as a plain one with unknown factors. As N = S + I empties, S*I/N is S times something
between 0 and 1. So it tends to 0, and its slope is unknown.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from .signs import NOT_NEGATIVE, NOT_POSITIVE, POSITIVE, ZERO, Sign, Signs

# Past this size, factorising or multiplying out a formula could take seconds.
_MAX_OPERATIONS = 80
# log(x) grows more slowly than any power of 1/x, such as this one.
_GROWTH_OF_LOG = sp.Rational(-1, 100)
_TAYLOR_TERMS = 3


@dataclass(frozen=True)
class Behaviour:
    """What was shown of a formula near a face. False and None mean "cannot tell".

    ``form`` has the formula's limit, and its first derivatives too if it is ``smooth``. It is
    free of 0/0, so it can be evaluated on the face. A pole or corner that is set by the occupied
    compartments, as in 1/(S - K), is left in it.
    """

    bounded: bool = False
    form: sp.Expr | None = None
    smooth: bool = False


class _CannotTell(Exception):
    pass


class Limits:
    """The behaviour of formulas as the compartments in ``empty`` tend to zero from above.

    ``known`` holds the signs of constants and, as positive, of every compartment. ``exact`` holds
    the values that a sign cannot stand for: constants that are zero, and exponents.
    """

    def __init__(
        self,
        known: Mapping[sp.Expr, Sign],
        exact: Mapping[sp.Expr, sp.Expr],
        empty: frozenset[sp.Symbol],
    ) -> None:
        self.sign_nearby = Signs(known)
        self.sign = Signs({**known, **dict.fromkeys(empty, ZERO)})
        self._exact = exact
        self._empty = empty
        self._plain: dict[sp.Expr, sp.Expr] = {}
        self._bounded: set[sp.Symbol] = set()
        self._small: set[sp.Symbol] = set()

    def behaviour(self, formula: sp.Expr) -> Behaviour:
        best = self._judge(formula)
        if not best.smooth:
            formula = formula.xreplace(self._exact)
            best = max(best, self._judge(formula), key=_knowledge)
        if not best.smooth and sp.count_ops(formula) <= _MAX_OPERATIONS:
            with suppress(_CannotTell):
                best = max(best, self._judge(sp.factor(self._taylor(formula))), key=_knowledge)
        return best

    def _judge(self, formula: sp.Expr) -> Behaviour:
        try:
            plain = self._rewrite(formula)
        except _CannotTell:
            return Behaviour()
        if not (self._bounded or self._small) or not self._has_unknown(plain):
            return Behaviour(bounded=True, form=plain, smooth=True)
        on_face = self._on_face(plain)
        small_gone = dict.fromkeys(self._small, sp.S.Zero)
        if self._has_unknown(on_face.xreplace(small_gone)):
            return Behaviour(bounded=True)
        distance = sp.Dummy()
        along_a_ray = plain.xreplace({x: distance * x for x in self._empty})
        slope = along_a_ray.diff(distance).xreplace({distance: sp.S.Zero} | small_gone)
        smooth = not self._has_unknown(on_face) and not self._has_unknown(slope)
        form = plain.xreplace(small_gone | dict.fromkeys(self._bounded, sp.S.One))
        return Behaviour(bounded=True, form=form, smooth=smooth)

    def _has_unknown(self, formula: sp.Expr) -> bool:
        return any(x in self._bounded or x in self._small for x in formula.free_symbols)

    def _on_face(self, plain: sp.Expr) -> sp.Expr:
        return plain.xreplace(dict.fromkeys(self._empty, sp.S.Zero))

    def _vanishes(self, plain: sp.Expr) -> bool:
        sign = self.sign(plain)
        return sign == ZERO or (0 in sign and self._on_face(plain) == 0)

    def _something_bounded(self, nonnegative: bool = False) -> sp.Symbol:
        unknown = sp.Dummy(nonnegative=True) if nonnegative else sp.Dummy(real=True)
        self._bounded.add(unknown)
        return unknown

    def _something_small(self) -> sp.Symbol:
        """It tends to zero, perhaps as slowly as a root."""
        unknown = sp.Dummy(nonnegative=True)
        self._small.add(unknown)
        self.sign.learn(unknown, ZERO)
        return unknown

    def _rewrite(self, formula: sp.Expr) -> sp.Expr:
        if formula not in self._plain:
            self._plain[formula] = self._rewrite_afresh(formula)
        return self._plain[formula]

    def _rewrite_afresh(self, formula: sp.Expr) -> sp.Expr:
        if formula in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise _CannotTell
        if formula.is_Atom:
            return formula
        if formula.is_Mul or formula.is_Pow or isinstance(formula, sp.log):
            return self._product(formula)
        try:
            parts = [self._rewrite(part) for part in formula.args]
        except _CannotTell:
            return self._of_something_unbounded(formula)
        if isinstance(formula, sp.Max | sp.Min) and self._has_a_tie(parts):
            return reduce(lambda a, b: self._corner(formula.func, a, b), parts)
        if isinstance(formula, sp.Abs) and self._vanishes(parts[0]):
            return 2 * self._positive_part(parts[0]) - parts[0]
        if isinstance(formula, sp.Heaviside) and self._vanishes(parts[0]):
            is_on = self.sign_nearby(formula.args[0]) <= NOT_NEGATIVE
            return sp.S.One if is_on else self._something_bounded(nonnegative=True)
        return formula if tuple(parts) == formula.args else formula.func(*parts)

    def _of_something_unbounded(self, formula: sp.Expr) -> sp.Expr:
        if isinstance(formula, sp.sin | sp.cos | sp.Heaviside):
            return self._something_bounded()
        if isinstance(formula, sp.exp) and self.sign_nearby(formula.args[0]) <= NOT_POSITIVE:
            return self._something_bounded(nonnegative=True)
        if isinstance(formula, sp.Min) and self.sign_nearby(formula) <= NOT_NEGATIVE:
            finite = [part for part in formula.args if not self._tends_to_infinity(part)]
            if 0 < len(finite) < len(formula.args):
                return self._rewrite(sp.Min(*finite))
            if any(self._judge(part).bounded for part in formula.args):
                return self._something_bounded(nonnegative=True)
        raise _CannotTell

    def _tends_to_infinity(self, formula: sp.Expr) -> bool:
        reciprocal = self._judge(1 / formula).form
        return reciprocal is not None and self._vanishes(reciprocal)

    def _has_a_tie(self, parts: list[sp.Expr]) -> bool:
        return any(self._vanishes(a - b) for i, a in enumerate(parts) for b in parts[:i])

    def _corner(self, choose: type[sp.Expr], a: sp.Expr, b: sp.Expr) -> sp.Expr:
        if not self._vanishes(b - a):
            return choose(a, b)
        excess = self._positive_part(b - a)
        return a + excess if choose is sp.Max else b - excess

    def _positive_part(self, vanishing: sp.Expr) -> sp.Expr:
        """max(0, x) for an x that vanishes on the face."""
        factors = sp.Mul.make_args(sp.factor_terms(vanishing))
        outside = sp.Mul(*(f for f in factors if self.sign_nearby(f) <= NOT_NEGATIVE))
        inside = sp.Mul(*factors) / outside
        if self.sign_nearby(inside) <= NOT_POSITIVE:
            return sp.S.Zero
        if self._vanishes(inside):
            return vanishing * self._something_bounded(nonnegative=True)
        return outside * sp.Max(0, inside)

    def _product(self, formula: sp.Expr) -> sp.Expr:
        try:
            return self._cancel(formula)
        except _CannotTell:
            # S*(e + I/N) is bounded, although its bracket is not.
            opened = sp.expand_log(formula, force=True)
            for bracket in sp.Mul.make_args(opened):
                if bracket.is_Add and not self._judge(bracket).bounded:
                    return sp.Add(*(self._rewrite(opened / bracket * t) for t in bracket.args))
            raise

    def _cancel(self, formula: sp.Expr) -> sp.Expr:
        """Pair each vanishing denominator with a numerator that vanishes at least as fast."""
        rest = []
        powers: dict[sp.Expr, sp.Expr] = {}
        for factor in sp.Mul.make_args(formula):
            if not factor.is_Atom and self._exact.get(factor) == 0:
                rest.append(factor)  # sqrt(34 - T) is smooth in the state, and T may yet be varied.
                continue
            base, exponent = self._as_a_power(factor)
            plain = self._rewrite(base)
            if not (self._vanishes(plain) and exponent.is_Number):
                rest.append(self._away_from_zero(factor, plain))
                continue
            powers[base] = powers.get(base, 0) + exponent
            if isinstance(factor, sp.log):
                rest.append(self._something_bounded())
        for below in [base for base, power in powers.items() if power < 0]:
            for above in powers:
                shared = min(powers[above], -powers[below])
                if shared > 0 and self._is_within(above, below):
                    powers[above] -= shared
                    powers[below] += shared
                    is_share = self.sign_nearby(above / below) <= NOT_NEGATIVE
                    rest.append(self._something_bounded(nonnegative=is_share))
        return sp.Mul(*rest, *(self._power(base, power) for base, power in powers.items()))

    @staticmethod
    def _as_a_power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if isinstance(factor, sp.log):
            return factor.args[0], _GROWTH_OF_LOG
        return (factor.base, factor.exp) if factor.is_Pow else (factor, sp.S.One)

    def _away_from_zero(self, factor: sp.Expr, plain_base: sp.Expr) -> sp.Expr:
        exponent = self._as_a_power(factor)[1]
        if exponent.is_Integer and exponent > 0:
            return plain_base**exponent
        may_be_zero = 0 in self.sign(plain_base) and self._has_unknown(plain_base)
        if may_be_zero or self._vanishes(plain_base):
            raise _CannotTell
        if isinstance(factor, sp.log):
            return sp.log(plain_base)
        return plain_base ** self._rewrite(exponent)

    def _power(self, base: sp.Expr, power: sp.Expr) -> sp.Expr:
        whole = int(power)
        if power < 0 or (power != whole and -1 in self.sign_nearby(base)):
            raise _CannotTell
        root = 1 if power == whole else self._something_small()
        return self._rewrite(base) ** whole * root

    def _is_within(self, above: sp.Expr, below: sp.Expr) -> bool:
        """Whether above/below is bounded: each term above is a bounded multiple of one below."""
        if {-1, 1} <= self.sign_nearby(below):
            return False
        divisors = [term for term in sp.Add.make_args(below) if 0 not in self.sign_nearby(term)]
        if (above,) == sp.Add.make_args(above) and divisors == [below]:
            return False
        return all(self._is_a_multiple(term, divisors) for term in sp.Add.make_args(above))

    def _is_a_multiple(self, term: sp.Expr, divisors: list[sp.Expr]) -> bool:
        if term in divisors or self.sign_nearby(term) == ZERO:
            return True
        present = term.free_symbols
        likely = [each for each in divisors if each.free_symbols & self._empty <= present]
        return any(self._judge(term / each).bounded for each in likely)

    def _taylor(self, formula: sp.Expr) -> sp.Expr:
        """Functions as the start of their Taylor series, so that h/(exp(h) - 1) can cancel."""
        if formula.is_Atom or formula.free_symbols.isdisjoint(self._empty):
            return formula
        is_root = formula.is_Pow and not formula.exp.is_Integer
        is_root = is_root and formula.exp.free_symbols.isdisjoint(self._empty)
        if not is_root and not isinstance(formula, sp.exp | sp.log | sp.sin | sp.cos):
            return formula.func(*map(self._taylor, formula.args))
        argument, *others = formula.args
        inner = self._judge(argument).form
        if inner is None:
            return formula
        centre = self._on_face(inner)
        if (is_root or isinstance(formula, sp.log)) and self.sign(centre) != POSITIVE:
            return formula
        u = sp.Dummy()
        function = formula.func(u, *others)
        gap = self._taylor(argument) - centre
        terms = [
            function.diff(u, k).subs(u, centre) * gap**k / sp.factorial(k)
            for k in range(_TAYLOR_TERMS)
        ]
        return sp.Add(*terms) + self._something_bounded() * gap**_TAYLOR_TERMS


def _knowledge(behaviour: Behaviour) -> tuple[bool, bool, bool]:
    return behaviour.smooth, behaviour.form is not None, behaviour.bounded
