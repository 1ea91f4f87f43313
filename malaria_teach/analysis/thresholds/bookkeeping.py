"""Rows that give the right ODE but are no events, and so give a wrong R0 or wrong noise.

R0 depends on which flows count as new infections, and noise on which changes happen together. The
ODE says neither, so a table that was copied from one, term by term or equation by equation, can
mislead. Such rows are known only by their form.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...language.errors import warn
from ...language.rows import Transition
from ...model.face import Face
from ...model.formulas import Formulas
from ...model.model import Model
from ...model.numeric import TIME, Array
from ...model.signs import ZERO

_ROUNDING = 1e-9
_LONGEST_BRACKET = 20  # A longer sum that multiplies a compartment is a total, as in c*N*S.


class _Pair(NamedTuple):
    """A row that only takes from ``source``, and a ``piece`` of one that only adds."""

    source: str
    target: str
    loss: int
    gain: int
    piece: sp.Expr
    is_exact: bool  # The loss has this very piece too.


def warn_of_doubtful_rows(model: Model, state: Array, slopes: Array) -> None:
    """``slopes`` holds each row's rate per case, at the disease-free ``state``."""
    for row in _net_cases(model, state):
        warn(
            f"{row.row.place}: this rate is a gain less a loss. Such a net flow hides an infection "
            "or an exit from F and V, so R0 may be wrong, though on the right side of 1. Give the "
            "gain and the loss a row each, or paste the equations into Model.from_odes."
        )
    if model.formulas.new_infections is not None:
        return
    for pair in _once_a_gain(_split_cases(model, slopes)):
        warn(
            f"{_halves(model.formulas, pair)} If they are one move, R0 is wrong, because the gain "
            f"counts as a new infection: write one row, {pair.source} -> {pair.target}. "
            "If the gain really is new, list it in new_infections=."
        )


def warn_of_doubtful_noise(model: Model) -> None:
    """For the chain and demographic noise, which take each row as an event of its own."""
    formulas = model.formulas

    def acts(piece: sp.Expr) -> bool:
        return all(model.parameters.get(str(each)) != 0 for each in piece.args if each.is_Symbol)

    for row, losses in formulas.keep("net events", lambda: list(_net_events(formulas))):
        if any(map(acts, losses)):
            warn(
                f"{row.row.place}: this looks like a net flow. Opposite events cancel in the ODE, "
                "but their variances add, so the noise would be too weak. Give each a row, or "
                "paste the equations into Model.from_odes."
            )
    pairs = formulas.keep("split events", lambda: list(_split_events(formulas)))
    for pair in _once_a_gain(pair for pair in pairs if acts(pair.piece)):
        warn(
            f"{_halves(formulas, pair)} As two rows they happen independently, so the noise is not "
            f"that of one move: write one row, {pair.source} -> {pair.target}. If they really are "
            "separate events, give the gain a parameter of its own."
        )


def _halves(formulas: Formulas, pair: _Pair) -> str:
    gain, loss = (formulas.transitions[index].row.place for index in (pair.gain, pair.loss))
    return f"{gain}: this looks like the other half of {loss}."


def _once_a_gain(pairs: Iterator[_Pair]) -> list[_Pair]:
    """After with_stages, one row can match a loss from every stage. The last is the way out."""
    return list({pair.gain: pair for pair in pairs}.values())


def _net_cases(model: Model, state: Array) -> list[Transition]:
    """The rows that change the number infected at a rate with a loss inside it."""
    formulas = model.formulas
    face = model.structure.face(state > 0)

    def find() -> list[Transition]:
        infected = _symbols(model.infected)
        changes = formulas.changes[formulas.mask(model.infected)]
        # In (g - d)*I beside an exit at d*I, one total g is split between two exits.
        exits = [model.transitions[index] for index in np.flatnonzero((changes < 0).any(axis=0))]
        split_off = {-piece for row in exits for piece in _pieces(row.rate, formulas)}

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


def _net_events(formulas: Formulas) -> Iterator[tuple[Transition, list[sp.Expr]]]:
    """Rows with losses that would undo them: so much a head of those whom the row has added."""
    state = set(formulas.symbols)
    for row in formulas.transitions:
        if not any(_is_negative(term) for each in _brackets(row.rate) for term in each.args):
            continue
        sources, targets = _sides(row)
        others = state - targets
        if sources:
            # m*(A - B) for A -> B is two ways of travel. In m*A*(1 - B/K), B only crowds.
            pieces = filter(_is_negative, _pieces(row.rate, formulas))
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


def _split_cases(model: Model, slopes: Array) -> Iterator[_Pair]:
    """Pairs among the infected, such as `E -> : k*E` and `-> I : k*E`, that may be one move."""
    formulas = model.formulas
    named, numeric = formulas.keep("split cases", lambda: _pairs_of_cases(formulas))
    for pair in named:
        source = model.infected.index(pair.source)
        lost = slopes[pair.loss, source]
        gained = slopes[pair.gain, source]
        # More than was lost is no move: a cell that dies can release many parasites.
        if min(gained, lost) > 0 and (pair.is_exact or gained <= lost * (1 + _ROUNDING)):
            yield pair
    for pair in numeric:
        source = model.infected.index(pair.source)
        gains = list({other.gain for other in numeric if other.loss == pair.loss})
        lost = slopes[pair.loss, source]
        # A loss may be shared among gains, or be the last of the stages that one gain counts.
        totals = np.array([slopes[gains, source].sum(), slopes[pair.gain].sum()])
        if lost > 0 and (pair.is_exact or (abs(totals - lost) <= _ROUNDING * lost).any()):
            yield pair


