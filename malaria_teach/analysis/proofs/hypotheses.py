"""What the rates, the bounds and V need in order to be defined, and what to say if they lack it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from ...language.errors import shorten
from ...language.rows import Transition
from ...language.writing import as_text
from ...model.domain import Condition, is_linear
from ...model.model import Model
from ...model.precise import FUNCTIONS
from .claims import Claim, region_claim
from .polynomials import numerator
from .proof import is_empty, is_nonnegative
from .refutation import refute
from .regions import Bound


@dataclass(frozen=True)
class Need:
    """``formula``, which the reader knows as ``source``, is defined only on this ``condition``."""

    source: str
    formula: sp.Expr
    condition: Condition

    def obstacle(self, model: Model) -> str:
        """What to tell the reader if the condition could not be proved."""
        what = name_of(model, self.condition.typed)
        if self.condition.argument.is_number:
            return f"{self.source} has no value, because of {what}. Change the parameters in it."
        if self.condition.is_pole:
            return (
                f"{self.source} is undefined where {what} is 0, which it may become. Use a "
                "region whose bounds keep it from 0, or change the formula so that it cannot be 0."
            )
        return (
            f"{self.source} is undefined where {what} is negative, which it may be. Use a region "
            f"with {what} >= 0, or change the formula so that it cannot be negative."
        )


def name_of(model: Model, formula: sp.Expr) -> str:
    names = {term.value: name for name, term in model.formulas.definitions.items()}
    return names.get(formula) or shorten(as_text(formula))


def needs_of(model: Model, source: str, formula: sp.Expr) -> list[Need]:
    return [Need(source, formula, each) for each in model.structure.domain.conditions(formula)]


def needs_of_rows(model: Model, rows: Iterable[Transition]) -> list[Need]:
    """A row that a parameter has switched off needs nothing."""
    happening = [row for row in rows if model.structure.domain.with_values(row.rate).formula != 0]
    return [need for row in happening for need in needs_of(model, row.row.place, row.rate)]


def distinct(needs: Iterable[Need]) -> list[Need]:
    """The first need for each condition."""
    first: dict[Condition, Need] = {}
    for need in needs:
        first.setdefault(need.condition, need)
    return list(first.values())


def witnesses(needs: Iterable[Need]) -> list[sp.Expr]:
    return [need.condition.witness for need in distinct(needs)]


def unknown_function(source: str, formula: sp.Expr) -> str | None:
    """A SymPy expression may hold a function, such as tan, whose poles we do not know."""
    used = {part.func for part in formula.atoms(sp.Function)}
    unknown = min((function.__name__ for function in used.difference(FUNCTIONS)), default=None)
    return unknown and f"{source} uses {unknown}, which may have poles. Use exp, log, sin and cos."


def never_met(model: Model, needs: Sequence[Need], region: Claim) -> Need | None:
    """A need that fails throughout a thin region, as that of S·I/N does in N = 0."""

    def can_be_met(some: Sequence[Need]) -> bool:
        return refute(model, region.where_defined(witnesses(some)), rounds=0).tried > 0

    if not needs or region == Claim() or can_be_met(needs):
        return None
    return next((need for need in distinct(needs) if not can_be_met([need])), needs[0])


def holds_inside(model: Model, condition: Condition, bounds: Sequence[Bound]) -> bool:
    """Whether it holds throughout the region, but perhaps for a pole on the very edge."""
    argument = condition.argument
    region = region_claim(model, bounds)
    if argument.is_number:
        return False
    if not condition.is_pole:
        return is_nonnegative(argument, region)
    pole = numerator(argument)
    strict = region_claim(model, [bound for bound in bounds if bound.relation == "<"])
    if 0 not in model.structure.domain.sign_inside(pole) or pole in map(numerator, strict.slacks):
        return True
    zeros = region.on_face(pole)
    # In a region such as X + Y = 10, a curved pole can touch the middle and keep one sign.
    may_touch = region.zeros and not all(map(is_linear, [pole, *region.zeros]))
    if may_touch or not any(is_nonnegative(sign * pole, region) for sign in (1, -1)):
        return is_empty(zeros)
    # What keeps one sign can be zero only on the edge, or where it is level, as (S − 1)² is.
    steepness = sp.Add(*(pole.diff(x) ** 2 for x in pole.free_symbols))
    return is_linear(pole) or is_empty(zeros.on_face(steepness))
