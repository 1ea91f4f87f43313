"""Whether an equilibrium is stable, from the eigenvalues of its Jacobian.

At R0 = 1, or at a centre, the leading real part is zero, and a computer finds ±1e-17 instead. No
fixed threshold can tell that from slow demography. So the calculation is repeated with every number
in it nudged, and a sign counts only if it is far larger than the change that this makes.
"""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ...model.numeric import Array, derivative, value_and_derivative
from ...model.structure import ACCURACY
from .problem import MAX_SIDES, Problem, fixed_by
from .rough import verdict_without_derivative

_NUDGE = 1e-13  # Hundreds of roundings.
_MARGIN = 10
_EIGENVALUE_ERROR = 1e-15  # Each is found only to this share of the largest.
_FLAT = 1e-10  # In a direction this flat the state is free, and the nudge does not move it.
_CLEARLY = 1e-6  # Far beyond a state's accuracy.


def judge(problem: Problem, x: Array) -> tuple[Array, str]:
    """The eigenvalues, or NaN if there is no Jacobian, and "stable", "unstable" or "undecided"."""
    unknown = np.array([np.nan])
    sides = problem.sides(x)
    jumps = len(sides) > 1 and not all(side.residual(x) < _CLEARLY for side in sides)
    if jumps or len(sides) > MAX_SIDES:
        return unknown, "undecided"
    jacobians = [_nudged_jacobians(side, x) for side in sides]
    if not problem.is_smooth:
        within = np.ix_(np.arange(3), problem.occupied, problem.occupied)
        if not _are_alike([each[within] for each in jacobians]):
            return unknown, "undecided"
        weights = problem.totals.weights[:, problem.occupied]
        _, on_the_face = _verdict(jacobians[0][within], weights, x)
        return unknown, verdict_without_derivative(problem, x, on_the_face)
    if not _are_alike(jacobians):
        return unknown, _verdict_at_a_corner(sides, problem.whole(x), jacobians)
    return _verdict(jacobians[0], problem.totals.weights, problem.whole(x))


def _are_alike(jacobians: list[Array]) -> bool:
    return all(np.allclose(each[0], jacobians[0][0], ACCURACY, 0) for each in jacobians[1:])


def keeping_totals(jacobians: Array, weights: Array, state: Array) -> Array:
    """Each Jacobian, for the directions that keep the totals with these weights."""
    # A total is made to fix its largest member, so that small ones keep their own equations.
    fixed = fixed_by(weights * np.maximum(state, 1e-6 * state.max(initial=0) or 1))
    free = np.delete(np.arange(len(state)), fixed)
    follow = -np.linalg.pinv(weights[:, fixed]) @ weights[:, free]
    rows = jacobians[:, free]
    return np.asarray(rows[:, :, free] + rows[:, :, fixed] @ follow)


def _verdict(jacobians: Array, weights: Array, state: Array) -> tuple[Array, str]:
    """The first Jacobian is the true one, and the others are nudged."""
    if not np.isfinite(jacobians).all():
        return np.array([np.nan]), "undecided"
    spectra = np.linalg.eigvals(keeping_totals(jacobians, weights, state))
    eigenvalues = np.sort_complex(spectra[0])[::-1]
    if not eigenvalues.imag.any():
        eigenvalues = eigenvalues.real
    if not eigenvalues.size:
        return eigenvalues, "stable"  # The totals leave nowhere else to go.
    leading = spectra.real.max(axis=1)
    doubt = _MARGIN * np.ptp(leading) + _EIGENVALUE_ERROR * np.abs(eigenvalues).max()
    if abs(leading[0]) <= doubt:
        return eigenvalues, "undecided"
    return eigenvalues, "stable" if leading[0] < 0 else "unstable"


def _nudged_jacobians(problem: Problem, x: Array) -> Array:
    """Three: as it is, with every number nudged at random, and with the opposite nudges."""
    random = np.random.default_rng(0)
    ways = np.array([0, 1, -1])

    def nudged(values: Array) -> Array:
        nudges = _NUDGE * random.uniform(-1, 1, values.shape)
        return np.asarray(values[..., None] * (1 + nudges[..., None] * ways))

    # Near a fold, a small error in the equations makes a large one in the state.
    residual, jacobian = (each[..., 0] for each in problem.equations(np.log(x)[:, None]))
    error = residual + _NUDGE * random.uniform(-1, 1, residual.shape)
    shift = np.linalg.lstsq(np.nan_to_num(jacobian), np.nan_to_num(error), rcond=_FLAT)[0]
    states = problem.whole(nudged(x) * np.exp(np.outer(shift.clip(-1, 1), ways)))

    p = nudged(problem.model.structure.p)
    slopes = derivative(lambda z: problem.rates(0, z, p), states)
    changes = nudged(problem.model.formulas.changes)
    return np.asarray(changes.transpose(2, 0, 1) @ slopes.transpose(2, 0, 1))


def _verdict_at_a_corner(sides: list[Problem], state: Array, jacobians: list[Array]) -> str:
    """Each side has a Jacobian, but a solution that crosses between them need not obey either."""
    weights = sides[0].totals.weights
    verdicts = [_verdict(each, weights, state)[1] for each in jacobians]
    for side, nudged, verdict in zip(sides, jacobians, verdicts, strict=True):
        if verdict == "unstable" and _escapes(side, state, nudged[0]):
            return "unstable"
    if set(verdicts) == {"stable"}:
        # It is enough that one quadratic form, yᵀPy, falls on every side.
        matrices = keeping_totals(np.array(jacobians)[:, 0], weights, state)
        forms = [solve_continuous_lyapunov(each.T, -np.eye(len(each))) for each in matrices]
        for form in [np.mean(forms, axis=0), *forms]:
            rises = np.linalg.eigvalsh(form @ matrices + matrices.transpose(0, 2, 1) @ form)
            if rises.max() < -_CLEARLY:
                return "stable"
    return "undecided"


def _escapes(side: Problem, state: Array, jacobian: Array) -> bool:
    """Whether the leading eigenvector is real, and points into this side and to possible states."""
    values, vectors = np.linalg.eig(jacobian)
    leading = values.real.argmax()
    tests = side.model.formulas.compile(side.piece.positive if side.piece else [])
    margins, slopes = value_and_derivative(lambda z: tests(0, z, side.model.structure.p), state)
    is_tight = np.abs(margins) <= _CLEARLY * np.abs(slopes) @ state
    walls = np.vstack([slopes[is_tight], np.eye(len(state))[~side.occupied]])
    inward = walls @ vectors[:, leading].real
    rounding = _NUDGE * np.abs(walls).sum(axis=1)
    is_inside = (inward > -rounding).all() or (inward < rounding).all()
    return bool(is_inside and not values[leading].imag)
