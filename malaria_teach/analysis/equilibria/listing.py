"""Every non-negative equilibrium of a model, with its stability.

1. Decide which compartments can be occupied together (supports.py). Each choice is a face.
2. On each face, solve for the occupied ones: exactly (algebra.py), or else by search (search.py).
3. Judge each solution's stability (stability.py).
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...language.errors import ModelError
from ...model.flow import require_autonomous
from ...model.model import Model, formulas_of
from ...model.numeric import Array
from ...model.showing import values_text
from ..thresholds.disease_free import disease_free_state
from .newton import SOLVED
from .problem import Problem, SteadyStates, Totals
from .results import Equilibria, Equilibrium
from .search import leads_to
from .solving import Solver
from .stability import judge
from .supports import supports

__all__ = ["Equilibria", "equilibria", "stable_equilibrium"]

_WORK = 400_000  # For the algebra on one face: under half a second.
_STARTS = 160
_ROUNDING = 1e-12  # Two undecided states this close, as a share of the population, are one.
_ZERO_PARAMETER = " Is a parameter in a denominator 0?"

Solved = list[tuple[Problem, SteadyStates]]


def equilibria(model: Model) -> Equilibria:
    """The non-negative equilibria, stable or not. Conserved totals come from ``model.initial``.

    >>> equilibria(Model("S -> I : S*I/50 \\n I -> S : I", infected=["I"], initial={"S": 80}))
    disease-free, unstable: S = 80, I = 0
    endemic, stable: S = 50, I = 30
    The list is complete: the equations were solved by exact elimination.
    """
    formulas_of(model)
    require_autonomous(model, "equilibria")
    totals = Totals.of(model)
    solver = Solver(_WORK, _STARTS, size=max(model.initial.values(), default=0))
    solved = [solver.solve(model, occupied, totals) for occupied in supports(model, totals)]

    found = Equilibria()
    poles = []
    for problem, states in solved:
        for x in states.isolated:
            if pole := _pole_at(problem, x):
                poles.append(pole)
                continue
            isolated = not _is_next_to_a_family(problem.whole(x), solved)
            each = _equilibrium(problem, x, isolated)
            if not any(_differ_by_rounding(each, other) for other in found):
                found.append(each)
        for family in states.families:
            x = representative(problem, family)
            if pole := _pole_at(problem, x):
                raise ModelError(pole + _ZERO_PARAMETER)
            found.append(_equilibrium(problem, x, isolated=False))
    if poles and not found:
        raise ModelError(poles[0] + _ZERO_PARAMETER)
    found.sort(key=_least_infected_first)
    found.complete = all(states.complete and not states.sliding for _, states in solved)
    found.remarks = (*_remarks(found, solved), *poles)
    return found


def stable_equilibrium(model: Model) -> Equilibrium:
    """The one stable equilibrium, for calls that need a state and were given none."""
    stable = [each for each in equilibria(model) if each.stable]
    if len(stable) != 1:
        raise ModelError(
            f"The model has {len(stable)} stable equilibria, not one. Choose a state with at=."
        )
    return stable[0]


def _least_infected_first(each: Equilibrium) -> tuple[float, ...]:
    infected = sum(each.state[name] for name in each.model.infected)
    return infected, sum(each.state.values()), *(v > 0 for v in each.state.values())


def _pole_at(problem: Problem, x: Array) -> str | None:
    """What to say of a state at which the other flows balance, if a rate has no value there."""
    model = problem.model
    rates = problem.rates(0, problem.whole(x), model.structure.p)
    for row in np.flatnonzero(~np.isfinite(rates)):
        state = values_text(model.formulas.named(problem.whole(x)))
        place = model.transitions[row].row.place
        return f"{place}: the rate has no value at {state}, so that is no equilibrium."
    return None


def _equilibrium(problem: Problem, x: Array, isolated: bool) -> Equilibrium:
    eigenvalues, stability = judge(problem, x)
    if stability == "stable" and not isolated:
        stability = "undecided"  # Its neighbours in the family do not come back to it.
    state = problem.model.formulas.named(problem.whole(x))
    return Equilibrium(problem.model, state, eigenvalues, problem.residual(x), isolated, stability)


def representative(problem: Problem, family: list[Array]) -> Array:
    """The disease-free state if it is on this face, and otherwise the most central member."""
    with suppress(ModelError):
        free = disease_free_state(problem.model, None)
        x = free[problem.occupied]
        if ((free > 0) == problem.occupied).all() and problem.residual(x) < SOLVED:
            return x
    return min(family, key=lambda x: np.abs(np.log(x / (problem.size or 1))).sum())


def _is_next_to_a_family(state: Array, solved: Solved) -> bool:
    """A state that is alone on its face may still be the end of a family on a larger one."""
    for problem, states in solved:
        if not state[~problem.occupied].any():
            x = state[problem.occupied]
            for family in states.families:
                nearest = min(family, key=lambda member: np.abs(member - x).sum())
                if leads_to(problem, nearest, x):
                    return True
    return False


def _differ_by_rounding(one: Equilibrium, other: Equilibrium) -> bool:
    """If R0 is 1 + 1e-16, exact algebra finds an endemic state with I/N = 1e-16."""
    if not one.stability == other.stability == "undecided":
        return False
    a = np.array(list(one.state.values()))
    b = np.array(list(other.state.values()))
    return bool(np.abs(a - b).max() <= _ROUNDING * a.max())


def _remarks(found: Equilibria, solved: Solved) -> Iterator[str]:
    if found.complete:
        yield "The list is complete: the equations were solved by exact elimination."
    elif not all(each.isolated for each in found):
        yield "The list is not complete: some equilibria come in families, of which it shows one."
    elif not all(states.complete for _, states in solved):
        yield (
            "The list is not known to be complete: exact algebra did not finish, so part of it "
            "comes from a numerical search."
        )
    for problem, states in solved:
        formulas = problem.model.formulas
        for x in states.sliding[:1]:
            yield (
                f"The list leaves out {values_text(formulas.named(problem.whole(x)))}, where the "
                "flow is not zero but reverses at a step. A solution may come to rest there."
            )
    for problem, _ in [pair for pair in solved if pair[0].undefined_rows][-1:]:
        place = problem.model.transitions[problem.undefined_rows[0]].row.place
        empty = ", ".join(problem.model.formulas.names(~problem.occupied))
        yield f"States with {empty} at 0 are left out, since a rate is undefined there: {place}."
