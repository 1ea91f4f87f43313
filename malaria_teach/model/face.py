"""What a table's rows do on a face of the state space: where some compartments are empty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from threading import RLock

import numpy as np
import sympy as sp

from .conservation import Terms
from .formulas import Formulas
from .limits import Behaviour, Limits
from .numeric import Array, Compiled
from .signs import ANY, POSITIVE, ZERO, Sign

# A search can meet very many faces, and needs only its latest ones again.
_MAX_FACES = 2000


@dataclass(frozen=True, eq=False)
class Faces:
    """The faces of one table, for all parameter values that give its constants these signs.

    ``rounded`` maps to zero each constant that only rounding keeps from it.
    """

    formulas: Formulas
    known: Mapping[sp.Expr, Sign]
    exact: Mapping[sp.Expr, sp.Expr]
    rounded: Mapping[sp.Expr, sp.Expr]
    _faces: dict[bytes, "Face"] = field(default_factory=dict)
    _rows: dict[tuple[int, bytes], tuple[Behaviour, Sign]] = field(default_factory=dict)

    def __getitem__(self, occupied: Array) -> "Face":
        if len(self._faces) > _MAX_FACES:
            self._faces.clear()
        return self._faces.setdefault(occupied.tobytes(), Face(self, occupied.copy()))

    @cached_property
    def involved(self) -> Array:
        """involved[row, i] says that the row's rate names compartment i."""
        named = (row.rate.free_symbols for row in self.formulas.transitions)
        return np.array([[x in names for x in self.formulas.symbols] for names in named])

    def switches_off(self, rate: sp.Expr) -> list[sp.Expr]:
        """The factors of a rate that are constant and zero."""
        return [factor for factor in sp.Mul.make_args(rate) if self.exact.get(factor) == 0]

    def row_on(self, face: "Face", row: int) -> tuple[Behaviour, Sign]:
        """A row behaves alike on all faces that agree about the compartments in its rate."""
        key = row, (self.involved[row] & face.occupied).tobytes()
        if key not in self._rows:
            rate = self.formulas.transitions[row].rate
            self._rows[key] = face.near(rate), face.sign(rate)
        return self._rows[key]


class Face:
    """The states in which the ``occupied`` compartments are positive and the rest are zero.

    Each mask has an entry for each row of the table. Where the formulas do not tell, a row counts
    as ``active``, ``undefined`` or ``rough``, and not as ``positive``.
    """

    def __init__(self, faces: Faces, occupied: Array) -> None:
        self.occupied = occupied
        self._faces = faces
        self._formulas = faces.formulas
        self._lock = RLock()

    @cached_property
    def _empty(self) -> frozenset[sp.Symbol]:
        return frozenset(map(sp.Symbol, self._formulas.names(~self.occupied)))

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self._faces.known, self._faces.exact, self._empty)

    def near(self, formula: sp.Expr) -> Behaviour:
        """Whether a formula stays bounded, has a limit, and has a derivative on this face."""
        with self._lock:
            return self._limits.behaviour(formula)

    def value(self, formula: sp.Expr) -> sp.Expr | None:
        """A formula's limit on this face, in the occupied compartments, if one is known."""
        form = self.near(formula).form
        return None if form is None else form.xreplace(dict.fromkeys(self._empty, sp.S.Zero))

    def sign(self, formula: sp.Expr) -> Sign:
        """The signs, among -1, 0 and 1, that a formula's limit may have on this face."""
        form = self.near(formula).form
        if form is None:
            return ANY
        sign = self._limits.sign(form)
        # In 1 - u + I the sign of 1 - u is known, and shows once I is gone.
        return sign if len(sign) == 1 else sign & self._limits.sign(self.value(formula)) or ANY

    def happens(self, row: int) -> bool:
        """Whether one row is ``active`` and not ``undefined``, without the work on the others."""
        behaviour, sign = self._faces.row_on(self, row)
        return sign != ZERO and behaviour.form is not None

    @cached_property
    def _rows(self) -> list[tuple[Behaviour, Sign]]:
        return [self._faces.row_on(self, row) for row in range(len(self._formulas.transitions))]

    @cached_property
    def active(self) -> Array:
        """Rows that may happen somewhere on the face."""
        return np.array([sign != ZERO for _, sign in self._rows])

    @cached_property
    def positive(self) -> Array:
        """Rows that happen everywhere on the face."""
        return np.array([sign == POSITIVE for _, sign in self._rows])

    @cached_property
    def undefined(self) -> Array:
        """Rows whose rate has no limit here, as I/N where N = 0."""
        return np.array([behaviour.form is None for behaviour, _ in self._rows])

    @cached_property
    def rough(self) -> Array:
        """Rows whose rate has a limit here but no derivative, as S*I/N or sqrt(N) where N = 0."""
        return np.array([near.form is not None and not near.smooth for near, _ in self._rows])

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        """Each rate in a form that is free of 0/0 here, or NaN if it is undefined."""
        return [sp.nan if near.form is None else near.form for near, _ in self._rows]

    @cached_property
    def rates(self) -> Compiled:
        """The rates on the face. Their derivatives are right too, except in ``rough`` rows."""
        return self._formulas.compile([e.xreplace(self._faces.rounded) for e in self.expressions])

    @cached_property
    def terms(self) -> Terms:
        """The rates on the face, multiplied out."""
        gone = dict.fromkeys(self._empty, sp.S.Zero)
        gone |= {constant: value for constant, value in self._faces.exact.items() if value == 0}
        rates = {}
        for row in np.flatnonzero(self.active):
            typed = self._formulas.transitions[row].rate
            rates[int(row)] = typed if self.undefined[row] else self.expressions[row].xreplace(gone)
        return Terms(self._formulas, rates)
