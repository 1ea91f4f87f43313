"""F and V as numbers, with the hypotheses of van den Driessche and Watmough (2002) checked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from ...language.errors import ModelError
from ...language.rows import Transition
from ...model.model import Model
from ...model.numeric import Array
from .bookkeeping import warn_of_doubtful_rows
from .disease_free import State, changes_infected, disease_free_state

# A pivot of V this small, beside the flows that make it up, is rounding and no real exit.
_NO_EXIT = 1e-13


@dataclass(frozen=True)
class Linearisation:
    """Near the disease-free ``state`` the infected obey dx/dt = (F - V)x.

    ``changes`` is each row's change in the infected, ``gains`` is the part of it that counts as
    new infection, and ``slopes`` is each row's rate per case of each kind. All follow the order
    of ``model.infected``. For a state that moves, ``slopes``, F and V have a first axis for time.
    """

    state: Array
    changes: Array
    gains: Array
    slopes: Array

    @cached_property
    def F(self) -> Array:
        return np.asarray(self.gains @ self.slopes)

    @cached_property
    def V(self) -> Array:
        return np.asarray((self.gains - self.changes) @ self.slopes)

    @property
    def K(self) -> Array:
        return np.linalg.solve(self.V.T, self.F.T).T


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))


def infected_indices(model: Model) -> list[int]:
    return [model.compartments.index(name) for name in model.infected]


def linearise(model: Model, at: State | None) -> Linearisation:
    linear = linearise_about(model, disease_free_state(model, at))
    _refuse_jumps(model, linear.state)
    _require_exits(model, linear.V)
    warn_of_doubtful_rows(model, linear.state, linear.slopes)
    return linear


def linearise_about(model: Model, state: Array, t: float | Array = 0) -> Linearisation:
    infected = infected_indices(model)
    changes = model.formulas.changes[infected]
    slopes = model.structure.slopes(state, t)
    slopes[~changes_infected(model)] = 0
    if state.ndim > 1:
        slopes = np.moveaxis(slopes, -1, 0)
    _require_derivatives(model, slopes)
    _refuse_hidden_carriers(model, changes, slopes)
    gains = changes.clip(0) * _counts_as_new(model, changes)
    linear = Linearisation(state, changes, gains, slopes[..., infected])
    _check_signs(model, linear)
    return linear


def _counts_as_new(model: Model, changes: Array) -> Array:
    labels = model.formulas.new_infections
    if labels is None:
        return np.asarray(changes.sum(axis=0) > 0)
    chosen = np.array([row.label in labels for row in model.transitions])
    for index in np.flatnonzero(chosen & ~(changes > 0).any(axis=0)):
        raise ModelError(
            f"{model.transitions[index].row.place}: this row is in new_infections, but it adds to "
            "no infected compartment, so its entry in F would be negative or zero."
        )
    return chosen


def _require_derivatives(model: Model, slopes: Array) -> None:
    for *_, row, _ in np.argwhere(~np.isfinite(slopes)):
        raise ModelError(
            f"{model.transitions[row].row.place}: we find no derivative of this rate at the "
            "disease-free state, and F and V need one. Look for a root, a corner, or an empty "
            "population in a denominator."
        )


def _refuse_jumps(model: Model, state: Array) -> None:
    """With S = 100 at rest, step(S - 100) is on, and the first infection turns it off."""
    formulas = model.formulas

    def steps_in_cases() -> list[tuple[Transition, sp.Expr]]:
        rows = (model.transitions[index] for index in np.flatnonzero(changes_infected(model)))
        return [(row, step) for row in rows for step in row.rate.atoms(sp.Heaviside)]

    for row, step in formulas.keep("steps in cases", steps_in_cases):
        value, blur = model.structure.blur(step.args[0], state)
        if abs(value) < blur:
            names = [name for name in formulas.names(state > 0) if step.has(sp.Symbol(name))]
            raise ModelError(
                f"{row.row.place}: this rate jumps just at the disease-free value of {names[0]}, "
                "so R0 is different on either side. Move the step away from that value."
            )


def _refuse_hidden_carriers(model: Model, changes: Array, slopes: Array) -> None:
    uninfected = ~model.formulas.mask(model.infected)
    for *moment, _, carrier in np.argwhere((changes @ slopes != 0) & uninfected):
        row = np.flatnonzero(slopes[tuple(moment)][:, carrier])[0]
        name = model.compartments[carrier]
        raise ModelError(
            f"{model.transitions[row].row.place}: {name} gives rise to infection by itself, as in "
            f"a relapse or a latent stage, but is not listed as infected. Add {name} to infected=."
        )


def _check_signs(model: Model, linear: Linearisation) -> None:
    names = model.infected
    for *moment, i, j in np.argwhere(linear.F < 0):
        raise ModelError(
            f"F has a negative entry ({linear.F[*moment, i, j]:.6g}): cases in {names[j]} would "
            f"make a negative number of new infections in {names[i]}. Check the rates that count "
            "as new infections, and give gains and losses a row each."
        )
    off_diagonal = ~np.eye(len(names), dtype=bool)
    for *_, i, j in np.argwhere((linear.V > 0) & off_diagonal):
        raise ModelError(
            f"V is not an M-matrix: cases in {names[j]} drain {names[i]} even when it is empty. "
            f"Every rate out of {names[i]} should vanish with {names[i]}."
        )


def _require_exits(model: Model, V: Array) -> None:
    """Given its signs, V is a nonsingular M-matrix just if elimination meets positive pivots."""
    remaining = V.copy()
    for i, name in enumerate(model.infected):
        pivot = remaining[i, i]
        if pivot <= _NO_EXIT * abs(V[i, i]):
            raise ModelError(
                f"V is not a nonsingular M-matrix: even with no new infections, cases in {name} "
                "never die away, so a case has no finite lifetime and R0 is not defined. Is an "
                "exit missing, or does an inflow that is counted in V outweigh the exits?"
            )
        below = i + 1 + np.flatnonzero(remaining[i + 1 :, i])
        remaining[below] -= np.outer(remaining[below, i] / pivot, remaining[i])
