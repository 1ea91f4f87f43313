"""Whether solutions in a region keep clear of the states where a formula is undefined.

A denominator such as N may be zero at a corner of the region. That does no harm if solutions which
start elsewhere cannot get there. They cannot if dN/dt ≥ −C·N, for then N ≥ N(0)·exp(−Ct).
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import sympy as sp
from scipy.optimize import linprog

from ...model.domain import Condition, is_linear, is_root
from ...model.exact import Substituted
from ...model.model import Model
from ...model.numeric import TIME, Array
from ...model.pieces import SWITCHES
from ...model.timing import differentiate
from .claims import region_claim
from .edges import SMALL, Edge
from .generator import gradient_of
from .hypotheses import Need, distinct, needs_of, needs_of_rows
from .proof import is_empty, is_nonnegative
from .regions import Bound


class Poles:
    """What becomes of the denominators and roots of the rates and bounds, along solutions.

    Solutions in the region never reach the zero of a pole in ``avoided``. They may reach that of
    one in ``removable``, but the rates that divide by it tend to 0 there as fast, as S·I/N does.
    ``unmet`` holds the needs that were not shown to be met.
    """

    def __init__(self, model: Model, bounds: Sequence[Bound]) -> None:
        self._model = model
        self._domain = model.structure.domain
        self._slacks = [self._domain.with_values(bound.slack).formula for bound in bounds]
        # A bound with a pole of its own says nothing sure about what happens at a pole.
        self._region = region_claim(model, [b for b in bounds if not self._domain.poles(b.slack)])
        self.needs = needs_of_rows(model, model.transitions)
        for bound in bounds:
            self.needs += needs_of(model, bound.place, bound.slack)

        conditions = [need.condition for need in distinct(self.needs)]
        poles = [condition.argument for condition in conditions if condition.is_pole]
        self.avoided: set[sp.Expr] = set()
        # Once one denominator is known to be safe, the argument for another may use it.
        while more := [p for p in poles if p not in self.avoided and self._is_avoided(p)]:
            self.avoided.update(more)
        self.removable = [p for p in poles if p not in self.avoided and self._is_removable(p)]
        self.unmet = [need for need in distinct(self.needs) if not self._holds(need.condition)]

    def obstacle(self, need: Need) -> str:
        """As `Need.obstacle`, and naming a row that may drive a denominator to zero."""
        text = need.obstacle(self._model)
        pole = need.condition.argument
        if need.condition.is_pole and is_linear(pole) and is_nonnegative(pole, self._region):
            for place, term in self._derivative(pole).items():
                if not self._is_harmless(term, pole):
                    return f"{text} Or make {place} slow down in proportion as it nears 0."
        return text

    def is_fenced(self, pole: sp.Expr) -> bool:
        """Whether solutions can neither reach its zero nor leave it."""
        return self._is_held(pole, direction=1) and self._is_held(pole, direction=-1)

    def _holds(self, condition: Condition) -> bool:
        if condition.is_pole:
            return condition.argument in self.avoided or condition.argument in self.removable
        return is_nonnegative(condition.argument, self._region)

    def _is_avoided(self, pole: sp.Expr) -> bool:
        if pole.is_number or not self._domain.poles(pole) <= self.avoided:
            return False
        if is_empty(self._region.on_face(pole)) or self._is_held(pole, direction=1):
            return True
        count = self._reweighted(pole)
        return count is not None and self._is_held(count, direction=1)

    def _reweighted(self, total: sp.Expr) -> sp.Expr | None:
        """The same compartments, weighted so that rows which do not slow down make up their losses.

        If each bite that kills is matched by one that infects, S + I can fall fast and S + 2I
        cannot. Both are zero at the same states, so it is enough that one stays positive.
        """
        members = total.as_coefficients_dict()
        if not all(x.is_Symbol and weight > 0 for x, weight in members.items()):
            return None
        gains: dict[sp.Expr, Array] = defaultdict(lambda: np.zeros(len(members)))
        for row in self._model.transitions:
            change = np.array([row.change.get(str(x), 0) for x in members], dtype=float)
            rate = self._domain.with_values(row.rate).formula
            if change.any() and not self._is_within(rate, total):
                scale, shape = rate.as_coeff_Mul()
                # A death counts twice over, which leaves room to round the weights.
                gains[shape] += float(scale) * change * (2 if change.sum() < 0 else 1)
        if not gains:
            return None
        losses = -np.array([gain / (np.abs(gain).max() or 1) for gain in gains.values()])
        best = linprog(np.ones(len(members)), losses, np.zeros(len(losses)), bounds=(1, None))
        if not best.success:
            return None
        return sp.Add(*(sp.Rational(f"{w:.6g}") * x for w, x in zip(best.x, members, strict=True)))

    def _is_held(self, pole: sp.Expr, direction: int) -> bool:
        """Whether ``direction`` × dD/dt ≥ −C·D in the region, where D is the size of the pole."""
        if pole.has(*SWITCHES) or any(map(is_root, pole.atoms(sp.Pow))):
            return False
        size = next((s * pole for s in (1, -1) if is_nonnegative(s * pole, self._region)), None)
        if size is None:
            return False
        terms = [direction * term for term in self._derivative(size).values()]
        regular = [term for term in terms if self._domain.poles(term) <= self.avoided]
        singular = [term for term in terms if not self._domain.poles(term) <= self.avoided]
        # For the regular terms, this is the claim that D > 0 is a strict bound that holds.
        outward = self._region.about(Substituted(-term) for term in regular)
        edge = Edge(self._region, size, may_touch=False)
        if all(self._is_harmless(term, size) for term in singular) and edge.prove(outward):
            return True
        # Births may outweigh a harvest that does not slow down, such as 5*S/N.
        large = [term for term in terms if not self._is_within(term, size)]
        return is_nonnegative(sp.Add(*large), self._region.where_nonnegative(SMALL - size))

    def _derivative(self, function: sp.Expr) -> dict[str, sp.Expr]:
        """The term from each row that changes the function. Moves within a total drop out."""
        gradient = gradient_of(self._model, function)
        terms = {"the time": function.diff(TIME)}
        for row in self._model.transitions:
            effect = sum(count * gradient.get(name, 0) for name, count in row.change.items())
            if effect != 0:
                terms[row.row.place] = effect * self._domain.with_values(row.rate).formula
        return {place: term for place, term in terms.items() if term != 0}

    def _is_harmless(self, term: sp.Expr, size: sp.Expr) -> bool:
        """A loss of D·|log D|, as in Gompertz's growth, also takes for ever to empty D (Osgood)."""
        if is_nonnegative(term, self._region) or self._is_within(term, size):
            return True
        logs = [each for each in term.atoms(sp.log) if self._is_like(each.args[0], size)]
        if len(logs) != 1:
            return False
        unknown = sp.Dummy()
        linear = term.xreplace(dict.fromkeys(logs, unknown))
        parts = [linear.xreplace({unknown: sp.S.Zero}), linear.diff(unknown)]
        return not parts[1].has(unknown) and all(self._is_within(part, size) for part in parts)

    def _is_like(self, formula: sp.Expr, size: sp.Expr) -> bool:
        """Whether it, or one over it, is within a bounded factor of the size."""
        return any(
            self._is_within(each, size) and self._is_within(size**2 / each, size)
            for each in (formula, 1 / formula)
        )

    def _is_within(self, term: sp.Expr, size: sp.Expr) -> bool:
        return self._domain.is_within(term, size, nonzero=self.avoided)

    def _is_removable(self, pole: sp.Expr) -> bool:
        """Such rates are Lipschitz up to the pole, which is enough where all edges are flat."""
        if pole.is_number or not all(map(is_linear, [pole, *self._slacks])):
            return False
        typed = {need.formula for need in self.needs if pole in self._domain.poles(need.formula)}
        rates = [self._domain.with_values(each).formula for each in typed]
        # Y*min(1, X/Y²) is small where Y is, but ever steeper in X.
        slopes = [differentiate(rate, x) for rate in rates for x in rate.free_symbols - {TIME}]
        terms = [pole * term for slope in slopes for term in sp.Add.make_args(slope)]
        return all(self._is_within(each, pole) for each in [*rates, *terms])
