"""The equations that a steady state must satisfy, once it is known which compartments are empty."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np
import sympy as sp
from scipy.linalg import block_diag, qr

from ...model.face import Face
from ...model.flow import whole_flow
from ...model.model import Model
from ...model.numeric import Array, Compiled, value_and_derivative
from ...model.pieces import Piece, pieces

MAX_SIDES = 16  # Four corners that meet at one state.
_INDEPENDENT = 1e-9  # Conserved totals' weights are right to about this share.
_IMAGINARY = 1e-30  # Far above what a complex step adds, and far below any real rate.


@dataclass(frozen=True)
class Totals:
    """Sums that never change: ``weights`` has a row for each, and ``values`` their sizes."""

    weights: Array
    values: Array

    @classmethod
    def of(cls, model: Model) -> "Totals":
        """Those that the whole model conserves, at their starting values."""
        weights, _ = whole_flow(model).conserved
        return cls(weights, weights @ model.structure.start() if len(weights) else np.zeros(0))


def fixed_by(weights: Array) -> Array:
    """For each independent total, a compartment that the rest then fix. Heavy ones come first."""
    if not weights.any():
        return np.zeros(0, dtype=int)
    largest = np.abs(weights).max(axis=1, keepdims=True)
    triangle, order = qr(weights / np.where(largest > 0, largest, 1), mode="r", pivoting=True)
    rank = (np.abs(np.diag(triangle)) > _INDEPENDENT).sum()
    return np.asarray(order[:rank])


@dataclass
class SteadyStates:
    """What was found on a face. Each state lists the occupied compartments only.

    Each of ``families`` is a sample of one family's members. In ``sliding`` are states where the
    flow is not zero, but is turned back by a step from both sides.
    """

    complete: bool
    isolated: list[Array] = field(default_factory=list)
    families: list[list[Array]] = field(default_factory=list)
    sliding: list[Array] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Problem:
    """weights · terms(x) = 0: each compartment's flows cancel, and each total has its value.

    The terms are the rates, then x, and then 1. ``size`` is a typical population, or 0 if none is
    known. A ``piece`` stands in for the model's rates. Arrays of states have a column for each.
    """

    model: Model
    occupied: Array
    totals: Totals
    size: float
    piece: Piece | None = None

    @cached_property
    def face(self) -> Face:
        return self.model.structure.face(self.occupied)

    @cached_property
    def is_smooth(self) -> bool:
        """Whether the rates have derivatives as the empty compartments begin to fill."""
        return not (self.face.rough | self.face.undefined).any()

    @cached_property
    def unknowns(self) -> list[sp.Symbol]:
        return [self.model.formulas.symbols[i] for i in np.flatnonzero(self.occupied)]

    @cached_property
    def forms(self) -> list[sp.Expr]:
        """The rates near the face. One with no limit there, such as step(-I), is taken as typed."""
        rows = zip(self.model.transitions, self.face.expressions, self.face.undefined, strict=True)
        forms = [row.rate if has_no_limit else form for row, form, has_no_limit in rows]
        return [form.xreplace(self.model.structure.faces.rounded) for form in forms]

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        """The rates on the face, in the occupied compartments."""
        empty = dict.fromkeys(set(self.model.formulas.symbols) - set(self.unknowns), sp.S.Zero)
        rows = zip(self.forms, self.face.active, strict=True)
        return [_put(form, empty) if is_active else sp.S.Zero for form, is_active in rows]

    @cached_property
    def undefined_rows(self) -> list[int]:
        """Rows with neither a limit nor a value here. A face that has any has no steady state."""
        rows = np.flatnonzero(self.face.undefined)
        return [int(i) for i in rows if self.expressions[i].has(sp.nan, sp.zoo, sp.oo, -sp.oo)]

    @cached_property
    def rates(self) -> Compiled:
        return self.model.formulas.compile(self.piece.rates if self.piece else self.forms)

    @cached_property
    def weights(self) -> Array:
        totals = np.column_stack([self.totals.weights[:, self.occupied], -self.totals.values])
        return np.asarray(block_diag(self.model.formulas.changes, totals))

    def whole(self, x: Array) -> Array:
        """With the empty compartments put back."""
        state = np.zeros((len(self.occupied), *x.shape[1:]), x.dtype)
        state[self.occupied] = x
        return state

    def terms(self, x: Array, p: Array | None = None) -> Array:
        rates = self.rates(0, self.whole(x), self.model.structure.p if p is None else p)
        # In a complex step, the root or log of a negative number would pass for a value.
        rates[np.abs(rates.imag) > _IMAGINARY * (1 + np.abs(rates.real))] = np.nan
        return np.concatenate([rates, x, np.ones((1, *x.shape[1:]))])

    def equations(self, u: Array) -> tuple[Array, Array]:
        """At u = log x, each sum as a share of the gross flow through it, and the Jacobian."""
        values, slopes = value_and_derivative(lambda z: self.terms(np.exp(z)), u)
        net = self.weights @ values
        jacobian = np.tensordot(self.weights, slopes, 1)
        # Newton's method is given the growth per head, so that x = 0 does not draw it.
        own = np.flatnonzero(self.occupied)
        jacobian[own, np.arange(len(own))] -= net[own]
        gross = self.gross(values, slopes)
        return net / gross, jacobian / gross[:, None]

    def residual(self, x: Array) -> float:
        """The largest net flow at one state, as a share of the gross flow."""
        return float(np.abs(self.equations(np.log(x)[:, None])[0]).max())

    def sides(self, x: Array) -> list["Problem"]:
        """The problem with each formula that reaches the state: one, unless it is at a corner."""

        def signs(test: sp.Expr) -> list[int]:
            value, blur = self.model.structure.blur(test, self.whole(x))
            return [sign for sign in (-1, 1) if not sign * value < -blur]

        found = islice(pieces(self.forms, signs), MAX_SIDES + 1)
        return [replace(self, piece=each) if each.positive else self for each in found]

    def gross(self, values: Array, slopes: Array) -> Array:
        """The size of what cancels in each sum, given the terms and their slopes in log x."""
        # One row, such as r*N*(1 - N/K), can hold a gain and a loss. Its slope shows their size.
        gross = np.abs(self.weights) @ np.maximum(np.abs(values), np.abs(slopes).sum(axis=1))
        return np.where(gross == 0, 1, gross)


def _put(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    try:
        return formula.xreplace(values)
    except ValueError:  # SymPy refuses 0/0 inside a min, a max or a step.
        return sp.nan
