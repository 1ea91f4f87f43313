"""Formulas for the disease-free state, where short ones exist."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...language.errors import ModelError
from ...model.exact import Values, exact, parameter_values
from ...model.model import Model
from ...model.numeric import Array
from .closed_forms import blocks, solutions
from .disease_free import disease_free_state
from .susceptibles import susceptible_flow

# Of an equation's roots, we keep the one that gives the state's numbers to this share.
_AGREES = 1e-8
_NUDGE = 1e-5  # 1 - p is then still right to more digits than that.


class Resting(NamedTuple):
    """Compartment -> formula, for those that have one, and each closed population's size."""

    formulas: Values
    sizes: dict[sp.Symbol, float]


def resting_formulas(model: Model, state: Array) -> Resting:
    """A coverage of 0 empties the vaccinated class, but a formula in the coverage must keep it."""
    if nudged := _switching_on(model, state):
        with suppress(ModelError):
            nearby = model.replace(nudged)
            general = _formulas_at(nearby, disease_free_state(nearby, None))
            numbers = dict(zip(model.formulas.symbols, state, strict=True))
            if _agree(general.formulas, numbers, _values(model, general.sizes)):
                return general
    return _formulas_at(model, state)


def _switching_on(model: Model, state: Array) -> dict[str, float]:
    """Nearby values for the parameters that switch off a row into an empty, uninfected class."""
    empty = (state == 0) & ~model.formulas.mask(model.infected)
    rows = np.flatnonzero((model.formulas.changes[empty] > 0).any(axis=0))
    faces = model.structure.faces
    zeros = [factor for row in rows for factor in faces.switches_off(model.transitions[row].rate)]
    names = map(str, sp.Tuple(*zeros).free_symbols)
    return {name: model.parameters[name] * (1 - _NUDGE) or _NUDGE for name in names}


def _values(model: Model, sizes: dict[sp.Symbol, float]) -> Values:
    return parameter_values(model) | {size: exact(value) for size, value in sizes.items()}


def _agree(formulas: Values, numbers: dict[sp.Symbol, float], values: Values) -> bool:
    found = [complex(formula.xreplace(values)) for formula in formulas.values()]
    return np.allclose(found, [numbers[x] for x in formulas], rtol=_AGREES, atol=0)


def _formulas_at(model: Model, state: Array) -> Resting:
    numbers = dict(zip(model.formulas.symbols, state, strict=True))
    known = {x: sp.S.Zero for x, value in numbers.items() if value == 0}
    equations, sizes = _equations(model, state, known)
    values = _values(model, sizes)
    unknown = list(equations)
    links = np.array([[equations[x].has(y) for y in unknown] for x in unknown])
    waiting = [[unknown[i] for i in block] for block in blocks(links)] if unknown else []

    def is_ready(block: list[sp.Symbol]) -> bool:
        named = set().union(*(equations[x].free_symbols for x in block))
        return named & numbers.keys() <= {*known, *block}

    while block := next(filter(is_ready, waiting), None):
        waiting.remove(block)
        system = sp.Matrix([equations[x] for x in block]).xreplace(known)
        for solution in solutions(system, block):
            formulas = dict(zip(block, solution, strict=True))
            if _agree(formulas, numbers, values):
                known |= formulas
    return Resting(known, sizes)


def _equations(model: Model, state: Array, empty: Values) -> tuple[Values, dict[sp.Symbol, float]]:
    """An equation for each occupied compartment. A conserved total stands in for one of its own."""
    formulas = model.formulas
    rates = [rate.xreplace(empty) for rate in model.structure.face(state > 0).expressions]
    equations = {
        x: sp.Add(*(int(changes[row]) * rates[row] for row in np.flatnonzero(changes)))
        for x, changes in zip(formulas.symbols, formulas.changes, strict=True)
        if x not in empty
    }
    flow = susceptible_flow(model)
    occupied = sp.Matrix(list(map(sp.Symbol, formulas.names(flow.occupied))))
    sizes: dict[sp.Symbol, float] = {}
    for weights, fixed in zip(*flow.conserved, strict=True):
        members = [x for x, weight in zip(occupied, weights, strict=True) if weight]
        replaced = [x for x in [occupied[fixed], *members] if x in equations]
        if replaced:
            total = occupied.dot([exact(weight) for weight in weights]).xreplace(empty)
            size = _name_of_total(model, total, empty, taken=set(map(str, sizes)))
            sizes[size] = float(weights @ state[flow.occupied])
            equations[replaced[0]] = total - size
    return equations, sizes


def _name_of_total(model: Model, total: sp.Expr, empty: Values, taken: set[str]) -> sp.Symbol:
    """The model's own name for it if it has one, and otherwise N with its members' subscript."""
    formulas = model.formulas
    for name, term in formulas.definitions.items():
        if term.value.is_Add and term.value.xreplace(empty) == total:
            return sp.Symbol(name)
    taken = taken | {*formulas.compartments, *formulas.parameters, *formulas.definitions}
    name = "N" + min(map(str, total.free_symbols))[1:]
    while name in taken:
        name += "_0"
    return sp.Symbol(name)
