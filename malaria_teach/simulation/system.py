"""A model as a scheme sees it: functions of a state shaped (compartments, paths).

With w the rows' rates and C the matrix of their changes, the drift is C w, and demographic noise is
C (√w dW). `PlainSystem` says just that. `System` gives the same numbers faster.
"""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse import csr_array

from ..model.formulas import Formulas
from ..model.model import Model, formulas_of
from ..model.noise import check_noise
from ..model.numeric import Array, Compiled
from .factors import FactoredRates

_TRACE = 1e-150  # Too little to matter, but its square is still a float.
_MOST_DENSE = 10_000  # A larger matrix is nearly all zeros, and is faster without them.


class PlainSystem:
    def __init__(self, model: Model, noise: str | None = None, size: float = 1) -> None:
        self._changes = formulas_of(model).changes
        self._size = check_noise(model, noise, size)
        self._model = model
        self.noise_kind = noise
        self.compartments = model.compartments
        self.parameters: Mapping[str, float] = model.parameters
        self.noises = len(model.transitions if noise == "demographic" else model.compartments)
        self.sigma = _strengths(model, noise)

    def __reduce__(self) -> tuple[Any, ...]:
        """Generated functions cannot be pickled, and are made again."""
        return type(self), (self._model, self.noise_kind, self._size)

    def _rates(self, t: float, x: Array) -> Array:
        rates = self._model.structure.rates(t, x.reshape(len(x), -1), empty_shares=True)
        return rates.reshape(-1, *x.shape[1:])

    def drift(self, t: float, x: Array) -> Array:
        """f(t, x), the right-hand side of the ODE."""
        return np.asarray(self._changes @ self._rates(t, x))

    def noise(self, t: float, x: Array, dW: Array) -> Array:
        """G(t, x) dW. A rate that has dipped below zero adds no noise."""
        if self.noise_kind != "demographic":
            return np.asarray(self.sigma * x * dW)
        variances = self._rates(t, x).clip(0) / self._size
        return np.asarray(self._changes @ (np.sqrt(variances) * dW))

    def flows(self, t: float, x: Array, i: int) -> tuple[Array, Array]:
        """Compartment i's inflow, and its outflow for each individual in it."""
        # An empty compartment is given a trace, to find what its loss for each head would be.
        state = x.copy()
        state[i] = np.maximum(state[i], _TRACE)
        signed = self._changes[i, self._rows[i], None] * self._rates_at(i, t, state)
        inflow = np.maximum(signed, 0).sum(axis=0)
        outflow = np.maximum(-signed, 0).sum(axis=0)
        comes_of_the_trace = (inflow < _TRACE**0.9) & (x[i] <= 0)
        return np.where(comes_of_the_trace, 0, inflow), outflow / state[i]

    @cached_property
    def _rows(self) -> list[Array]:
        return [np.flatnonzero(changes) for changes in self._changes]

    def _rates_at(self, i: int, t: float, x: Array) -> Array:
        """The rates of the rows that change compartment i."""
        return np.asarray(self._rates(t, x)[self._rows[i]])


def _strengths(model: Model, noise: str | None) -> Array:
    given = model.formulas.sigma if noise == "environmental" else {}
    strengths = [given[name].value if name in given else sp.S.Zero for name in model.compartments]
    return model.formulas.compile(strengths)(0, np.zeros((len(strengths), 1)), model.structure.p)


