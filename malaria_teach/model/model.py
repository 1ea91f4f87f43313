"""A model is its table of transitions, with values for its parameters and a start."""

import copy
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from ..language.errors import ModelError, UnknownName, did_you_mean
from ..language.frozen import Frozen
from ..language.rows import Transition
from ..language.spelling import plain_name
from ..language.writing import as_text
from .arguments import read_values, require_known
from .formulas import Formulas
from .from_odes import model_arguments
from .showing import draw, values_html, values_text
from .stages import in_first_stages, stage_names, staged_table
from .structure import Structure
from .typeset import aligned_latex, formulas_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Model:
    """A compartmental model, given as a table with one row for each kind of event.

    A row reads ``sources -> targets : rate  # label``. The rate counts events per unit time in
    the whole population. The ODE is dx/dt = Σ (a row's change) × (its rate).

    Args:
        table: The rows, one to a line. Nothing else is required.
        where: Names for formulas, such as ``{"N": "S + I"}``. Each may use earlier ones.
        infected: The compartments that carry the infection.
        parameters: A value for every other name in the rates.
        initial: Starting values. Compartments left out start at 0.
        sigma: Compartment -> strength σ of environmental noise σX dW, a number or a parameter.
        new_infections: Labels of the rows that go into F. By default, every row that raises the
            number infected.
        time_unit: The unit of time, such as "days", for the axes of plots.

    >>> sis = Model("S -> I : beta*S*I \\n I -> S : gamma*I")
    >>> sis.odes["I"]
    I*S*beta - I*gamma
    """

    def __init__(
        self,
        table: str,
        *,
        where: Mapping[str, Any] | None = None,
        infected: Iterable[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | None = None,
        sigma: Mapping[str, Any] | None = None,
        new_infections: Iterable[str] | None = None,
        time_unit: str | None = None,
    ) -> None:
        values = read_values("parameters", parameters)
        start = read_values("initial", initial)
        formulas = Formulas(table, values, where, infected, sigma, new_infections)
        if parameters is not None:
            formulas.require_values(values)
        for name in values:
            if name not in formulas.parameters:
                hint = did_you_mean(name, formulas.parameters)
                raise UnknownName(f"parameters: no rate uses {name}.{hint} Correct or remove it.")
        require_known("initial", start, formulas.compartments, "a compartment")
        self._formulas = formulas
        self._stages: Mapping[str, list[str]] = {}
        self._time_unit = None if time_unit is None else str(time_unit)
        self._set(values, start if initial is not None else None)

    @classmethod
    def from_odes(cls, text: str, **arguments: Any) -> "Model":
        """A model from a paper's equations, as they are copied from a PDF or from LaTeX.

        Each loss is paired with its gain, and whatever is left enters or leaves the model. An ODE
        does not fix its events, so check the rows in ``table`` against the paper's story.
        ``notes`` says where there was a choice. A loss and a gain that nearly match are noted
        there too, and give a UserWarning. The ODEs are always kept as they were printed.

        Args:
            text: Lines such as ``dS/dt = …``, ``S' = …`` or ``N = S + I``, in any order. LaTeX
                needs a raw string.
            **arguments: Those of `Model`. Rows are labelled "S to E", "into S" and "out of S".

        >>> print(Model.from_odes("S' = −βSI, I' = βSI − (γ + μ)I, R' = γI").table)
        S -> I : beta*S*I  # S to I
        I -> : mu*I        # out of I
        I -> R : gamma*I   # I to R
        """
        return cls(**model_arguments(text, arguments))

    def _set(self, values: Mapping[str, float], start: Mapping[str, float] | None) -> None:
        self._parameters = Frozen(values)
        self._initial: Frozen[float] = Frozen()
        if start is not None:
            self._initial = Frozen({name: start.get(name, 0.0) for name in self.compartments})
        self._structure = Structure(self.formulas, self._parameters, self._initial)

    @property
    def formulas(self) -> Formulas:
        """For the library's own use: what was parsed."""
        return self._formulas

    @property
    def structure(self) -> Structure:
        """For the library's own use: what the formulas imply at these values."""
        return self._structure

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names beside the arrows, in order of first appearance."""
        return self.formulas.compartments

    @property
    def parameters(self) -> Mapping[str, float]:
        return self._parameters

    @property
    def initial(self) -> Mapping[str, float]:
        return self._initial

    @property
    def infected(self) -> tuple[str, ...]:
        return self.formulas.infected

    @property
    def odes(self) -> Mapping[str, sp.Expr]:
        """Compartment -> right-hand side, in plain SymPy symbols with ``where`` names expanded."""
        return self.formulas.odes

    @property
    def transitions(self) -> tuple[Transition, ...]:
        """The rows, each with a ``change``, a SymPy ``rate`` and a ``label``."""
        return self.formulas.transitions

    @property
    def table(self) -> str:
        """The table as it was typed, to build a larger one from."""
        return self.formulas.table

    @property
    def notes(self) -> tuple[str, ...]:
        """From `from_odes`: each possible misprint, and each place where it had to choose."""
        return self.formulas.notes

    @property
    def time_unit(self) -> str | None:
        return self._time_unit

    def replace(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """A model with the same table and other parameters or starting values.

        >>> decay = Model("I -> : r*I", parameters={"r": 0.1}, initial={"I": 5})
        >>> decay.replace(r=0.2, I=1).parameters
        {'r': 0.2}
        """
        given = read_values("replace", values) | read_values("replace", more)
        given = in_first_stages(given, self._stages)
        names = self.formulas.parameters + self.compartments
        require_known("replace", given, names, "a parameter or a compartment")
        parameters = dict(self.parameters)
        start = dict(self.initial)
        for name, value in given.items():
            if name in self.compartments:
                start[name] = value
            else:
                parameters[name] = value
        other = copy.copy(self)  # The copy shares the formulas, and the work done on them.
        other._set(parameters, start or None)
        return other

    def with_rows(self, rows: str, parameters: Mapping[str, Any] | None = None) -> "Model":
        """A model with more rows, given the values of any new parameters.

        New compartments start at 0 and are not infected. A list of ``new_infections`` is kept.

        >>> Model("I -> : r*I", parameters={"r": 1}).with_rows("-> I : m", {"m": 2}).odes["I"]
        -I*r + m
        """
        values = {**self.parameters, **read_values("parameters", parameters)}
        return self._rebuilt(f"{self.table}\n{rows}", parameters=values or None)

    def with_stages(
        self, compartment: str, stages: int, *, onward: str | Iterable[str] | None = None
    ) -> "Model":
        """A model whose stay in one compartment has several stages, and so is more nearly fixed.

        If the onward move has rate k a head, each of the n stages is left at rate n k. The mean
        that is kept is 1/k: the length of the stay if nothing else, such as death, cuts it short.
        Its variance falls from 1/k² to 1/(n k²). Every other way out acts in every stage, so with
        deaths at rate μ the share that gets through is (n k/(n k + μ))^n, and R0 changes.

        The stages of E are E_1 to E_n, and E now means their total. Arrivals, and a starting value
        for E, go to E_1. Each stage is infected if E was. Each has E's ``sigma``, on a Brownian
        motion of its own, so the noise in the total is weaker than it was.

        Args:
            onward: The rows that end the stay, by label or by the compartment that they lead to.
                By default it is the one move to another compartment, or rows that share one rate
                as p k and (1 - p) k do, or the only way out. Any other case is refused.

        >>> print(Model("E -> I : k*E \\n E -> : mu*E").with_stages("E", 2).table)
        E_1 -> E_2 : 2*k*E_1  # E, stage 1 to 2
        E_2 -> I : 2*k*E_2
        E_1 -> : mu*E_1
        E_2 -> : mu*E_2
        """
        name = plain_name(compartment)
        names = stage_names(self.formulas, name, stages)
        table = staged_table(self.formulas, name, names, onward)
        if len(names) == 1:
            return self

        def parts(each: str) -> list[str]:
            return names if each == name else [each]

        staged = self._rebuilt(
            table,
            where={name: "+".join(names), **self.formulas.where},
            infected=[part for each in self.infected for part in parts(each)],
            initial=in_first_stages(self.initial, {name: names}) or None,
            sigma={part: text for each, text in self._sigma().items() for part in parts(each)},
        )
        staged._stages = {**self._stages, name: names}
        return staged

    def _sigma(self) -> dict[str, str]:
        return {name: as_text(term.value) for name, term in self.formulas.sigma.items()}

    def _rebuilt(self, table: str, **changed: Any) -> "Model":
        """A model of another table, with this one's arguments but for those that are changed."""
        arguments: dict[str, Any] = {
            "where": self.formulas.where,
            "infected": self.infected,
            "parameters": self.parameters or None,
            "initial": self.initial or None,
            "sigma": self._sigma(),
            "new_infections": self.formulas.new_infections,
            "time_unit": self.time_unit,
        }
        other = Model(table, **(arguments | changed))
        other._stages = self._stages
        return other

    def diagram(self, *, alt: str | None = None) -> "Figure":
        """The flow diagram: solid arrows move individuals, dashed ones show who infects whom."""
        figure: Figure = draw(self, alt=alt)
        return figure

    def latex(self) -> str:
        r"""The ODEs and the ``where`` definitions, as LaTeX to put inside an equation environment.

        Each rate is set as it was typed, with the gains before the losses. It needs amsmath.

        >>> print(Model("S -> I : beta*S*I").latex())
        \begin{aligned}
          \frac{dS}{dt} &= - \beta\,S\,I \\
          \frac{dI}{dt} &= \beta\,S\,I
        \end{aligned}
        """
        return aligned_latex(self.formulas)

    def _identity(self) -> tuple[object, ...]:
        """What makes two models equal. How their text was spelt is no part of it."""
        rows = [(frozenset(row.change.items()), row.rate, row.label) for row in self.transitions]
        return (
            self.compartments,
            tuple(rows),
            self.infected,
            self.formulas.new_infections,
            frozenset(self.parameters.items()),
            frozenset(self.initial.items()),
            frozenset((name, term.value) for name, term in self.formulas.sigma.items()),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        lines = [repr(row) for row in self.transitions]
        lines += [f"where {name} = {text}" for name, text in self.formulas.where.items()]
        if self.parameters:
            lines.append(f"parameters: {values_text(self.parameters)}")
        if self.initial:
            lines.append(f"initial: {values_text(self.initial)}")
        return "\n  ".join([f"Model of {', '.join(self.compartments)}", *lines, *self.notes])

    def _repr_html_(self) -> str:
        return (
            formulas_html(self.formulas)
            + values_html("Parameters", self.parameters)
            + values_html("Start", self.initial)
        )


def formulas_of(model: object) -> Formulas:
    """The symbolic part of what should be a model."""
    if not isinstance(model, Model):
        raise ModelError(
            f"Expected a Model, not {type(model).__name__}. Make one with mt.Model(table), or "
            'take a paper\'s, such as mt.papers.wedajo.model("table4").'
        )
    return model.formulas
