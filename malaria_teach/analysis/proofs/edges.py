"""Proving that no solution gets through one edge of a region.

Let g be the edge's slack, and v the total by which all the bounds are broken. A certificate that
−dg/dt ≤ 0 on the edge is an identity between polynomials, so it also says something off the edge:

- just outside the region, that −dg/dt ≤ C·v. By Gronwall's inequality v starts at 0 and stays 0;
- just inside, that −dg/dt ≤ C·g. So g ≥ g(0)·exp(−Ct), and a strict bound stays strict.

Nagumo's theorem needs more where a gradient vanishes or a corner is a cusp. This argument does not:
in such a place it finds no certificate. But it does need rates that are Lipschitz, and roots and
steps are not. So we treat each as an unknown, bounded input, and prove the claim for all inputs.
"""

from dataclasses import replace

import sympy as sp

from ...model.domain import is_root, is_rough
from ...model.signs import NOT_NEGATIVE, POSITIVE, Signs
from .claims import Claim
from .proof import Proof, is_empty, prove

# What is zero on an edge is as small as we please beside it. Any positive number would do.
SMALL = sp.Rational(1, 10**20)


class Edge:
    """Where ``slack`` is zero. ``may_touch`` says that only passing it counts as leaving.

    ``inputs`` holds the roots and steps that a proof has had to treat as unknown.
    """

    def __init__(self, region: Claim, slack: sp.Expr, may_touch: bool) -> None:
        self.slack = slack
        self.may_touch = may_touch
        self.face = replace(region, pieces=(), defined=()).on_face(slack)
        self.inputs: dict[sp.Expr, sp.Symbol] = {}
        self._limits_of_inputs: list[sp.Expr] = []
        self._rewritten: dict[sp.Expr, sp.Expr] = {}

    def prove(self, claim: Claim) -> Proof | None:
        """A proof that the claim, about the outward flow, holds on the edge and beside it."""
        lipschitz = claim.rewritten(self._lipschitz)
        lipschitz = replace(lipschitz, slacks=(*lipschitz.slacks, *self._limits_of_inputs))
        proof = prove(lipschitz.on_face(self._lipschitz(self.slack)))
        if not self.inputs:
            return proof
        return replace(proof, identity=None) if proof else self._prove_strictly_inward(claim)

    def _prove_strictly_inward(self, claim: Claim) -> Proof | None:
        """A flow that is never level with the edge need only be continuous."""
        outward = sp.Add(*claim.pieces)
        if outward.has(sp.Heaviside) or not is_empty(
            claim.on_face(self.slack).where_nonnegative(outward)
        ):
            return None
        return Proof("the flow points strictly inward")

    def _lipschitz(self, formula: sp.Expr) -> sp.Expr:
        if formula not in self._rewritten:
            parts = tuple(map(self._lipschitz, formula.args))
            if not is_rough(formula):
                result = formula if parts == formula.args else formula.func(*parts)
            elif is_root(formula):
                result = self._root(formula, parts[0])
            else:
                result = self._step(formula, parts[0])
            self._rewritten[formula] = result
        return self._rewritten[formula]

    def _root(self, root: sp.Expr, base: sp.Expr) -> sp.Expr:
        is_smooth_here = is_empty(self.face.on_face(base))
        if is_smooth_here or self._is_barrier(base, root.exp):
            return base**root.exp
        vanishes = base.is_polynomial() and self.face.here(base) == 0
        # x^1.5 is x times x^0.5, and only the second factor is rough.
        return base ** int(root.exp) * self._input(root, at_most=SMALL if vanishes else None)

    def _step(self, step: sp.Expr, argument: sp.Expr) -> sp.Expr:
        if is_empty(self.face.where_nonnegative(argument)):
            return sp.S.Zero
        # step(-S) is 1 at S = 0 and beyond, which is all that a closed bound asks about.
        is_on_beyond = self.may_touch and argument == -self.slack
        if is_on_beyond or is_empty(self.face.where_nonnegative(-argument)):
            return sp.S.One
        return self._input(step, at_most=sp.S.One)

    def _is_barrier(self, base: sp.Expr, power: sp.Expr) -> bool:
        """Whether a root such as √S lets S reach 0 but not pass it, having no value beyond."""
        if not (self.may_touch and self.slack.is_Symbol and self.slack in sp.Mul.make_args(base)):
            return False
        sign = Signs(dict.fromkeys(base.free_symbols, NOT_NEGATIVE))(base / self.slack)
        # √(S·I) does have a value where both are negative, but there it is no larger than v.
        return sign == POSITIVE or (sign <= NOT_NEGATIVE and power >= sp.S.Half)

    def _input(self, rough: sp.Expr, at_most: sp.Expr | None) -> sp.Symbol:
        # No name in a table has a space in it.
        unknown = sp.Symbol(f"input {len(self.inputs)}")
        self.inputs[rough] = unknown
        if at_most is not None:
            self._limits_of_inputs.append(at_most - unknown)
        return unknown
