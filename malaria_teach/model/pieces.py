"""Rates with min, max, abs or step, cut into pieces that each have one formula."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

SWITCHES = (sp.Heaviside, sp.Min, sp.Max, sp.Abs)


class Piece(NamedTuple):
    """The ``rates`` that hold where each of ``positive`` is positive and each of ``zero`` is 0.

    A solution can be trapped at a step, pushed back from both sides. It then behaves as if the
    step had some value between 0 and 1. In a ``sliding`` piece, that value is one more unknown.
    """

    rates: Sequence[sp.Expr]
    positive: tuple[sp.Expr, ...] = ()
    zero: tuple[sp.Expr, ...] = ()
    sliding: bool = False


def thresholds(switch: sp.Expr) -> list[sp.Expr]:
    """The formulas at whose zeros a step, min, max or abs changes from one branch to another."""
    if isinstance(switch, sp.Min | sp.Max):
        return [one - other for one, other in combinations(switch.args, 2)]
    return [switch.args[0]]


def pieces(
    rates: Sequence[sp.Expr], signs: Callable[[sp.Expr], Collection[int]]
) -> Iterator[Piece]:
    """Pieces that do not overlap. ``signs(test)`` says which of -1, 0 and 1 are of interest."""
    waiting = [Piece(rates)]
    while waiting:
        piece = waiting.pop()
        switch = next((each for rate in piece.rates for each in _switches_in(rate)), None)
        if switch is None:
            yield piece
            continue
        test, below, above = _sides(switch)
        for sign in signs(test):
            side = _taking(piece, switch, below if sign < 0 else above)
            if sign:
                waiting.append(side._replace(positive=(*piece.positive, sign * test)))
                continue
            waiting.append(side._replace(zero=(*piece.zero, test)))
            if isinstance(switch, sp.Heaviside):
                between = _taking(piece, switch, 1 / (1 + sp.Dummy()))
                waiting.append(between._replace(zero=(*piece.zero, test), sliding=True))


@lru_cache(maxsize=4096)
def _switches_in(rate: sp.Expr) -> list[sp.Expr]:
    """Inner ones come before those that contain them."""
    return [each for each in sp.postorder_traversal(rate) if isinstance(each, SWITCHES)]


def _sides(switch: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A test, the switch's formula where the test is negative, and its formula elsewhere."""
    first, *others = switch.args
    if isinstance(switch, sp.Heaviside):
        return first, sp.S.Zero, sp.S.One
    if isinstance(switch, sp.Abs):
        return first, -first, first
    second, *rest = others
    test = first - second if isinstance(switch, sp.Max) else second - first
    return test, switch.func(second, *rest), switch.func(first, *rest)


def _taking(piece: Piece, switch: sp.Expr, formula: sp.Expr) -> Piece:
    rates = [
        rate.xreplace({switch: formula}) if switch in _switches_in(rate) else rate
        for rate in piece.rates
    ]
    return piece._replace(rates=rates)
