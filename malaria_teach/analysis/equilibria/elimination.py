"""All positive solutions of polynomial equations, by eliminating one unknown at a time.

As by hand: solve one equation, the pivot, for one unknown, and put the result in the others. That
divides by the pivot's leading coefficient, so the case in which it is zero is solved separately.
No solution is lost on the way.
"""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import NamedTuple

from ...model.polynomials import Budget, OverBudget, Polynomial, has_one_sign
from .division import remainder, simplified, terms_at
from .roots import PRECISE, positive_roots, total

# Python allows calls to nest about 1,000 deep, and each case within a case takes a few.
_MAX_DEPTH = 150


class Solution(NamedTuple):
    """``in_family`` says that some unknown was free, so that other solutions lie next to this."""

    values: dict[int, Decimal]
    in_family: bool = False

    def value(self, polynomial: Polynomial) -> Decimal:
        return total(terms_at(polynomial, self.values))


class _Case(NamedTuple):
    """What is left to solve. ``busy`` is an unknown whose elimination is half done."""

    equations: list[Polynomial]
    unknowns: set[int]
    nonzero: list[Polynomial]
    depth: int = 0
    busy: int | None = None


@dataclass
class Elimination:
    """Unknowns are known by their numbers. Those in ``late`` are kept for as long as possible.

    An unknown that no equation fixes is given each of the ``trial_values``. That sets
    ``met_free_unknown``: the solutions are then a sample, and not all that there are.
    """

    budget: Budget
    late: set[int]
    trial_values: list[float]
    met_free_unknown: bool = False

    def solve(
        self, equations: list[Polynomial], unknowns: set[int], nonzero: list[Polynomial]
    ) -> list[Solution]:
        """Where each of ``equations`` is zero and none of ``nonzero`` is. May raise OverBudget."""
        with localcontext(PRECISE):
            known = [simplified(each, [], self.budget) for each in dict.fromkeys(nonzero)]
            solutions = self._solve(_Case([], unknowns, known), equations)
            return [each for each in solutions if all(map(each.value, nonzero))]

    def _solve(self, case: _Case, more: list[Polynomial]) -> list[Solution]:
        """Solve the case with more equations."""
        if case.depth > _MAX_DEPTH:
            raise OverBudget
        equations = list(case.equations)
        for each in filter(None, more):
            if not has_one_sign(each):
                each = simplified(each, case.nonzero, self.budget)
            if has_one_sign(each):
                return []
            if each not in equations:
                equations.append(each)
        if not equations:
            return self._sample(case.unknowns)

        pivot, v = self._choose_pivot(equations, case)
        equations.remove(pivot)
        others = _Case(equations, case.unknowns, case.nonzero, case.depth + 1)
        lead = pivot.coeff_wrt(v, pivot.degree(v))
        rest = pivot - lead * pivot.ring.gens[v] ** pivot.degree(v)
        where_lead_is_zero = self._solve(others, [lead, rest])
        return self._eliminate(others, pivot, v) + where_lead_is_zero

    def _eliminate(self, case: _Case, pivot: Polynomial, v: int) -> list[Solution]:
        """The solutions at which the pivot's leading coefficient in v is not zero."""
        lead = pivot.coeff_wrt(v, pivot.degree(v))
        nonzero = list(dict.fromkeys([*case.nonzero, simplified(lead, case.nonzero, self.budget)]))
        untouched = [each for each in case.equations if not each.degree(v)]
        touched = [each for each in case.equations if each.degree(v)]
        reduced = [remainder(each, pivot, v, self.budget) for each in touched]
        if any(each.degree(v) > 0 for each in reduced):
            # Euclid's algorithm: a remainder, of lower degree in v, will be the next pivot.
            rest = _Case([*untouched, pivot], case.unknowns, nonzero, case.depth, busy=v)
            return [each for each in self._solve(rest, reduced) if each.value(lead)]
        nonzero = [each for each in nonzero if len(each) > 1 and not each.degree(v)]
        partial = self._solve(_Case(untouched, case.unknowns - {v}, nonzero, case.depth), reduced)
        return [whole for each in partial for whole in self._substitute_back(each, pivot, v)]

    def _choose_pivot(self, equations: list[Polynomial], case: _Case) -> tuple[Polynomial, int]:
        """The equation and unknown that should make the other equations grow least."""
        for each in equations:
            self.budget.read(each)
        degrees = {each: each.degrees() for each in equations}
        weight = {v: sum(d[v] * len(each) for each, d in degrees.items()) for v in case.unknowns}

        def kind(pair: tuple[Polynomial, int]) -> tuple[int, ...]:
            pivot, v = pair
            return v != case.busy, degrees[pivot][v], v in self.late

        def growth(pair: tuple[Polynomial, int]) -> int:
            pivot, v = pair
            return int((len(pivot) - 1) * (weight[v] - degrees[pivot][v] * len(pivot)))

        pairs = [(each, v) for each in degrees for v in sorted(case.unknowns) if degrees[each][v]]
        best_kind = min(map(kind, pairs))
        candidates = sorted((pair for pair in pairs if kind(pair) == best_kind), key=growth)
        # A leading coefficient that cannot be zero saves a case.
        for pivot, v in candidates:
            self.budget.read(pivot)
            if has_one_sign(pivot.coeff_wrt(v, degrees[pivot][v])):
                return pivot, v
        return candidates[0]

    def _substitute_back(self, partial: Solution, pivot: Polynomial, v: int) -> list[Solution]:
        self.budget.spend(5 * len(pivot) + 30 * pivot.degree(v) ** 2)
        numbers = [partial.value(pivot.coeff_wrt(v, k)) for k in range(pivot.degree(v), -1, -1)]
        if not numbers[0]:
            return []  # That is the other case.
        roots = positive_roots(numbers)
        return [Solution(partial.values | {v: root}, partial.in_family) for root in roots]

    def _sample(self, unknowns: set[int]) -> list[Solution]:
        if not unknowns:
            return [Solution({})]
        self.met_free_unknown = True
        # Unequal values, since equal ones are often a special case.
        return [
            Solution({v: Decimal(value) * 97 / (97 + v) for v in unknowns}, in_family=True)
            for value in self.trial_values
        ]
