"""The steady states on one face, by exact algebra."""

from contextlib import suppress

import numpy as np
import sympy as sp

from ...model.exact import exact, parameter_values
from ...model.numeric import Array
from ...model.pieces import Piece, pieces
from ...model.polynomials import Budget, Polynomial, Ratio, Ratios
from .elimination import Elimination, Solution
from .newton import distinct, is_new
from .problem import Problem, SteadyStates, fixed_by

Names = dict[sp.Expr, sp.Symbol]

# A free unknown is tried at these multiples of the population's size.
_TRIAL_SHARES = [0.5, 0.25, *(10.0**-k for k in range(1, 10)), 2, 10, 1e3, 1e6]
_COST_OF_A_RATE = 100  # For cutting it into pieces, in the budget's units.
_SAME_FLOAT = 1e-14  # Two cases can reach the same solution, which then agrees to the last digits.


def solve_exactly(problem: Problem, budget: Budget) -> SteadyStates:
    """Raises NotRational or OverBudget if this cannot be done."""
    rates, sums = _with_sums_named(problem)
    found = SteadyStates(complete=True)
    for piece in pieces(rates, lambda _: (-1, 0, 1)):
        budget.spend(_COST_OF_A_RATE * len(rates))
        with suppress(ZeroDivisionError):  # The rates are undefined all over this piece.
            solutions, are_all = _solve_piece(problem, piece, sums, budget)
            if piece.sliding:
                found.sliding += _states(problem, solutions)
                found.complete &= are_all or bool(solutions)
                continue
            found.complete &= are_all
            found.isolated += _states(problem, [s for s in solutions if not s.in_family])
            if family := _states(problem, [s for s in solutions if s.in_family]):
                found.families.append(family)
    # Where a step multiplies something that is zero, its value does not matter.
    found.sliding = [x for x in found.sliding if is_new(x, found.isolated)]
    return found


def _with_sums_named(problem: Problem) -> tuple[tuple[sp.Expr, ...], Names]:
    """With each sum such as N held as an unknown until last, the rest is usually linear."""
    formulas = problem.model.formulas
    compartments = set(formulas.symbols)
    occupied = set(problem.unknowns)
    defined = (term.value for term in formulas.definitions.values())
    sums = [each for each in defined if each.is_Add and set(each.args) <= compartments]
    on_face = [sp.Add(*occupied.intersection(each.args)) for each in sums]
    names = {each: sp.Dummy() for each in on_face if each.is_Add}
    rates = tuple(rate.xreplace(names) for rate in problem.expressions)
    used = sp.Tuple(*rates).free_symbols
    return rates, {each: name for each, name in names.items() if name in used}


def _solve_piece(
    problem: Problem, piece: Piece, sums: Names, budget: Budget
) -> tuple[list[Solution], bool]:
    """Solutions, and whether they are all that there are."""
    # A test is positive exactly when it equals a new unknown, since all unknowns are positive.
    margins = [test - sp.Dummy() for test in piece.positive]
    conditions = [*margins, *piece.zero, *(each - name for each, name in sums.items())]
    helpers = sp.Tuple(*piece.rates, *conditions).atoms(sp.Dummy)
    unknowns = [*problem.unknowns, *sorted(helpers, key=lambda each: each.dummy_index)]

    ratios = Ratios(unknowns, parameter_values(problem.model), budget)
    terms = [ratios.of(each) for each in (*piece.rates, *problem.unknowns, sp.S.One)]
    equations = [_weighted_sum(row, terms, ratios) for row in _independent_rows(problem)]
    equations += [ratios.of(each).numerator for each in conditions]

    late = {unknowns.index(name) for name in sums.values()}
    trial_values = [share * (problem.size or 1) for share in _TRIAL_SHARES]
    elimination = Elimination(budget, late, trial_values)
    numbers = set(range(len(unknowns)))
    solutions = elimination.solve(ratios.whole(equations), numbers, ratios.whole(ratios.divisors))
    return solutions, not elimination.met_free_unknown


def _independent_rows(problem: Problem) -> Array:
    """Each conserved total makes one compartment's equation follow from the others."""
    implied = fixed_by(problem.totals.weights * problem.occupied)
    return np.delete(problem.weights, implied, axis=0)


def _weighted_sum(weights: Array, terms: list[Ratio], ratios: Ratios) -> Polynomial:
    """Its numerator, over a common denominator."""
    parts = [
        ratios.multiply([ratios.of(exact(float(weights[i]))), terms[i]])
        for i in np.flatnonzero(weights)
    ]
    return ratios.add(parts).numerator


def _states(problem: Problem, solutions: list[Solution]) -> list[Array]:
    """The occupied compartments' values, without repeats."""
    size = len(problem.unknowns)
    states = np.array([[float(each.values[v]) for v in range(size)] for each in solutions])
    return list(states[distinct(np.log(states.T), _SAME_FLOAT)]) if solutions else []
