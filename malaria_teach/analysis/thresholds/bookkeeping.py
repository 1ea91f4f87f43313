"""Rows that give the right ODE but are no events, and so give a wrong R0 or wrong noise.

R0 depends on which flows count as new infections, and noise on which changes happen together. The
ODE says neither, so a table that was copied from one, term by term or equation by equation, can
mislead. Such rows are known only by their form.
"""

from collections.abc import Iterator

import sympy as sp

from ...language.errors import warn
from ...model.formulas import Formulas
from ...model.model import Model
from ...model.numeric import Array
from .net_rows import net_cases, net_events
from .split_moves import Pair, split_cases, split_events


def warn_of_doubtful_rows(model: Model, state: Array, slopes: Array) -> None:
    """``slopes`` holds each row's rate per case, at the disease-free ``state``."""
    for row in net_cases(model, state):
        warn(
            f"{row.row.place}: this rate is a gain less a loss. Such a net flow hides an infection "
            "or an exit from F and V, so R0 may be wrong, though on the right side of 1. Give the "
            "gain and the loss a row each, or paste the equations into Model.from_odes."
        )
    if model.formulas.new_infections is not None:
        return
    for pair in _once_a_gain(split_cases(model, slopes)):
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

    for row, losses in formulas.keep("net events", lambda: list(net_events(formulas))):
        if any(map(acts, losses)):
            warn(
                f"{row.row.place}: this looks like a net flow. Opposite events cancel in the ODE, "
                "but their variances add, so the noise would be too weak. Give each a row, or "
                "paste the equations into Model.from_odes."
            )
    pairs = formulas.keep("split events", lambda: list(split_events(formulas)))
    for pair in _once_a_gain(pair for pair in pairs if acts(pair.piece)):
        warn(
            f"{_halves(formulas, pair)} As two rows they happen independently, so the noise is not "
            f"that of one move: write one row, {pair.source} -> {pair.target}. If they really are "
            "separate events, give the gain a parameter of its own."
        )


def _halves(formulas: Formulas, pair: Pair) -> str:
    gain, loss = (formulas.transitions[index].row.place for index in (pair.gain, pair.loss))
    return f"{gain}: this looks like the other half of {loss}."


def _once_a_gain(pairs: Iterator[Pair]) -> list[Pair]:
    """After with_stages, one row can match a loss from every stage. The last is the way out."""
    return list({pair.gain: pair for pair in pairs}.values())
