"""Where a formula is defined, and where it fails to be Lipschitz, at the parameters' values."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from .exact import Substitution, emptying, exact
from .intervals import BOUNDABLE, extremes
from .numeric import TIME
from .signs import NOT_NEGATIVE, POSITIVE, ZERO, Sign, Signs

if TYPE_CHECKING:
    from .structure import Structure

# Each compartment that may or may not be empty doubles the number of faces to look at.
_MAX_UNDECIDED = 8
# Counting a polynomial's roots exactly is quick up to this degree.
_MAX_DEGREE = 12
# A longer formula is slow to multiply out.
_MAX_OPERATIONS = 40
# A range is found in floating point, so its lower end must be at least this share of its upper.
_CLEAR_OF_ROUNDING = 1e-7


@dataclass(frozen=True)
class Condition:
    """A formula needs ``argument`` not to be zero if this is a pole, and else not to be negative.

    ``argument`` has the parameters' values in it. ``typed`` has their names, for messages.
    """

    argument: sp.Expr
    is_pole: bool
    typed: sp.Expr = field(compare=False)

    @property
    def witness(self) -> sp.Expr:
        """A formula that is defined just where the condition holds."""
        if self.argument.is_number:
            return sp.nan
        return sp.Pow(self.argument, -1 if self.is_pole else sp.S.Half, evaluate=False)


class Domain:
    def __init__(self, structure: "Structure") -> None:
        formulas = structure.formulas
        formulas.require_values(structure.parameters)
        self._structure = structure
        self._variables = [*formulas.symbols, TIME]
        self._conditions: dict[sp.Expr, list[Condition]] = {}
        self.with_values = Substitution(
            {sp.Symbol(name): exact(value) for name, value in structure.parameters.items()}
        )
        self.sign = Signs(dict.fromkeys(self._variables, NOT_NEGATIVE))
        self.sign_inside = Signs(dict.fromkeys(self._variables, POSITIVE))

    def conditions(self, formula: sp.Expr) -> list[Condition]:
        """What the formula needs in order to be defined, innermost first.

        What plainly holds at every non-negative state, such as 1 + I ≠ 0, is left out.
        """
        if formula not in self._conditions:
            inner = [each for part in formula.args for each in self.conditions(part)]
            own = [each for each in self._own_conditions(formula) if not self._is_plain(each)]
            self._conditions[formula] = list(dict.fromkeys(inner + own))
        return self._conditions[formula]

    def poles(self, formula: sp.Expr) -> set[sp.Expr]:
        return {each.argument for each in self.conditions(formula) if each.is_pole}

    def _own_conditions(self, part: sp.Expr) -> Iterator[Condition]:
        if not (part.is_Pow or isinstance(part, sp.log)):
            return
        typed = part.args[0]
        base = self.with_values(typed).formula
        power = self.with_values(part.exp).formula if part.is_Pow else sp.nan
        # A power that varies is exp(power × log(base)), so it needs what a logarithm needs.
        is_logarithm = not power.is_Rational
        if is_logarithm or not power.is_Integer:
            yield Condition(base, False, typed)
        if is_logarithm or power < 0:
            for factor in _factors(base):
                yield Condition(factor, True, typed)

    def _is_plain(self, condition: Condition) -> bool:
        if condition.argument is sp.nan:
            return False
        sign = self.sign(condition.argument)
        if (0 if condition.is_pole else -1) not in sign:
            return True
        if _is_positive_polynomial(condition.argument):
            return True
        return _sign_of_range(condition.argument) in ((1, -1) if condition.is_pole else (1,))

    def is_within(self, formula: sp.Expr, divisor: sp.Expr, nonzero: Collection[sp.Expr]) -> bool:
        """Whether |formula| ≤ C × divisor near each state where the divisor is zero.

        States where one of ``nonzero`` is zero do not count. False means "cannot tell".
        """
        unsafe = {divisor, *self.poles(formula)}.difference(nonzero)
        named = (formula.free_symbols | divisor.free_symbols) - {TIME}
        emptied = {x for x in named if self._sign_if({x: POSITIVE}, divisor) == POSITIVE}
        undecided = sorted(named - emptied, key=str)
        if len(undecided) > _MAX_UNDECIDED:
            return False
        for choice in product([POSITIVE, ZERO], repeat=len(undecided)):
            signs = dict(zip(undecided, choice, strict=True)) | dict.fromkeys(emptied, ZERO)
            if any(self._sign_if(signs, pole) == ZERO for pole in nonzero):
                continue
            # A pole such as S = 5 is on no face, so the faces cannot vouch for it.
            if any(len(self._sign_if(signs, pole)) > 1 for pole in unsafe):
                return False
            empty = [x for x, sign in signs.items() if sign == ZERO]
            is_at_zero = self._sign_if(signs, divisor) == ZERO
            if is_at_zero and not self._is_bounded(formula, divisor, empty):
                return False
        return True

    def _is_bounded(self, formula: sp.Expr, divisor: sp.Expr, empty: list[sp.Symbol]) -> bool:
        face = self._structure.face(~self._structure.formulas.mask([str(x) for x in empty]))
        larger = sp.Mul(*(self._larger(factor, empty) for factor in sp.Mul.make_args(formula)))
        return any(face.near(each / divisor).bounded for each in (formula, larger))

    def _larger(self, factor: sp.Expr, empty: list[sp.Symbol]) -> sp.Expr:
        """A plainer formula, some multiple of which exceeds the factor's size near the face."""
        if is_root(factor):
            return 1 + factor.base ** sp.ceiling(factor.exp)
        is_lipschitz = not (self.poles(factor) or factor.find(is_rough))
        is_corner = isinstance(factor, sp.Min | sp.Max | sp.Abs)
        if is_corner and is_lipschitz and emptying(empty)(factor).formula == 0:
            return sp.Add(*empty)
        return factor

    def _sign_if(self, signs: dict[sp.Symbol, Sign], formula: sp.Expr) -> Sign:
        return Signs(dict.fromkeys(self._variables, NOT_NEGATIVE) | signs)(formula)


