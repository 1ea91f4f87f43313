"""Who is there before infection arrives: in which compartments, and how many."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ...language.errors import ModelError, warn
from ...language.rows import Transition
from ...model.flow import Flow
from ...model.model import Model
from ...model.numeric import Array

_RECOVERED = r"[Rr]([a-z]?(?![a-z])|ec|em)"  # R, R_h, Rh, Recovered and Removed, but not Rural.


def susceptible_flow(model: Model) -> Flow:
    """The flow among the compartments that can hold anyone before infection arrives."""
    if not model.infected:
        raise ModelError("Say which compartments carry the infection: Model(..., infected=[...]).")
    started = tuple(name for name, value in model.initial.items() if value)
    key = "susceptibles", model.structure.faces, started
    return Flow(model, model.formulas.keep(key, lambda: _occupied(model, started)))


def _occupied(model: Model, started: tuple[str, ...]) -> Array:
    formulas = model.formulas
    infected = formulas.mask(model.infected)
    names_infected = model.structure.faces.involved[:, infected].any(axis=1)
    needs_infection = names_infected & ~_happens(model, ~infected)
    moves_someone = (formulas.changes > 0).any(axis=0)
    caused = formulas.changes[:, needs_infection & moves_someone]
    reached_by_infection = reachable(formulas.transfers, infected | (caused > 0).any(axis=1))
    occupied = _filled(model, ~reached_by_infection)

    # Recovery leads back to the susceptibles, so they too can seem to come only from infection.
    # The table cannot always tell them from the recovered who can be reinfected; a name can.
    infections = formulas.changes[:, formulas.changes[infected].sum(axis=0) > 0]
    at_risk = ~infected & (caused < 0).any(axis=1)
    falling_ill = ~infected & (infections < 0).any(axis=1)
    named_s = formulas.mask([name for name in model.compartments if name[0] in "Ss"])
    moves = formulas.transfers_by(_switched_on(model))
    for members in map(formulas.mask, formulas.populations):
        while members.any():
            candidates = _narrowed(members, at_risk) & (at_risk | falling_ill)
            candidates = _narrowed(candidates, named_s)
            if not (candidates & occupied).any():
                chosen = _narrowed(_last_resorts(model, candidates), formulas.mask(started))
                occupied = _filled(model, occupied | chosen)
            # A group that nobody from these can ever join has susceptibles of its own.
            apart = members & ~reachable(moves, occupied)
            members = apart & candidates.any() & (apart & formulas.mask(started)).any()
    return occupied


def _narrowed(mask: Array, preferred: Array) -> Array:
    both: Array = mask & preferred
    return both if both.any() else mask


def _happens(model: Model, occupied: Array) -> Array:
    face = model.structure.face(occupied)
    return np.asarray(face.active & ~face.undefined)


def reachable(links: Array, start: Array) -> Array:
    while True:
        grown: Array = start | links[start].any(axis=0)
        if grown.sum() == start.sum():
            return start
        start = grown


def _filled(model: Model, occupied: Array) -> Array:
    """These compartments, and those that births and movement fill from them."""
    uninfected = ~model.formulas.mask(model.infected)
    changes = model.formulas.changes
    while True:
        # Only rows that could fill something are looked at. In many age classes, those are few.
        could_fill = (changes[uninfected & ~occupied] > 0).any(axis=0)
        face = model.structure.face(occupied)
        filling = [row for row in np.flatnonzero(could_fill) if face.happens(int(row))]
        gaining = (changes[:, filling] > 0).any(axis=1)
        grown = occupied | (gaining & uninfected)
        if grown.sum() == occupied.sum():
            return occupied
        occupied = grown


def _last_resorts(model: Model, candidates: Array) -> Array:
    """The candidates that do not drain, for good, into another."""
    happens = _happens(model, ~model.formulas.mask(model.infected))
    changes = model.formulas.changes[:, happens]
    parents = model.structure.faces.involved[happens].T & ~(changes < 0).any(axis=0)
    feeds = ((changes < 0) | parents).astype(float) @ (changes > 0).T > 0
    indices = np.flatnonzero(candidates)
    fills = {i: reachable(feeds, np.arange(len(candidates)) == i) for i in indices}
    last = candidates.copy()
    last[indices] = [all(fills[j][i] for j in indices if fills[i][j]) for i in indices]
    return last


def susceptible_totals(flow: Flow) -> Array:
    """The conserved totals at the start, with everyone put back where they were infected from."""
    weights, _ = flow.conserved
    if not len(weights):
        return np.zeros(0)
    formulas = flow.model.formulas
    start = flow.model.structure.start()
    totals: Array = weights @ start[flow.occupied]
    key = "origins", flow.model.structure.faces, flow.occupied.tobytes()
    came_from = formulas.keep(key, lambda: _origins(flow))
    for index in np.flatnonzero((start > 0) & ~flow.occupied):
        origins = _narrowed(came_from[index], start > 0)
        shares = weights[:, origins[flow.occupied]]
        if not shares.size:
            continue
        if np.ptp(shares, axis=1).any():
            raise ModelError(
                "There are many disease-free states: those who start in "
                f"{formulas.compartments[index]} could be put back into "
                f"{' or '.join(formulas.names(origins))}. Choose one with at={{...}}."
            )
        totals += shares[:, 0] * start[index]
        if shares.any() and _may_be_naive(flow, int(index)):
            warn(
                f"Those who start in {formulas.compartments[index]} are taken to have been "
                f"infected before, and are put back into {' or '.join(formulas.names(origins))}. "
                "If they never were, give the disease-free state with at={...}."
            )
    return totals


def _switched_on(model: Model) -> list[Transition]:
    return [row for row in model.transitions if not model.structure.faces.switches_off(row.rate)]


def _origins(flow: Flow) -> Array:
    """origins[i, j] says that someone in i may have been in j just before they were infected."""

    def by(rows: Sequence[Transition]) -> Array:
        # The 16 parasites of a cell that bursts were never cells.
        moves = flow.model.formulas.transfers_by(rows, one_for_one=True)
        backwards = moves.T & ~flow.occupied[:, None]
        return np.asarray(np.isfinite(shortest_path(csr_array(backwards), "D")) & flow.occupied)

    origins = by(_switched_on(flow.model))
    # With transmission switched off, the cases at the start still came from somewhere.
    typed = by(flow.model.transitions)
    return np.where(origins.any(axis=1, keepdims=True), origins, typed)


def _may_be_naive(flow: Flow, index: int) -> bool:
    """Whether neither the table nor a name in R tells this compartment from the susceptibles."""
    formulas = flow.model.formulas
    name = formulas.compartments[index]
    if name in formulas.infected or re.match(_RECOVERED, name):
        return False
    infected = formulas.mask(formulas.infected)
    if not formulas.transfers[index, infected].any():
        return False
    itself = np.arange(len(infected)) == index
    return bool(_last_resorts(flow.model, flow.occupied | itself)[index])
