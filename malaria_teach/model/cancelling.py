"""Rewriting a formula so that it keeps its digits where the compartments are tiny.

In floats, 1 − (1 − I)³ is 0 once I is below 1e-16, and the next epidemic would never come. So each
part is split into its *base*, the value with nobody there, and its *rise* from that. The bases
cancel on paper, and the rises have formulas of their own, such as expm1(z) for exp(z) − 1.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import sympy as sp

EXPM1 = sp.Function("expm1")
LN = sp.Function("ln")  # ln(b, b − 1) is the logarithm of b.
POWM1 = sp.Function("powm1")  # powm1(b, b − 1, k) is b^k − 1.


class Cancelling:
    """Each part is its base plus its rise at every state, however large.

    >>> I = sp.Symbol("I")
    >>> Cancelling([I]).terms(1 - 1 / (1 + 3 * I))
    [3*I/(3*I + 1)]
    """

    def __init__(self, compartments: Iterable[sp.Symbol]) -> None:
        self._compartments = set(compartments)
        self._bases: dict[sp.Expr, sp.Expr] = dict.fromkeys(self._compartments, sp.S.Zero)

    def terms(self, total: sp.Expr) -> list[sp.Expr]:
        """The terms of a sum, without those that only cancel the base of another."""
        kept = list(total.args)
        for term in total.args:
            for partner, together in self._partners(term):
                if term in kept and partner in kept:
                    kept[kept.index(term)] = together()
                    kept.remove(partner)
        # In 1 − p·exp(−I) − (1 − p)·exp(−2I), it takes all the terms to cancel the constant.
        has_constant = any(0 != term == self.base(term) for term in kept)
        if has_constant and any(map(self._is_shifted, kept)) and self.base(total) == 0:
            return [self.rise(total)]
        return kept

    def _partners(self, term: sp.Expr) -> Iterator[tuple[sp.Expr, Callable[[], sp.Expr]]]:
        """Each term that would nearly cancel this one, and how to write the two together."""
        factors = sp.Mul.make_args(term)
        shifted = [each for each in factors if self._is_shifted(each)]
        for part in [*shifted, sp.Mul(*shifted)] if len(shifted) > 1 else shifted:
            yield -term / part * self.base(part), partial(self._with_rise, term, part)
        # 1 − S/(S + I) is I/(S + I).
        for below in (each for each in factors if each.is_Pow and each.exp == -1):
            for member in self._compartments & set(factors) & set(sp.Add.make_args(below.base)):
                rest = sp.Mul(*(each for each in factors if each not in (member, below)))
                yield -rest, partial(_with_the_others, rest, member, below.base)

    def _with_rise(self, term: sp.Expr, part: sp.Expr) -> sp.Expr:
        return term / part * self.rise(part)

    def _is_shifted(self, part: sp.Expr) -> bool:
        return self.base(part) not in (sp.S.Zero, part)

    def base(self, part: sp.Expr) -> sp.Expr:
        if part not in self._bases:
            self._bases[part] = self._find_base(part)
        return self._bases[part]

    def _find_base(self, part: sp.Expr) -> sp.Expr:
        """A part with no better base, such as I/N or a step of I, is all rise."""
        if part.func == sp.exp:
            return sp.S.One
        if not part.has_xfree(self._compartments):
            return part
        bases = [self.base(each) for each in part.args]
        if part.is_Add:
            spread = (sp.expand_mul(each, deep=False) for each in bases)
            return sp.Add(*bases) if sp.Add(*spread) != 0 else sp.S.Zero
        if 0 in bases[: len(bases) if part.is_Mul else 1] or not self._has_a_rise(part, bases):
            return sp.S.Zero
        return part.func(*bases)

    def _has_a_rise(self, part: sp.Expr, bases: list[sp.Expr]) -> bool:
        """`rise` divides by bases, which must not be 0 while the part itself is defined."""
        moved = [(each, base) for each, base in zip(part.args, bases, strict=True) if each != base]
        if part.is_Mul:
            may_vanish = [base for each, base in moved if each.is_Add or each.func == sp.log]
            return len(moved) == 1 or all(base.is_number for base in may_vanish)
        if bases[0].could_extract_minus_sign():
            return False
        if part.is_Pow and part.base != bases[0] != 1:
            return len(moved) == 1 and (bases[0].is_Number or part.exp.could_extract_minus_sign())
        return bool(part.is_Pow or part.func == sp.log)

    def rise(self, part: sp.Expr) -> sp.Expr:
        base = self.base(part)
        if base == part:
            return sp.S.Zero
        if part.is_Add:
            return sp.Add(*map(self.rise, part.args))
        if base == 0:
            return part
        if part.func == sp.exp:
            return EXPM1(part.args[0])
        if part.is_Mul:
            return self._rise_of_product(part)
        inner = part.args[0]
        start = self.base(inner)
        growth = self.rise(inner) / start
        if part.func == sp.log:
            return LN(inner / start, growth)
        if part.exp == -1:
            return -growth / inner
        if inner == start:
            return base * POWM1(inner, inner - 1, self.rise(part.exp))
        return base * POWM1(inner / start, growth, part.exp)

    def _rise_of_product(self, product: sp.Expr) -> sp.Expr:
        moved = [each for each in product.args if self._is_shifted(each)]
        fixed = sp.Mul(*(each for each in product.args if each not in moved))
        if len(moved) == 1:
            return fixed * self.rise(moved[0])
        ratio = sp.S.One
        growth = sp.S.Zero
        for each in moved:
            growth += ratio * self.rise(each) / self.base(each)
            ratio *= each / self.base(each)
        # Far from the base it is these terms that cancel, and powm1 then takes the ratio itself.
        return self.base(product) * POWM1(ratio, growth, 1)


def _with_the_others(rest: sp.Expr, member: sp.Symbol, total: sp.Expr) -> sp.Expr:
    """rest·(member/total − 1)."""
    return rest * ((member - total) / total)
