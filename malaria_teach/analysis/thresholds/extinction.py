"""The chance that one case starts no outbreak."""

import numpy as np

from ...language.errors import ModelError, warn
from ...model.model import Model
from ...model.numeric import Array
from .closed_forms import blocks
from .disease_free import State
from .linearisation import Linearisation, infected_indices, linearise, spectral_radius
from .susceptibles import reachable

# Near R0 = 1 the solution is almost a double root, and each step gains only one bit.
_NEWTON_STEPS = 100
_SETTLED = 1e-15
# Stands for a chance of 0, whose logarithm is needed.
_ALMOST_ZERO = 1e-100
# Shares that were typed to three figures can sum to a little over 1.
_WHOLE = 1.01


def extinction_probability(model: Model, *, at: State | None = None) -> dict[str, float]:
    """Infected compartment -> the chance that the line of one such case dies out.

    While cases are rare they act independently, as a branching process. Each event turns a case
    into some set of cases, and the chances q are the least solution of
    q = Σ (chance of the event) × Π q^(cases left). Several cases multiply their chances.

    >>> branching = Model("I -> 2 I : 4*I \\n I -> : I", infected=["I"])
    >>> extinction_probability(branching)
    {'I': 0.25}
    """
    linear = linearise(model, at)
    if spectral_radius(linear.K) <= 1:
        return dict.fromkeys(model.infected, 1.0)

    # An event is a row of the table that befalls a case of one kind, its parent.
    rows, parents = np.nonzero(linear.slopes)
    speeds = linear.slopes[rows, parents]
    is_parent = np.arange(len(model.infected))[:, None] == parents
    cases_left = linear.changes[:, rows].astype(int) + is_parent
    _require_events(model, rows, speeds, cases_left)
    _warn_of_shares(model, linear)
    chances = is_parent * speeds / linear.slopes.sum(axis=0)[parents]

    # From zero, Newton's method rises to the least solution without overshooting it.
    lasting = _may_last(chances @ cases_left.T)
    q = np.where(lasting, _ALMOST_ZERO, 1.0)
    for _ in range(_NEWTON_STEPS):
        all_die_out = np.exp(np.log(q) @ cases_left)
        excess = chances @ all_die_out - q
        jacobian = (chances * all_die_out) @ cases_left.T / q - np.eye(len(q))
        step = np.linalg.lstsq(jacobian[lasting][:, lasting], excess[lasting])[0]
        q[lasting] = (q[lasting] - step).clip(_ALMOST_ZERO, 1)
        if np.abs(step).max(initial=0) < _SETTLED:
            break
    return dict(zip(model.infected, q.round(14).tolist(), strict=True))


def _may_last(offspring: Array) -> Array:
    """The kinds of case that can lead to a group which multiplies. The rest surely die out."""
    multiplies = np.zeros(len(offspring), dtype=bool)
    for group in blocks(offspring > 0):
        multiplies[group] = spectral_radius(offspring[group][:, group]) > 1 + _SETTLED
    return reachable(offspring.T > 0, multiplies)


def _require_events(model: Model, rows: Array, speeds: Array, cases_left: Array) -> None:
    for row in rows[speeds < 0]:
        raise ModelError(
            f"{model.transitions[row].row.place}: this rate can be negative while cases are rare, "
            "so it is a net flow and no event. Give each direction a row of its own."
        )
    for row in rows[(cases_left < 0).any(axis=0)]:
        raise ModelError(
            f"{model.transitions[row].row.place}: when there is one case, this row would remove a "
            "case that is not there. Its rate should vanish with each case that it removes."
        )


def _warn_of_shares(model: Model, linear: Linearisation) -> None:
    """Within one population the unit cancels. Between two, their sizes set the chances."""
    formulas = model.formulas
    populations = [each for each in formulas.populations if set(each) & set(model.infected)]
    if len(populations) < 2:
        return
    for names in populations:
        size = linear.state[formulas.mask(names)].sum()
        if 0 < size <= _WHOLE or _fills_up_at_one(model, linear, names):
            warn(
                f"The population of {', '.join(names)} holds about one individual at most, so it "
                "seems to be in shares, where one case has no meaning. These chances hold only if "
                "all the populations are of one size. Write the table in counts."
            )
            return


def _fills_up_at_one(model: Model, linear: Linearisation, names: tuple[str, ...]) -> bool:
    """Whether one case stops the infection of others, as the factor 1 - x does in shares."""
    structure = model.structure
    infected = infected_indices(model)
    for kind in (kind for kind, name in enumerate(model.infected) if name in names):
        state = linear.state.copy()
        state[infected] = 1 / len(infected)
        state[infected[kind]] = 1
        rates = structure.face(state > 0).rates(0, state, structure.p)
        infecting = (linear.gains[kind] > 0) & linear.slopes.any(axis=1)
        if (rates[infecting] <= 0).any():
            return True
    return False
