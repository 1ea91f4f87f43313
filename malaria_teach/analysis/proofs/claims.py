"""A claim that a sum is never positive in a region, with the model's numbers put in."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import sympy as sp

from ...model.exact import Substituted, emptying
from ...model.model import Model
from .regions import Bound

Formulas = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Claim:
    """Σ ``pieces`` ≤ 0 wherever all variables and ``slacks`` are ≥ 0 and all ``zeros`` are 0.

    The pieces are kept apart because their sizes tell rounding error from a real excess.
    ``rounding`` is the share by which the numbers may be off. ``emptied`` lists the compartments
    that have been set to zero. At a counterexample, each of ``defined`` must have a value.
    """

    pieces: Formulas = ()
    slacks: Formulas = ()
    zeros: Formulas = ()
    defined: Formulas = ()
    emptied: frozenset[sp.Symbol] = frozenset()
    rounding: float = 0.0

    def about(self, pieces: Iterable[Substituted]) -> Self:
        """The claim about these pieces, in the same region."""
        pieces = list(pieces)
        kept = _without_opposites(pieces)
        zeros = [piece for piece in pieces if piece.formula == 0]  # Rounding may have made them so.
        return replace(
            self,
            pieces=tuple(piece.formula for piece in kept),
            rounding=max([self.rounding, *(piece.rounding for piece in kept + zeros)]),
        )

    def where_nonnegative(self, slack: sp.Expr) -> Self:
        return replace(self, slacks=(*self.slacks, self.here(slack)))

    def where_defined(self, formulas: Iterable[sp.Expr]) -> Self:
        return replace(self, defined=(*self.defined, *formulas))

    def off_the_steps(self) -> Self:
        """Right at a step's jump, the value that it is given says nothing about solutions."""
        steps = sorted(sp.Tuple(*self.pieces).atoms(sp.Heaviside), key=str)
        return self.where_defined(sp.Pow(step.args[0], -1, evaluate=False) for step in steps)

    def windows(self) -> list[Self]:
        """For each piece that switches, the claim where all its switches are on, and all off."""
        found: dict[Self, None] = {}
        for piece, side in product(sorted(self.pieces, key=str), (1, -1)):
            switches = [step.args[0] for step in piece.atoms(sp.Heaviside)]
            switches += [corner.args[1] - corner.args[0] for corner in piece.atoms(sp.Max, sp.Min)]
            if slacks := sorted((side * each for each in switches), key=str):
                found[replace(self, slacks=(*self.slacks, *slacks))] = None
        return list(found)

    def on_face(self, slack: sp.Expr) -> Self:
        """The claim only where ``slack`` is zero."""
        slack = self.here(slack)
        emptied = _emptied_by(slack)
        if not emptied:
            others = tuple(each for each in self.slacks if each != slack)
            zeros = self.zeros if {slack, -slack} & {*self.zeros} else (*self.zeros, slack)
            return replace(self, slacks=others, zeros=zeros)
        # Setting them to zero also tells what functions such as min(I, 3) come to.
        at_zero = emptying(emptied)
        rounding = max([self.rounding, *(at_zero(each).rounding for each in self.pieces)])
        claim = self.rewritten(lambda formula: at_zero(formula).formula)
        return replace(claim, emptied=self.emptied | emptied, rounding=rounding)

    def here(self, formula: sp.Expr) -> sp.Expr:
        """The formula with the emptied compartments set to zero."""
        return emptying(self.emptied)(formula).formula

    def rewritten(self, rewrite: Callable[[sp.Expr], sp.Expr]) -> Self:
        def each_of(formulas: Formulas) -> Formulas:
            return tuple(new for new in map(rewrite, formulas) if new != 0)

        return replace(
            self,
            pieces=each_of(self.pieces),
            slacks=each_of(self.slacks),
            zeros=each_of(self.zeros),
            defined=each_of(self.defined),
        )


def region_claim(model: Model, bounds: Sequence[Bound]) -> Claim:
    """The region with its edges included, and as yet no pieces."""
    claim = Claim()
    for bound in bounds:
        slack, rounding = model.structure.domain.with_values(bound.slack)
        claim = replace(claim, rounding=max(claim.rounding, rounding))
        if bound.relation == "=" or -slack in claim.slacks:
            others = tuple(each for each in claim.slacks if each != -slack)
            claim = replace(claim, slacks=others, zeros=(*claim.zeros, slack))
        else:
            claim = claim.where_nonnegative(slack)
    return claim


def without_strict_edges(model: Model, claim: Claim, bounds: Sequence[Bound]) -> Claim:
    """A logarithm is defined just where a strict bound holds."""
    strict = [model.structure.domain.with_values(b.slack) for b in bounds if b.relation == "<"]
    return claim.where_defined(sp.log(slack.formula, evaluate=False) for slack in strict)


def _emptied_by(slack: sp.Expr) -> frozenset[sp.Symbol]:
    """The variables of a sum such as S + 2*I, which is zero only if they all are."""
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(slack)]
    if all(name.is_Symbol and weight > 0 for weight, name in terms):
        return frozenset(name for _, name in terms)
    return frozenset()


def _without_opposites(pieces: Iterable[Substituted]) -> list[Substituted]:
    """A move within a total cancels exactly, so its size must not excuse an excess elsewhere."""
    counts = Counter(piece for piece in pieces if piece.formula != 0)
    opposites = {piece._replace(formula=-piece.formula): n for piece, n in counts.items()}
    undefined = [piece for piece in counts if piece.formula is sp.nan]
    return [*(counts - Counter(opposites)).elements(), *undefined]
