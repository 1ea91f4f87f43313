"""One move typed as a loss and a gain, such as `E -> : k*E` and `-> I : k*E`."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...model.formulas import Formulas
from ...model.model import Model
from ...model.numeric import Array
from .net_rows import parts_of, symbols_of

_ROUNDING = 1e-9


class Pair(NamedTuple):
    """A row that only takes from ``source``, and a ``piece`` of one that only adds."""

    source: str
    target: str
    loss: int
    gain: int
    piece: sp.Expr
    is_exact: bool  # The loss has this very piece too.


def split_cases(model: Model, slopes: Array) -> Iterator[Pair]:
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


def _pairs_of_cases(formulas: Formulas) -> tuple[list[Pair], list[Pair]]:
    """Those that share a parameter, and those that have only numbers."""
    parameters = symbols_of(formulas.parameters)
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
        other_cases = symbols_of(formulas.infected) - {sp.Symbol(pair.source)}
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


def split_events(formulas: Formulas) -> Iterator[Pair]:
    """Pairs with the very same piece, unless it may be a birth that balances a death."""
    losses = _lone_losses(formulas)
    for pair in _pairs(formulas, formulas.compartments):
        gain = formulas.transitions[pair.gain]
        if not pair.is_exact or gain.label in (formulas.new_infections or ()):
            continue
        source, target = sp.Symbol(pair.source), sp.Symbol(pair.target)
        exits = (formulas.transitions[index].rate for index in losses.get(pair.target, []))
        deaths = {piece for rate in exits for piece in parts_of(rate, formulas)}
        alike = {pair.piece.xreplace({source: target}), *parts_of(gain.rate, formulas)}
        # Recovery may be split on purpose, and two rates of 0.1 a head can be equal by chance.
        # That leaves an encounter, a named rate into the infected, and whatever R0 doubts too.
        is_telling = len(pair.piece.free_symbols & set(formulas.symbols)) > 1
        if pair.target in formulas.infected:
            is_telling |= pair.piece.free_symbols != {source}
            is_telling |= pair.source in formulas.infected and formulas.new_infections is None
        if is_telling and deaths.isdisjoint(alike):
            yield pair


def _pairs(formulas: Formulas, among: Collection[str]) -> Iterator[Pair]:
    """Each piece of a gain, with each loss from another compartment that the piece depends on."""
    losses = _lone_losses(formulas)
    pieces = cache(lambda index: parts_of(formulas.transitions[index].rate, formulas))
    for gain, row in enumerate(formulas.transitions):
        target = next((name for name in row.change if name in among), None)
        if target is None or min(row.change.values()) < 0:
            continue
        for piece in pieces(gain):
            names = sorted(map(str, piece.free_symbols))
            for source in (name for name in names if name in among and name not in row.change):
                for loss in losses.get(source, []):
                    yield Pair(source, target, loss, gain, piece, piece in pieces(loss))


def _lone_losses(formulas: Formulas) -> dict[str, list[int]]:
    """For each compartment, the rows that take from it and change nothing else."""
    losses = defaultdict(list)
    for index, row in enumerate(formulas.transitions):
        (name, count), *others = row.change.items()
        if count < 0 and not others:
            losses[name].append(index)
    return losses
