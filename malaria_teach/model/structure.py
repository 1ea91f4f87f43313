"""The one account of what a model's formulas imply, given its parameters' values.

Every analysis asks here which rows can happen, what 0/0 means, where a rate has a derivative, and
what is conserved. The answers come from the formulas, and never from a sample of states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from ..language.errors import ModelError
from .domain import Domain
from .face import Face, Faces
from .feeding import Term, terms_of_rates
from .formulas import Formulas
from .numeric import TIME, Array, Compiled, size_of_terms, value_and_derivative
from .signs import ANY, POSITIVE, Signs
from .switches import Switches

# A state is right to this share, even if it came from a search.
ACCURACY = 1e-9
# A sum of parameters that is this small beside its terms is zero. It is a few roundings of a float.
_CANCELS = 1e-15


@dataclass(frozen=True, eq=False)
class Structure:
    formulas: Formulas
    parameters: Mapping[str, float]
    initial: Mapping[str, float]

    @cached_property
    def p(self) -> Array:
        """The parameters' values, in the order that compiled formulas take them."""
        self.formulas.require_values(self.parameters)
        return np.array([self.parameters[name] for name in self.formulas.parameters])

    def start(self) -> Array:
        if not self.initial:
            raise ModelError(
                "The model has no starting values. Give them in initial=, or with "
                f"model.replace({self.formulas.compartments[0]}=...)."
            )
        return np.array(list(self.initial.values()))

    def face(self, occupied: Array) -> Face:
        """What the rows do where these compartments are positive and the others are zero."""
        return self.faces[np.asarray(occupied, dtype=bool)]

    def conserved(self, occupied: Array) -> tuple[Array, Array]:
        """The totals of the occupied compartments that never change on that face.

        It gives their weights, a row each, and for each a compartment whose value it fixes.
        """
        if not occupied.any():
            return np.zeros((0, 0)), np.zeros(0, dtype=int)
        return self.face(occupied).terms.conserved(occupied, self.p)

    def slopes(self, state: Array, t: float | Array = 0) -> Array:
        """∂(each row's rate)/∂(each compartment) at a state, with NaN in a row that has none.

        At a corner among the occupied compartments it is the derivative from above. Several states
        of one face can be given as columns, each with its time.
        """
        face = self.face(state.reshape(len(state), -1).max(axis=1) > 0)
        rates, slopes = value_and_derivative(lambda x: face.rates(t, x, self.p), state)
        slopes[face.rough | face.undefined] = np.nan
        # On a pole such as N = 1, a step off the real line gives a number, but it is no slope.
        return np.where(np.isfinite(rates)[:, None], slopes, np.nan)

    def blur(self, test: sp.Expr, state: Array) -> tuple[float, float]:
        """A switch's test at a state, and how far the state's own error could move it."""
        compiled = self.formulas.compile([test])
        value, slopes = value_and_derivative(lambda x: compiled(0, x, self.p), state)
        return float(value[0]), ACCURACY * float(np.abs(slopes[0]) @ state)

    @cached_property
    def feeding(self) -> list[set[Term]]:
        """Each row's terms, with the compartments that must be occupied for each to act."""
        return terms_of_rates(self.formulas, Signs(self.faces.known))

    @cached_property
    def faces(self) -> Faces:
        """The symbolic work is shared by all parameter values that give the same signs."""
        formulas = self.formulas
        constants, exponents, compiled = formulas.keep("constants", partial(_constants, formulas))
        values = compiled(0, np.zeros(len(formulas.compartments)), self.p)
        count = len(constants)
        sums = values[:count]
        # In floats, 1 - 0.7 - 0.3 is 6e-17 and 1 - 0.8 - 0.2 is -6e-17.
        is_rounding = (np.abs(sums) < _CANCELS * values[count : 2 * count]) & (sums != 0)
        rounded = [constants[i] for i in np.flatnonzero(is_rounding)]
        # A constant that is undefined, such as the root of a negative, gets the sign 2.
        signs = np.nan_to_num(np.sign(sums) * ~is_rounding, nan=2).astype(int).tolist()
        powers = values[2 * count :].tolist()

        def work_out() -> Faces:
            sign_of = dict(zip(constants, signs, strict=True))
            known = {each: ANY if s == 2 else frozenset({s}) for each, s in sign_of.items()}
            known |= dict.fromkeys(formulas.symbols, POSITIVE)
            exact = {each: sp.S.Zero for each, sign in sign_of.items() if sign == 0}
            exact |= {each: sp.Rational(repr(v)) for each, v in zip(exponents, powers, strict=True)}
            return Faces(formulas, known, exact, dict.fromkeys(rounded, sp.S.Zero))

        return formulas.keep(("faces", *signs, *powers, *rounded), work_out)

    @cached_property
    def domain(self) -> Domain:
        """Where any formula is defined, with the parameters' values as exact fractions."""
        return Domain(self)

    @property
    def switches(self) -> Switches:
        """When the rates jump, turn a corner or change sharply."""
        return Switches(self.formulas, self.p)

    def rates(
        self,
        t: Any,
        x: Array,
        evaluate: Callable[..., Array] = Compiled.__call__,
        empty_shares: bool = False,
    ) -> Array:
        """Each row's rate at states given as columns, with one rule for what formulas leave out.

        A formula that gives no number is read with negative compartments as empty. If it still
        gives none, an event with nobody to move does not happen, and any other takes its limit.
        The rest are NaN. ``t`` is one time or one for each state, unless ``evaluate`` takes more.

        A random path can lose a whole population. With ``empty_shares``, a rate in proportion to a
        share of it, as S_v*I_h/N_h is, is then 0, although it has no limit.
        """
        compiled = self.formulas.rates
        rates = evaluate(compiled, t, x, self.p)
        if not np.isnan(rates).any():
            return rates
        rates = np.where(np.isnan(rates), evaluate(compiled, t, x.clip(0), self.p), rates)
        has_nobody_to_move = (self.formulas.changes.T < 0) @ (x <= 0)
        rates[np.isnan(rates) & has_nobody_to_move] = 0
        failing = np.isnan(rates).any(axis=0) & (x <= 0).any(axis=0)
        for occupied in {tuple(column) for column in (x[:, failing] > 0).T.tolist()}:
            face = self.face(np.array(occupied))
            limits = evaluate(face.rates, t, x.clip(0), self.p)
            for row in np.flatnonzero(face.undefined & empty_shares):
                if _is_a_share_of_nobody(self.formulas.transitions[row].rate, face):
                    limits[row] = 0
            is_on_face = ((x > 0).T == occupied).all(axis=1)
            rates = np.where(np.isnan(rates) & is_on_face, limits, rates)
        return rates

    def __reduce__(self) -> tuple[Any, ...]:
        """What was worked out holds generated functions, which cannot be pickled."""
        return Structure, (self.formulas, self.parameters, self.initial)