def _factors(formula: sp.Expr) -> list[sp.Expr]:
    """At non-negative states, the formula is zero only where one of these is."""
    if formula.is_Mul or isinstance(formula, sp.Min | sp.Abs):
        return [factor for part in formula.args for factor in _factors(part)]
    if formula.is_Pow and formula.exp.is_Rational:
        return _factors(formula.base) if formula.exp > 0 else []
    if not (formula.is_Add or isinstance(formula, sp.Max)) or is_linear(formula):
        return [formula]
    if total := _total_that_vanishes_alike(formula):
        return [total]
    # 1 - I/(2N) is zero where S + I/2 is.
    if sp.count_ops(formula) <= _MAX_OPERATIONS and _powers_are_small(formula):
        above = sp.expand(sp.numer(sp.together(formula)))
        return [_total_that_vanishes_alike(above) or formula]
    return [formula]


def _total_that_vanishes_alike(formula: sp.Expr) -> sp.Expr | None:
    """S² + I², max(S, I) and N + √N are zero just where S + I is, which is easier to follow."""
    unknown = dict.fromkeys(formula.free_symbols, NOT_NEGATIVE)
    members = [x for x in unknown if Signs(unknown | {x: POSITIVE})(formula) == POSITIVE]
    if members and Signs(unknown | dict.fromkeys(members, ZERO))(formula) == ZERO:
        return sp.Add(*members)
    return None


def _powers_are_small(formula: sp.Expr) -> bool:
    return all(power.exp.is_Number and abs(power.exp) <= 2 for power in formula.atoms(sp.Pow))


def _sign_of_range(formula: sp.Expr) -> int:
    """1 or -1 if all its values are clear of zero, as those of log(25 + 5 sin t) are. Else 0."""
    if formula.is_polynomial() or formula.atoms(sp.Function) != formula.atoms(*BOUNDABLE):
        return 0
    span = extremes(formula)
    near, far = sorted([abs(span.low), abs(span.high)])
    is_clear = near > _CLEAR_OF_ROUNDING * (far if far < math.inf else 1)
    return int(np.sign(span.low)) if is_clear and span.low * span.high > 0 else 0


def _is_positive_polynomial(formula: sp.Expr) -> bool:
    """Whether it has one variable and, like I² − I + 1, is positive from 0 upwards."""
    if len(formula.free_symbols) != 1 or _degree(formula) > _MAX_DEGREE:
        return False
    polynomial = sp.Poly(formula, *formula.free_symbols)
    return bool(polynomial.eval(0) > 0 and polynomial.count_roots(inf=0) == 0)


def _degree(formula: sp.Expr) -> float:
    """An upper bound, found without multiplying out. It is infinite for what is no polynomial."""
    if formula.is_Symbol or formula.is_Rational:
        return int(formula.is_Symbol)
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return int(formula.exp) * _degree(formula.base)
    if formula.is_Add:
        return max(map(_degree, formula.args))
    return sum(map(_degree, formula.args)) if formula.is_Mul else math.inf


def is_linear(formula: sp.Expr) -> bool:
    """Whether it is a constant plus multiples of variables."""
    return all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(formula))


def is_root(part: sp.Expr) -> bool:
    """Whether it is a power such as x^0.5 or x^1.5, which ends where x is zero."""
    return bool(part.is_Pow and part.exp.is_Rational and part.exp > 0 and not part.exp.is_Integer)


def is_rough(part: sp.Expr) -> bool:
    """Whether it is a root or a step of the state. All else is Lipschitz away from its poles."""
    if not (is_root(part) or isinstance(part, sp.Heaviside)):
        return False
    return bool(part.free_symbols - {TIME})
