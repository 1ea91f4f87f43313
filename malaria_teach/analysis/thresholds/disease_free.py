"""The wholly susceptible steady state, which a first case would meet."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NoReturn

import numpy as np

from ...language.errors import ModelError
from ...model.arguments import read_state
from ...model.flow import Flow, whole_flow
from ...model.model import Model, formulas_of
from ...model.numeric import Array
from ...model.showing import values_text
from .susceptibles import susceptible_flow, susceptible_totals

State = Mapping[str, Any]

_STARTS = 24
_RELAXATIONS = 40
# A double root comes out of floating point as a pair that is complex by about this share.
_NEARLY_REAL = 1e-6
_MAX_COMBINATIONS = 1024


def disease_free(model: Model) -> dict[str, float]:
    """The steady state with no infection, in which everyone who can be is susceptible.

    Compartments reached only through infection are empty. A population whose size is fixed
    without infection keeps its size in ``model.initial``, with the infected and recovered counted
    as susceptible. Of several such states, the one that is stable without infection is taken.

    >>> sir = Model("S -> I : b*S*I \\n I -> R : g*I", infected=["I"],
    ...             parameters={"b": 0.002, "g": 0.5}, initial={"S": 990, "I": 10})
    >>> disease_free(sir)
    {'S': 1000.0, 'I': 0.0, 'R': 0.0}
    """
    return formulas_of(model).named(disease_free_state(model, None))


def disease_free_state(model: Model, at: State | None) -> Array:
    timed = formulas_of(model).timed_row
    flow = susceptible_flow(model)
    if timed:
        raise ModelError(
            f"{timed.row.place}: the rate depends on the time t, so the model has no disease-free "
            "steady state and no R0 of this kind. If it repeats with the seasons, use "
            "r0(model, period=...): its average can give a wrong R0."
        )
    if at is None:
        refuse_imports(model, flow.face.positive)
        state = flow.whole(_settle(flow)) if flow.size else np.zeros(len(flow.occupied))
    else:
        state = read_disease_free(model, at)
        whole_flow(model).require_steady(state)
    # A row such as max(0, S - K) brings cases at some states only.
    face = model.structure.face(state > 0)
    if face.active[changes_infected(model)].any():
        refuse_imports(model, np.abs(face.rates(0, state, model.structure.p)) > 0)
    return state


def changes_infected(model: Model) -> Array:
    """The rows that change an infected compartment."""
    formulas = model.formulas
    return np.asarray(formulas.changes[formulas.mask(model.infected)].any(axis=0))


def refuse_imports(model: Model, happens: Array) -> None:
    for row in np.flatnonzero(happens & changes_infected(model)):
        raise ModelError(
            f"{model.transitions[row].row.place}: this changes the number infected even when "
            "nobody is infected, so the model has no disease-free state, and no R0."
        )


def read_disease_free(model: Model, at: State) -> Array:
    state = read_state("at", at, model.compartments)
    for name, value in model.formulas.named(state).items():
        if value and name in model.infected:
            raise ModelError(f"at: {name} is {value:g}, so this state is not disease-free.")
    return state


def _settle(flow: Flow) -> Array:
    """The one steady state of the susceptibles that is stable while infection stays away."""
    flow.require_defined("without infection")
    starts = _exact_starts(flow)
    if starts is None:
        starts = wide_starts(flow)
    states = flow.steady_states(susceptible_totals(flow), starts)
    leading = [flow.eigenvalues(x).real.max(initial=-np.inf) for x in states]
    stable = [x for x, growth in zip(states, leading, strict=True) if growth < 0]
    if stable:  # Between two corners, a whole range of states can be at rest.
        stable += [x for x, growth in zip(states, leading, strict=True) if growth == 0 and x.all()]
    if len(stable) != 1:
        refuse_choice(flow, states, stable)
    return stable[0]


def _exact_starts(flow: Flow) -> Array | None:
    """Starts from which Newton's method reaches every steady state at once, if we know such.

    We do if each equation is linear, or is a polynomial in its own compartment alone.
    """
    terms = flow.face.terms
    if terms.powers is None:
        return None
    powers = terms.powers[:, flow.occupied]
    coefficients = terms.coefficients(flow.occupied, flow.model.structure.p)
    degrees = powers.sum(axis=1)
    choices = []
    for i, column in enumerate(coefficients.T):
        used = column != 0
        if (degrees[used] <= 1).all():
            choices.append([1.0])
        elif (degrees[used] == powers[used, i]).all():
            roots = np.roots(np.bincount(degrees[used], column[used])[::-1])
            is_real = np.abs(roots.imag) <= _NEARLY_REAL * roots.real
            choices.append(roots.real[is_real].tolist() or [1.0])
        else:
            return None
    if np.prod([float(len(each)) for each in choices]) > _MAX_COMBINATIONS:
        return None
    return np.array(list(product(*choices))).T


def wide_starts(flow: Flow) -> Array:
    """Starts for a search: of like sizes, of mixed sizes, of the model's own, and downstream."""
    alike = _scattered(_STARTS, flow.size, -6, 15)
    mixed = 10 ** np.random.default_rng(0).uniform(-3, 9, (flow.size, _STARTS))
    own_size = max(flow.model.initial.values(), default=0) or 1
    starts = np.hstack([alike, mixed, own_size * _scattered(_STARTS // 2, flow.size, -2, 2)])
    return np.hstack([starts, _downstream(flow, starts[:, ::3])])


def _scattered(count: int, size: int, low: float, high: float) -> Array:
    """Fixed positive points, shaped (size, count), whose scales run from 10**low to 10**high."""
    spread = np.random.default_rng(0).uniform(0.3, 1.0, (size, count))
    return spread * np.logspace(low, high, count)


def _downstream(flow: Flow, x: Array) -> Array:
    """Let each compartment grow or shrink by the balance of its flows.

    Newton's method can jump over a stable state, as when a rate has a corner. The flow cannot.
    """
    with np.errstate(all="ignore"):
        for _ in range(_RELAXATIONS):
            rates = flow.rates(x)
            net = flow.changes @ rates
            gross = np.abs(flow.changes) @ np.abs(rates)
            x = x * np.exp(np.nan_to_num(net / gross))
    return x


def refuse_choice(flow: Flow, states: list[Array], stable: list[Array]) -> NoReturn:
    names = flow.model.formulas.names(flow.occupied)
    shown = sorted(stable or states, key=sum)[:6]
    listed = "; ".join(values_text(dict(zip(names, x, strict=True))) for x in shown)
    if stable:
        raise ModelError(
            f"Several disease-free states are stable: {listed}. Choose one with at={{...}}."
        )
    if states:
        raise ModelError(
            f"No disease-free state is stable even without infection ({listed}): the population "
            "moves away from it, perhaps growing without bound. To use one anyway, give at={...}."
        )
    raise ModelError(
        f"Found no disease-free state: without infection, {', '.join(names)} never all settle. "
        "Does something flow in with no way out, such as births without deaths?"
    )