def _pairs_of_cases(formulas: Formulas) -> tuple[list[_Pair], list[_Pair]]:
    """Those that share a parameter, and those that have only numbers."""
    parameters = _symbols(formulas.parameters)
    in_deaths = defaultdict[str, set[sp.Symbol]](set)
    for name, indices in _lone_losses(formulas).items():
        for index in indices:
            in_deaths[name] |= formulas.transitions[index].rate.free_symbols
    background = set().union(*(v for k, v in in_deaths.items() if k not in formulas.infected))
    named = []
    numeric = []
    for pair in _pairs(formulas, formulas.infected):
        lost = formulas.transitions[pair.loss].rate
        names = pair.piece.free_symbols
        if not names - parameters <= lost.free_symbols:
            continue
        # A parameter that acts only through other cases plays no part while cases are rare.
        other_cases = _symbols(formulas.infected) - {sp.Symbol(pair.source)}
        in_loss = lost.xreplace(dict.fromkeys(other_cases, sp.S.Zero)).free_symbols
        shared = names & in_loss & parameters
        # The mu of b*(Lambda/mu)*I is not the rate of the loss at mu*I.
        shared -= {each for each in shared if pair.piece.has(1 / each) and not lost.has(1 / each)}
        # A birth at the death rate that all share, mu, is no move unless it is the whole loss.
        is_whole = formulas.transitions[pair.gain].rate == lost
        is_shared_by_all = shared <= in_deaths[pair.target]
        if shared - background or (shared and pair.is_exact and (is_whole or not is_shared_by_all)):
            named.append(pair)
        elif parameters.isdisjoint(names | lost.free_symbols):
            numeric.append(pair)
    return named, numeric


def _split_events(formulas: Formulas) -> Iterator[_Pair]:
    """Pairs with the very same piece, unless it may be a birth that balances a death."""
    losses = _lone_losses(formulas)
    for pair in _pairs(formulas, formulas.compartments):
        gain = formulas.transitions[pair.gain]
        if not pair.is_exact or gain.label in (formulas.new_infections or ()):
            continue
        source, target = sp.Symbol(pair.source), sp.Symbol(pair.target)
        exits = (formulas.transitions[index].rate for index in losses.get(pair.target, []))
        deaths = {piece for rate in exits for piece in _pieces(rate, formulas)}
        alike = {pair.piece.xreplace({source: target}), *_pieces(gain.rate, formulas)}
        # Recovery may be split on purpose, and two rates of 0.1 a head can be equal by chance.
        # That leaves an encounter, a named rate into the infected, and whatever R0 doubts too.
        is_telling = len(pair.piece.free_symbols & set(formulas.symbols)) > 1
        if pair.target in formulas.infected:
            is_telling |= pair.piece.free_symbols != {source}
            is_telling |= pair.source in formulas.infected and formulas.new_infections is None
        if is_telling and deaths.isdisjoint(alike):
            yield pair


def _pairs(formulas: Formulas, among: Collection[str]) -> Iterator[_Pair]:
    """Each piece of a gain, with each loss from another compartment that the piece depends on."""
    losses = _lone_losses(formulas)
    pieces = cache(lambda index: _pieces(formulas.transitions[index].rate, formulas))
    for gain, row in enumerate(formulas.transitions):
        target = next((name for name in row.change if name in among), None)
        if target is None or min(row.change.values()) < 0:
            continue
        for piece in pieces(gain):
            names = sorted(map(str, piece.free_symbols))
            for source in (name for name in names if name in among and name not in row.change):
                for loss in losses.get(source, []):
                    yield _Pair(source, target, loss, gain, piece, piece in pieces(loss))


def _lone_losses(formulas: Formulas) -> dict[str, list[int]]:
    """For each compartment, the rows that take from it and change nothing else."""
    losses = defaultdict(list)
    for index, row in enumerate(formulas.transitions):
        (name, count), *others = row.change.items()
        if count < 0 and not others:
            losses[name].append(index)
    return losses


def _pieces(rate: sp.Expr, formulas: Formulas) -> list[sp.Expr]:
    """The rate, and then the same for each term of each bracket times the rest of the rate."""
    pieces = [rate]
    for bracket in _brackets(rate):
        rest = rate / bracket
        if len(bracket.args) <= _LONGEST_BRACKET or not rest.has_xfree(set(formulas.symbols)):
            for term in bracket.args:
                pieces += _pieces(term, formulas) if rate.is_Add else [rest * term]
    return pieces


def _sides(row: Transition) -> tuple[set[sp.Symbol], set[sp.Symbol]]:
    """What the row takes from, and what it adds to."""
    sources = _symbols([name for name, count in row.change.items() if count < 0])
    return sources, _symbols(row.change) - sources


def _brackets(rate: sp.Expr) -> list[sp.Expr]:
    return [factor for factor in sp.Mul.make_args(rate) if factor.is_Add]


def _factors(product: sp.Expr) -> set[sp.Expr]:
    return set(sp.Mul.make_args(product.as_coeff_Mul()[1]))


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _symbols(names: Collection[str]) -> set[sp.Symbol]:
    return set(map(sp.Symbol, names))
