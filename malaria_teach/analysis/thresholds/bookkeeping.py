"""Rows that give the right ODE but are no events, and so give a wrong R0 or a wrong chance.

R0 depends on which flows count as new infections. The ODE alone does not say, so a table that was
copied from one, term by term or equation by equation, can mislead.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from ...language.errors import warn
from ...language.rows import Transition
from ...model.face import Face
from ...model.model import Model
from ...model.numeric import Array
from ...model.signs import ZERO

_ROUNDING = 1e-9


def warn_of_doubtful_rows(model: Model, state: Array, slopes: Array) -> None:
    """``slopes`` holds each row's rate per case, at the disease-free ``state``."""
    for row in net_rows(model, state):
        warn(
            f"{row.row.place}: this rate is a gain less a loss. Such a net flow hides an infection "
            "or an exit from F and V, so R0 may be wrong, though on the right side of 1. Give the "
            "gain and the loss a row each, or paste the equations into Model.from_odes."
        )
    for loss, gain in _split_moves(model, slopes):
        (source,) = loss.change
        (target,) = gain.change
        warn(
            f"{gain.row.place}: this looks like the other half of {loss.row.place}. If they are "
            f"one move, R0 is wrong, because the gain counts as a new infection: write one row, "
            f"{source} -> {target}. If the gain really is new, list it in new_infections=."
        )


def net_rows(model: Model, state: Array) -> list[Transition]:
    """The rows that change the number infected at a rate with a loss inside it."""
    face = model.structure.face(state > 0)

    def find() -> list[Transition]:
        infected = {sp.Symbol(name) for name in model.infected}
        net_change = model.formulas.changes[model.formulas.mask(model.infected)].sum(axis=0)
        uninfected = set(model.formulas.symbols) - infected
        # In (g - d)*I beside an exit at d*I, one total g is split between two exits.
        exits = [model.transitions[index] for index in np.flatnonzero(net_change < 0)]
        split_off = {-term for row in exits for term in _pieces(row.rate)}

        def is_net(row: Transition) -> bool:
            losses = set(_losses(row.rate, infected, uninfected))
            losses -= split_off if row in exits else set()
            return any(_matters(loss, face, infected) for loss in losses)

        return list(filter(is_net, (model.transitions[i] for i in np.flatnonzero(net_change))))

    return model.formulas.keep(("net rows", face), find)


def _pieces(rate: sp.Expr) -> list[sp.Expr]:
    """Each term of each bracket times the rest of the rate, or else the rate itself."""
    brackets = [factor for factor in sp.Mul.make_args(rate) if factor.is_Add]
    return [rate / bracket * term for bracket in brackets for term in bracket.args] or [rate]


def _losses(
    rate: sp.Expr, infected: set[sp.Symbol], uninfected: set[sp.Symbol]
) -> Iterator[sp.Expr]:
    """The g*I of (b*S - g)*I. The u*b*S*I of (1 - u)*b*S*I is a discount, and no loss."""

    def is_discount(piece: sp.Expr, gain: sp.Expr) -> bool:
        if _factors(gain) <= _factors(piece):
            return True
        # In g*(R*S - 1)*I the g is shared, but only the gain needs anyone to infect.
        is_per_case = gain.has(*uninfected) and not piece.has(*uninfected)
        return bool((_factors(gain) & _factors(piece)) - infected) and not is_per_case

    for bracket in (factor for factor in sp.Mul.make_args(rate) if factor.is_Add):
        pieces = [rate / bracket * term for term in bracket.args]
        gains = [piece for piece in pieces if piece.as_coeff_Mul()[0] > 0]
        for piece in (piece for piece in pieces if piece.as_coeff_Mul()[0] < 0):
            if not any(is_discount(piece, gain) for gain in gains):
                yield piece


def _factors(product: sp.Expr) -> set[sp.Expr]:
    return set(sp.Mul.make_args(product.as_coeff_Mul()[1]))


def _matters(loss: sp.Expr, face: Face, infected: set[sp.Symbol]) -> bool:
    """A loss such as I^2/K plays no part while cases are rare."""
    return any(face.sign(loss.diff(case)) != ZERO for case in loss.free_symbols & infected)


def _split_moves(model: Model, slopes: Array) -> Iterator[tuple[Transition, Transition]]:
    """Pairs of rows such as `E -> : k*E` and `-> I : k*E`, that are likely to be one move."""
    if model.formulas.new_infections is not None:
        return
    pairs = model.formulas.keep("losses and gains", lambda: list(_losses_and_gains(model)))
    for source, loss, gain, by_name in pairs:
        lost = slopes[loss, source]
        if by_name:
            # More than was lost is no move: a cell that dies can release many parasites.
            is_a_move = 0 < slopes[gain, source] <= lost * (1 + _ROUNDING)
        else:
            gained = sum(slopes[other, source] for _, its, other, _ in pairs if its == loss)
            is_a_move = lost > 0 and abs(gained - lost) <= _ROUNDING * lost
        if is_a_move:
            yield model.transitions[loss], model.transitions[gain]


def _losses_and_gains(model: Model) -> Iterator[tuple[int, int, int, bool]]:
    """(source, loss, gain, whether they share a parameter) for pairs that may be one move."""
    parameters = set(map(sp.Symbol, model.formulas.parameters))
    losses: list[tuple[int, str]] = []
    gains: list[tuple[int, str]] = []
    background: set[sp.Symbol] = set()
    for index, row in enumerate(model.transitions):
        (name, count), *others = row.change.items()
        if not others and name in model.infected:
            (gains if count > 0 else losses).append((index, name))
        elif not others and count < 0:
            background |= row.rate.free_symbols
    for loss, source in losses:
        lost = model.transitions[loss].rate
        # A parameter that acts only through other cases plays no part while cases are rare.
        other_cases = {sp.Symbol(name): sp.S.Zero for name in model.infected if name != source}
        in_loss = lost.xreplace(other_cases).free_symbols
        for gain, target in gains:
            gained = model.transitions[gain].rate
            names = gained.free_symbols
            if target == source or not names - parameters <= lost.free_symbols:
                continue
            # A birth at the death rate that all share, mu, is no move unless it is the whole loss.
            shared = names & in_loss & parameters
            if shared - background or (shared and gained == lost):
                yield model.infected.index(source), loss, gain, True
            elif parameters.isdisjoint(names | lost.free_symbols):
                yield model.infected.index(source), loss, gain, False
