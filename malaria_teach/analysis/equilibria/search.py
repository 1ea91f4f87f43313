"""The steady states on one face, by Newton's method from many starts. It may miss some."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import sympy as sp

from ...language.errors import ModelError
from ...model.numeric import Array
from ...model.pieces import pieces
from .newton import SOLVED, iterate, log_ratios
from .problem import Problem, SteadyStates

_FEWEST_STARTS = 3
_JACOBIAN_ENTRIES = 25_000  # Over all starts together, so that a large model has fewer.
_RARE = 1e-3
_MAX_PIECES = 8
_ROUGH_STEPS = 25
_FINE_STEPS = 40

_SINGULAR = 1e-6  # Rounding leaves a double root's smallest singular value at about 1e-8.
_PUSH = 0.02  # Far beyond the blur of a repeated root, and short enough to stay on a curve.
_OFF_THE_CORNER = 1e-7  # Far enough to tell which side a state is on.
_NEGLIGIBLE = 1e-10  # Added to 1, this is barely seen by a residual of 1e-12.


def search(problem: Problem, most_starts: int) -> SteadyStates:
    if not problem.unknowns:
        residual, _ = problem.equations(np.zeros((0, 1)))
        is_steady = (np.abs(residual) < SOLVED).all()
        return SteadyStates(complete=True, isolated=[np.zeros(0)] if is_steady else [])
    starts = _starts(problem, most_starts)
    # No start may fall where a row such as max(0, X - K) acts, so each piece is tried alone too.
    sides = list(islice(pieces(problem.forms, lambda _: (-1, 1)), _MAX_PIECES + 1))
    parts = [replace(problem, piece=each) for each in sides if 1 < len(sides) <= _MAX_PIECES]
    hints = [_solutions(each, starts, []) for each in parts]
    found = SteadyStates(complete=False)
    family: list[Array] = []
    for u in _solutions(problem, starts, hints).T:
        flatness, _ = _flattest(problem, u)
        if flatness < _NEGLIGIBLE and _is_flat_by_rounding(problem, np.exp(u)):
            continue
        is_in_family = any(_can_move(problem, side, u) for side in problem.sides(np.exp(u)))
        (family if is_in_family else found.isolated).append(np.exp(u))
    if family:
        found.families.append(family)
    return found


def _solutions(problem: Problem, starts: Array, hints: list[Array]) -> Array:
    rough, _ = iterate(log_ratios(problem.weights, problem.terms), starts, _ROUGH_STEPS)
    # A row such as r*N*(1 - N/K) is its own gain and loss, and leads the ratios astray.
    # So some of the starts are also taken as they are.
    starts = np.hstack([*hints, rough, starts[:, ::4]])
    ends, solved = iterate(problem.equations, starts, _FINE_STEPS)
    return np.asarray(ends[:, solved])


def _starts(problem: Problem, most: int) -> Array:
    """Logs of states: most of about the population's size, and the rest of any size."""
    size = len(problem.unknowns)
    count = int(np.clip(_JACOBIAN_ENTRIES / size**2, _FEWEST_STARTS, most))
    random = np.random.default_rng(0)
    exponents = random.uniform(-9, 12, count)
    if problem.size:
        usual = np.arange(count) % 4 != 3
        exponents[usual] = np.log10(problem.size) + random.uniform(-2, 1, usual.sum())
        exponents[0] = np.log10(problem.size)
    # Even starts suit a large model best, and it has only the first few.
    unevenness = np.minimum(np.arange(count) / 4, 3)
    starts = 10 ** (exponents - unevenness * random.uniform(0, 1, (size, count)))
    # Along a chain of age classes, a force of infection that is far too large empties the last.
    infected = problem.model.formulas.mask(problem.model.infected)[problem.occupied]
    starts[:, 2] = starts[:, 0] * np.where(infected, _RARE, 1)
    with suppress(ModelError):
        given = problem.model.structure.start()[problem.occupied]
        starts[:, 1] = np.where(given > 0, given, starts[:, 1])
    return np.log(starts)


def _flattest(problem: Problem, u: Array) -> tuple[float, Array]:
    """The Jacobian's least singular value, and its direction."""
    jacobian = problem.equations(u[:, None])[1][..., 0]
    _, singular_values, directions = np.linalg.svd(np.nan_to_num(jacobian))
    return singular_values[-1], directions[-1]


def _can_move(problem: Problem, side: Problem, u: Array) -> bool:
    """Pushed along a family, a state is still steady. Pushed off a repeated root, it comes back.

    A corner may end the family sooner than the push does, so one side's formula is used throughout.
    """
    flatness, direction = _flattest(side, u)
    if flatness >= _SINGULAR:
        return False
    ways = [way * direction for way in (1, -1)]
    beside = [problem.sides(np.exp(u + _OFF_THE_CORNER * way)) for way in ways]
    if not any(each.piece == side.piece for sides in beside for each in sides):
        return False
    ends, solved = iterate(side.equations, u[:, None] + _PUSH * np.array(ways).T, _FINE_STEPS)
    distances = np.linalg.norm(ends.T[solved] - u, axis=1)
    return bool((np.abs(distances - _PUSH) < _PUSH / 2).any())


def _is_flat_by_rounding(problem: Problem, x: Array) -> bool:
    """Whether a quantity is too small to count, as is exp(-X) in 1 - exp(-X) once X passes 40."""
    sizes = np.append(x, problem.size or x.max())
    exponentials = list(sp.Tuple(*problem.expressions).atoms(sp.exp))
    compiled = problem.model.formulas.compile(exponentials)
    values = compiled(0, problem.whole(x), problem.model.structure.p)
    is_extreme = (values < _NEGLIGIBLE) | (values > 1 / _NEGLIGIBLE)
    return bool(sizes.min() < _NEGLIGIBLE * sizes.max() or is_extreme.any())


def leads_to(problem: Problem, member: Array, state: Array) -> bool:
    """Whether the family of this ``member`` comes right up to a ``state``, perhaps at its edge."""
    scale = np.maximum(member, state)
    start = state + _PUSH / 10 * (member - state)
    ends, solved = iterate(problem.equations, np.log(start)[:, None], _FINE_STEPS)
    before = np.linalg.norm((start - state) / scale)
    after = np.linalg.norm((np.exp(ends[:, 0]) - state) / scale)
    return bool(solved[0] and before / 10 <= after <= 3 * before)
