"""Every branch of equilibria as one parameter varies, with its folds and changes of stability."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from ...language.errors import ModelError
from ...language.spelling import plain_name
from ...model.arguments import read_range, require_known
from ...model.flow import require_autonomous
from ...model.model import Model, formulas_of
from ...model.numeric import Array, derivative
from ..thresholds.disease_free import disease_free_state
from ..thresholds.linearisation import linearise_about
from ..thresholds.reproduction import r0
from .continuation import AT_THE_END, SPAN, Point, Sweep, Tracer, is_wide, lies_on
from .listing import representative
from .problem import Problem, SteadyStates, Totals
from .results import Bifurcation, Branch, Fold
from .solving import Solver
from .stability import judge, keeping_totals
from .supports import supports

__all__ = ["Bifurcation", "Branch", "Fold", "bifurcation", "is_wide"]

# Where branches are sought. Thresholds often lie at round shares of a range, so those are avoided.
_SEEDS = SPAN * np.array([0.5031, 0.3319, 0.6689, 0.1657, 0.8353, 1e-6, 1 - 1e-6])
_WORK = 25_000  # For the algebra at one seed on one face. A diagram does not claim to be complete.
_STARTS = 48  # At each seed. A branch needs to be found at only one of them.
_PLAIN = 1e-7  # A leading eigenvalue above this share of the largest is clearly not rounding.
_SAME_CHANGE = 1e-5  # Two branches that cross give the same position to better than this.
_REFINEMENTS = 10  # Each halves the steps on both sides of a near miss.
_SAME_WEIGHTS = 1e-7  # Conserved totals' weights are found to better than this.


def bifurcation(model: Model, parameter: str, between: tuple[float, float]) -> Bifurcation:
    """The branches of equilibria, with their stability and folds, as a parameter varies.

    Branches are sought at seven values across the range, and between changes of stability, and
    then followed. A closed loop that lies wholly between two of those values would be missed.

    >>> sis = Model("S -> I : b*S*I \\n I -> S : I", infected=["I"],
    ...             parameters={"b": 0.01}, initial={"S": 50})
    >>> bifurcation(sis, "b", (0, 0.05))
    Branches found for b from 0 to 0.05: 2
    stability changes at b = 0.02
    """
    formulas = formulas_of(model)
    name = plain_name(parameter)
    require_known("parameter", [name], formulas.parameters, "a parameter")
    require_autonomous(model, "equilibria")
    sweep = Sweep(name, *read_range("between", between))

    def models_at(positions: Array) -> list[Model]:
        return [model.replace({name: float(sweep.value(position))}) for position in positions]

    models = models_at(_SEEDS)
    totals = _totals_throughout(models, name)
    solver = Solver(_WORK, _STARTS, size=max(model.initial.values(), default=0))
    faces = {each.tobytes(): each for there in models for each in supports(there, totals)}

    result = Bifurcation(model, name, (sweep.low, sweep.high), [], [], [], [])
    paths: dict[bytes, list[list[Point]]] = {key: [] for key in faces}

    def seek(positions: Array, models: list[Model]) -> None:
        places = zip(positions, models, strict=True)
        for (key, occupied), (position, there) in product(faces.items(), places):
            problem, states = solver.solve(there, occupied, totals)
            for x in _seeds(problem, states, result, is_first=not paths[key]):
                seed = np.append(np.log(x), position)
                if not any(lies_on(seed, path) for path in paths[key]):
                    paths[key] += _follow(problem, sweep, seed, result)

    seek(_SEEDS, models)
    # A branch that leaves another at one change of stability may rejoin it at the next.
    unvisited = _unvisited(sweep.position(np.array(result.changes)))
    seek(unvisited, models_at(unvisited))
    _add_threshold_at_the_edge(sweep, result)
    result.folds.sort(key=lambda fold: fold.value)
    # Two branches exchange their stability at the same value.
    result.changes[:] = sorted({f"{value:.6g}": value for value in result.changes}.values())
    result.remarks[:] = dict.fromkeys(result.remarks)
    return result


_FAMILIES = "some equilibria come in families, of which the diagram shows one member or none"
_SLIDING = "the flow reverses at a step, and states that come to rest there are not shown"


def _seeds(
    problem: Problem, states: SteadyStates, result: Bifurcation, is_first: bool
) -> list[Array]:
    """The states from which to follow branches. The result gets a remark on those left out."""
    if states.sliding:
        result.remarks.append(_SLIDING)
    if states.families:
        result.remarks.append(_FAMILIES)
        if is_first:
            return [*states.isolated, representative(problem, states.families[0])]
    return states.isolated


def _unvisited(changes: Array) -> Array:
    """The middle of each stretch between two changes that holds no seed."""
    stretches = [(a, b) for a, b in pairwise(np.sort(changes)) if b - a > _SAME_CHANGE]
    return np.array([(a + b) / 2 for a, b in stretches if not any(a < s < b for s in _SEEDS)])


def _add_threshold_at_the_edge(sweep: Sweep, result: Bifurcation) -> None:
    """Branches stop just short of the range's end, and a rate for each pair may be 1e-9."""

    def growth(value: float) -> float:
        there = result.model.replace({sweep.name: value})
        linear = linearise_about(there, disease_free_state(there, None))
        return float(np.linalg.eigvals(linear.F - linear.V).real.max())

    edge = float(sweep.value(AT_THE_END))
    with suppress(ModelError):
        if growth(sweep.low) * growth(edge) < 0:
            result.changes.append(brentq(growth, sweep.low, edge, xtol=np.finfo(float).tiny))


