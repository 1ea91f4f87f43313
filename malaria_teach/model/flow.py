"""Steady states by Newton's method from many starts, within the totals that the flow conserves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from ..language.errors import ModelError
from .face import Face
from .model import Model
from .numeric import Array, value_and_derivative

# Loose enough to accept a state that a paper printed to four figures.
AS_PRINTED = 1e-3
# A net flow that is this share of the flows through a compartment is rounding error.
_BALANCED = 1e-12
# A double root is found only to the square root of that.
_SAME_STATE = 1e-5
_NEWTON_STEPS = 80
# Beside the largest compartment, this share is lost in rounding.
_LOST = 1e-14
# No population is as small as one over this, or as large as this, in any unit.
_ASTRONOMICAL = 1e25


def require_autonomous(model: Model, needed: str) -> None:
    if timed := model.formulas.timed_row:
        raise ModelError(
            f"{timed.row.place}: the rate depends on the time t, so the model has no {needed}. "
            "Put a constant, such as its average, in place of the part that varies."
        )


@dataclass(frozen=True)
class Flow:
    """The ODE with only the ``occupied`` compartments free, and the others held at zero.

    Its methods take and give the occupied compartments alone, with one column a state.
    """

    model: Model
    occupied: Array

    @property
    def size(self) -> int:
        return int(self.occupied.sum())

    def whole(self, x: Array) -> Array:
        state = np.zeros((len(self.occupied), *x.shape[1:]), x.dtype)
        state[self.occupied] = x
        return state

    @cached_property
    def face(self) -> Face:
        return self.model.structure.face(self.occupied)

    @cached_property
    def active(self) -> Array:
        """Which rows can happen at all."""
        return self.face.active

    @cached_property
    def changes(self) -> Array:
        changes: Array = self.model.formulas.changes[self.occupied][:, self.active]
        return changes

    def rates(self, x: Array) -> Array:
        rates: Array = self.face.rates(0, self.whole(x), self.model.structure.p)[self.active]
        return rates

    def slope(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.tensordot(self.changes, self.rates(x), 1)

    def survey(self, x: Array) -> tuple[Array, Array, Array]:
        """The slope, its Jacobian, and the imbalance: net flow as a share of the flows through."""
        rates, slopes = value_and_derivative(self.rates, x)
        return _survey(self.changes, rates, slopes, x)

    def require_defined(self, where: str) -> None:
        for row in np.flatnonzero(self.face.undefined):
            raise ModelError(
                f"{self.model.transitions[row].row.place}: we find no value or limit of this rate "
                f"{where}. Does it divide by a population that is then empty?"
            )

    def require_steady(self, state: Array) -> None:
        """Refuse a state of all the compartments, given as at=, that would not stay put."""
        structure = self.model.structure
        there = Flow(self.model, state > 0)
        there.require_defined("at the state in at=")
        rates = there.face.rates(0, state, structure.p)
        slopes = np.nan_to_num(structure.slopes(state))
        imbalance = _survey(self.model.formulas.changes, rates, slopes, state)[2]
        if unsteady := self.model.formulas.names(~(imbalance < AS_PRINTED)):
            raise ModelError(
                f"at: this is not a steady state, since {', '.join(unsteady)} would not stay put. "
                "Compartments left out of at= count as 0."
            )

    @cached_property
    def conserved(self) -> tuple[Array, Array]:
        return self.model.structure.conserved(self.occupied)

    def eigenvalues(self, x: Array) -> Array:
        """Those of the Jacobian along the directions that keep the conserved totals, or NaN."""
        slopes = self.model.structure.slopes(self.whole(x))
        jacobian = self.changes @ slopes[self.active][:, self.occupied]
        if not np.isfinite(jacobian).all():
            return np.array([np.nan])
        weights, _ = self.conserved
        along = null_space(weights) if len(weights) else np.eye(self.size)
        return np.linalg.eigvals(along.T @ jacobian @ along)

    def steady_states(self, totals: Array, starts: Array) -> list[Array]:
        """The distinct non-negative steady states that Newton's method reaches from ``starts``."""
        weights, fixed = self.conserved
        found: list[Array] = []
        x = starts
        for _ in range(_NEWTON_STEPS):
            residual, jacobian, imbalance = self.survey(x)
            excess = weights @ x - totals[:, None]
            kept = (np.abs(excess) <= _BALANCED * (np.abs(weights) @ x)).all(axis=0)
            settled = kept & (imbalance <= _BALANCED).all(axis=0)
            going = ~settled & np.isfinite(imbalance).all(axis=0)
            # A start that has come near a known state would only find it again.
            for state in found:
                settled &= ~_near(x, state)
                going &= ~_near(x, state)
            while settled.any():
                found.append(x[:, settled.argmax()])
                settled &= ~_near(x, found[-1])
            if not going.any():
                break
            # Each conserved total makes one equation redundant, and takes its place.
            jacobian[fixed] = weights[:, :, None]
            residual[fixed] = excess
            x = _newton_step(x[:, going], jacobian[..., going], residual[:, going])
        return found


def whole_flow(model: Model) -> Flow:
    """The flow with no compartment held at zero."""
    return Flow(model, np.ones(len(model.compartments), dtype=bool))


def _survey(changes: Array, rates: Array, slopes: Array, x: Array) -> tuple[Array, Array, Array]:
    with np.errstate(all="ignore"):
        net = changes @ rates
        jacobian = (changes @ slopes.reshape(len(slopes), x.size)).reshape(-1, *x.shape)
        # One row, such as r*N*(1 - N/K), can hold a gain and a loss that cancel.
        within_rows = np.abs((jacobian * x).sum(axis=1))
        gross = np.fmax(np.abs(changes) @ np.abs(rates), within_rows)
        return net, jacobian, np.where(net == 0, 0.0, np.abs(net) / gross)


def _near(x: Array, state: Array) -> Array:
    return np.asarray((np.abs(x.T - state) <= _SAME_STATE * state).all(axis=1))


def _newton_direction(jacobian: Array, residual: Array) -> Array:
    """Solve J·step = residual for each state; the last axis runs over the states."""
    matrices = np.nan_to_num(jacobian.transpose(2, 0, 1))
    try:
        step = np.linalg.solve(matrices, residual.T[..., None])
    except np.linalg.LinAlgError:
        step = np.linalg.pinv(matrices) @ residual.T[..., None]
    return np.asarray(step[..., 0].T)


def _newton_step(x: Array, jacobian: Array, residual: Array) -> Array:
    with np.errstate(all="ignore"):
        moved = x - _newton_direction(jacobian, residual)
        # Far above the root of a quadratic, each step only halves the distance.
        moved[np.abs(moved / x - 0.5) < 0.005] /= 8
        # A compartment that belongs at zero must land on it exactly to count as balanced.
        moved[moved < np.maximum(_LOST * moved.max(axis=0), 1 / _ASTRONOMICAL)] = 0
        return np.asarray(moved[:, moved.max(axis=0) < _ASTRONOMICAL])
