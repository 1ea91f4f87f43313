"""Dividing one polynomial with whole coefficients by another."""

from math import gcd, prod
from typing import Any

from ...model.polynomials import Budget, Polynomial


def remainder(dividend: Polynomial, divisor: Polynomial, v: int, budget: Budget) -> Polynomial:
    """Long division in v, scaled by the divisor's leading coefficient to avoid fractions.

    If the divisor is a·v + b, this amounts to putting v = -b/a in the dividend.
    """
    unknown = dividend.ring.gens[v]
    degree = divisor.degree(v)
    lead = divisor.coeff_wrt(v, degree)
    while (excess := dividend.degree(v) - degree) >= 0:
        top = dividend.coeff_wrt(v, degree + excess) * unknown**excess
        dividend = budget.multiply(dividend, lead) - budget.multiply(top, divisor)
    return dividend


def simplified(polynomial: Polynomial, nonzero: list[Polynomial], budget: Budget) -> Polynomial:
    """Without the factors that are cheap to find and cannot be 0: single terms, and ``nonzero``."""
    budget.read(polynomial)
    lowest = tuple(map(min, zip(*polynomial, strict=True)))
    divisor = gcd(*polynomial.values()) * (1 if polynomial.LC > 0 else -1)
    polynomial = polynomial.quo_term((lowest, divisor))
    for factor in nonzero:
        while len(factor) > 1 and _may_divide(factor, polynomial, budget):
            budget.spend(len(polynomial) * (len(factor) + len(polynomial) / 20))
            quotient, left_over = polynomial.div(factor)
            if left_over:
                break
            polynomial = quotient
    return polynomial


def _may_divide(factor: Polynomial, polynomial: Polynomial, budget: Budget) -> bool:
    """A quick test: a factor's value divides the polynomial's at any whole-numbered point."""
    budget.read(polynomial)
    point = [1000 + 7 * v * v for v in range(polynomial.ring.ngens)]
    value = sum(terms_at(factor, point))
    return bool(not value or sum(terms_at(polynomial, point)) % value == 0)


def terms_at(polynomial: Polynomial, point: Any) -> list[Any]:
    """The value of each term, where ``point[v]`` is the value of unknown number v."""
    return [
        prod((point[v] ** power for v, power in enumerate(powers) if power), start=int(coefficient))
        for powers, coefficient in polynomial.items()
    ]
