"""Which compartments must be occupied for each part of a rate to act.

β·S·(I + A)/N has two terms. One needs S and I, the other needs S and A, and both are positive.
"""

from collections.abc import Iterable
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

import sympy as sp

from .formulas import Formulas
from .signs import NEGATIVE, POSITIVE, ZERO, Signs

Group = int  # A set of compartments, with bit i for number i. `|` is union and `&` intersection.
UNKNOWN = 0  # As a term's sign: positive, negative or zero.
_MAX_TERMS = 10_000  # A product with more is not multiplied out.


class Term(NamedTuple):
    """Zero unless all that it ``needs`` are occupied. It then has this ``sign``."""

    needs: Group
    sign: int
    divisors: frozenset[sp.Expr] = frozenset()  # Only those that can be zero.


def union(groups: Iterable[Group]) -> Group:
    return reduce(or_, groups, 0)


def terms_of_rates(formulas: Formulas, sign: Signs) -> list[set[Term]]:
    bits = {x: 1 << i for i, x in enumerate(formulas.symbols)}

    @cache
    def inside(formula: sp.Expr) -> Group:
        return bits.get(formula) or union(map(inside, formula.args))

    @cache
    def terms(formula: sp.Expr) -> set[Term]:
        if formula in bits or not inside(formula):
            known = {POSITIVE: 1, NEGATIVE: -1}.get(sign(formula), UNKNOWN)
            return set() if sign(formula) == ZERO else {Term(inside(formula), known)}
        # log(1 + x) and exp(x) - 1 have the sign of x.
        number, rest = formula.as_coeff_Add()
        if isinstance(formula, sp.log):
            return terms(formula.args[0] - 1)
        if number and isinstance(power := rest / -number, sp.exp):
            return terms(-number * power.exp)

        parts = [terms(each) for each in formula.args]
        together: set[Term] = set().union(*parts)
        are_positive = all(map(_is_positive, parts))
        if formula.is_Mul or (isinstance(formula, sp.Min) and are_positive):
            return reduce(_product, parts)
        if formula.is_Add or (isinstance(formula, sp.Max) and are_positive):
            return together
        if isinstance(formula, sp.Min | sp.Max | sp.Abs | sp.sin):
            return {term._replace(sign=UNKNOWN) for term in together}
        divisors = _divisors(together)
        if formula.is_Pow and _is_positive(parts[0]) and not divisors:
            if Term(0, 1) in parts[0]:  # The base is never zero.
                return {Term(0, 1)}
            if not inside(formula.exp) and sign(formula.exp) in (POSITIVE, NEGATIVE):
                is_divisor = sign(formula.exp) == NEGATIVE
                return {Term(0, 1, frozenset([formula.base]))} if is_divisor else parts[0]
        if formula.is_Pow:
            divisors |= {formula.base}
        return {Term(0, 1 if isinstance(formula, sp.exp) and not divisors else UNKNOWN, divisors)}

    def allowing_for_limits(found: set[Term]) -> set[Term]:
        """I/(I + I²) does not need I: its limit at I = 0 is 1.

        S·I/(S + I) does. It is 0 all along the edge I = 0, so no other limit is possible.
        """
        doubted: dict[Term, Group] = {}
        for divisor in _divisors(found):
            group = inside(divisor)
            over = [term for term in found if term.needs & group and divisor in term.divisors]
            edges = [part.needs for part in terms(divisor)] if _is_positive(terms(divisor)) else []
            if not any(all(term.needs & group & ~edge for term in over) for edge in edges):
                doubted |= {term: doubted.get(term, 0) | group for term in over}
        return {Term(t.needs & ~doubted[t], UNKNOWN) if t in doubted else t for t in found}

    return [allowing_for_limits(terms(row.rate)) for row in formulas.transitions]


def _divisors(terms: set[Term]) -> frozenset[sp.Expr]:
    return frozenset().union(*(term.divisors for term in terms))


def _is_positive(terms: set[Term]) -> bool:
    return bool(terms) and all(term.sign > 0 for term in terms)


def _product(first: set[Term], second: set[Term]) -> set[Term]:
    if len(first) * len(second) > _MAX_TERMS:
        second = {Term(0, UNKNOWN, _divisors(second))}
    return {
        Term(a.needs | b.needs, a.sign * b.sign, a.divisors | b.divisors)
        for a in first
        for b in second
    }
