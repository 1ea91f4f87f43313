"""Which compartments can be occupied together at a steady state.

Whatever gains must also lose, and whatever loses must also gain. So one occupied compartment forces
others to be occupied, and few of the 2ⁿ choices need to be looked at.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from ...language.errors import ModelError
from ...model.feeding import UNKNOWN, Group, Term, union
from ...model.model import Model
from ...model.numeric import Array
from .problem import Totals

# Each support is a set of equations to solve, so a larger model is allowed fewer of them.
_MAX_SUPPORTS = 256
_MAX_SUPPORTS_TIMES_SIZE = 256 * 32
_DEAD_ENDS_PER_COMPARTMENT = 20


class _Choice(NamedTuple):
    """The compartments in neither group are yet to be decided."""

    occupied: Group
    empty: Group


@dataclass(frozen=True)
class _Rule:
    """If any group in ``causes`` is wholly occupied, then so must be some group in ``remedies``."""

    causes: list[Group]
    remedies: list[Group]

    def apply(self, choice: _Choice) -> _Choice | None:
        """The choice with what this rule forces, or None if it breaks the rule."""
        occupied, empty = choice
        if any(not group & ~occupied for group in self.remedies):
            return choice
        remedies = [group for group in self.remedies if not group & empty]
        lacking = [group & ~occupied for group in self.causes if not group & empty]
        if 0 in lacking:
            return _Choice(occupied | reduce(and_, remedies), empty) if remedies else None
        if not remedies:
            last_straws = union(group for group in lacking if group.bit_count() == 1)
            return _Choice(occupied, empty | last_straws)
        return choice


def supports(model: Model, totals: Totals) -> list[Array]:
    """Masks of occupied compartments, smallest first. Every steady state has one of them."""
    # Only signs matter, so a sweep over a parameter need not look again.
    signs = np.sign(np.column_stack([totals.weights, totals.values])).tobytes()
    key = "supports", model.structure.faces, signs
    return model.formulas.keep(key, lambda: _search(model, totals))


def _search(model: Model, totals: Totals) -> list[Array]:
    size = len(model.compartments)
    limit = min(_MAX_SUPPORTS, _MAX_SUPPORTS_TIMES_SIZE // size)
    rules = _rules(model, totals)
    found: list[Group] = []
    dead_ends = 0
    waiting = [_Choice(0, 0)]
    while waiting:
        choice = _with_consequences(waiting.pop(), rules)
        if choice is None:
            dead_ends += 1
        elif undecided := (1 << size) - 1 & ~(choice.occupied | choice.empty):
            bit = undecided & -undecided  # The first of them.
            waiting.append(_Choice(choice.occupied, choice.empty | bit))
            waiting.append(_Choice(choice.occupied | bit, choice.empty))
        else:
            found.append(choice.occupied)
        if len(found) > limit or dead_ends > _DEAD_ENDS_PER_COMPARTMENT * size + _MAX_SUPPORTS:
            raise ModelError(
                "There are too many ways for some compartments to be empty at an equilibrium "
                f"(the limit is {limit} for a model of this size). Study fewer strains or patches "
                "at a time, or add the births or movement that would keep them occupied."
            )
    found.sort(key=lambda group: (group.bit_count(), group))
    return [np.array([bool(group >> i & 1) for i in range(size)]) for group in found]


def _with_consequences(choice: _Choice, rules: list[_Rule]) -> _Choice | None:
    while True:
        before = choice
        for rule in [*rules, *reversed(rules)]:  # Consequences run both ways along a chain.
            if (forced := rule.apply(choice)) is None:
                return None
            choice = forced
        if choice == before:
            return choice


def _rules(model: Model, totals: Totals) -> list[_Rule]:
    rates = model.structure.feeding
    rules = [rule for changes in model.formulas.changes for rule in _balance(changes, rates)]
    # A conserved total is one more sum that must come to zero: Σ w·x − total.
    members = [[Term(1 << i, 1)] for i in range(len(model.compartments))]
    for weights, value in zip(totals.weights, totals.values, strict=True):
        rules += _balance(np.append(weights, -value), [*members, [Term(0, 1)]])
    return rules


def _balance(weights: Array, parts: Sequence[Iterable[Term]]) -> list[_Rule]:
    """For a weighted sum to be zero, a term of either sign needs one of the other."""
    groups: dict[int, list[Group]] = {1: [], -1: [], UNKNOWN: []}
    for i in np.flatnonzero(weights).tolist():
        direction = 1 if weights[i] > 0 else -1
        for term in parts[i]:
            groups[direction * term.sign].append(term.needs)
    return [_Rule(groups[sign], groups[-sign] + groups[UNKNOWN]) for sign in (1, -1)]
