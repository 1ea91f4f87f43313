"""Regions of the state space, typed as inequalities such as "S_h + I_h <= pi_h/alpha_h"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ...language.errors import ModelError, located, shorten
from ...language.spelling import plain
from ...language.terms import Term
from ...model.arguments import read_list
from ...model.model import Model
from ...model.numeric import TIME
from ...model.pieces import SWITCHES


@dataclass(frozen=True)
class Bound:
    """``small`` ``relation`` ``large``, where the relation is <=, < or =."""

    small: Term
    relation: str
    large: Term
    text: str

    @property
    def place(self) -> str:
        return f"The bound {self.text}"

    @property
    def slack(self) -> sp.Expr:
        """Non-negative inside the region, and zero on this face."""
        return self.large.value - self.small.value


def smooth_expression(model: Model, given: object, place: str) -> Term:
    term = model.formulas.expression(given, place)
    if term.value.has(*SWITCHES):
        raise ModelError(f"{place} must be differentiable, so it cannot use min, max, abs or step.")
    return term


def read_region(model: Model, region: object) -> list[Bound]:
    items = read_list("region", [region] if isinstance(region, sp.Basic) else region)
    chains = [chain for item in items for chain in _chains(item)]
    return [bound for chain in chains for bound in _read_chain(model, chain)]


def _chains(item: object) -> Sequence[object]:
    """One item may be a whole list, as "S >= 0, S + I <= 100" is. But 0,5 is no list."""
    if isinstance(item, sp.And):
        return list(item.args)
    parts = re.split(r",\s|;|\sand\s", item) if isinstance(item, str) else [item]
    return parts if all(re.search("[<>=≤≥]", str(part)) for part in parts) else [item]


def _read_chain(model: Model, item: object) -> list[Bound]:
    """One item may hold several bounds, as "0 < S <= 100" does."""
    place = f"region ({shorten(item)})"
    if isinstance(item, sp.core.relational.Relational):
        parts = [item.lhs, item.rel_op, item.rhs]
    else:
        with located(place):
            parts = re.split(r"([<>=!]=|[<>=])", plain(str(item)))
    relations = parts[1::2]
    if not relations or "!=" in relations:
        raise ModelError(f'{place}: expected an inequality, such as "S + I <= 100".')
    sides = [smooth_expression(model, part, place) for part in parts[::2]]
    bounds = []
    for i, relation in enumerate(relations):
        left, right = sides[i : i + 2]
        small, large = (right, left) if ">" in relation else (left, right)
        text = " ".join(str(part).strip() for part in parts[2 * i : 2 * i + 3])
        bound = Bound(small, relation.replace(">", "<").replace("==", "="), large, text)
        if not bound.slack.has(TIME, *model.formulas.symbols):
            raise ModelError(f"{place}: {text} names no compartment, so it bounds nothing.")
        bounds.append(bound)
    return bounds
