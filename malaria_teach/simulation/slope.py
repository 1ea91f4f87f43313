"""What an ODE solver is given: the slope, the piece of time to cross, and the error allowed."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..language.errors import ModelError, ignoring, shorten
from ..model.formulas import Formulas
from ..model.numeric import Array, Compiled
from ..model.showing import values_text
from ..model.structure import Structure
from ..model.switches import inside

EXPLODED = 1e150  # Its square is still a float.
_VAST = 1e15  # No population is this large, so a rate that fails here has lost its digits.
_STRICT_FLOOR = 1e-150
_LOOSE_FLOOR = 1e-12  # As a share of the smallest starting value.
_HEADROOM = 1e20  # Ten digits are safe this far above a floor, with as many to spare.

Watch = Callable[[float, list[float]], None]


class Unbounded(ModelError):
    """The solution could not be followed, most likely because it blows up."""


@dataclass(frozen=True)
class Piece:
    """A span of time in which no rate switches with t, and what to check now and then in it."""

    begin: float
    end: float
    longest_step: float
    watches: Sequence[Watch]


@dataclass(frozen=True)
class Tolerance:
    """A step may err in each compartment by ``relative`` × its value, plus its floor.

    Between epidemics the infected can fall by dozens of orders of magnitude, and the next wave's
    date depends on how far. So the floors are tiny, and below ``deep`` logarithms take over.
    """

    relative: float
    floors: Array
    loose: float
    deep: float

    @classmethod
    def starting_from(
        cls, formulas: Formulas, start: Array, relative: float, least_floor: float
    ) -> "Tolerance":
        smallest = float(start[start > 0].min(initial=1))
        strict = max(min(_STRICT_FLOOR, smallest / _HEADROOM**2), 1e-290)
        loose = max(_LOOSE_FLOOR * smallest, strict)
        # Rising from exactly zero under a strict floor takes hundreds of steps. Only what can grow
        # from a trace needs them.
        fills_up = (start == 0) & ~can_regrow(formulas)
        floors = np.where(fills_up, loose, strict).clip(least_floor)
        return cls(relative, floors, loose, strict * _HEADROOM)

    def is_sinking(self, x: Sequence[float], slopes: Sequence[float]) -> bool:
        """Whether some compartment is deep and falling, but still has all its digits."""
        for i, value in enumerate(x):
            if 0 < value < self.deep and slopes[i] < 0 and self.floors[i] < value * self.relative:
                return True
        return False


def can_regrow(formulas: Formulas) -> Array:
    """The infected, and any compartment that breeds. If none is marked infected, any may be."""

    def find() -> Array:
        breeding = [
            name
            for row in formulas.transitions
            for name, change in row.change.items()
            if change > 0 and row.rate.has_xfree({sp.Symbol(name)})
        ]
        carriers = set(formulas.infected or formulas.compartments)
        # A latent class may not be marked. It turns into a carrier without meeting one.
        infected = set(map(sp.Symbol, carriers))
        unaided = [row for row in formulas.transitions if not row.rate.has_xfree(infected)]
        moves = [move for row in unaided for move in formulas.moves(row)]
        while latent := {old for old, new in moves if old and new in carriers} - carriers:
            carriers |= latent
        return formulas.mask({*carriers, *breeding})

    return formulas.keep("can regrow", find)


@contextmanager
def quietly() -> Iterator[None]:
    """Hide SciPy's warnings of a failure, since we give our own account of it."""
    with ignoring(message="lsoda|.*Run with full_output"), np.errstate(all="ignore"):
        yield


def first_step(slopes: ArrayLike, allowed: Array, relative: float, span: float) -> float:
    """LSODA's own choice, but without the square that overflows under a tiny floor."""
    with np.errstate(divide="ignore", over="ignore"):
        time_to_err = float(np.min(allowed / np.abs(slopes)))
    return max(min(math.sqrt(relative) * span, time_to_err / math.sqrt(relative)), 1e-305)


class Slope:
    """dx/dt at one state in a piece of time, or an error that names the row at fault.

    ``drift`` may stand in for the model's own, and take more parameters after the model's.
    """

    def __init__(self, structure: Structure, piece: Piece, drift: Compiled | None = None) -> None:
        self.piece = piece
        self.drift = drift or structure.formulas.drift
        self.p = structure.p.tolist()
        self._structure = structure
        self._on_floats = self.drift.on_floats
        self.first = -math.inf
        self.last = math.inf
        if structure.formulas.timed_row:
            self.first, self.last = inside(piece.begin, piece.end)

    def time(self, t: float) -> float:
        """At the piece's very ends a step of the time may belong to the next piece."""
        return self.first if t < self.first else self.last if t > self.last else t

    def __call__(self, t: float, x: list[float]) -> list[float]:
        t = self.time(t)
        for watch in self.piece.watches:
            watch(t, x)
        try:
            slopes = self._on_floats(t, x, self.p)
            if math.hypot(*slopes) < EXPLODED:
                return slopes
        except (ArithmeticError, ValueError, TypeError):
            pass
        return self._at_the_edge(t, np.array(x))

    def _at_the_edge(self, t: float, x: Array) -> list[float]:
        """Where plain floats fail: a trial step below zero, an empty population, or worse."""
        formulas = self._structure.formulas
        rates = self._structure.rates(t, x[:, None])[:, 0]
        for transition, rate in zip(formulas.transitions, rates, strict=True):
            if not abs(rate) < EXPLODED:
                where = f"{transition.row.place}: at t = {t:.6g}"
                state = state_text(formulas, x)
                if np.isfinite(rate) or x.max() > _VAST:
                    raise Unbounded(f"{where} the solution grows without bound, with {state}")
                raise ModelError(
                    f"{where} the rate is undefined (a division by zero, or the root or log of a "
                    f"negative), with {state}"
                )
        return list(formulas.changes @ rates)


def state_text(formulas: Formulas, x: Array) -> str:
    """The state at which a run ended, with the likely cause if a compartment is negative."""
    text = f"{values_text(formulas.named(x))}."
    if negative := formulas.names(x < -_LOOSE_FLOOR * np.abs(x).max()):
        text += (
            f" {shorten(', '.join(negative))} went below zero: check that each rate is zero when "
            "there is nobody for it to move."
        )
    return text
