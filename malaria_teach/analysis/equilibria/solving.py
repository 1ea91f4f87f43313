"""The steady states on a face: by algebra where that is quick enough, and otherwise by search."""

from dataclasses import dataclass

from ...model.model import Model
from ...model.numeric import Array
from ...model.polynomials import Budget, NotRational, OverBudget
from .algebra import solve_exactly
from .newton import is_new
from .problem import Problem, SteadyStates, Totals
from .search import search


@dataclass
class Solver:
    """A face gets so much ``work``, or so many ``starts``. ``size`` is a typical population."""

    work: float
    starts: int
    size: float

    def solve(self, model: Model, occupied: Array, totals: Totals) -> tuple[Problem, SteadyStates]:
        problem = Problem(model, occupied, totals, self.size)
        found = self._steady_states(problem)
        # The disease-free state comes early, and shows where to look for the others.
        self.size = max([self.size, *(x.max(initial=0) for x in found.isolated)])
        return problem, found

    def _steady_states(self, problem: Problem) -> SteadyStates:
        if problem.undefined_rows:
            return SteadyStates(complete=True)
        try:
            found = solve_exactly(problem, Budget(self.work))
        except NotRational:
            return search(problem, self.starts)
        except OverBudget:
            self.work /= 4  # The list can no longer be complete, and later faces are larger.
            return search(problem, self.starts)
        if not found.complete and not found.families:
            # An unknown was free, but none of the values tried for it gave a positive state.
            searched = search(problem, self.starts)
            found.families = searched.families
            found.isolated += [x for x in searched.isolated if is_new(x, found.isolated)]
        return found