def _totals_throughout(models: list[Model], name: str) -> Totals:
    totals, *others = map(Totals.of, models)
    for other in others:
        # A total may be scaled or mixed with others, and still say the same.
        both = np.vstack([totals.weights, other.weights])
        if len(both) and np.linalg.matrix_rank(both, rtol=_SAME_WEIGHTS) > len(totals.weights):
            raise ModelError(
                f"Which totals are conserved depends on {name}, so its equilibria form no one "
                f"diagram. Call equilibria(model.replace({name}=...)) for each value."
            )
    return totals


def _follow(problem: Problem, sweep: Sweep, seed: Array, result: Bifurcation) -> list[list[Point]]:
    """Add the branch through the seed to the result, and return its path if it has one."""
    # Totals that are conserved only on this face, such as S + R, keep the values they have here.
    own, _ = problem.model.structure.conserved(problem.occupied)
    totals = Totals(problem.whole(own.T).T, own @ np.exp(seed[:-1]))
    tracer = Tracer(replace(problem, totals=totals), sweep)
    if not tracer.can_start(seed):
        return []
    path = tracer.trace(seed)
    _Recorder(problem, tracer, result).record(path)
    for position in tracer.lost_at:
        value = sweep.value(position)
        result.remarks.append(f"a branch could not be followed past {sweep.name} = {value:.6g}")
    return [path]