class System(PlainSystem):
    """What a scheme's ``step(system, t, x, h, dW)`` may use.

    ``dW`` has a row for each transition with demographic noise, and otherwise one for each
    compartment (all zero without noise). ``sigma`` is the column of environmental strengths, zero
    with any other noise.
    """

    def __init__(self, model: Model, noise: str | None = None, size: float = 1) -> None:
        super().__init__(model, noise, size)
        self._factored = FactoredRates(model)
        self._is_plain = not (self._factored.constants >= 0).all()
        self._last: tuple[float, Array, Array | None] | None = None

    @cached_property
    def _drift_matrix(self) -> Any:
        return _compact(_compact(self._changes) @ self._factored.matrix)

    @cached_property
    def _noise_matrix(self) -> Any:
        return _compact(self._changes * np.sqrt(self._factored.constants / self._size))

    def _factors(self, t: float, x: Array) -> Array | None:
        """None where the plain form is needed: for a negative constant, or for 0/0 and the like."""
        # drift and noise are called on the same state. Only a read-only one cannot have changed.
        if self._last and self._last[1] is x and self._last[0] == t and not x.flags.writeable:
            return self._last[2]
        factors = self._factored.factors(t, x)
        is_sound = not (self._is_plain or np.isnan(factors[len(x) + 1 :].sum()))
        self._last = t, x, factors if is_sound else None
        return self._last[2]

    def drift(self, t: float, x: Array) -> Array:
        if (factors := self._factors(t, x)) is None:
            return super().drift(t, x)
        return np.asarray(self._drift_matrix @ factors)

    def noise(self, t: float, x: Array, dW: Array) -> Array:
        if self.noise_kind != "demographic" or (factors := self._factors(t, x)) is None:
            return super().noise(t, x, dW)
        # There are fewer factors than rows, so the roots are taken first.
        roots = np.sqrt(np.maximum(factors, 0)).take(self._factored.index, axis=0)
        roots *= dW
        return np.asarray(self._noise_matrix @ roots)

    def _rates_at(self, i: int, t: float, x: Array) -> Array:
        if not self._is_plain:
            weights, compiled = self._local_rates[i]
            rates = compiled(t, weights @ x, self._model.structure.p)
            if not np.isnan(rates).any():
                return rates
        return super()._rates_at(i, t, x)

    @cached_property
    def _local_rates(self) -> list[tuple[Any, Compiled]]:
        formulas = self._model.formulas
        return formulas.keep("local rates", lambda: list(_local_rates(formulas, self._rows)))


class Tangent(System):
    """Each rate as its tangent at a state. To first order, a step from there is the model's."""

    def __init__(self, model: Model, state: Array) -> None:
        super().__init__(model)
        self._is_plain = True
        self._state = state
        self._there = super()._rates(0, state[:, None])
        self._slopes = np.nan_to_num(model.structure.slopes(state))

    def __reduce__(self) -> tuple[Any, ...]:
        return Tangent, (self._model, self._state)

    def _rates(self, t: float, x: Array) -> Array:
        return np.asarray(self._there + self._slopes @ (x - self._state[:, None]))


def _local_rates(formulas: Formulas, rows: list[Array]) -> Iterator[tuple[Any, Compiled]]:
    """For each compartment, the rates of its ``rows`` as a function of a few totals, weights @ x.

    A total such as N is then one product of matrices, and not hundreds of sums in Python.
    """
    size = len(formulas.symbols)
    weights = dict(zip(formulas.symbols, np.eye(size), strict=True))

    @cache
    def in_totals(formula: sp.Expr) -> sp.Expr:
        terms = [term.as_coeff_Mul() for term in formula.args] if formula.is_Add else []
        if terms and all(number > 0 and name in weights for number, name in terms):
            total = sp.Symbol(f"total {len(weights)}")
            weights[total] = np.sum([float(number) * weights[name] for number, name in terms], 0)
            return total
        parts = tuple(map(in_totals, formula.args))
        return formula if parts == formula.args else formula.func(*parts)

    for chosen in rows:
        rates = [in_totals(formulas.transitions[row].rate) for row in chosen]
        used = sorted(sp.Tuple(*rates).free_symbols & weights.keys(), key=str)
        matrix = np.array([weights[name] for name in used]).reshape(-1, size)
        yield _compact(matrix), Compiled(rates, list(map(str, used)), formulas.parameters)


def _compact(matrix: Array) -> Any:
    return csr_array(matrix) if matrix.size > _MOST_DENSE else matrix
