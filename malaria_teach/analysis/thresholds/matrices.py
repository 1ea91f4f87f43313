"""F, V, the next-generation matrix and R0, as formulas."""

from functools import cached_property

import numpy as np
import sympy as sp

from ...language.spelling import name_latex
from ...model.exact import Values, exact, parameter_values
from ...model.model import Model
from ...model.pieces import pieces
from ...model.showing import equations_html, expression_latex, math_html, number_latex, text_html
from . import closed_forms
from .disease_free import State
from .linearisation import linearise, spectral_radius
from .resting import Resting, resting_formulas

# A formula that misses the number by more than this has picked the wrong root.
_AGREES = 1e-7
# Larger matrices fit no page, and SymPy can take minutes to print them.
_MOST_SHOWN = 16
_A_TRACE = sp.Rational(1, 10**60)


class NextGeneration:
    """``F``, ``V`` and ``K`` = FV⁻¹, with rows and columns in the order of ``infected``.

    Each disease-free value in them is written as its formula in the parameters. One that comes
    from ``initial`` or ``at`` is a number. One with no formula keeps its compartment's symbol,
    whose value is in ``state``. ``K`` is numerical when V is too tangled to invert in symbols.

    ``formula`` is R0, or None where we find no closed form. The size of a closed population stays
    a symbol in it: the compartment that holds everyone or, if several share them, a name such as
    N. ``formula.subs(values)`` puts in a number for every symbol.
    """

    def __init__(self, model: Model, at: State | None) -> None:
        self._model = model
        self._at = at
        self._numbers = linearise(model, at)
        self.infected = model.infected
        self.state = model.formulas.named(self._numbers.state)
        self.r0 = spectral_radius(self._numbers.K)

    @property
    def F(self) -> sp.ImmutableMatrix:
        return self._in_parameters(self._matrices[0])

    @property
    def V(self) -> sp.ImmutableMatrix:
        return self._in_parameters(self._matrices[1])

    @property
    def K(self) -> sp.ImmutableMatrix:
        if self._product is None:
            return sp.ImmutableMatrix(self._numbers.K)
        return self._in_parameters(self._product)

    @property
    def formula(self) -> sp.Expr | None:
        if self._radius is None:
            return None
        formulas = self._resting.formulas
        holders = {size: x for x, size in formulas.items() if size in self._resting.sizes}
        return self._radius.xreplace(formulas).xreplace(holders)

    @property
    def values(self) -> dict[sp.Symbol, float]:
        """The number that each symbol in ``formula`` stands for."""
        named = {**self._model.parameters, **self.state}
        return {sp.Symbol(name): value for name, value in named.items()} | self._resting.sizes

    def _in_parameters(self, matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
        sizes = {size: exact(value) for size, value in self._resting.sizes.items()}
        return matrix.xreplace(self._resting.formulas).xreplace(sizes)

    @cached_property
    def _exact_state(self) -> Values:
        return {sp.Symbol(name): exact(value) for name, value in self.state.items()}

    @cached_property
    def _resting(self) -> Resting:
        if self._at is not None:
            return Resting(self._exact_state, {})
        return resting_formulas(self._model, self._numbers.state)

    @cached_property
    def _matrices(self) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        """F and V, with each occupied compartment's symbol standing for its disease-free value."""
        gains = self._numbers.gains.astype(int)
        changes = self._numbers.changes.astype(int)
        empty = {x: formula for x, formula in self._resting.formulas.items() if formula == 0}
        occupied = np.array([x not in empty for x in self._model.formulas.symbols])
        rates = self._model.structure.face(occupied).expressions
        F = sp.zeros(len(gains))
        V = sp.zeros(len(gains))
        for row in np.flatnonzero(changes.any(axis=0)):
            for j, slope in self._slopes(rates[row], empty).items():
                for i in np.flatnonzero(changes[:, row]):
                    F[i, j] += int(gains[i, row]) * slope
                    V[i, j] += int(gains[i, row] - changes[i, row]) * slope
        return F.as_immutable(), V.as_immutable()

    def _slopes(self, rate: sp.Expr, empty: Values) -> dict[int, sp.Expr]:
        """A row's rate per case, for each kind of case that the rate names."""
        named = rate.free_symbols
        slopes = {}
        for j, case in enumerate(map(sp.Symbol, self.infected)):
            if case in named:
                alone = self._without_corners(rate.xreplace(empty | {case: case}), case)
                slopes[j] = alone.diff(case).xreplace(empty)
        return slopes

    def _without_corners(self, rate: sp.Expr, case: sp.Symbol) -> sp.Expr:
        """Replace each min, max, abs and step by the branch that a first case meets."""

        def side(test: sp.Expr) -> list[int]:
            point = self._exact_state | parameter_values(self._model) | {case: _A_TRACE}
            return [-1 if test.xreplace(point).is_negative else 1]

        return next(pieces([rate], side)).rates[0]

    @cached_property
    def _product(self) -> sp.ImmutableMatrix | None:
        if closed_forms.is_tangled(self._numbers.V != 0):
            return None
        F, V = self._matrices
        transposed = closed_forms.solve_linear(V.T, F.T)
        if transposed is None:
            return None
        return transposed.T.applyfunc(closed_forms.tidy).as_immutable()

    @cached_property
    def _radius(self) -> sp.Expr | None:
        formula = None if self._product is None else closed_forms.radius_formula(self._product)
        if formula is None:
            return None
        value = complex(formula.xreplace(self._exact_state | parameter_values(self._model)))
        return formula if abs(value - self.r0) <= _AGREES * self.r0 else None

    def __repr__(self) -> str:
        formula = "no closed form found"
        if self._radius is not None:
            formula = str(self._radius.xreplace(self._resting.formulas))
        matrices = "F and V are too large to print. Ask for .F and .V."
        if len(self.infected) <= _MOST_SHOWN:
            matrices = f"F = {self.F.tolist()}\nV = {self.V.tolist()}"
        return f"R0 = {self.r0:.6g} ({formula})\n{matrices}"

    def _repr_html_(self) -> str:
        if len(self.infected) > _MOST_SHOWN:
            return f"<p>{text_html(repr(self))}</p>"
        at_rest = {name: f"{name_latex(name)}^{{0}}" for name in self.state}
        formulas = self._resting.formulas
        whole = {x: size for x, size in formulas.items() if size in self._resting.sizes}

        def shown(expression: sp.Basic) -> str:
            return expression_latex(expression.xreplace(whole), at_rest)

        F, V = self._matrices
        K = self.K if self._product is None else self._product
        formula = "" if self._radius is None else f"{shown(self._radius)} = "
        lines = [("F", shown(F)), ("V", shown(V)), ("FV^{-1}", shown(K))]
        lines.append(("R_0", formula + number_latex(self.r0)))
        used = F.free_symbols | V.free_symbols
        for x in self._model.formulas.symbols:
            if x in used and x not in whole:
                known = formulas.get(x, sp.S.Zero)
                formula = "" if known.is_number else f"{expression_latex(known)} = "
                lines.append((shown(x), formula + number_latex(self.state[str(x)])))
        for size, value in self._resting.sizes.items():
            if any(formulas[x].has(size) for x in used if x in formulas):
                lines.append((shown(size), number_latex(value)))
        order = math_html(", ".join(map(name_latex, self.infected)))
        caveat = " We found no closed form for R₀." if self._radius is None else ""
        return f"<p>Rows and columns: {order}.{caveat}</p>{equations_html(lines)}"
