"""The stochastic differential equation that a table defines, in symbols."""

from dataclasses import dataclass

import sympy as sp

from ..analysis.thresholds.bookkeeping import warn_of_doubtful_noise
from ..language.errors import ModelError
from ..language.spelling import name_latex
from ..model.model import Model, formulas_of
from ..model.noise import Column, noise_columns
from ..model.showing import equations_html, expression_latex, math_html, table_html, text_html


@dataclass(frozen=True, repr=False)
class SDE:
    """dX = ``drift`` dt + ``diffusion`` dW in Itô's sense; ``covariance`` is GGᵀ for that G."""

    model: Model
    noise: str
    size: float
    _columns: list[Column]

    @property
    def drift(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(list(self.model.odes.values()))

    @property
    def diffusion(self) -> sp.ImmutableMatrix:
        names = self.model.compartments
        return sp.ImmutableMatrix(
            [[each.change.get(name, 0) * each.strength for each in self._columns] for name in names]
        )

    @property
    def covariance(self) -> sp.ImmutableMatrix:
        index = {name: i for i, name in enumerate(self.model.compartments)}
        matrix = sp.zeros(len(index))
        for change, variance, _ in self._columns:
            for one in change:
                for other in change:
                    matrix[index[one], index[other]] += change[one] * change[other] * variance
        return matrix.as_immutable()

    def __repr__(self) -> str:
        lines = []
        rows = zip(self.model.compartments, self.drift, self.diffusion.tolist(), strict=True)
        for name, drift, strengths in rows:
            noises = [f" + ({g}) dW{j}" for j, g in enumerate(strengths, start=1) if g != 0]
            lines.append(f"d{name} = ({drift}) dt{''.join(noises)}")
        return "\n".join([f"SDE with {self.noise} noise", *lines])

    def _repr_html_(self) -> str:
        names = self.model.compartments
        formulas = self.model.formulas
        named = {t.value: sp.Symbol(n) for n, t in formulas.definitions.items() if t.value.is_Add}
        matrices = {"f": self.drift, "G": self.diffusion, r"GG^{\mathsf T}": self.covariance}
        state = math_html(f"X = ({', '.join(map(name_latex, names))})")
        equation = math_html(r"dX = f\,dt + G\,dW")
        page = f"<p>{equation}, with {state}.</p>"
        if self.noise == "demographic":
            divided = "" if self.size == 1 else f"/{self.size:g}"
            scaled = "" if self.size == 1 else rf"{self.size:g} \cdot "
            rows = (
                [
                    str(j),
                    text_html(row.label),
                    math_html(f"({', '.join(str(row.change.get(n, 0)) for n in names)}){divided}"),
                    math_html(rf"{scaled}{row.term.factor_latex}\,\Delta t"),
                ]
                for j, row in enumerate(self.model.transitions, start=1)
            )
            page += table_html(["column of G", "event", "change", "probability"], rows)
        return page + "".join(
            equations_html([(name, expression_latex(matrix.xreplace(named)))])
            for name, matrix in matrices.items()
        )


def sde(model: Model, noise: str, size: float = 1) -> SDE:
    """The model's SDE with "demographic" or "environmental" noise.

    Demographic noise gives G a column for each row: its change × √(rate/``size``). ``size`` is the
    number of individuals that one unit of a compartment stands for, so 1 if they are counts.
    Environmental noise gives a column σX for each compartment in the model's ``sigma``.

    >>> sde(Model("S -> I : b*S"), "demographic").covariance.tolist()
    [[S*b, -S*b], [-S*b, S*b]]
    """
    formulas_of(model)
    if noise is None:
        raise ModelError('An SDE needs noise: "demographic" or "environmental".')
    columns = noise_columns(model, noise, size)
    if noise == "demographic":
        warn_of_doubtful_noise(model)
    return SDE(model, noise, float(size), columns)
