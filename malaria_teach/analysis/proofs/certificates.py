"""Handelman's certificates: a polynomial is ≥ 0 in a region if it is a sum of things that are.

Where 100 − S ≥ 0, the polynomial 120·I − S·I is I·(100 − S) + 20·I. Linear programming finds such
multiples of the bounds in floating point. They are then worked out, and checked, in fractions.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.linalg import qr
from scipy.optimize import linprog
from sympy.polys.matrices import DomainMatrix

from ...model.numeric import Array
from ...model.polynomials import Polynomial, Ratios
from .polynomials import degree, has_no_negative_term, log_of_size

# These four keep one certificate to about a second.
_MAX_PAIRED_BOUNDS = 6
_MAX_ENTRIES = 2_000_000
_MAX_PIVOTS = 10_000
_MAX_MULTIPLES = 600
# The solver's tolerances are absolute, so rows and columns are first scaled to about 1, in turn.
_SCALING_ROUNDS = 8
# A constraint that the solver met this closely is taken to hold with equality.
_TIGHT = 1e-9


class Multiple(NamedTuple):
    """``factor`` is one positive term, so the product is ≥ 0 wherever ``bound`` is."""

    factor: Polynomial
    bound: Polynomial


class Bounds:
    """Polynomials that are ≥ 0 in a region (``slacks``), and that are 0 there (``zeros``)."""

    def __init__(self, algebra: Ratios, slacks: list[Polynomial], zeros: list[Polynomial]) -> None:
        self.algebra = algebra
        self.slacks = slacks
        self.zeros = [*zeros, *(-zero for zero in zeros)]

    def certify(self, target: Polynomial, error: Polynomial = None) -> list[Multiple] | None:
        """Multiples that leave no negative term, beyond ``error``, when taken from ``target``."""
        if has_no_negative_term(target):
            return []
        singles = self.slacks + self.zeros
        multiples = self._certify_with(singles, target, error or {})
        if multiples is not None or not self.slacks:
            return multiples
        pairs = combinations_with_replacement(self.slacks[:_MAX_PAIRED_BOUNDS], 2)
        products = [self.algebra.product(pair) for pair in pairs]
        return self._certify_with(singles + products, target, error or {})

    def remainder(self, target: Polynomial, multiples: list[Multiple]) -> Polynomial:
        return target - self.algebra.sum(factor * bound for factor, bound in multiples)

    def _certify_with(
        self, bounds: list[Polynomial], target: Polynomial, error: Polynomial
    ) -> list[Multiple] | None:
        candidates = _useful_multiples(target, bounds)
        weights = _weights(target, [factor * bound for factor, bound in candidates])
        used = [Multiple(candidates[k].factor * w, candidates[k].bound) for k, w in weights.items()]
        rest = self.remainder(target, used)
        is_certain = all(c >= -error.get(monomial, 0) for monomial, c in rest.items())
        return used if is_certain else None


def _useful_multiples(target: Polynomial, bounds: Sequence[Polynomial]) -> list[Multiple]:
    """Those that can cancel a negative term, or a negative term that another one leaves."""
    ring = target.ring
    highest = max(map(degree, [target, *bounds]))
    to_cancel = sorted(monomial for monomial, c in target.items() if c < 0)
    seen = set(to_cancel)
    found: dict[tuple[Any, int], Multiple] = {}
    for monomial in to_cancel:  # The list grows as we go.
        for index, bound in enumerate(bounds):
            for factor in _factors_that_cancel(monomial, bound, highest):
                found[factor, index] = Multiple(ring({factor: 1}), bound)
                left = {ring.monomial_mul(factor, m) for m, c in bound.items() if c > 0}
                to_cancel.extend(sorted(left - seen))
                seen.update(left)
        if len(found) * (len(seen) + len(target)) > _MAX_ENTRIES:
            break
    return list(found.values())


def _factors_that_cancel(monomial: Any, bound: Polynomial, highest: int) -> list[Any]:
    quotients = [bound.ring.monomial_div(monomial, m) for m, c in bound.items() if c < 0]
    spare = highest - degree(bound)
    return sorted(factor for factor in quotients if factor is not None and sum(factor) <= spare)


def _weights(target: Polynomial, columns: Sequence[Polynomial]) -> dict[int, Any]:
    """Positive fractions w with Σ w·column ≤ target, term by term. The caller checks them."""
    if not columns:
        return {}
    monomials = sorted({monomial for each in [target, *columns] for monomial in each})
    table = _scaled_table([*columns, target], monomials)
    if not np.isfinite(table).all():
        return {}
    chosen, tight = _best_corner(table[:, :-1], table[:, -1])
    if not 0 < len(chosen) <= _MAX_MULTIPLES:
        return {}
    # The solver tells us which equations fix the weights. We solve those again, exactly.
    involved = [*(columns[k] for k in chosen), target]
    equations = [[each.get(monomials[row], sp.QQ(0)) for each in involved] for row in tight]
    system = DomainMatrix(equations, (len(tight), len(involved)), sp.QQ).to_sparse()
    solved = system.rref()[0].to_list()
    return {k: row[-1] for k, row in zip(chosen, solved, strict=True) if row[-1] > 0}


def _scaled_table(columns: Sequence[Polynomial], monomials: Sequence[Any]) -> Array:
    """The coefficients, with a row for each monomial."""
    row_of = {monomial: row for row, monomial in enumerate(monomials)}
    signs = np.zeros((len(monomials), len(columns)))
    logs = np.zeros_like(signs)
    for k, polynomial in enumerate(columns):
        for monomial, coefficient in polynomial.items():
            signs[row_of[monomial], k] = 1 if coefficient > 0 else -1
            logs[row_of[monomial], k] = log_of_size(coefficient)
    is_present = signs != 0
    for axis in (1, 0) * _SCALING_ROUNDS:
        counts = is_present.sum(axis, keepdims=True).clip(1)
        logs -= is_present * logs.sum(axis, keepdims=True) / counts
    with np.errstate(over="ignore"):
        return np.asarray(signs * np.exp(logs))


def _best_corner(matrix: Array, limit: Array) -> tuple[list[int], list[int]]:
    """For the least w ≥ 0 with matrix·w ≤ limit: the columns used, and as many rows that fix w."""
    costs = np.ones(matrix.shape[1])
    answer = linprog(costs, matrix, limit, method="highs-ds", options={"maxiter": _MAX_PIVOTS})
    if not answer.success:
        return [], []
    chosen = np.flatnonzero(answer.x > 0)
    sizes = np.abs(matrix) @ answer.x
    tight = np.flatnonzero((np.abs(answer.slack) <= _TIGHT * sizes) & (sizes > 0))
    if not 0 < len(chosen) <= len(tight):
        return [], []
    independent = qr(matrix[tight][:, chosen].T, mode="r", pivoting=True)[1][: len(chosen)]
    return chosen.tolist(), tight[independent].tolist()