@dataclass
class _Recorder:
    """Judges the points of a path, and finds the folds and changes of stability between them."""

    problem: Problem
    tracer: Tracer
    result: Bifurcation

    def record(self, path: list[Point]) -> None:
        path = self._with_near_misses_refined(path)
        verdicts = self._verdicts(path)
        path, verdicts = self._without_lone_doubts(path, verdicts)
        points = [path[0]]
        stable = [verdicts[0] == "stable"]
        for (start, end), pair in zip(pairwise(path), pairwise(verdicts), strict=True):
            special = None
            if start.tangent[-1] * end.tangent[-1] < 0:
                special = self.tracer.locate(start, end, lambda point: point.tangent[-1])
                self.result.folds.append(self._fold(special))
            elif set(pair) == {"stable", "unstable"}:
                special = self.tracer.locate(start, end, self._growth)
                self.result.changes.append(self._value(special))
            if special is not None:
                points.append(special)
                stable.append("stable" in pair)
            points.append(end)
            stable.append(pair[1] == "stable")
        states = dict(zip(self.result.model.compartments, self._states(points), strict=True))
        values = np.array([self._value(point) for point in points])
        self.result.branches.append(Branch(values, states, np.array(stable)))

    def _with_near_misses_refined(self, path: list[Point]) -> list[Point]:
        """Where an eigenvalue turns back close to zero, it may cross twice between two points."""
        for _ in range(_REFINEMENTS):
            parts = np.sort(np.real(self._spectra(path)))
            middle = parts[1:-1]
            sides = np.array([parts[:-2], parts[2:]]) * np.sign(middle)
            is_clear = np.abs(middle) > _PLAIN * np.abs(parts).max(initial=0)
            turns = (sides.min(axis=0) > np.abs(middle)) & (sides.max(axis=0) > 2 * np.abs(middle))
            misses = np.flatnonzero((turns & is_clear).any(axis=1))
            if not misses.size:
                break
            for i in sorted({*misses, *(misses + 1)}, reverse=True):
                if point := self.tracer.between(path[i], path[i + 1]):
                    path = [*path[: i + 1], point, *path[i + 1 :]]
        return path

    def _without_lone_doubts(
        self, path: list[Point], verdicts: list[str]
    ) -> tuple[list[Point], list[str]]:
        """Drop an undecided point that fell right on a change. Remark on a longer stretch."""
        kept = list(range(len(path)))
        decided = [i for i in kept if verdicts[i] != "undecided"]
        for before, after in pairwise(decided):
            if verdicts[before] == verdicts[after] or after == before + 1:
                continue
            if after == before + 2:
                kept.remove(before + 1)
            else:
                low, high = sorted(self._value(path[i]) for i in (before, after))
                self.result.remarks.append(
                    f"stability changes somewhere between {self.result.parameter} = {low:.6g} "
                    f"and {high:.6g}, where it is undecided"
                )
        return [path[i] for i in kept], [verdicts[i] for i in kept]

    def _value(self, point: Point) -> float:
        return float(self.tracer.sweep.value(point.u[-1]))

    def _model(self, point: Point) -> Model:
        return self.result.model.replace({self.result.parameter: self._value(point)})

    def _states(self, points: list[Point]) -> Array:
        return self.problem.whole(np.exp([point.u[:-1] for point in points]).T)

    @cached_property
    def _is_pinned(self) -> bool:
        """Whether a form holds for the seed's value of the parameter alone, as that of I^p does."""
        swept = sp.Symbol(self.result.parameter)
        rows = zip(self.problem.model.transitions, self.problem.forms, strict=True)
        return any(row.rate.has(swept) and not form.has(swept) for row, form in rows)

    def _spectra(self, points: list[Point]) -> list[Array]:
        """The eigenvalues at each point, or NaN where there is no Jacobian."""
        problem = self.problem
        states = self._states(points)
        p = self.tracer.parameters(np.array([point.u[-1] for point in points]))
        slopes = derivative(lambda x: problem.rates(0, x, p), states)
        jacobians = problem.model.formulas.changes @ slopes.transpose(2, 0, 1)
        if self._is_pinned or not problem.is_smooth or not np.isfinite(jacobians).all():
            return [np.array([np.nan])] * len(points)
        jacobians = keeping_totals(jacobians, problem.totals.weights, states.mean(axis=1))
        return list(np.linalg.eigvals(jacobians))

    def _verdicts(self, path: list[Point]) -> list[str]:
        verdicts = []
        for point, spectrum in zip(path, self._spectra(path), strict=True):
            leading = spectrum.real.max(initial=-np.inf)
            if abs(leading) > _PLAIN * np.abs(spectrum).max(initial=0):
                verdicts.append("stable" if leading < 0 else "unstable")
            else:
                verdicts.append(self._careful_verdict(point))
        return verdicts

    def _careful_verdict(self, point: Point) -> str:
        return judge(replace(self.problem, model=self._model(point)), np.exp(point.u[:-1]))[1]

    def _growth(self, point: Point) -> float:
        """Negative where the point is stable."""
        leading = float(self._spectra([point])[0].real.max())
        if np.isnan(leading):
            return -1 if self._careful_verdict(point) == "stable" else 1
        return leading

    def _fold(self, point: Point) -> Fold:
        number = None
        with suppress(ModelError):
            number = r0(self._model(point))
        state = self.result.model.formulas.named(self._states([point])[:, 0])
        return Fold(self._value(point), state, number)
