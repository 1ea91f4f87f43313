"""Everything about a model that does not depend on its numbers. `replace` shares it."""

import threading
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from ..language import terms
from ..language.errors import ModelError, UnknownName, did_you_mean, located, shorten
from ..language.frozen import Frozen, read_only
from ..language.parser import Scope, parse
from ..language.rows import MAX_ROWS, Row, Transition, compartments_of, read_notes, read_rows
from ..language.spelling import plain_label
from ..language.terms import RESERVED, Term
from ..language.tokens import names_in
from .arguments import (
    read_formulas,
    read_list,
    read_mapping,
    read_names,
    read_number,
    require_known,
)
from .numeric import TIME, Array, Compiled

Kept = TypeVar("Kept")
# A loop that asks for ever new formulas must not fill the memory.
_MAX_KEPT = 200
_keeping = threading.Lock()


class Formulas:
    """A table and its definitions as SymPy expressions, with what follows from them alone."""

    def __init__(
        self,
        table: str,
        valued: Collection[str],
        where: object,
        infected: object,
        sigma: object,
        new_infections: object,
    ) -> None:
        rows = read_rows(table)
        self.table = table
        self.notes = read_notes(table)
        self.compartments = compartments_of(rows)
        self.where = Frozen(read_formulas("where", where))
        self._refuse_shared_names(valued)

        reader = _Reader(self.compartments, valued, self.where, rows)
        self.definitions = Frozen(reader.definitions())
        self.transitions = tuple(reader.transition(row) for row in rows)
        self.sigma = Frozen(reader.strengths(sigma))
        self.first_use = Frozen(reader.first_use)
        self.parameters = tuple(self.first_use)
        self._refuse_two_meanings_of_step()

        self.infected = tuple(read_names("infected", () if infected is None else infected))
        require_known("infected", self.infected, self.compartments, "a compartment")
        self.new_infections = self._read_labels(new_infections)
        self._kept: dict[Hashable, Any] = {}

    def _refuse_shared_names(self, valued: Collection[str]) -> None:
        if len(self.where) > MAX_ROWS:
            raise ModelError(f"where is over the limit of {MAX_ROWS} names.")
        meanings = dict.fromkeys(RESERVED, "a function") | {"t": "the time"}
        kinds = {"compartment": self.compartments, "where name": self.where, "parameter": valued}
        for kind, names in kinds.items():
            for name in names:
                if name in meanings:
                    is_a_start = kind == "parameter" and name in self.compartments
                    hint = " Starting values go in initial=." if is_a_start else ""
                    raise ModelError(
                        f"{name} is used for two things: {meanings[name]} and a {kind}. "
                        f"Rename one.{hint}"
                    )
                meanings[name] = f"a {kind}"

    def _refuse_two_meanings_of_step(self) -> None:
        if "step" not in self.parameters and "step" not in self.where:
            return
        read = [*self.definitions.values(), *(row.term for row in self.transitions)]
        if any(term.value.has(sp.Heaviside) for term in read):
            raise ModelError(
                "step is used for two things: the function step(...) and a name. Rename the name, "
                "or write step*(...) for a product."
            )

    def _read_labels(self, given: object) -> tuple[str, ...] | None:
        if given is None:
            return None
        labels = tuple(plain_label(str(label)) for label in read_list("new_infections", given))
        if not labels:
            raise ModelError("new_infections is empty. List rows' labels, or leave it out.")
        known = dict.fromkeys(row.label for row in self.transitions if row.label)
        require_known("new_infections", labels, known, "the label of a row")
        return labels

    def require_values(self, valued: Collection[str]) -> None:
        missing = [name for name in self.parameters if name not in valued]
        if missing:
            known = {*self.compartments, *self.where, *valued}
            raise no_value(self.first_use[missing[0]], missing, known)

    def expression(self, given: object, place: str) -> Term:
        """Read text, or a SymPy expression, that may use only this model's names."""
        known = [*self.compartments, *self.where, *self.parameters]
        with located(place):
            if isinstance(given, sp.Expr):
                term = self._written_out(given)
                used = sorted(map(str, given.free_symbols))
            else:
                scope = Scope(self.compartments, self.parameters, self.definitions)
                term, used = parse(str(given), scope)
            for name in used:
                if name not in [*known, "t"]:
                    raise UnknownName(f"the model has no {name}.{did_you_mean(name, known)}")
        return term

    def _written_out(self, given: sp.Expr) -> Term:
        """The user's symbols may carry assumptions, so they are matched to ours by name."""
        meanings = {}
        for symbol in given.free_symbols:
            meanings[symbol] = self.definitions.get(str(symbol), terms.symbol(str(symbol))).value
        return Term(given.xreplace(meanings), sp.latex(given), is_sum=given.is_Add)

    def keep(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Do a piece of symbolic work once for a table, whatever its numbers.

        What is kept is shared, so a caller must not change it or hand it to the user.
        """
        kept: Kept
        with _keeping:
            if key in self._kept:
                kept = self._kept[key]
                return kept
        # The work is slow and may itself keep things, so it is done outside the lock. Two threads
        # may then both do it, and both get the result of the first to finish.
        computed = compute()
        with _keeping:
            if key not in self._kept and len(self._kept) >= _MAX_KEPT:
                oldest = next(iter(self._kept))
                del self._kept[oldest]
            kept = self._kept.setdefault(key, computed)
        return kept

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled, so all that was worked out is left behind."""
        state = vars(self).copy()
        for name, attribute in vars(Formulas).items():
            if isinstance(attribute, cached_property):
                state.pop(name, None)
        return state | {"_kept": {}}

    def compile(self, expressions: Sequence[sp.Expr]) -> Compiled:
        return self.keep(
            tuple(expressions), lambda: Compiled(expressions, self.compartments, self.parameters)
        )

    def mask(self, names: Collection[str]) -> Array:
        chosen = set(names)
        return np.array([name in chosen for name in self.compartments])

    def named(self, x: Array) -> dict[str, float]:
        return dict(zip(self.compartments, x.tolist(), strict=True))

    def names(self, mask: Array) -> list[str]:
        return [name for name, chosen in zip(self.compartments, mask, strict=True) if chosen]

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(sp.Symbol(name) for name in self.compartments)

    @cached_property
    def changes(self) -> Array:
        """The change in each compartment (row) at each kind of event (column)."""
        index = {name: i for i, name in enumerate(self.compartments)}
        changes = np.zeros((len(self.compartments), len(self.transitions)))
        for event, row in enumerate(self.transitions):
            for name, count in row.change.items():
                changes[index[name], event] = count
        return read_only(changes)

    @cached_property
    def odes(self) -> Frozen[sp.Expr]:
        """dx/dt = Σ (a row's change in x) × (its rate)."""
        flows: dict[str, list[sp.Expr]] = {name: [] for name in self.compartments}
        for row in self.transitions:
            for name, count in row.change.items():
                flows[name].append(count * row.rate)
        return Frozen({name: sp.Add(*each) for name, each in flows.items()})

    @cached_property
    def rates(self) -> Compiled:
        return self.compile([row.rate for row in self.transitions])

    @cached_property
    def drift(self) -> Compiled:
        return self.compile(list(self.odes.values()))

    @cached_property
    def timed_row(self) -> Transition | None:
        """The first row whose rate depends on t, if any does."""
        return next((row for row in self.transitions if row.rate.has(TIME)), None)

    def moves(self, transition: Transition) -> list[tuple[str | None, str | None]]:
        """Who goes where at this event, as (from, to); None is outside the model."""
        losers = [name for name, count in transition.change.items() if count < 0]
        gainers = [name for name, count in transition.change.items() if count > 0]
        if len(losers) < len(gainers):  # In S -> C + I the person becomes I, and C is a tally.
            gainers.sort(key=lambda name: name not in self.infected)
        if len(losers) > len(gainers):  # In V + T -> I the cell becomes I, and V is used up.
            losers.sort(key=lambda name: name in self.infected)
        return list(zip_longest(losers, gainers))

    @cached_property
    def transfers(self) -> Array:
        """transfers[i, j] says that some row moves individuals from compartment i to j."""
        return read_only(self.transfers_by(self.transitions))

    def transfers_by(self, rows: Iterable[Transition], one_for_one: bool = False) -> Array:
        """`transfers` for these rows alone. A cell that bursts into 16 is not ``one_for_one``."""
        index = {name: i for i, name in enumerate(self.compartments)}
        linked = np.zeros((len(index), len(index)), dtype=bool)
        for row in rows:
            for source, target in self.moves(row):
                if source and target:
                    is_even = row.change[target] == -row.change[source]
                    linked[index[source], index[target]] |= is_even or not one_for_one
        return linked

    @cached_property
    def populations(self) -> tuple[tuple[str, ...], ...]:
        """Groups of compartments that exchange individuals, such as humans and mosquitoes."""
        count, group = connected_components(self.transfers, directed=False)
        return tuple(tuple(self.names(group == number)) for number in range(count))


def no_value(place: str, missing: Sequence[str], known: Collection[str]) -> UnknownName:
    """The error for names without values, of which the first is used at this place."""
    name, *others = missing
    hint = did_you_mean(name, set(known) - {name})
    if name == "pi":
        hint += " Only inside sin or cos does pi mean 3.14159."
    rest = f" Also without values: {shorten(', '.join(others), 200)}." if others else ""
    return UnknownName(
        f"{place}: {name} has no value.{hint} If it is a parameter, give it "
        f"in parameters=; if it is a formula, in where=.{rest}"
    )


class _Reader:
    """Parses a model's formulas in turn, and notes where each parameter is first used."""

    def __init__(
        self,
        compartments: Collection[str],
        valued: Collection[str],
        where: Mapping[str, str],
        rows: Sequence[Row],
    ) -> None:
        self.first_use: dict[str, str] = {}
        self._where = where
        self._defined: dict[str, Term] = {}
        texts = [*where.values(), *(row.rate_text for row in rows)]
        with located("where"):  # The rows have been respelt already, so only where can fail here.
            mentioned = {name for text in texts for name in names_in(text)}
        self._scope = Scope(compartments, valued, self._defined, mentioned)

    def definitions(self) -> dict[str, Term]:
        for name, text in self._where.items():
            self._defined[name] = self._read(text, f"where, {name} = {shorten(text)}")
        return self._defined

    def transition(self, row: Row) -> Transition:
        return Transition(row, self._read(row.rate_text, row.place))

    def strengths(self, sigma: object) -> dict[str, Term]:
        strengths = {}
        for name, given in read_mapping("sigma", sigma).items():
            require_known("sigma", [name], self._scope.compartments, "a compartment")
            place = f"sigma for {name}"
            if isinstance(given, str | sp.Expr):
                strength = self._read(str(given), place)
            else:
                strength = terms.number(repr(read_number(place, given)))
            state = map(sp.Symbol, self._scope.compartments)
            if strength.value.has(TIME, *state) or strength.value.is_negative:
                raise ModelError(f"{place} must be a non-negative number or a parameter.")
            strengths[name] = strength
        return strengths

    def _read(self, text: str, place: str) -> Term:
        with located(place):
            term, parameters = parse(text, self._scope)
            for name in parameters:
                if name in self._where:
                    raise ModelError(f"{name} is used before it is defined. Define it earlier.")
                self.first_use.setdefault(name, place)
        return term
