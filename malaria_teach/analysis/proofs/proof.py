"""Proving that a sum is never positive in a region.

Over a positive denominator, minus the sum is a polynomial, which we call the margin. We try three
arguments in turn that it is never negative: a certificate from the region's bounds, the inequality
of arithmetic and geometric means, and taking out a square.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace

import sympy as sp

from ...model.exact import Substituted
from ...model.polynomials import OUT_OF_REACH, Polynomial, bits
from ...model.signs import NOT_NEGATIVE, NOT_POSITIVE, Signs
from . import means
from .certificates import Bounds, Multiple
from .claims import Claim
from .polynomials import StandIns, algebra_in, degree, has_no_negative_term

ONE_SIGN = "all terms have one sign"
# Finding squares packs a polynomial into one integer. With more bits than this, it takes seconds.
_MAX_PACKED_BITS = 400_000
# A longer identity would not be read.
_MAX_TERMS_SHOWN = 10
_MAX_TERMS_BELOW = 6
_MAX_VARIABLES_SHOWN = 20


@dataclass(frozen=True)
class Proof:
    """``identity`` is the margin rewritten so that its sign can be seen, when that is short."""

    reason: str
    identity: sp.Expr | None = None


def prove(claim: Claim) -> Proof | None:
    """A proof that holds wherever the pieces are defined, if one is found."""
    if not claim.pieces:
        return Proof(ONE_SIGN + _caveat(claim.rounding), sp.S.Zero)
    variables = sp.Tuple(*claim.pieces, *claim.slacks, *claim.zeros).free_symbols
    sign = Signs(dict.fromkeys(variables, NOT_NEGATIVE))
    is_plain = all(sign(piece) <= NOT_POSITIVE for piece in claim.pieces)
    by_signs = Proof(ONE_SIGN + _caveat(claim.rounding)) if is_plain else None
    # Algebra would add only an identity, which a large table cannot show.
    if by_signs and len(variables) > _MAX_VARIABLES_SHOWN:
        return by_signs
    try:
        argument = _Argument(claim)
        if argument.is_empty():
            return Proof("no state of the region lies here")
        return (argument.prove() or by_signs) if argument.is_defined else None
    except OUT_OF_REACH:
        return by_signs


def is_empty(region: Claim) -> bool:
    """Whether the region surely has no state."""
    try:
        return _Argument(replace(region, pieces=())).is_empty()
    except OUT_OF_REACH:
        return False


def is_nonnegative(formula: sp.Expr, region: Claim) -> bool:
    return prove(region.about([Substituted(-formula)])) is not None


class _Argument:
    def __init__(self, claim: Claim) -> None:
        # To leave out a bound that is undefined can only make the claim harder to prove.
        slacks = [slack for slack in claim.slacks if slack is not sp.nan]
        zeros = [zero for zero in claim.zeros if zero is not sp.nan]
        named = sp.Tuple(*claim.pieces, *slacks, *zeros).free_symbols
        # A fixed order, so that the order of the table's rows cannot change the verdict.
        variables = sorted(named, key=str)
        stand_ins = StandIns(variables)
        slacks = [stand_ins(slack) for slack in slacks]
        zeros = [stand_ins(zero) for zero in zeros]
        # An undefined piece is no obstacle if the region is empty.
        self.is_defined = sp.nan not in claim.pieces
        pieces = sorted(claim.pieces, key=sp.default_sort_key) if self.is_defined else []
        self.pieces = [stand_ins(piece) for piece in pieces]
        self.has_stand_ins = bool(stand_ins.variables)
        self.rounding = claim.rounding
        self.algebra = algebra_in(variables + stand_ins.variables)
        self.bounds = self._bounds(slacks + stand_ins.slacks, zeros)

    def _bounds(self, slacks: list[sp.Expr], zeros: list[sp.Expr]) -> Bounds:
        """A slack's numerator can stand for it only if its denominator is positive."""
        usable = [
            ratio.numerator
            for ratio in map(self.algebra.of, slacks)
            if all(has_no_negative_term(factor) for factor in _odd_factors(ratio.denominator))
        ]
        numerators = [ratio.numerator for ratio in map(self.algebra.of, zeros) if ratio.numerator]
        return Bounds(self.algebra, usable, numerators)

    def is_empty(self) -> bool:
        """It is, if the bounds would make -1 non-negative."""
        return self.bounds.certify(-self.algebra.ring.one) is not None

    def prove(self) -> Proof | None:
        algebra = self.algebra
        numerators, below = algebra.over_common_denominator([*map(algebra.of, self.pieces)])
        signs = [self._sign_of(factor) for factor in _odd_factors(below)]
        if 0 in signs:
            return None
        sign = math.prod(signs)
        error = self._rounding_error(numerators)
        total = -sign * algebra.sum(numerators)
        margin = algebra.ring({m: c for m, c in total.items() if abs(c) > error.get(m, 0)})

        if (used := self.bounds.certify(margin, error)) is not None:
            reason = "the bounds leave terms of one sign" if used else ONE_SIGN
            identity = self._identity(margin, error, used, below, sign)
            return Proof(reason + _caveat(self.rounding), identity)
        if means.means_outweigh(margin, is_exact=not self.rounding):
            return Proof(
                "an arithmetic mean is at least the geometric mean" + _caveat(means.ROUNDING)
            )
        if self._is_square_times_nonnegative(margin):
            return Proof("it is a square times a factor of one sign" + _caveat(self.rounding))
        return None

    def _sign_of(self, factor: Polynomial) -> int:
        """1 or -1 if the factor keeps that sign in the region, and 0 if we cannot tell."""
        return next((s for s in (1, -1) if self.bounds.certify(s * factor) is not None), 0)

    def _rounding_error(self, numerators: list[Polynomial]) -> Polynomial:
        """How far rounded numbers could have moved each coefficient of the sum."""
        ring = self.algebra.ring
        if not self.rounding:
            return ring.zero
        sizes = (ring({m: abs(c) for m, c in each.items()}) for each in numerators)
        return self.algebra.sum(sizes) * sp.QQ(1, round(1 / self.rounding))

    def _is_square_times_nonnegative(self, margin: Polynomial) -> bool:
        if self.bounds.zeros:
            # The remainder may have every monomial of that degree, and each costs a search.
            size = math.comb(margin.ring.ngens + degree(margin), degree(margin))
            self.algebra.budget.spend(size + size**2 // 100)
            margin = margin.rem(self.bounds.zeros)
        slots = math.prod(1 + power for power in margin.degrees() if power > 0)
        if slots * bits(margin) > _MAX_PACKED_BITS:
            return False
        if margin.is_ground:
            return bool(margin.LC >= 0)
        # SymPy is slow with each variable of the ring, even those that the margin does not have.
        ring = margin.ring
        used = [x for x, power in zip(ring.symbols, margin.degrees(), strict=True) if power]
        scale, factors = margin.set_ring(ring.clone(symbols=tuple(used))).sqf_list()
        rest = scale * self.algebra.product(f.set_ring(ring) for f, power in factors if power % 2)
        return self.bounds.certify(rest) is not None

    def _identity(
        self,
        margin: Polynomial,
        error: Polynomial,
        used: list[Multiple],
        below: Counter[Polynomial],
        sign: int,
    ) -> sp.Expr | None:
        rest = self.bounds.remainder(margin, used)
        leftovers = [margin.ring({m: c}) for m, c in rest.items() if c > error.get(m, 0)]
        shown = [multiple for multiple in used if multiple.bound not in self.bounds.zeros]
        terms_below = math.prod(map(len, below.elements()))
        is_long = len(leftovers + shown) > _MAX_TERMS_SHOWN or terms_below > _MAX_TERMS_BELOW
        if is_long or self.has_stand_ins:
            return None
        terms = [*(each.as_expr() for each in leftovers), *map(_as_product, shown)]
        total = sp.Add(*terms, evaluate=False)
        if not below:
            return total
        denominator = sign * sp.Mul(*(factor.as_expr() for factor in below.elements()))
        return sp.Mul(total, 1 / denominator, evaluate=False)


def _odd_factors(below: Counter[Polynomial]) -> list[Polynomial]:
    """Those that decide a denominator's sign."""
    return [factor for factor, power in below.items() if power % 2]


def _as_product(multiple: Multiple) -> sp.Expr:
    """Scaled to read I·(100 − S), and not 100·I·(1 − S/100)."""
    lowest = min(multiple.bound.values())
    scale = -lowest if lowest < 0 else 1
    factor = (multiple.factor * scale).as_expr()
    return sp.Mul(factor, (multiple.bound / scale).as_expr(), evaluate=False)


def _caveat(rounding: float) -> str:
    if not rounding:
        return ""
    return f" (numbers that agree to {-math.log10(rounding):.0f} digits are taken as equal)"
