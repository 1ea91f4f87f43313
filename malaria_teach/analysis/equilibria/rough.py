"""Stability where a rate has no derivative, as standard incidence has none when N = 0.

There is no Jacobian, so we ask directly what becomes of a few individuals in the empty
compartments. The state is stable if some weighted count of them always falls. It is unstable if
some mix of them grows and keeps its proportions.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from scipy.linalg import block_diag
from scipy.optimize import linprog

from ...model.exact import Values, exact, parameter_values
from ...model.numeric import Array, derivative
from ...model.pieces import pieces
from ...model.polynomials import OUT_OF_REACH, Budget, Polynomial, Ratio, Ratios, has_one_sign
from .newton import iterate, log_ratios
from .problem import Problem
from .supports import supports

_WORK = 100_000  # About a tenth of a second.
_COST_OF_A_PIECE = 1000
_FEW = 1e-40  # So few individuals, in any units, that terms of second order vanish.
_CLEARLY = 1e-11  # Growth or decline below this share of the gross flows may be rounding.
_POLYA = 8  # A higher power proves stability nearer to where it ends.
_MAX_FOR_POLYA = 3  # With more empty compartments, that power has too many terms.
_STEPS = 35  # Enough for λ to fall from the gross flow to _CLEARLY of it, and then settle.


class _NotFirstOrder(Exception):
    """The rates do not shrink in proportion to the few individuals."""


def verdict_without_derivative(problem: Problem, x: Array, on_the_face: str) -> str:
    """``on_the_face`` is the verdict for as long as the empty compartments stay empty."""
    touches_empty = np.asarray(problem.model.formulas.changes[~problem.occupied].any(axis=0))
    if problem.face.undefined.any() or (problem.face.active & touches_empty).any():
        return "undecided"
    if on_the_face == "unstable":
        return "unstable"
    with suppress(*OUT_OF_REACH, _NotFirstOrder):
        if on_the_face == "stable" and _some_count_falls(problem, x, touches_empty):
            return "stable"
    # A mix that keeps its proportions is fed as a steady state is, so it fills a larger face.
    empty = ~problem.occupied
    faces = [face for face in supports(problem.model, problem.totals) if (face | empty).all()]
    mixes = [face & empty for face in faces if (face & empty).any()]
    mixes += [empty, *np.diag(empty)[empty]]  # These may grow without ever settling.
    return "unstable" if any(_grows(problem, x, mix) for mix in mixes) else "undecided"


def _some_count_falls(problem: Problem, x: Array, rows: Array) -> bool:
    """Whether there are positive weights w with d(w·y)/dt < 0 for all small y, the empty ones.

    Over a common denominator that derivative is a polynomial, whose coefficients are linear in w.
    Linear programming looks for weights that make all those of lowest order negative.
    """
    formulas = problem.model.formulas
    empty = [y for y in formulas.symbols if y not in problem.unknowns]
    values = parameter_values(problem.model)
    values |= {name: exact(float(v)) for name, v in zip(problem.unknowns, x, strict=True)}
    at_the_state = values | dict.fromkeys(empty, sp.S.Zero)
    slopes = problem.model.structure.slopes(problem.whole(x))[:, ~problem.occupied]

    def to_first_order(row: int) -> sp.Expr:
        rate = formulas.transitions[row].rate
        if problem.face.rough[row]:
            return _with_steady_factors(rate, at_the_state)
        return sp.Add(*(exact(float(s)) * y for s, y in zip(slopes[row], empty, strict=True)))

    def signs(test: sp.Expr) -> list[int]:
        return [sign for sign in (-1, 1) if not (sign * test.xreplace(at_the_state)).is_negative]

    # The same weights must serve on each piece of a min or max that reaches the state.
    budget = Budget(_WORK)
    tables = []
    for piece in pieces(list(map(to_first_order, np.flatnonzero(rows).tolist())), signs):
        budget.spend(_COST_OF_A_PIECE)
        tables.append(_lowest_coefficients(piece.rates, Ratios(empty, values, budget)))
    coefficients = np.vstack(tables)

    changes = formulas.changes[~problem.occupied][:, rows]
    net = coefficients @ changes.T
    gross = np.abs(coefficients) @ np.abs(changes.T)
    scaled = net / gross.max(axis=1, keepdims=True)
    best = linprog(np.ones(len(empty)), scaled, -np.ones(len(scaled)), bounds=(1, None))
    return bool(best.success and (net @ best.x < -_CLEARLY * gross @ best.x).all())


def _lowest_coefficients(rates: Sequence[sp.Expr], ratios: Ratios) -> Array:
    """Over a common denominator: a column for each rate, and a row for each term of first order."""
    count = Ratio(ratios.sum(ratios.ring.gens))
    *numerators, of_count = ratios.over_common_denominator([*map(ratios.of, rates), count])[0]
    # Pólya's trick: F² - FM + M² is positive, and shows it once multiplied by F + M.
    if len(ratios.ring.gens) <= _MAX_FOR_POLYA:
        *numerators, of_count = (each * count.numerator**_POLYA for each in [*numerators, of_count])
    order = min(map(sum, of_count))
    terms = {powers for each in numerators for powers in each if sum(powers) <= order}
    needed = {powers for powers in of_count if sum(powers) == order}
    # Each term of the count itself must be outweighed, or the count could stall somewhere.
    if not needed <= terms or min(map(sum, terms)) < order:
        raise _NotFirstOrder
    if not all(map(_is_led_by_lowest_terms, ratios.divisors)):
        raise _NotFirstOrder
    return np.array([[float(each.get(powers, 0)) for each in numerators] for powers in terms])


def _with_steady_factors(rate: sp.Expr, at_the_state: Values) -> sp.Expr:
    """A factor such as exp(-a*I), which is not 0 at the state, may be given its value there."""
    factors = []
    for factor in sp.Mul.make_args(rate):
        is_continuous = isinstance(factor, sp.exp) and factor.exp.is_polynomial()
        factors.append(factor.xreplace(at_the_state) if is_continuous else factor)
    return sp.Mul(*factors)


def _is_led_by_lowest_terms(divisor: Polynomial) -> bool:
    """Whether its terms of lowest order outweigh the rest, from whichever side 0 is approached."""
    order = min(map(sum, divisor))
    lowest = {powers: c for powers, c in divisor.items() if sum(powers) == order}
    used = [v for v, degree in enumerate(divisor.degrees()) if degree]
    return has_one_sign(lowest) and all(any(p[v] == order for p in lowest) for v in used)


def _grows(problem: Problem, x: Array, mix: Array) -> bool:
    """Whether dy/dt = λy, with λ > 0, for some small y that occupies these compartments."""
    structure = problem.model.structure
    state = problem.whole(x)
    face = structure.face(problem.occupied | mix)
    spills = structure.formulas.changes[~face.occupied][:, face.active].any()
    if spills or face.undefined.any():
        return False
    slopes = derivative(lambda z: problem.rates(0, z, structure.p), state)[:, mix]
    rough = problem.face.rough

    def terms(unknowns: Array) -> Array:
        """For shares v and growth λ: each rate per head, then λv, Σv and 1."""
        shares, growth = unknowns[:-1], unknowns[-1]
        nearby = np.multiply.outer(state, np.ones_like(growth))
        nearby[mix] = _FEW * shares
        rates = np.tensordot(slopes, shares, 1)
        rates[rough] = face.rates(0, nearby, structure.p)[rough] / _FEW
        return np.concatenate([rates, growth * shares, [shares.sum(axis=0), np.ones_like(growth)]])

    size = mix.sum()
    changes = problem.model.formulas.changes[mix]
    weights = block_diag(np.hstack([changes, -np.eye(size)]), [1, -1])

    def fastest_flow(unknowns: Array) -> float:
        gross = np.abs(changes) @ np.abs(terms(unknowns)[: len(slopes)])
        return float((gross / unknowns[:-1]).max())

    start = np.full(size + 1, 1 / size)
    start[-1] = fastest_flow(start) or 1
    ends, solved = iterate(log_ratios(weights, terms), np.log(start)[:, None], _STEPS)
    end = np.exp(ends[:, 0])
    return bool(solved[0] and end[-1] > _CLEARLY * fastest_flow(end))
