"""Formulas as ratios of polynomials, and exact algebra on those, within a budget.

SymPy cannot be stopped once it has started. So each step's cost is estimated from the sizes of its
polynomials, and paid before the step is taken. The answer is then the same on every machine.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import sympy as sp

from .exact import Values, exact

Polynomial = Any  # SymPy's PolyElement: a dictionary from exponents to coefficients.

_SLOW_BITS = 500  # Fractions this long take about four times as long to multiply.


class OverBudget(Exception):
    """The algebra would take too long."""


@dataclass
class Budget:
    """What is left to spend. One unit is one product of two small terms: about a microsecond."""

    left: float

    def spend(self, cost: float) -> None:
        if cost > self.left:
            raise OverBudget
        self.left -= cost

    def read(self, polynomial: Polynomial) -> None:
        """Pay for looking at each exponent of each term."""
        self.spend((len(polynomial) + 3) * (2 + polynomial.ring.ngens / 4))

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """Terms cost more when they have many unknowns, or long coefficients."""
        width = a.ring.ngens / 20
        if a.ring.domain.is_Field:  # Each product of fractions is also put in its lowest terms.
            price = (3 + width) * (1 + (bits(a) + bits(b)) / _SLOW_BITS) ** 2
        else:
            price = 1 + width + bits(a) * bits(b) / 1e6
        self.spend(5 + len(a) * len(b) * price)
        return a * b


def has_one_sign(polynomial: Polynomial) -> bool:
    """If so, the polynomial is never zero when its unknowns are positive."""
    return len({coefficient > 0 for coefficient in polynomial.values()}) == 1


def bits(polynomial: Polynomial) -> int:
    """The length of its longest coefficient."""
    lengths = (c.numerator.bit_length() + c.denominator.bit_length() for c in polynomial.values())
    return max(lengths, default=0)


class NotRational(Exception):
    """An unknown is inside a function such as exp, or under a root."""


@dataclass(frozen=True)
class Ratio:
    """The denominator is kept as factors with their powers, which makes common ones easy to see."""

    numerator: Polynomial
    denominator: Counter[Polynomial] = field(default_factory=Counter)


# The algebra would take too long, or it divides by zero.
OUT_OF_REACH = (OverBudget, NotRational, ZeroDivisionError)


class Ratios:
    """Converts formulas. ``divisors`` collects all that they divide by, none of which may be 0."""

    def __init__(self, unknowns: Sequence[sp.Symbol], values: Values, budget: Budget) -> None:
        budget.spend(len(unknowns) ** 2)
        self.ring, *generators = sp.ring(list(unknowns) or [sp.Dummy()], sp.QQ)
        self.values = values
        self.budget = budget
        self.divisors: list[Polynomial] = []
        self._known = {x: Ratio(each) for x, each in zip(unknowns, generators, strict=False)}

    def of(self, formula: sp.Expr) -> Ratio:
        if formula not in self._known:
            self._known[formula] = self._convert(formula)
        return self._known[formula]

    def _convert(self, formula: sp.Expr) -> Ratio:
        if formula.is_Add:
            return self.add(map(self.of, formula.args))
        if formula.is_Mul:
            return self.multiply(map(self.of, formula.args))
        if formula.is_Pow and (power := formula.exp.xreplace(self.values)).is_Integer:
            base = self.of(formula.base)
            return self.multiply([base if power > 0 else self._invert(base)] * abs(int(power)))
        number = formula.xreplace(self.values)
        if not (number.is_number and number.is_real):
            raise NotRational
        return Ratio(self.ring(number if number.is_Rational else exact(float(number))))

    def add(self, ratios: Iterable[Ratio]) -> Ratio:
        numerators, common = self.over_common_denominator(list(ratios))
        return Ratio(self.sum(numerators), common)

    def over_common_denominator(
        self, ratios: list[Ratio]
    ) -> tuple[list[Polynomial], Counter[Polynomial]]:
        common: Counter[Polynomial] = Counter()
        for ratio in ratios:
            common |= ratio.denominator
        numerators = []
        for ratio in ratios:
            missing = common - ratio.denominator
            numerators.append(self.product([ratio.numerator, *missing.elements()]))
        return numerators, common

    def multiply(self, ratios: Iterable[Ratio]) -> Ratio:
        ratios = list(ratios)
        numerator = self.product([ratio.numerator for ratio in ratios])
        return Ratio(numerator, sum((ratio.denominator for ratio in ratios), Counter()))

    def _invert(self, ratio: Ratio) -> Ratio:
        self.divisors.append(ratio.numerator)
        if not ratio.numerator:
            raise ZeroDivisionError
        flipped = self.product(ratio.denominator.elements())
        return Ratio(flipped / ratio.numerator.LC, Counter([ratio.numerator.monic()]))

    def product(self, polynomials: Iterable[Polynomial]) -> Polynomial:
        first, *others = [*polynomials] or [self.ring.one]
        return reduce(self.budget.multiply, others, first)

    def sum(self, polynomials: Iterable[Polynomial]) -> Polynomial:
        """Python's own would copy the growing total once for each polynomial."""
        terms: dict[Any, Any] = {}
        for polynomial in polynomials:
            for monomial, coefficient in polynomial.items():
                terms[monomial] = terms.get(monomial, 0) + coefficient
        return self.ring.from_dict(terms)

    def whole(self, polynomials: list[Polynomial]) -> list[Polynomial]:
        """Each scaled to have whole coefficients."""
        ring = self.ring.clone(domain=sp.ZZ)
        return [each.clear_denoms()[1].set_ring(ring) for each in polynomials]
