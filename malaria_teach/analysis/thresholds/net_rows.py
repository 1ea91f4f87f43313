"""Rows whose rate is a gain less a loss, such as `-> I : b*S*I - g*I`."""

from collections.abc import Collection, Iterator

import numpy as np
import sympy as sp

from ...language.rows import Transition
from ...model.face import Face
from ...model.formulas import Formulas
from ...model.model import Model
from ...model.numeric import TIME, Array
from ...model.signs import ZERO

_LONGEST_BRACKET = 20  # A longer sum that multiplies a compartment is a total, as in c*N*S.


def net_cases(model: Model, state: Array) -> list[Transition]:
    """The rows that change the number infected at a rate with a loss inside it."""
    formulas = model.formulas
    face = model.structure.face(state > 0)

    def find() -> list[Transition]:
        infected = symbols_of(model.infected)
        changes = formulas.changes[formulas.mask(model.infected)]
        # In (g - d)*I beside an exit at d*I, one total g is split between two exits.
        exits = [model.transitions[index] for index in np.flatnonzero((changes < 0).any(axis=0))]
        split_off = {-piece for row in exits for piece in parts_of(row.rate, formulas)}

        def is_net(row: Transition) -> bool:
            losses = set(_losses(row, infected, formulas))
            losses -= split_off if losses and row in exits else set()
            return any(_matters(loss, face, infected) for loss in losses)

        rows = (model.transitions[index] for index in np.flatnonzero(changes.sum(axis=0)))
        return list(filter(is_net, rows))

    return formulas.keep(("net rows", face), find)


def _matters(loss: sp.Expr, face: Face, infected: set[sp.Symbol]) -> bool:
    """A loss such as I^2/K plays no part while cases are rare."""
    return any(face.sign(loss.diff(case)) != ZERO for case in loss.free_symbols & infected)


def net_events(formulas: Formulas) -> Iterator[tuple[Transition, list[sp.Expr]]]:
    """Rows with losses that would undo them: so much a head of those whom the row has added."""
    state = set(formulas.symbols)
    for row in formulas.transitions:
        if not any(_is_negative(term) for each in _brackets(row.rate) for term in each.args):
            continue
        sources, targets = _sides(row)
        others = state - targets
        if sources:
            # m*(A - B) for A -> B is two ways of travel. In m*A*(1 - B/K), B only crowds.
            pieces = filter(_is_negative, parts_of(row.rate, formulas))
            losses = [p for p in pieces if row.rate.has(*sources) and not p.has(*sources)]
        else:
            # K - X and 5 - X/2 may count empty places, and I*(N - I - R) those left to infect.
            losses = list(_losses(row, targets, formulas))
            if not row.rate.free_symbols & others:
                losses = [loss for loss in losses if loss.free_symbols - targets]
            elif not row.rate.is_Add:
                losses = [loss for loss in losses if not loss.free_symbols & others]
        yield row, [loss for loss in losses if _factors(loss) & targets]


def _losses(row: Transition, cases: set[sp.Symbol], formulas: Formulas) -> Iterator[sp.Expr]:
    """The g*I of (b*S - g)*I. The u*b*S*I of (1 - u)*b*S*I is a discount, and no loss."""
    state = set(formulas.symbols)
    others = state - cases

    def is_discount(piece: sp.Expr, gain: sp.Expr) -> bool:
        shared = (_factors(gain) & _factors(piece)) - cases
        is_per_case = not piece.free_symbols & others
        if piece.has(TIME) and piece.free_symbols & state == gain.free_symbols & state:
            return True  # A season, as in (b - c*cos(t))*I, or the end of a campaign.
        if _factors(gain) <= _factors(piece):
            # SymPy makes (0.4 - 0.2*u)*I of 0.4*(1 - u/2)*I, but never 0.4*I - g*I or (0.4 - g)*I.
            number = -piece.as_coeff_Mul()[0]
            is_apart = number != gain.as_coeff_Mul()[0] and (number == 1 or row.rate.is_Add)
            return not (is_apart and is_per_case and _factors(gain) <= cases)
        # In g*(R*S - 1)*I the g is shared, but only the gain needs anyone to infect.
        needs_others = bool(gain.free_symbols & others)
        # In g*(R - 1)*I for -> I, each case is replaced by R.
        replaces = _factors(piece) < _factors(gain) and bool(_factors(piece) & _sides(row)[1])
        return bool(shared) and not (is_per_case and (needs_others or replaces))

    for bracket in _brackets(row.rate):
        if any(map(_is_negative, bracket.args)):
            pieces = [row.rate / bracket * term for term in bracket.args]
            gains = [piece for piece in pieces if not _is_negative(piece)]
            for piece in filter(_is_negative, pieces):
                if not any(is_discount(piece, gain) for gain in gains):
                    yield piece


def parts_of(rate: sp.Expr, formulas: Formulas) -> list[sp.Expr]:
    """The rate, and then the same for each term of each bracket times the rest of the rate."""
    pieces = [rate]
    for bracket in _brackets(rate):
        rest = rate / bracket
        if len(bracket.args) <= _LONGEST_BRACKET or not rest.has_xfree(set(formulas.symbols)):
            for term in bracket.args:
                pieces += parts_of(term, formulas) if rate.is_Add else [rest * term]
    return pieces


def _sides(row: Transition) -> tuple[set[sp.Symbol], set[sp.Symbol]]:
    """What the row takes from, and what it adds to."""
    sources = symbols_of([name for name, count in row.change.items() if count < 0])
    return sources, symbols_of(row.change) - sources


def _brackets(rate: sp.Expr) -> list[sp.Expr]:
    return [factor for factor in sp.Mul.make_args(rate) if factor.is_Add]


def _factors(product: sp.Expr) -> set[sp.Expr]:
    return set(sp.Mul.make_args(product.as_coeff_Mul()[1]))


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def symbols_of(names: Collection[str]) -> set[sp.Symbol]:
    return set(map(sp.Symbol, names))