def _is_a_share_of_nobody(rate: sp.Expr, face: Face) -> bool:
    vanishes = any(face.value(factor) == 0 for factor in sp.Mul.make_args(rate))
    return vanishes and face.near(rate).bounded


def _constants(formulas: Formulas) -> tuple[list[sp.Expr], list[sp.Expr], Compiled]:
    """The constants whose signs matter, and the exponents whose values do.

    The function gives the constants, then the size of the terms in each, and then the exponents.
    """
    varying = {TIME, *formulas.symbols}
    is_constant: dict[sp.Expr, bool] = {}
    constants = dict.fromkeys(map(sp.Symbol, formulas.parameters))
    exponents: dict[sp.Expr, None] = {}

    def visit(part: sp.Expr) -> bool:
        if part not in is_constant:
            fixed = [each for each in part.args if visit(each)]
            is_constant[part] = len(fixed) == len(part.args) and part not in varying
            if is_constant[part] and part.args and not part.is_Mul:
                constants[part] = None
            elif part.is_Add and len(fixed) > 1:
                constants[sp.Add(*fixed)] = None
            elif part.is_Pow and part.exp in fixed and not part.exp.is_Number:
                # A base such as 1 + I never reaches zero, so any exponent treats it alike.
                can_vanish = part.base.as_coeff_Add()[0] == 0
                exponents.update({part.exp: None} if can_vanish else {})
        return is_constant[part]

    for row in formulas.transitions:
        visit(row.rate)
    sizes = [size_of_terms(each) if each.is_Add else sp.S.Zero for each in constants]
    return list(constants), list(exponents), formulas.compile([*constants, *sizes, *exponents])
