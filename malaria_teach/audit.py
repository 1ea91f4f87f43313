"""One report that puts the course's standard questions to any model."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .analysis.equilibria.listing import equilibria
from .analysis.proofs.findings import NO_PROOF
from .analysis.proofs.invariance import check_positivity
from .analysis.thresholds.disease_free import State, disease_free_state
from .analysis.thresholds.extinction import extinction_probability
from .analysis.thresholds.reproduction import next_generation, r0
from .analysis.thresholds.sensitivity import elasticities
from .display.diagram import MAX_COMPARTMENTS
from .display.style import image_html, png
from .language.errors import ModelError, did_you_mean, noting_warnings
from .language.spelling import name_latex
from .model.arguments import read_state
from .model.model import Model, formulas_of
from .model.showing import math_html, text_html, values_text
from .simulation.sde import sde
from .simulation.stability import step_stability

# With fewer individuals than this, an SDE is a poor model of the chain.
_FEW = 10
# Nearer to 1 than this, rounding could decide the side.
_ON_THE_THRESHOLD = 1e-9
# Past these sizes the working would take many seconds to typeset, and would not be read.
_MOST_INFECTED_SHOWN = 8
_MOST_NOISE_ENTRIES_SHOWN = 600
_MOST_BARS = 60
_LONGEST_LIST = 12
# Safe steps need the eigenvalues of some 300 matrices. At this size that is a quarter of a minute.
_MOST_FOR_SAFE_STEPS = 200
# JupyterLab's styles hide the triangle that shows this can be opened.
_UNFOLD = '<summary style="all:revert;cursor:pointer">Show the working</summary>'


@dataclass(frozen=True)
class _Part:
    """A result, what it means in words, and HTML to show beside that or folded under it."""

    result: Any
    summary: str
    shown: str = ""
    folded: str = ""


class Audit(Mapping[str, Any]):
    """Part -> result. ``skipped`` maps each part that does not apply to the reason."""

    def __init__(self, model: Model, at: State | None) -> None:
        self._model = model
        self._at = at
        self._parts: dict[str, _Part] = {}
        self.skipped: dict[str, str] = {}
        makers: dict[str, Callable[[], _Part]] = {
            "diagram": self._diagram,
            "positivity": self._positivity,
            "disease-free state": self._disease_free,
            "R0": self._r0,
            "elasticities": self._elasticities,
            "equilibria": self._equilibria,
            "SDE": self._sde,
            "extinction": self._extinction,
            "safe steps": self._safe_steps,
        }
        self._order = list(makers)
        for name, make in makers.items():
            try:
                self._parts[name] = self._with_cautions(make)
            except ModelError as error:
                self.skipped[name] = str(error)

    def _with_cautions(self, make: Callable[[], _Part]) -> _Part:
        """A warning stands once, beside the first result that it concerns."""
        with noting_warnings() as doubts:
            part = make()
        said = " ".join(each.summary for each in self._parts.values())
        cautions = [f"Caution: {doubt}" for doubt in doubts if doubt not in said]
        return replace(part, summary=" ".join([part.summary, *cautions]))

    def __getitem__(self, name: str) -> Any:
        if name in self.skipped:
            raise KeyError(f"{name} does not apply: {self.skipped[name]}")
        if name not in self._parts:
            raise KeyError(f"An audit has no part {name}.{did_you_mean(str(name), self._order)}")
        return self._parts[name].result

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def _diagram(self) -> _Part:
        model = self._model
        figure = model.diagram()
        summary = (
            f"Compartments: {len(model.compartments)}. Kinds of event: {len(model.transitions)}. "
            "Check each arrow against the paper's equations."
        )
        return _Part(figure, summary, _picture(figure), model._repr_html_())

    def _positivity(self) -> _Part:
        finding = check_positivity(self._model)
        summary = {
            "proved": "Proved: no compartment can go negative.",
            "refuted": f"Refuted: the flow leaves at {values_text(finding.counterexample or {})}.",
            "unrefuted": "Unrefuted: neither a proof nor a counterexample was found.",
        }[finding.verdict]
        if finding.verdict == "unrefuted" and not finding.reason.startswith(NO_PROOF):
            summary += f" {finding.reason}"
        is_short = len(self._model.compartments) <= MAX_COMPARTMENTS
        return _Part(finding, summary, folded=finding._repr_html_() if is_short else "")

    def _disease_free(self) -> _Part:
        state = self._model.formulas.named(disease_free_state(self._model, self._at))
        occupied = _listed(values_text({name: value}) for name, value in state.items() if value)
        return _Part(state, f"{occupied or 'Nobody'}; all else is empty.")

    def _r0(self) -> _Part:
        value = r0(self._model, at=self._at)
        outcome = "grows" if value > 1 else "dies out"
        if abs(value - 1) < _ON_THE_THRESHOLD:
            outcome = "is on the threshold"
        digits = 4 if abs(value - 1) > 1e-3 else 10  # Or else 0.99999 would read as 1.
        summary = f"{value:.{digits}g}, so a small outbreak {outcome}. "
        summary += f"Its square is {value**2:.{digits}g}."
        small = len(self._model.infected) <= _MOST_INFECTED_SHOWN
        matrices = next_generation(self._model, at=self._at)._repr_html_() if small else ""
        return _Part(value, summary, folded=matrices)

    def _elasticities(self) -> _Part:
        found = elasticities(self._model, at=self._at)
        if not found:
            raise ModelError("The model has no named parameters to vary.")
        known = [f"{name} {value:+.2f}" for name, value in found.items() if not math.isnan(value)]
        corners = [name for name, value in found.items() if math.isnan(value)]
        sentences = []
        if known:
            largest = ", ".join(known[:3])
            sentences.append(f"The largest effects on R0, in per cent for a 1% rise: {largest}.")
        if corners:
            sentences.append(f"R0 has no derivative by {_listed(corners)}.")
        picture = _picture(found.plot()) if len(known) <= _MOST_BARS else ""
        return _Part(found, " ".join(sentences), picture, found._repr_html_())

    def _equilibria(self) -> _Part:
        found = equilibria(self._model)
        stable = [each for each in found if each.stable]
        summary = f"Found {len(found)}, with {len(stable)} stable."
        if undecided := sum(each.stability == "undecided" for each in found):
            summary += f" The eigenvalues leave {undecided} undecided."
        if not all(each.isolated for each in found):
            summary += " There are infinitely many: some of these stand for a whole family."
        elif not found.complete:
            summary += " They come from a search, so there may be more."
        if len(stable) > 1:
            summary += " So the outcome depends on the start."
        if self.get("R0", 1) <= 1 - _ON_THE_THRESHOLD and any(each.endemic for each in stable):
            summary += " The infection can persist although R0 < 1."
        return _Part(found, summary, found._repr_html_())

    def _sde(self) -> _Part:
        model = self._model
        equation = sde(model, "demographic")
        summary = f"Demographic noise has one Brownian motion a row: {len(model.transitions)}."
        scarce = {
            name: None
            for each in self.get("equilibria", [])
            for name, value in each.state.items()
            if each.stable and 0 < value < _FEW
        }
        if scarce:
            summary += (
                f" At a stable equilibrium there are fewer than {_FEW} in {_listed(scarce)}. If "
                "these are counts, use the chain; if they are shares, give the SDE a size."
            )
        equations = [equation, *([sde(model, "environmental")] if model.formulas.sigma else [])]
        if len(equations) > 1:
            summary += " The model also has environmental noise."
        small = len(model.compartments) * len(model.transitions) <= _MOST_NOISE_ENTRIES_SHOWN
        matrices = "".join(each._repr_html_() for each in equations) if small else ""
        return _Part(equation, summary, folded=matrices)

    def _extinction(self) -> _Part:
        chances = extinction_probability(self._model, at=self._at)
        listed = _listed(f"{name} {chance:.3f}" for name, chance in chances.items())
        return _Part(chances, f"The chance that one case starts no outbreak: {listed}.")

    def _safe_steps(self) -> _Part:
        if len(self._model.compartments) > _MOST_FOR_SAFE_STEPS:
            raise ModelError(
                f"An audit tests the schemes on up to {_MOST_FOR_SAFE_STEPS} compartments, since "
                "more can take minutes. To wait for them, call step_stability."
            )
        if "equilibria" in self.skipped:
            raise ModelError(self.skipped["equilibria"])
        found = self["equilibria"]
        stable = [each for each in found if each.stable]
        if not stable:
            raise ModelError("No stable equilibrium was found at which to test the schemes.")
        schemes = ["euler", "rk4", "nsfd"]
        limits = [step_stability(self._model, schemes, at=each.state) for each in stable]
        steps = {name: min(each.largest_step[name] for each in limits) for name in schemes}
        listed = ", ".join(
            f"{name} {'no limit found' if h == math.inf else f'{h:.3g}'}"
            for name, h in steps.items()
        )
        summary = (
            f"The largest step that keeps every stable equilibrium stable: {listed}. An outbreak "
            "may need smaller ones, so halve the step and compare."
        )
        if not found.complete or any(each.stability == "undecided" for each in found):
            summary += " Only those that were found, and shown to be stable, were tested."
        return _Part(steps, summary)

    def _summary(self, name: str) -> str:
        if name in self.skipped:
            reason = self.skipped[name]
            first = next(part for part, other in self.skipped.items() if other == reason)
            return f"Does not apply. {reason if first == name else f'See {first}.'}"
        return self._parts[name].summary

    def _typeset(self, summary: str) -> str:
        """Names without a subscript stay text, since "a" is also a word."""
        pieces = re.split(r"(\b[A-Za-z][A-Za-z0-9]*_\w+|\bR0\b)", summary)
        return "".join(
            math_html(name_latex(piece)) if number % 2 else text_html(piece)
            for number, piece in enumerate(pieces)
            if piece
        )

    def __repr__(self) -> str:
        lines = (f"{name}: {self._summary(name)}" for name in self._order)
        return "\n".join(textwrap.fill(line, 80, subsequent_indent="    ") for line in lines)

    def _repr_html_(self) -> str:
        page = ""
        for name in self._order:
            part = self._parts.get(name, _Part(None, ""))
            title = f"{name[0].upper()}{name[1:]}".replace("R0", "R₀")
            summary = self._typeset(part.summary) or text_html(self._summary(name))
            page += f'<p style="margin:1.4em 0 .5em"><b>{title}.</b> {summary}</p>{part.shown}'
            if part.folded:
                page += f"<details>{_UNFOLD}{part.folded}</details>"
        return f'<div class="mt-audit">{page}</div>'


def _listed(items: Iterable[str]) -> str:
    items = list(items)
    text = ", ".join(items[:_LONGEST_LIST])
    return f"{text} and {len(items) - _LONGEST_LIST} more" if items[_LONGEST_LIST:] else text


def _picture(figure: Figure) -> str:
    """Closed, so that a notebook shows it in the report and not again below."""
    image = image_html(png(figure), getattr(figure, "alt", ""))
    plt.close(figure)
    return image


def audit(model: Model, *, at: State | None = None) -> Audit:
    """Put the course's standard questions to a model, and answer in one report.

    Its parts are "diagram", "positivity", "disease-free state", "R0", "elasticities",
    "equilibria", "SDE", "extinction" and "safe steps". ``report["R0"]`` gives a part's result. A
    part that does not apply is in ``report.skipped``, with the reason, and the rest still run.
    ``at`` gives another disease-free state than that of `disease_free`.

    >>> imports = Model("-> I : m \\n I -> : r*I", infected=["I"], parameters={"m": 3, "r": 0.1})
    >>> report = audit(imports)
    >>> report["equilibria"][0].state
    {'I': 30.0}
    >>> list(report.skipped)
    ['disease-free state', 'R0', 'elasticities', 'extinction']
    """
    formulas_of(model)
    if at is not None:
        read_state("at", at, model.compartments)
    return Audit(model, at)
